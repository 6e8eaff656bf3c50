"""Result tables that keep the user's own columns beside the computed ones."""

from typing import Any

import geopandas as gpd
import pandas as pd

from tessellations.support.arrays import Geometries


def attributes_of(data: Any) -> pd.DataFrame:
    """A GeoDataFrame or GeoSeries without its geometry."""
    if isinstance(data, gpd.GeoDataFrame):
        attributes = pd.DataFrame(data).drop(columns=data.active_geometry_name)
        attributes.attrs = data.attrs
        return attributes
    return pd.DataFrame(index=data.index)


def free_names(names: list[Any], taken: list[str]) -> list[Any]:
    """Add ``_input`` to each name that is taken or repeated. Case does not count, as in a GeoPackage."""
    used = {name.lower() for name in taken}
    requested = {str(name).lower() for name in names}
    result = []
    for name in names:
        if str(name).lower() in used:
            while str(name).lower() in used | requested:
                name = f"{name}_input"
        used.add(str(name).lower())
        result.append(name)
    return result


def with_columns(table: gpd.GeoDataFrame, place: int, columns: dict[str, Any]) -> gpd.GeoDataFrame:
    """Insert computed columns at a place. Those of the user that have their names are renamed."""
    table = table.set_axis(free_names(list(table.columns), list(columns)), axis=1)
    for k, (name, values) in enumerate(columns.items()):
        table.insert(place + k, name, values)
    return table


def layer(
    columns: dict[str, Any],
    geometry: Geometries,
    crs: Any,
    attributes: pd.DataFrame | None = None,
    index: pd.Index | None = None,
    geometry_name: str = "geometry",
) -> gpd.GeoDataFrame:
    """The computed columns, then the user's (row for row), then the geometry."""
    table = pd.DataFrame(columns)
    if attributes is not None:
        names = free_names(list(attributes.columns), [*columns, geometry_name])
        table = pd.concat([table, attributes.reset_index(drop=True).set_axis(names, axis=1)], axis=1)
    table[geometry_name] = gpd.array.from_shapely(geometry, crs=crs)
    result = gpd.GeoDataFrame(table, geometry=geometry_name)
    if index is not None:
        result.index = index
    return result
