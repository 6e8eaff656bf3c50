"""Which rows of a road file count: by ``keep``, by ``exclude``, and by what a known product says they are."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import geopandas as gpd
import numpy as np

from spatialnet.errors import InputError, warn
from spatialnet.io.account import Account
from spatialnet.io.products import ROAD, product_of, things_in
from spatialnet.network.tags import OTHER_TAGS, column_named, values_of
from spatialnet.text import counted, first_few, literal
from tessellations.support.arrays import Bools

Rules = Mapping[str, str | Iterable[str]] | None
"""Values by column or tag."""

ANY_VALUE = "*"


def selected(table: gpd.GeoDataFrame, keep: Rules, exclude: Rules, account: Account) -> gpd.GeoDataFrame:
    """The rows that count. The others are entered in the account."""
    product = product_of(table)
    things = things_in(table, product)
    kept = np.full(len(table), not keep)
    for rows in _matches(table, keep, "keep"):
        kept |= rows
        # A value that roads have too, such as a county's, is not meant to bring that county's rivers back.
        if not (things[rows] == ROAD).any():
            things[rows] = ROAD
    excluded = np.zeros(len(table), bool)
    for rows in _matches(table, exclude, "exclude"):
        excluded |= rows

    not_roads = Counter(things[kept & ~excluded & (things != ROAD)])
    account.product = product and product.name
    account.leave_out({"not kept": (~kept).sum(), "excluded": (kept & excluded).sum(), **not_roads})
    counts = kept & ~excluded & (things == ROAD)
    if product and not_roads:
        listed = ", ".join(f"{thing} {rows:,}" for thing, rows in not_roads.most_common())
        finding = f"{counted(not_roads.total(), 'row')} that {product.name} does not mark as road ({listed})"
        remedy = f"To count them, give their values of {product.rules[0].column} or another column with `keep`."
        if not counts.any():
            raise InputError(f"it holds nothing but {finding}. {remedy}")
        warn(f"Left out {finding}. {remedy}")
    if len(table) and not counts.any():
        raise InputError(f"`{'exclude' if kept.any() else 'keep'}` leaves no roads.")
    return table if counts.all() else table[counts]


def _matches(table: gpd.GeoDataFrame, rules: Rules, argument: str) -> Iterator[Bools]:
    """For each value, the rows that have it, also in a list, as OSMnx and OpenStreetMap write them. Case is ignored."""
    for column, given in (rules or {}).items():
        if column_named(table, column) is None and OTHER_TAGS not in table.columns:
            raise InputError(
                f"`{argument}` names no column: '{literal(column)}'. The columns are: {first_few(table.columns, 20)}."
            )
        cells = values_of(table, column)
        items = [{cell, *map(str.strip, re.split(r"[][;,'\"]", cell))} for cell in cells.categories]
        absent = []
        values = _listed(given)
        for value in values:
            if value == ANY_VALUE:
                rows = np.asarray(cells != "")
            else:
                rows = np.array([value in found for found in items], bool)[cells.codes]
            if not rows.any():
                absent.append(value)
            yield rows
        if len(absent) == len(values):
            outcome = "left out" if argument == "exclude" else "kept"
            warn(f"`{argument}` {outcome} nothing: no road has {literal(column)} = {first_few(absent)}.")


def _listed(given: Any) -> list[str]:
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [text for value in values if (text := str(value).strip().lower())]
