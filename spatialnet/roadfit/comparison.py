"""The fitted road model's prediction, set against an exact result."""

from dataclasses import dataclass

from spatialnet.roadfit.prediction import Predictor
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.solution import Solution


@dataclass(frozen=True)
class Comparison:
    exact: LengthDistribution
    plain: LengthDistribution
    corrected: LengthDistribution
    detour: float

    @classmethod
    def of(cls, solution: Solution) -> "Comparison | None":
        """None if no part of the roads has blocks enough for a fit. The seed is fixed, so a report can be remade."""
        predictor = Predictor(solution.roads, None, seed=0)
        hubs = solution.n_hubs
        areas = predictor.areas(hubs)
        if not predictor.has_blocks:
            return None
        detour = predictor.detour(areas, hubs, solution.rule)
        plain, corrected = (predictor.law(areas, hubs, solution.rule, factor)[0] for factor in (1, detour))
        return cls(solution.lengths, plain, corrected, detour)
