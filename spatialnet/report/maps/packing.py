"""Shapes, numbers and symbols as small JSON. Coordinates are whole steps on a fine grid of the metric plane."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialnet.network.problems import Problems
from spatialnet.report.legends import PROBLEMS, Ranges, Symbol
from spatialnet.text import metres
from tessellations.support.arrays import Floats, Geometries, Ints

_GRID_STEPS = 200_000  # Along the longer side.
_LEAST_SIDE = 1.0
# More marks make the page large and slow. The GeoPackage has them all.
MAX_VERTICES = 300_000
MAX_CUSTOMERS = 50_000
MAX_PROBLEMS_OF_A_KIND = 1000


class Grid(NamedTuple):
    """It begins in the north-west corner of the ``bounds``, and its y grows southward, as on a screen."""

    bounds: Floats

    @property
    def step(self) -> float:
        west, south, east, north = self.bounds
        return float(max(east - west, north - south, _LEAST_SIDE) / _GRID_STEPS)

    def frame(self, shown: Floats | None = None) -> dict[str, Any]:
        """What every map needs: the metres in a step, and the box of the bounds that are ``shown`` at first."""
        west, south, east, north = self.bounds if shown is None else shown
        return {"step": self.step, "box": self._whole(np.array([[west, north], [east, south]])).ravel().tolist()}

    def points(self, xy: Floats) -> list[list[int]]:
        return self._whole(xy).tolist()

    def shapes(self, geometries: Geometries) -> dict[str, list[int]]:
        """Each shape's number of lines or rings, their numbers of vertices, and each vertex's step from the last."""
        lines, shape = _lines_of(geometries)
        steps = np.diff(self._whole(shapely.get_coordinates(lines)), axis=0, prepend=0)
        return {
            "parts": np.bincount(shape, minlength=len(geometries)).tolist(),
            "sizes": shapely.get_num_coordinates(lines).tolist(),
            "steps": steps.ravel().tolist(),
        }

    def simplified(self, geometries: Geometries) -> Geometries:
        """With about `MAX_VERTICES` at most, unless there are so many shapes that they need more."""
        tolerance = 2 * self.step
        while True:
            geometries = shapely.simplify(geometries, tolerance, preserve_topology=tolerance > 2 * self.step)
            if shapely.get_num_coordinates(geometries).sum() <= MAX_VERTICES or tolerance > self.step * _GRID_STEPS:
                return geometries
            tolerance *= 8

    def _whole(self, xy: Floats) -> Ints:
        west, _, _, north = self.bounds
        return np.rint((xy - [west, north]) / [self.step, -self.step]).astype(np.int64)


def _lines_of(geometries: Geometries) -> tuple[Geometries, Ints]:
    """The lines or the rings of some shapes, and the shape that each belongs to."""
    if (shapely.get_type_id(geometries) == shapely.GeometryType.LINESTRING).all():
        return geometries, np.arange(len(geometries))
    parts, shape = shapely.get_parts(geometries, return_index=True)
    if (shapely.get_dimensions(parts) < 2).all():
        return parts, shape
    rings, part = shapely.get_rings(parts, return_index=True)
    return rings, shape[part]


def sample_of(lines: Geometries) -> slice:
    """Evenly spaced lines that have about `MAX_VERTICES` at most."""
    return slice(None, None, math.ceil(shapely.get_num_coordinates(lines).sum() / MAX_VERTICES) or 1)


def customers_to_draw(classes: Ints, listed: Ints) -> Ints:
    """An even sample of each class, and those that a table lists. The class -1 has no place on the map."""
    is_drawn = np.zeros(len(classes), bool)
    is_drawn[listed] = True
    for number in np.unique(classes):
        members = np.flatnonzero(classes == number)
        is_drawn[members[:: math.ceil(len(members) / MAX_CUSTOMERS)]] = True
    return np.flatnonzero(is_drawn & (classes >= 0))


def numbers(values: Any, decimals: int = 0) -> list[float | None]:
    """Rounded, and with None for what is missing."""
    rounded = pd.Series(values).to_numpy(float, na_value=np.nan).round(decimals)
    return [(value if decimals else int(value)) if math.isfinite(value) else None for value in rounded.tolist()]


def texts(values: Any) -> dict[str, list[Any]]:
    """Text that repeats: the distinct ``words``, and for each value its place among them, or -1."""
    codes, words = pd.factorize(pd.Series(values))
    return {"words": list(map(str, words)), "codes": codes.tolist()}


def legend(title: str, symbols: Iterable[Symbol], classes: Ints | None = None) -> dict[str, Any]:
    """``classes`` gives each shape its symbol. Without them, all have the first."""
    packed = {"title": title, "symbols": [symbol._asdict() for symbol in symbols]}
    return packed if classes is None else packed | {"classes": classes.tolist()}


def legend_of(ranges: Ranges, values: Any) -> dict[str, Any]:
    return legend(ranges.title, ranges.all_symbols, ranges.classes(np.asarray(values, float)))


def problem_marks(found: Sequence[Problems], grid: Grid) -> dict[str, Any]:
    shown = slice(MAX_PROBLEMS_OF_A_KIND)
    kinds = list(PROBLEMS)[::-1]  # The gravest are drawn last, and so on top.
    classes = [kinds.index(problems.kind) for problems in found for _ in problems.xy[shown]]
    return {
        "points": [point for problems in found for point in grid.points(problems.xy[shown])],
        "notes": [note for problems in found for note in _problem_notes(problems, shown)],
        "kinds": kinds,
        "legend": legend("Problems", [PROBLEMS[kind] for kind in kinds], np.array(classes, np.int64)),
    }


def _problem_notes(found: Problems, shown: slice) -> list[str]:
    noun = "Row" if found.input == "roads" else found.input.capitalize().removesuffix("s")
    notes = [f"{noun} {label}" for label in found.ids[shown]]
    if found.other_ids is not None:
        notes = [f"{note} and road row {other}" for note, other in zip(notes, found.other_ids[shown], strict=True)]
    sizes = [f", {metres(size)}" if np.isfinite(size) else "" for size in found.metres[shown]]
    return [note + size for note, size in zip(notes, sizes, strict=True)]
