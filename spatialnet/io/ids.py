"""The ids of hubs and customers: which column holds them, and how they are made to tell the rows apart."""

import re

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialnet.errors import warn
from spatialnet.io.columns import letters, words
from spatialnet.network.tags import caseless
from spatialnet.text import counted, first_few
from tessellations.support.arrays import Bools

# All names here are compared with the `letters` of a column's name.
_ID_NAMES = ("id", "hubid", "cabinetid", "customerid", "hub", "cabinet", "customer", "osmid", "ref", "code")
_ID_WORDS = {"id", "name", "nr", "no"}
_GLUED_ID_WORD = re.compile(r"id.+|.+(id|name|nr|no)")
_CODE_NAME = re.compile(
    r".*(id|code|codigo|codice|kod|ref|reference|key|uprn|kennung|コード|编号|код)|(ident|cod|id).*"
)
# Programs number their rows under these names.
_AUTOMATIC_KEYS = ("fid", "ogcfid", "gid", "objectid", "oid", "rowid", "pkuid")
_ROW_NUMBER_NAME = re.compile(r"(row|line|serial|seq|lfd|sl|s|sr)?(id|no|nr)")
# These are the codes and numbers of other things, or only end like a code.
_OF_SOMETHING_ELSE = re.compile(
    r"post|zip|plz|house|haus|huis|hus|street|road|phone|fono|type|class|status|zone|area|country|city|town|insee"
    r"|commune|district|parcel|owner|parent|valid|grid|paid|centroid|handle|layer|block|plano|piano|date|time|geo"
)
_LIKE_A_CODE = r"[^\s]*\d[^\s]*"
_LIKE_A_SERIAL = r"[A-Za-z][\w./-]*\d[\w./-]*"
_ROWS_LOOKED_AT = 1000
_NEVER_IDS = ("layer", "sourcelayer", "blockname")  # They say where a row came from, or what kind of symbol it is.


def ids_of(table: gpd.GeoDataFrame, used: Bools, key: str | None, chosen: str | None) -> tuple[pd.Index, str | None]:
    """The ids, and their column. It is made to tell all the used rows apart. Without one, rows are numbered from 1.

    Unless the user has ``chosen`` the column, it is the likeliest that tells most rows apart. ``key`` is the file's own
    key, which a column called an id goes before.
    """
    name = chosen or _likeliest(table[used], key)
    if name is None:
        return pd.RangeIndex(1, len(table) + 1), None
    column = _column(table, name).convert_dtypes()
    text = _as_text(column)
    if text[used].is_unique and not text.hasnans:
        return pd.Index(column.tolist() if pd.api.types.is_integer_dtype(column) else text.tolist()), str(name)
    return _mended(text, used), str(name)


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


def _likeliest(table: gpd.GeoDataFrame, key: str | None) -> str | None:
    """A code goes before a column that only numbers the rows, and before one of names."""
    names = [name for name in table.columns if name != table.active_geometry_name and letters(name) not in _NEVER_IDS]
    enough = max(len(table) / 2, 1)
    usual = (name for name in _candidates(table, names, key) if _as_text(_column(table, name)).nunique() >= enough)
    first = next(usual, None)
    if first is not None and not _is_unfit_as_id(first, _column(table, first), key):
        return first
    codes = (name for name in _code_columns(table, names) if not _is_unfit_as_id(name, _column(table, name), key))
    return next(codes, first)


def _candidates(table: gpd.GeoDataFrame, names: list[str], key: str | None) -> list[str]:
    """The columns whose name says that they identify a row, the file's own key, and a first column of text."""
    others = [name for name in names if name != key]
    found = [name for wanted in _ID_NAMES for name in others if letters(name) == wanted]
    found += [name for name in others if _ID_WORDS.intersection(words(caseless(name)))]
    found += [name for name in others if _GLUED_ID_WORD.fullmatch(letters(name)) and _may_identify(table, name)]
    found += [name for name in names if name == key]
    first = table.iloc[:, 0]
    if table.columns[0] in names and _is_text(first) and _tells_all_apart(first):
        found.append(table.columns[0])
    return found


def _code_columns(table: gpd.GeoDataFrame, names: list[str]) -> list[str]:
    """The columns that tell all rows apart and are named as codes, and then those that look like serial numbers."""
    possible = [name for name in names if _may_identify(table, name)]
    named = [name for name in possible if _CODE_NAME.fullmatch(letters(name))]
    serials = [
        name for name in possible if _is_text(column := _column(table, name)) and _all_like(column, _LIKE_A_SERIAL)
    ]
    return [name for name in named + serials if _tells_all_apart(_column(table, name))]


def _is_unfit_as_id(name: str, column: pd.Series, key: str | None) -> bool:
    """Whether a column holds row numbers, house numbers or names in words."""
    spelled = letters(name)
    if name == key or spelled in _AUTOMATIC_KEYS or _OF_SOMETHING_ELSE.search(spelled):
        return True
    if _ROW_NUMBER_NAME.fullmatch(spelled):
        numbers = pd.to_numeric(_as_text(column), errors="coerce").to_numpy(float, na_value=np.nan)
        return bool(numbers.min() in (0, 1) and numbers.max() <= 2 * len(numbers))  # Some rows may have been deleted.
    return spelled not in _ID_NAMES and not _CODE_NAME.fullmatch(spelled) and not _all_like(column, _LIKE_A_CODE)


def _may_identify(table: gpd.GeoDataFrame, name: str) -> bool:
    column = _column(table, name)
    is_whole = pd.api.types.is_integer_dtype(column.convert_dtypes()) if column.dtype.kind in "iuf" else False
    return (is_whole or _is_text(column)) and not _OF_SOMETHING_ELSE.search(letters(name))


def _is_text(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.StringDtype) or column.dtype == np.dtype(object)


def _all_like(column: pd.Series, pattern: str) -> bool:
    return bool(_as_text(column[:_ROWS_LOOKED_AT]).dropna().str.fullmatch(pattern).all())


def _tells_all_apart(column: pd.Series) -> bool:
    text = _as_text(column)
    return text.is_unique and not text.hasnans


def _column(table: gpd.GeoDataFrame, name: str) -> pd.Series:
    return table.iloc[:, list(table.columns).index(name)]


def _as_text(column: pd.Series) -> pd.Series:
    return column.convert_dtypes().astype("string").str.strip().replace("", None)


def _mended(text: pd.Series, used: Bools) -> pd.Index:
    ids = np.array([f"row {k}" if pd.isna(value) else value for k, value in enumerate(text, 1)], object)
    distinct = told_apart(pd.Index(ids[used])).to_numpy(object)
    changed = (distinct != ids[used]) | text.isna().to_numpy()[used]
    ids[used] = distinct
    if changed.any():
        warn(f"{counted(changed.sum(), 'id')} repeated or missing, and now called: {first_few(distinct[changed])}.")
    return pd.Index(ids.tolist())
