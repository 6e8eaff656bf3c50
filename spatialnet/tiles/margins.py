"""Widen a tile's margin until it is proven wide enough.

An answer comes with the discs that hold all that could change it. A path that is shorter than one of length L stays
within L of its end, for example. The answer is that of one run if the tile has read all lines that meet those discs,
and has joined them as one run does. It has if it also holds both ends of each of their segments, and a guard around.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spatialnet.errors import InputError
from spatialnet.limits import LimitError
from spatialnet.network.projection import SpreadError
from spatialnet.tiles.area import TileArea
from spatialnet.tiles.country import Country
from spatialnet.tiles.cutting import cut_in_two
from spatialnet.tiles.frame import box_around, cut_to, meets, padded, within
from spatialnet.tiles.work_folder import Tables
from tessellations.support.arrays import Floats

# Joining looks about a gap's reach from a dead end, and from what that joins in turn. The guard is so many reaches.
GUARD_REACHES = 10
# A path that was found may be a long way round for one just outside, so a margin grows by this factor at most.
MOST_GROWTH = 4
# A margin grows by this share and these metres more than it must, which mostly spares another try.
SPARE_SHARE = 0.1
SPARE_METRES = 300.0
# A core whose margin does not fit into a worker is cut in two, so often at most.
MOST_HALVINGS = 12


class MarginError(InputError):
    """No margin that fits into a worker is wide enough."""


class Discs(NamedTuple):
    """Their centres in the frame, and their radii in metres. An infinite one says only that more is needed."""

    centre: Floats
    radius: Floats

    @classmethod
    def together(cls, *discs: "Discs") -> "Discs":
        return cls(np.concatenate([part.centre for part in discs]), np.concatenate([part.radius for part in discs]))


NO_DISCS = Discs(np.empty((0, 2)), np.empty(0))


class Answer(NamedTuple):
    """What an area must hold, and a function that gives the tables once it is known that it does."""

    needs: Discs
    tables: Callable[[], Tables]


NO_ANSWER = Answer(NO_DISCS, dict)
Question = Callable[[TileArea], Answer]


class Tile:
    """Answers questions about a core. A later one starts from the area that the one before needed."""

    def __init__(self, country: Country, core: Floats) -> None:
        self._country = country
        self._core = core
        self._area: TileArea | None = None

    def answer(self, question: Question, margin: float) -> Tables:
        """The proven tables, starting with a margin of so many metres."""
        parts = list(self._parts(question, margin, self._core, MOST_HALVINGS))
        names = dict.fromkeys(name for part in parts for name in part)
        return {name: pa.concat_tables([part[name] for part in parts if name in part]) for name in names}

    def _parts(self, question: Question, margin: float, core: Floats, halvings: int) -> Iterator[Tables]:
        country = self._country
        box = cut_to(core, country.extent)
        units = country.frame.units_in_a_metre(box)
        try:
            yield self._proven(question, core, cut_to(padded(box, margin * units), country.extent))
            return
        except (LimitError, SpreadError) as error:
            self._area = None
            cause = "more road than one map projection can hold" if isinstance(error, SpreadError) else str(error)
        if not halvings:
            x, y = (box[:2] + box[2:]) / 2
            raise MarginError(
                f"The paths near ({x:.8g} {y:.8g}) are so long that a tile would have to read {cause.rstrip('.')}. "
                "Add hubs there, use network `zones`, or lower `max_snap`."
            )
        axis = int(np.argmax((box[2:] - box[:2]) / units))
        for half in cut_in_two(core, axis, (box[axis] + box[axis + 2]) / 2):
            yield from self._parts(question, margin, half, halvings - 1)

    def _proven(self, question: Question, core: Floats, box: Floats) -> Tables:
        while True:
            area = self._area_with(core, box)
            answer = question(area)
            wider = _wider_box(area, answer.needs)
            if wider is None:
                return answer.tables()
            box = wider
            del area, answer  # Before a larger one is read.

    def _area_with(self, core: Floats, box: Floats) -> TileArea:
        if self._area is None or self._area.core is not core or not within(box, self._area.box):
            self._area = None
            self._area = TileArea(self._country, core, box)
        return self._area


def are_held(area: TileArea, discs: Discs) -> np.ndarray:
    """Which discs lie in the area, with their guard, as far as there are any roads."""
    boxes = _boxes_of(area, discs)
    extent = area.country.extent
    return within(cut_to(boxes, extent), area.box) | ~meets(boxes, extent)


def _wider_box(area: TileArea, discs: Discs) -> Floats | None:
    """The box to try next, or None if the area is wide enough."""
    extent = area.country.extent
    units = area.country.frame.units_in_a_metre(area.box)
    is_held = are_held(area, discs)
    if is_held.all():
        boxes = _boxes_of(area, discs)
        boxes = boxes[meets(boxes, extent)]
        if not len(boxes):
            return None
        needed = padded(area.with_whole_segments(cut_to(box_around(boxes), extent)), _guard(area) * units)
        if within(cut_to(needed, extent), area.box):
            return None
    else:
        centre = np.clip(discs.centre[~is_held], extent[:2], extent[2:])
        to_sides = np.hstack([centre - area.box[:2], area.box[2:] - centre]) / np.tile(units, 2)
        clearance = np.maximum(to_sides[:, area.box != extent].min(axis=1), 0)
        radius = np.minimum(discs.radius[~is_held], MOST_GROWTH * clearance) * (1 + SPARE_SHARE)
        needed = box_around(_boxes_of(area, Discs(centre, radius)))
    return cut_to(box_around(np.array([area.box, padded(needed, SPARE_METRES * units)])), extent)


def _boxes_of(area: TileArea, discs: Discs) -> Floats:
    reach = np.outer(discs.radius + _guard(area), area.country.frame.units_in_a_metre(area.box))
    return np.hstack([discs.centre - reach, discs.centre + reach])


def _guard(area: TileArea) -> float:
    return GUARD_REACHES * area.country.joining.gap_reach
