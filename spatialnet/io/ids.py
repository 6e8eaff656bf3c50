"""The ids of hubs and customers: which column holds them, and how they are made to tell the rows apart."""

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialnet.errors import warn
from spatialnet.io.columns import id_columns
from spatialnet.text import counted, first_few
from tessellations.support.arrays import Bools

_NEVER_IDS = ("Layer", "source_layer")  # They say where a row came from.


def ids_of(table: gpd.GeoDataFrame, used: Bools, key: str | None) -> tuple[pd.Index, str | None]:
    """The ids, and their column. It is the likeliest that tells most of the used rows apart, and is made to tell all.
    Without one, rows are numbered from 1. ``key`` is the file's own key, which a column called an id goes before."""
    for position in _candidates(table, used, key):
        name = str(table.columns[position])
        column = table.iloc[:, position].convert_dtypes()
        text = column.astype("string").str.strip().replace("", None)
        if text[used].is_unique and not text.hasnans:
            return pd.Index(column.tolist() if pd.api.types.is_integer_dtype(column) else text.tolist()), name
        if text[used].nunique() >= max(used.sum() / 2, 1):
            return _mended(text, used), name
    return pd.RangeIndex(1, len(table) + 1), None


def told_apart(ids: pd.Index) -> pd.Index:
    """The ids as text, with a number after each that came before.

    >>> told_apart(pd.Index(["A", "A", "A (2)"])).tolist()
    ['A', 'A (3)', 'A (2)']
    """
    names = [str(name) for name in ids]
    taken = set(names)
    last_number: dict[str, int] = {}
    for k in np.flatnonzero(pd.Index(names).duplicated()):
        name = names[k]
        number = last_number.get(name, 1) + 1
        while f"{name} ({number})" in taken:
            number += 1
        last_number[name] = number
        names[k] = f"{name} ({number})"
    return pd.Index(names)


def _candidates(table: gpd.GeoDataFrame, used: Bools, key: str | None) -> list[int]:
    names = list(table.columns)
    positions = [position for position in id_columns(names) if names[position] != key]
    if key in names:
        positions.append(names.index(key))
    first = table.iloc[:, 0]
    if (isinstance(first.dtype, pd.StringDtype) or first.dtype == np.dtype(object)) and names[0] not in _NEVER_IDS:
        text = first.astype("string")[used]
        if text.is_unique and not text.hasnans:
            positions.append(0)
    return positions


def _mended(text: pd.Series, used: Bools) -> pd.Index:
    ids = np.array([f"row {k}" if pd.isna(value) else value for k, value in enumerate(text, 1)], object)
    distinct = told_apart(pd.Index(ids[used])).to_numpy(object)
    changed = (distinct != ids[used]) | text.isna().to_numpy()[used]
    ids[used] = distinct
    if changed.any():
        warn(f"{counted(changed.sum(), 'id')} repeated or missing, and now called: {first_few(distinct[changed])}.")
    return pd.Index(ids.tolist())
