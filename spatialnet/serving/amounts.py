"""A number for each hub or customer, however a user gives them: weights, capacities and demands."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from spatialnet.errors import InputError
from spatialnet.network.places import Places
from spatialnet.text import counted, first_few, literal
from tessellations.support.arrays import Floats

# Sums of larger whole numbers would not be exact.
LARGEST_COUNT = 1e9
COLUMNS_NAMED = 12


def cells_for(places: Places, given: Any, name: str, noun: str) -> pd.Series:
    """One value for each place, from a column's name, a labelled Series or dict, or a sequence."""
    if isinstance(given, str):
        if given not in places.attributes.columns:
            columns = first_few(places.attributes.columns, COLUMNS_NAMED) or "none"
            raise InputError(f"`{name}` names no column of the {noun}s: '{literal(given)}'. Their columns: {columns}.")
        given = places.attributes[given]
    elif isinstance(given, dict | pd.Series):
        labelled = pd.Series(given)
        by_label = isinstance(given, dict) or (labelled.index.is_unique and places.ids.isin(labelled.index).all())
        given = labelled.reindex(places.ids) if by_label else labelled
    if np.ndim(given) != 1 or len(given) != len(places.ids):
        raise InputError(f"`{name}` must hold one number for each of the {counted(len(places.ids), noun)}.")
    return pd.Series(list(given), dtype=object)


def as_numbers(cells: pd.Series) -> Floats:
    """It is NaN where a cell holds no number. It is a copy, since kernels compile anew for a read-only array."""
    return pd.to_numeric(cells, errors="coerce").to_numpy(float, copy=True, na_value=np.nan)


def counts_for(places: Places, given: Any, name: str, noun: str, default: float | None = None) -> Floats:
    """A whole number of 0 or more for each place. One number stands for all, and the default for an empty cell."""
    if isinstance(given, Real):
        cells = pd.Series([given] * len(places.ids), dtype=object)
    else:
        cells = cells_for(places, given, name, noun)
    values = as_numbers(cells)
    if default is not None:
        values = np.where(cells.isna() | (cells.astype(str).str.strip() == ""), default, values)
    is_bad = ~((values >= 0) & (values <= LARGEST_COUNT) & (values == np.round(values)))
    if is_bad.any():
        which = f", not {given!r}" if isinstance(given, Real) else f". Check that of: {places.named(is_bad)}"
        raise InputError(f"`{name}` must be a whole number of 0 or more for each {noun}{which}.")
    return values
