"""The fitted road model's prediction, set against an exact result."""

from dataclasses import dataclass
from typing import Any

from spatialnet.errors import metres
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.service import Service
from spatialnet.subscriber.prediction import Predictor


@dataclass(frozen=True)
class Comparison:
    exact: LengthDistribution
    plain: LengthDistribution
    corrected: LengthDistribution
    detour: float

    @classmethod
    def of(cls, service: Service) -> "Comparison | None":
        """None if no part of the roads has blocks enough for a fit. The seed is fixed, so a report can be remade."""
        predictor, hubs = Predictor(service.roads, None, seed=0), len(service.hubs)
        areas = predictor.areas(hubs)
        if not predictor.has_blocks:
            return None
        detour = predictor.detour(areas, hubs, service.rule)
        plain, corrected = (predictor.law(areas, hubs, service.rule, factor)[0] for factor in (1, detour))
        return cls(service.lengths, plain, corrected, detour)

    @property
    def summary(self) -> dict[str, Any]:
        laws = {"plain": self.plain, "with_detour": self.corrected}
        figures = {name: {"mean_m": law.mean(), "q95_m": float(law.ppf(0.95))} for name, law in laws.items()}
        return figures | {"detour": self.detour, "in_words": self.in_words}

    @property
    def in_words(self) -> str:
        def against(law: LengthDistribution) -> str:
            gap = law.mean() / self.exact.mean() - 1
            size = (
                "about the real mean"
                if abs(gap) < 0.005
                else f"{abs(gap):.0%} {'below' if gap < 0 else 'above'} the real mean"
            )
            return f"{metres(law.mean())}, {size}"

        return (
            f"For as many hubs placed at random, a road model fitted to these streets predicts {against(self.plain)}. "
            f"Paths here are {self.detour:.2f} times as roundabout as the model's; allowing for that gives "
            f"{against(self.corrected)}."
        )
