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
        """None if the roads have too few blocks for a fit. The seed is fixed, so that a report can be remade."""
        predictor = Predictor(solution.roads, None, seed=0)
        if predictor.simple_choice is None:
            return None
        mixture = predictor.mixture(predictor.simple_choice, solution.n_hubs, solution.rule)
        detour = predictor.detour(mixture, solution.n_hubs, solution.rule)
        return cls(solution.lengths, mixture.law(), mixture.law(detour), detour)
