"""What the report's map draws, packed small: whole steps on a fine grid of the metric plane."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from spatialnet.network.places import Places
from spatialnet.network.problems import KINDS, Problems
from spatialnet.serving.customers import Connections
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.pieces import Pieces
from spatialnet.serving.solution import Solution
from spatialnet.text import metres
from tessellations.support.arrays import Bools, Floats, Geometries, Ints
from tessellations.support.drawing import PALETTE, RED

_CLASSES = 7
_GRID_STEPS = 200_000  # Along the longer side.
# More marks make the page large and slow. The GeoPackage has them all.
MAX_VERTICES = 300_000
MAX_CUSTOMERS = 50_000
MAX_PROBLEMS_OF_A_KIND = 1000


class CustomerSketch(NamedTuple):
    """The customers with their hubs, or -1, and the ``roads`` that carry any, with their ``loads``."""

    places: Places
    hub: Ints
    roads: Geometries
    loads: Ints


class Sketch(NamedTuple):
    """All that the map may draw, in the plane. Each of the ``roads`` has its hub, and the path length at its start."""

    bounds: Floats
    roads: Geometries
    road_hub: Ints
    road_start: Floats
    unreachable: Geometries
    polygons: Geometries
    sites: Floats
    customers: CustomerSketch | None
    is_sample: bool = False

    @classmethod
    def of(cls, solution: Solution, customers: Connections | None) -> "Sketch":
        forest = solution.forest
        pieces = solution.pieces
        marks = None
        if customers is not None:
            load = np.add(*customers.loads())
            marks = CustomerSketch(customers.places, customers.hub, _lines(customers.pieces, load > 0), load[load > 0])
        return cls(
            bounds=solution.roads.graph.bounds,
            roads=pieces.branch_lines()[forest.served],
            road_hub=forest.hub[forest.served],
            road_start=forest.start[forest.served],
            unreachable=_lines(pieces, pieces.branch < 0),
            polygons=solution.polygons,
            sites=solution.sites,
            customers=marks,
        )


def map_data(sketch: Sketch, lengths: LengthDistribution, problems: Sequence[Problems], hubs: Ints) -> dict[str, Any]:
    """Only these ``hubs`` are drawn. The road of another takes the colour of one of them."""
    west, south, east, north = sketch.bounds
    origin = np.array([west, north])
    step = max(east - west, north - south) / _GRID_STEPS
    polygons = sketch.polygons[hubs]
    parts, zone = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    rings = shapely.simplify(rings, 2 * step, preserve_topology=False)
    drawn_rings = _sample_of(rings)
    roads = _sample_of(sketch.roads)
    return {
        "step": step,
        "size": [(east - west) / step, (north - south) / step],
        "isSample": sketch.is_sample or roads.step > 1,
        "breaks": _round_breaks(float(lengths.ppf(0.95))),
        "roads": _packed(sketch.roads[roads], origin, step),
        "roadHub": (sketch.road_hub[roads] % len(hubs)).tolist(),
        "roadStart": sketch.road_start[roads].round(1).tolist(),
        "unreachable": _packed(sketch.unreachable[_sample_of(sketch.unreachable)], origin, step),
        "rings": _packed(rings[drawn_rings], origin, step),
        "ringHub": zone[part][drawn_rings].tolist(),
        "hubs": _on_grid(sketch.sites[hubs], origin, step).tolist(),
        "colours": _zone_colours(polygons),
        "customers": sketch.customers and _customers(sketch.customers, origin, step),
        "problems": [_problems(found, origin, step) for found in problems if len(found.xy)],
    }


def _lines(pieces: Pieces, chosen: Bools) -> Geometries:
    return pieces.graph.lines(pieces.edge[chosen], pieces.near[chosen], pieces.far[chosen])


def _sample_of(lines: Geometries) -> slice:
    """Evenly spaced lines that have about `MAX_VERTICES` at most."""
    return slice(None, None, math.ceil(shapely.get_num_coordinates(lines).sum() / MAX_VERTICES) or 1)


def _customers(customers: CustomerSketch, origin: Floats, step: float) -> dict[str, Any]:
    """The customers and the road that carries any, evenly thinned if need be."""
    places = customers.places
    placed = np.isfinite(places.distance)
    groups = {"connected": placed & (customers.hub >= 0), "unconnected": placed & (customers.hub < 0)}
    data: dict[str, Any] = {"thinned": False}
    for name, members in groups.items():
        every = math.ceil(members.sum() / MAX_CUSTOMERS) or 1
        data[name] = _on_grid(places.xy[members][::every], origin, step).tolist()
        data["thinned"] |= every > 1
    drawn = _sample_of(customers.roads)
    return data | {
        "roads": _packed(customers.roads[drawn], origin, step),
        "loads": customers.loads[drawn].tolist(),
        "breaks": _load_breaks(customers.loads),
    }


def _load_breaks(load: np.ndarray) -> list[int]:
    """The least load of each class. Loads span orders of magnitude, so the classes grow by a factor."""
    most = int(load.max(initial=1))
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
