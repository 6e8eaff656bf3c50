"""Which rows of a road file count: by ``keep``, by ``exclude``, and by what a known product says they are."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import geopandas as gpd
import numpy as np

from spatialnet.errors import InputError, warn
from spatialnet.io.account import Account
from spatialnet.io.products import ROAD, Product, product_of, things_in
from spatialnet.network.tags import OTHER_TAGS, values_of
from spatialnet.text import counted, first_few, literal
from tessellations.support.arrays import Bools

Rules = Mapping[str, str | Iterable[str]] | None
"""Values by column or tag."""

ANY_VALUE = "*"


def selected(table: gpd.GeoDataFrame, keep: Rules, exclude: Rules, account: Account) -> gpd.GeoDataFrame:
    """The rows that count. The others are entered in the account."""
    selection = Selection(keep, exclude, account)
    table = selection.rows_of(table)
    selection.conclude()
    return table


class Selection:
    """Picks the rows that count from the parts of a file, and at the end says what it left out."""

    def __init__(self, keep: Rules, exclude: Rules, account: Account) -> None:
        self._keep = _Matcher(keep, "keep")
        self._exclude = _Matcher(exclude, "exclude")
        self._account = account
        self._values_of_roads: set[int] = set()
        self._product: Product | None = None
        self._not_roads: Counter[str] = Counter()
        self._rows: Counter[str] = Counter()

    def learn(self, table: gpd.GeoDataFrame) -> None:
        """Note the values of ``keep`` that roads have. All parts must be learnt before any is picked from."""
        is_road = things_in(table, product_of(table)) == ROAD
        self._values_of_roads |= {k for k, rows in enumerate(self._keep.rows(table)) if is_road[rows].any()}

    def rows_of(self, table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        product = product_of(table)
        things = things_in(table, product)
        kept = np.full(len(table), not self._keep.values)
        for k, rows in enumerate(self._keep.rows(table)):
            kept |= rows
            # A value that roads have too, such as a county's, is not meant to bring that county's rivers back.
            if k not in self._values_of_roads and not (things[rows] == ROAD).any():
                things[rows] = ROAD
        excluded = np.zeros(len(table), bool)
        for rows in self._exclude.rows(table):
            excluded |= rows

        not_roads = Counter(things[kept & ~excluded & (things != ROAD)])
        counts = kept & ~excluded & (things == ROAD)
        self._product = self._product or product
        self._not_roads += not_roads
        self._rows.update(read=len(table), kept=int(kept.sum()), counting=int(counts.sum()))
        self._account.leave_out({"not kept": (~kept).sum(), "excluded": (kept & excluded).sum(), **not_roads})
        return table if counts.all() else table[counts]

    def conclude(self) -> None:
        self._keep.conclude()
        self._exclude.conclude()
        product = self._product
        not_roads = self._not_roads
        self._account.product = product and product.name
        if product and not_roads:
            listed = ", ".join(f"{thing} {rows:,}" for thing, rows in not_roads.most_common())
            finding = f"{counted(not_roads.total(), 'row')} that {product.name} does not mark as road ({listed})"
            remedy = f"To count them, give their values of {product.rules[0].column} or another column with `keep`."
            if not self._rows["counting"]:
                raise InputError(f"it holds nothing but {finding}. {remedy}")
            warn(f"Left out {finding}. {remedy}")
        if self._rows["read"] and not self._rows["counting"]:
            raise InputError(f"`{'exclude' if self._rows['kept'] else 'keep'}` leaves no roads.")


class _Matcher:
    """The rules of one argument, and which of their columns exist and have matched."""

    def __init__(self, rules: Rules, argument: str) -> None:
        self.values = {column: _listed(given) for column, given in (rules or {}).items()}
        self._argument = argument
        self._columns: dict[Any, None] = {}
        self._matched: set[str] = set()

    def rows(self, table: gpd.GeoDataFrame) -> Iterator[Bools]:
        """For each value, the rows that have it, also in a list, as OSMnx and OpenStreetMap write them.

        Case is ignored.
        """
        self._columns |= dict.fromkeys(table.columns)
        for column, values in self.values.items():
            cells = values_of(table, column)
            items = [{cell, *map(str.strip, re.split(r"[][;,'\"]", cell))} for cell in cells.categories]
            for value in values:
                if value == ANY_VALUE:
                    rows = np.asarray(cells != "")
                else:
                    rows = np.array([value in found for found in items], bool)[cells.codes]
                if rows.any():
                    self._matched.add(column)
                yield rows

    def conclude(self) -> None:
        known = {str(name).lower() for name in self._columns}
        for column, values in self.values.items():
            if column.lower() not in known and OTHER_TAGS not in self._columns:
                names = first_few(self._columns, 20)
                raise InputError(f"`{self._argument}` names no column: '{literal(column)}'. The columns are: {names}.")
            if column not in self._matched:
                outcome = "left out" if self._argument == "exclude" else "kept"
                warn(f"`{self._argument}` {outcome} nothing: no road has {literal(column)} = {first_few(values)}.")


def _listed(given: Any) -> list[str]:
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [text for value in values if (text := str(value).strip().lower())]
