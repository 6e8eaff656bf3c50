"""The law of the connection length in a town, as a mixture over its parts."""

from dataclasses import dataclass

import numpy as np

from spatialnet.limits import check_choice
from spatialnet.roadfit.candidates import Choice
from spatialnet.roadfit.law_table import LEVELS, Parts, quantiles
from spatialnet.serving.zone_rules import ZONE_RULES
from spatialnet.subscriber.length_table import Approximation
from spatialnet.subscriber.thrown_hubs import Placing
from tessellations.support.arrays import Floats

SPREADS: dict[str, Placing] = {"random": "edges", "even": "even"}
# The mixture is held at so many lengths, and each part's law at these levels.
POINTS = 1200
FINE_LEVELS = np.linspace(0, LEVELS[-1], 200)
MEDIAN = int(np.searchsorted(LEVELS**2, np.log(2)))
# Evenly spread hubs are shared out among the parts in so many steps, each of which goes this far.
SHARING_STEPS = 6
DAMPING = 0.6


@dataclass(frozen=True)
class Mixture:
    """Each part's ``share`` of the road, and its row of `law_table.quantiles`."""

    share: Floats
    rows: Floats

    @classmethod
    def of(cls, groups: list[tuple[Choice, Parts]], road_per_hub: float, zones: str, spread: str) -> "Mixture":
        """Each group of parts has its own model."""
        check_choice("zones", zones, ZONE_RULES)
        placing = SPREADS[check_choice("spread", spread, tuple(SPREADS))]
        share = np.concatenate([parts.share for _, parts in groups])
        share = share / share.sum()
        borders = np.cumsum([len(parts.share) for _, parts in groups])[:-1]

        def rows_at(spacings: Floats, rule: str) -> Floats:
            each = zip(groups, np.split(spacings, borders), strict=True)
            return np.concatenate([quantiles(choice, parts, own, placing, rule) for (choice, parts), own in each])

        spacings = np.full(len(share), road_per_hub)
        # The mean length is least when every hub has the same total of paths: its road times their length.
        for _ in range(SHARING_STEPS if placing == "even" else 0):
            spacings = spacings * (spacings * rows_at(spacings, "network")[:, MEDIAN]) ** -DAMPING
            spacings *= road_per_hub * (share / spacings).sum()
        return cls(share, rows_at(spacings, zones))

    @property
    def straight_line(self) -> float:
        """The mean straight line to the nearest hub."""
        return float(self.share @ self.rows[:, -1])

    def law(self, factor: float = 1.0) -> Approximation:
        """The distribution, with all lengths multiplied by a factor."""
        typical = np.exp(self.share @ np.log(self.rows[:, MEDIAN]))
        x = typical * np.sinh(np.linspace(0, np.arcsinh(self.rows[:, -2].max() / typical), POINTS))
        beyond = np.zeros(POINTS)
        for share, row in zip(self.share, self.rows, strict=True):
            # A quantile over its level starts at 0 and is nearly linear, so that is what is interpolated.
            lengths = FINE_LEVELS * np.interp(FINE_LEVELS, np.append(0, LEVELS), np.append(0, row[:-1] / LEVELS))
            beyond += share * np.exp(-np.interp(x, lengths, FINE_LEVELS**2))
        return Approximation(factor * x, 1 - beyond)
