"""`Country`: what every tile knows of the whole, and how that is read from a file."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError, naming, warn
from spatialnet.io.account import Account
from spatialnet.io.reading import LayerNames, opened
from spatialnet.io.road_parts import road_parts
from spatialnet.io.roles import ROADS
from spatialnet.io.selection import Rules
from spatialnet.network.building import JoiningOptions, farthest_out
from spatialnet.network.network import Network
from spatialnet.network.problems import Problems
from spatialnet.network.projection import Projection, SpreadError, parse_crs, sample_of
from spatialnet.network.road_graph import RoadGraph
from spatialnet.network.roads import Roads
from spatialnet.network.usable_lines import PlaceFinder
from spatialnet.text import first_few
from spatialnet.tiles.cutting import cores_for
from spatialnet.tiles.frame import Frame, box_around, boxes_of_runs
from spatialnet.tiles.store import Store, StoreWriter
from spatialnet.tiles.work_folder import WorkFolder
from tessellations.support.arrays import Floats, Ints

# A tile's size is counted in about so many groups of neighbouring lines.
GROUPS_IN_A_TILE = 500
MOST_TILES = 10_000
# Roads must leave this share of the way around the Earth free, so that no path runs across the frame's ends.
FREE_SHARE = 0.05
_OUTLINE_STEPS = 100


@dataclass(frozen=True)
class Country:
    """``extent`` is the box around all lines. ``projection`` serves all of them, or is None if none can.

    ``piece_file`` holds each line's connected piece, once the survey has found that.
    """

    folder: WorkFolder
    store: Store
    frame: Frame
    extent: Floats
    projection: Projection | None
    joining: JoiningOptions
    piece_file: Path | None = None

    @property
    def identity(self) -> tuple[Any, ...]:
        """All that a tile's result depends on."""
        files = [part.path.name for part in self.store.parts]
        return files, self.frame.crs and self.frame.crs.to_wkt(), self.joining, self.piece_file and self.piece_file.name

    def pieces_of(self, lines: Ints) -> Ints:
        """Each line's connected piece, numbered from the longest down, or -1 if it gave no road."""
        assert self.piece_file is not None
        return np.array(np.load(self.piece_file, mmap_mode="r")[lines], np.int64)


class CountryInput(NamedTuple):
    """A country with the cores of its tiles, and what else reading it has shown.

    The ``outline`` runs around the roads, and stands for them where only their place counts. Results are drawn in its
    plane, and the ``strays`` lie in that.
    """

    country: Country
    cores: list[Floats]
    n_lines: int
    outline: Network
    account: Account
    rows_with_line: int
    strays: list[Problems]


def read_country(
    path: Path,
    folder: WorkFolder,
    tile_size: int,
    joining: JoiningOptions,
    *,
    layer: LayerNames,
    crs: Any,
    exclude: Rules,
    keep: Rules,
    encoding: str | None,
    places: PlaceFinder | None = None,
) -> CountryInput:
    """Go through a road file once, and store its lines. The options are those of `read_roads`."""
    writer = StoreWriter(folder)
    frame = None
    groups, sizes, samples, sample_rows, strays = [], [], [], [], []
    rows_with_line = 0
    with naming(path), opened(path, ROADS, layer, encoding, keep or ()) as chosen:
        for part in road_parts(chosen, parse_crs(crs), keep, exclude, places):
            xy, _, line = part.lines.vertices
            frame = frame or Frame.around(xy[0], part.lines.crs)
            boxes, segments = writer.add(part, frame)
            starts = np.flatnonzero(np.diff(np.cumsum(segments) * GROUPS_IN_A_TILE // tile_size, prepend=-1))
            groups.append(boxes_of_runs(boxes, starts))
            sizes.append(np.add.reduceat(segments, starts))
            sample = sample_of(frame.of(xy))
            samples.append(xy[sample])
            sample_rows.append(part.lines.labels(line[sample]))
            strays += part.lines.strays
            rows_with_line += int(part.lines.has_line.sum())
        assert frame is not None
        boxes = np.concatenate(groups)
        extent = box_around(boxes)
        projection, output_projection = _projections(
            np.concatenate(samples), np.concatenate(sample_rows), frame, extent
        )
        cores = _cores(boxes, np.concatenate(sizes), tile_size, frame.units_in_a_metre(extent))

    country = Country(folder, writer.finish(), frame, extent, projection, joining)
    outline = _outline(extent, np.concatenate(samples), output_projection)
    strays = [problems.in_plane(output_projection) for problems in strays]
    return CountryInput(country, cores, writer.n_lines, outline, chosen.account, rows_with_line, strays)


def _projections(sample: Floats, rows: Ints, frame: Frame, extent: Floats) -> tuple[Projection | None, Projection]:
    """The one that serves all roads, if there is one, and the one to draw in."""
    try:
        projection = Projection.around(sample, frame.crs)
    except SpreadError:
        farthest = first_few(pd.unique(rows[farthest_out(frame.of(sample))]))
    else:
        return projection, projection
    assert frame.crs is not None
    if frame.period is not None and extent[2] - extent[0] > (1 - FREE_SHARE) * frame.period:
        raise InputError(
            f"its roads go all the way around the Earth. Remove stray rows, such as {farthest}, or cut it."
        )
    warn(
        "The roads spread too far for one map, so each tile has its own projection. If that is not meant, look for "
        f"stray rows. The farthest out include: {farthest}."
    )
    return None, Projection.for_drawing(sample, frame.crs)


def _cores(boxes: Floats, segments: Ints, tile_size: int, units: Floats) -> list[Floats]:
    count = math.ceil(segments.sum() / tile_size)
    if count > MOST_TILES:
        raise InputError(f"it would have {count:,} tiles, and the limit is {MOST_TILES:,}. Raise `tile_size`.")
    return cores_for((boxes[:, :2] + boxes[:, 2:]) / 2, segments.astype(float), count, units)


def _outline(extent: Floats, sample: Floats, output_projection: Projection) -> Network:
    """A line through points of the roads and of their box, which has the roads' bounds in the plane."""
    corners = shapely.get_coordinates(shapely.box(*extent))
    border = np.linspace(corners[:-1], corners[1:], _OUTLINE_STEPS).reshape(-1, 2)
    xy = output_projection.to_plane(np.concatenate([sample, border]))
    xy = xy[np.isfinite(xy).all(axis=1)]
    first = np.arange(len(xy) - 1)
    graph = RoadGraph.from_segments(xy, np.column_stack([first, first + 1]), np.zeros(len(first), np.int64))
    return Network(Roads(graph, output_projection, pd.DataFrame(index=pd.RangeIndex(1)), np.zeros(1, np.int64)))
