"""The symbols of a design, on the report's map and in QGIS."""

from typing import NamedTuple

import numpy as np

from spatialnet.network_design.result import changes
from spatialnet.network_design.result.design import Design, contents_of
from spatialnet.network_design.result.drawing import PHASE_COLOURS
from spatialnet.report import legends
from spatialnet.report.legends import Ranges, Symbol
from tessellations.support.arrays import Ints
from tessellations.support.drawing import GREEN, INK, ORANGE, PINK, RED, SKY, YELLOW

# From the customers upward. None is blue, which would be lost among the trenches.
_TIER_MARKS = (
    (ORANGE, "circle", 13),
    (PINK, "square", 17),
    (GREEN, "diamond", 23),
    (YELLOW, "triangle", 26),
    (SKY, "star", 29),
)
_CHANGE_LINES = {
    changes.TRENCH_ADDED: (GREEN, "line", 5),
    changes.TRENCH_REMOVED: (RED, "dashes", 3),
    changes.CUSTOMER_ADDED: (GREEN, "line", 2),
    changes.CUSTOMER_REMOVED: (RED, "line", 2),
    changes.CUSTOMER_MOVED: (PINK, "line", 2),
    changes.SITE_ADDED: (GREEN, "line", 9),
    changes.SITE_REMOVED: (RED, "line", 9),
    changes.PARENT_CHANGED: (PINK, "line", 9),
    changes.SITE_MOVED: (INK, "dashes", 3),
}
CHANGES = {change: Symbol(change.capitalize(), *line) for change, line in _CHANGE_LINES.items()}


class DesignLegends(NamedTuple):
    """The ``tiers`` are the marks of their sites. ``zone_colours`` has -1 for a zone above the first tier."""

    tiers: list[Symbol]
    fibres: Ranges
    phases: Ranges | None
    zone_colours: Ints

    @classmethod
    def of(cls, design: Design, n_phases: int) -> "DesignLegends":
        names = contents_of(design).tiers
        tiers = [Symbol(name, *_TIER_MARKS[min(level, len(_TIER_MARKS) - 1)]) for level, name in enumerate(names)]
        most_fibres = int(design.trenches["fibres"].to_numpy().max(initial=1))
        fibres = legends.loads("Fibres in the trench", most_fibres, legends.BUILT)
        is_lowest = (design.zones["tier"] == names[0]).to_numpy(bool)
        zone_colours = np.full(len(is_lowest), -1)
        zone_colours[is_lowest] = legends.zone_colours(design.zones.geometry.to_numpy()[is_lowest])
        return cls(tiers, fibres, _phases(n_phases) if n_phases else None, zone_colours)

    @property
    def cables(self) -> list[Symbol]:
        """A cable has the colour of the tier that it comes from."""
        return [Symbol(tier.label, tier.colour, "line", 2 + 1.5 * level) for level, tier in enumerate(self.tiers)]


def _phases(count: int) -> Ranges:
    colours = PHASE_COLOURS[:count] if count <= len(PHASE_COLOURS) else legends.ramp(legends.VIRIDIS[::-1], count)
    symbols = [Symbol(f"Phase {number}", colour, "line", 2.5) for number, colour in enumerate(colours, 1)]
    return Ranges("Trenches", list(map(float, range(1, count))), symbols, legends.BUILT)
