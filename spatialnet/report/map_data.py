"""What the report's map draws, packed small: whole steps on a fine grid of the metric plane."""

from typing import Any

import numpy as np
import shapely

from spatialnet.serving.service import Service
from tessellations.arrays import Floats, Geometries
from tessellations.drawing import PALETTE, RED

_CLASSES = 7


def map_data(service: Service) -> dict[str, Any]:
    forest, pieces, polygons = service._forest, service._pieces, service._polygons
    west, south, east, north = service.roads._graph.bounds
    origin, step = np.array([west, north]), max(east - west, north - south) / 200_000
    cut_off = pieces.branch < 0
    parts, zone = shapely.get_parts(polygons, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    return {
        "step": step,
        "size": [(east - west) / step, (north - south) / step],
        "breaks": _round_breaks(float(service.lengths.ppf(0.95))),
        "roads": _packed(pieces.branch_lines()[forest.served], origin, step),
        "roadHub": forest.hub[forest.served].tolist(),
        "roadStart": forest.start[forest.served].round(1).tolist(),
        "unreachable": _packed(
            pieces.graph.lines(pieces.edge[cut_off], pieces.near[cut_off], pieces.far[cut_off]), origin, step
        ),
        "rings": _packed(shapely.simplify(rings, 2 * step, preserve_topology=False), origin, step),
        "ringHub": zone[part].tolist(),
        "hubs": _on_grid(service._sites, origin, step).tolist(),
        "colours": _zone_colours(polygons),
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
