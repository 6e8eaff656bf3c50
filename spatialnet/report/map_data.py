"""What the report's map draws, packed small: whole steps on a fine grid of the metric plane."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from spatialnet.network.problems import KINDS, Problems
from spatialnet.serving.customers import Connections
from spatialnet.serving.solution import Solution
from spatialnet.text import metres
from tessellations.support.arrays import Floats, Geometries
from tessellations.support.drawing import PALETTE, RED

_CLASSES = 7
_GRID_STEPS = 200_000  # Along the longer side.
# More marks make the page large and slow. The GeoPackage has them all.
MAX_CUSTOMERS = 50_000
MAX_PROBLEMS_OF_A_KIND = 1000


def map_data(solution: Solution, customers: Connections | None, problems: Sequence[Problems]) -> dict[str, Any]:
    forest = solution.forest
    pieces = solution.pieces
    polygons = solution.polygons
    west, south, east, north = solution.roads.graph.bounds
    origin = np.array([west, north])
    step = max(east - west, north - south) / _GRID_STEPS
    cut_off = pieces.branch < 0
    parts, zone = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    return {
        "step": step,
        "size": [(east - west) / step, (north - south) / step],
        "breaks": _round_breaks(float(solution.lengths.ppf(0.95))),
        "roads": _packed(pieces.branch_lines()[forest.served], origin, step),
        "roadHub": forest.hub[forest.served].tolist(),
        "roadStart": forest.start[forest.served].round(1).tolist(),
        "unreachable": _packed(
            pieces.graph.lines(pieces.edge[cut_off], pieces.near[cut_off], pieces.far[cut_off]), origin, step
        ),
        "rings": _packed(shapely.simplify(rings, 2 * step, preserve_topology=False), origin, step),
        "ringHub": zone[part].tolist(),
        "hubs": _on_grid(solution.sites, origin, step).tolist(),
        "colours": _zone_colours(polygons),
        "customers": None if customers is None else _customers(customers, origin, step),
        "problems": [_problems(found, origin, step) for found in problems if len(found.xy)],
    }


def _customers(customers: Connections, origin: Floats, step: float) -> dict[str, Any]:
    """The customers, evenly thinned if need be, and each piece of road that carries any, with their number."""
    places = customers.places
    pieces = customers.pieces
    placed = np.isfinite(places.distance)
    groups = {"connected": placed & (customers.hub >= 0), "unconnected": placed & (customers.hub < 0)}
    data: dict[str, Any] = {"thinned": False}
    for name, members in groups.items():
        every = math.ceil(members.sum() / MAX_CUSTOMERS) or 1
        data[name] = _on_grid(places.xy[members][::every], origin, step).tolist()
        data["thinned"] |= every > 1
    load = np.add(*customers.loads())
    used = np.flatnonzero(load)
    lines = pieces.graph.lines(pieces.edge[used], pieces.near[used], pieces.far[used])
    return data | {"roads": _packed(lines, origin, step), "loads": load[used].tolist(), "breaks": _load_breaks(load)}


def _load_breaks(load: np.ndarray) -> list[int]:
    """The least load of each class. Loads span orders of magnitude, so the classes grow by a factor."""
    most = max(int(load.max()), 1)
    round_loads = [k * 10**power for power in range(len(str(most))) for k in (1, 2, 5) if k * 10**power <= most]
    every = math.ceil(len(round_loads) / _CLASSES)
    return round_loads[::every]


def _problems(found: Problems, origin: Floats, step: float) -> dict[str, Any]:
    shown = slice(MAX_PROBLEMS_OF_A_KIND)
    noun = "Row" if found.input == "roads" else found.input.capitalize().removesuffix("s")
    notes = [f"{noun} {label}" for label in found.ids[shown]]
    if found.other_ids is not None:
        notes = [f"{note} and road row {other}" for note, other in zip(notes, found.other_ids[shown], strict=True)]
    sizes = [f", {metres(size)}" if np.isfinite(size) else "" for size in found.metres[shown]]
    return {
        "kind": found.kind,
        "title": KINDS[found.kind].title,
        "points": _on_grid(found.xy[shown], origin, step).tolist(),
        "notes": [note + size for note, size in zip(notes, sizes, strict=True)],
    }


def _on_grid(xy: Floats, origin: Floats, step: float) -> np.ndarray:
    return np.rint((xy - origin) / [step, -step]).astype(np.int64)


def _packed(lines: Geometries, origin: Floats, step: float) -> dict[str, list[int]]:
    """Each line's number of vertices, and every vertex as its step from the one before."""
    steps = np.diff(_on_grid(shapely.get_coordinates(lines), origin, step), axis=0, prepend=0)
    return {"sizes": shapely.get_num_coordinates(lines).tolist(), "steps": steps.ravel().tolist()}


def _round_breaks(top: float) -> list[float]:
    """Evenly spaced round lengths that part the colours, the last of them near ``top``."""
    power = 10.0 ** np.floor(np.log10(top / (_CLASSES - 1)))
    width = min((power * k for k in (1, 2, 2.5, 5, 10)), key=lambda w: abs(np.log(w * (_CLASSES - 1) / top)))
    return [float(f"{width * k:.6g}") for k in range(1, _CLASSES)]


def _zone_colours(polygons: Geometries) -> list[str]:
    """For each zone, the colour that the fewest of its neighbours have so far. Red is for unreachable road."""
    palette = [colour for colour in PALETTE[:-1] if colour != RED] + ["#7a5aa6", "#8c7a2b"]
    main = [max(shapely.get_parts(zone), key=shapely.area, default=None) for zone in polygons]
    zone, neighbour = shapely.STRtree(main).query(np.array(main, object))
    colour = np.full(len(polygons), len(palette))
    for k, others in enumerate(np.split(neighbour, np.searchsorted(zone, np.arange(1, len(polygons))))):
        uses = np.bincount(colour[others], minlength=len(palette) + 1)[:-1]
        colour[k] = (np.argmin(np.roll(uses, -k)) + k) % len(palette)
    return [palette[k] for k in colour]
