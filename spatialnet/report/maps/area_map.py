"""The maps of `estimate` and `fit`, which colour areas by a number, for ``templates/map/areas.js``."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.network.projection import Projection
from spatialnet.report.legends import MEASURED_AREA, Ranges
from spatialnet.report.maps.packing import Grid, legend, legend_of
from spatialnet.report.wording import roughly
from spatialnet.text import counted, metres
from tessellations.support.arrays import Geometries, Ints

# More areas than this are pooled in squares, of which the map's longer side has about so many.
MAX_AREAS = 20_000
SQUARES_ON_A_SIDE = 140


class EstimateMap(NamedTuple):
    """Its ``data``, the ``shape`` that shows each area, and the ``side`` of the squares if areas are pooled."""

    data: dict[str, Any]
    shape: Ints
    side: float | None


def estimate_map(areas: gpd.GeoDataFrame, ranges: Ranges) -> EstimateMap:
    """Of the areas that have homes."""
    corners = shapely.bounds(areas.geometry.to_numpy())[:, :2]
    projection = Projection.for_areas(corners, areas.crs)
    if len(areas) <= MAX_AREAS:
        titles = [f"Area {name}" for name in areas.index]
        columns = ["homes", "cost", "cost_per_home", "cost_per_home_low", "cost_per_home_high", "trench_m", "unusual"]
        notes = [_area_note(row) for row in areas[columns].itertuples()]
        data = _areas(_in_plane(areas, projection), areas["cost_per_home"], ranges, titles, notes)
        return EstimateMap(data, np.arange(len(areas)), None)

    usual_side = 1000 * float(np.sqrt(areas["area_km2"].median()))
    corners = projection.to_plane(corners)
    middles = corners - corners.min(axis=0) + usual_side / 2
    side = usual_side * max(2, np.ceil(np.ptp(middles, axis=0).max() / SQUARES_ON_A_SIDE / usual_side))
    column, row = (middles // side).T
    by_square = areas[["homes", "cost"]].assign(areas=1).groupby([column, row])
    sums = by_square.sum()
    west, south = (side * sums.index.get_level_values(level).to_numpy() for level in (0, 1))
    titles = [f"{counted(count, 'area')} in a square of {metres(side)}" for count in sums["areas"]]
    notes = [f"{_cost_in_words(homes, cost)}." for homes, cost in zip(sums["homes"], sums["cost"], strict=True)]
    data = _areas(
        shapely.box(west, south, west + side, south + side), sums["cost"] / sums["homes"], ranges, titles, notes
    )
    return EstimateMap(data, by_square.ngroup().to_numpy(), side)


def district_map(districts: gpd.GeoDataFrame, area: gpd.GeoSeries, ranges: Ranges) -> dict[str, Any] | None:
    """The districts of a fit, with the outline of the measured ``area``. There is no map of too many."""
    if len(districts) > MAX_AREAS:
        return None
    projection = Projection.for_areas(area.get_coordinates().to_numpy(), area.crs)
    density = districts["length_intensity_per_km"]
    titles = [f"District {name}" for name in districts.index]
    columns = ["length_intensity_per_km", "junctions_per_km2", "best_model"]
    notes = [_district_note(row) for row in districts[columns].itertuples()]
    return _areas(_in_plane(districts, projection), density, ranges, titles, notes, _in_plane(area, projection))


def _in_plane(layer: gpd.GeoDataFrame | gpd.GeoSeries, projection: Projection) -> Geometries:
    return shapely.transform(layer.geometry.to_numpy(), projection.to_plane)


def _areas(
    shapes: Geometries,
    values: pd.Series,
    ranges: Ranges,
    titles: Sequence[str],
    notes: Sequence[str],
    outlines: Geometries | None = None,
) -> dict[str, Any]:
    outlines = np.empty(0, object) if outlines is None else outlines
    grid = Grid(shapely.total_bounds(np.append(shapes, outlines)))
    return grid.frame() | {
        "areas": {
            "shapes": grid.shapes(grid.simplified(shapes)),
            "legend": legend_of(ranges, values),
            "titles": titles,
            "notes": notes,
        },
        "outlines": {"shapes": grid.shapes(outlines), "legend": legend("", [MEASURED_AREA])},
    }


def _cost_in_words(homes: int, cost: float) -> str:
    return f"{counted(homes, 'home')} for about {roughly(cost)}, or {roughly(cost / homes)} each"


def _area_note(area: Any) -> str:
    interval = f"80% from {roughly(area.cost_per_home_low)} to {roughly(area.cost_per_home_high)}"
    unusual = "" if pd.isna(area.unusual) else f" It is unusual: {area.unusual}."
    return f"{_cost_in_words(area.homes, area.cost)} ({interval}), with {metres(area.trench_m)} of trench.{unusual}"


def _district_note(district: Any) -> str:
    counts = f"Each km² has {district.length_intensity_per_km:.1f} km of street"
    counts += f" and {district.junctions_per_km2:.1f} junctions."
    if pd.isna(district.best_model):
        return f"{counts} It has too few blocks for a model."
    return f"{counts} Its best model is {district.best_model}."
