"""Which rows of a road file count: by ``keep``, by ``exclude``, and by what their product or class says."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from spatialnet.errors import InputError, warn
from spatialnet.io.account import Account
from spatialnet.io.history import ENDED, ended_rows
from spatialnet.io.products import ROAD, UNBUILT, Product, product_of, things_in
from spatialnet.io.road_classes import classified
from spatialnet.io.roles import POLYGON
from spatialnet.network.overture import built_part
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
        self._has_roads = False
        self._values_of_roads: set[int] = set()
        self._product: Product | None = None
        self._not_roads: Counter[str] = Counter()
        self._rows: Counter[str] = Counter()

    def learn(self, table: gpd.GeoDataFrame) -> None:
        """Note whether there are roads, and which values of ``keep`` they have. With ``keep``, all parts must be learnt
        before any is picked from."""
        is_road = _things_in(table)[0] == ROAD
        self._has_roads |= bool(is_road.any())
        self._values_of_roads |= {k for k, rows in enumerate(self._keep.rows(table)) if is_road[rows].any()}

    def rows_of(self, table: gpd.GeoDataFrame, learn_all: Callable[[], None] = lambda: None) -> gpd.GeoDataFrame:
        """``learn_all`` is called if this part's rows depend on whether other parts have roads."""
        things, product = _things_in(table)
        self._has_roads |= bool((things == ROAD).any())
        is_guess = (things == ENDED) | (not (product and product.signatures))
        if not self._has_roads and is_guess.any():
            learn_all()
            if not self._has_roads:  # A file of nothing but railways, or of last year's roads, is meant as it is.
                things[is_guess] = ROAD
        kept = np.full(len(table), not self._keep.values)
        for k, rows in enumerate(self._keep.rows(table)):
            kept |= rows
            # A value that roads have too, such as a county's, is not meant to bring that county's rivers back.
            if k not in self._values_of_roads and not (things[rows] == ROAD).any():
                things[rows] = ROAD
        excluded = np.zeros(len(table), bool)
        for rows in self._exclude.rows(table):
            excluded |= rows
        if product and product.name == "Overture":
            table = self._with_built_parts(table, things, kept & ~excluded & (things == UNBUILT))

        others = Counter(things[kept & ~excluded & (things != ROAD)])
        counts = kept & ~excluded & (things == ROAD)
        self._product = self._product or product
        self._not_roads += others
        self._rows.update(read=len(table), kept=int(kept.sum()), counting=int(counts.sum()))
        self._account.leave_out({"not kept": (~kept).sum(), "excluded": (kept & excluded).sum(), **others})
        return table if counts.all() else table[counts]

    def _with_built_parts(self, table: gpd.GeoDataFrame, things: np.ndarray, flagged: Bools) -> gpd.GeoDataFrame:
        """Cut the segments that are flagged only in part, and mark them in ``things`` as roads."""
        if not flagged.any():
            return table
        shapes = np.array(table.geometry.array)
        flags = values_of(table, "road_flags")
        for row in np.flatnonzero(flagged):
            if (built := built_part(shapes[row], flags[row], table.crs)) is not None:
                shapes[row] = built
                things[row] = ROAD
                self._rows["cut"] += 1
        return table.set_geometry(shapes, crs=table.crs)

    def conclude(self) -> None:
        self._keep.conclude()
        self._exclude.conclude()
        product = self._product
        not_roads = self._not_roads
        self._account.product = product.name if product and product.signatures else None
        if ended := not_roads.pop(ENDED, 0):
            warn(
                f"Left out {counted(ended, 'road')} with an end date that has passed, or a status such as withdrawn. "
                "To count them, give those values with `keep`."
            )
        if self._rows["cut"]:
            warn(f"Left out the parts of {counted(self._rows['cut'], 'road')} that Overture marks as unbuilt.")
        if product and not_roads:
            listed = ", ".join(f"{thing} {rows:,}" for thing, rows in not_roads.most_common())
            rows = counted(not_roads.total(), "row")
            finding = f"{rows} that {literal(product.name)} does not mark as road ({listed})"
            column = literal(product.rules[0].column)
            remedy = f"To count them, give their values of {column} or another column with `keep`."
            if not self._rows["counting"]:
                raise InputError(f"it holds nothing but {finding}. {remedy}")
            warn(f"Left out {finding}. {remedy}")
        if self._rows["read"] and not self._rows["counting"]:
            raise InputError(f"`{'exclude' if self._rows['kept'] else 'keep'}` leaves no roads.")


def _things_in(table: gpd.GeoDataFrame) -> tuple[np.ndarray, Product | None]:
    """What each row is, and the product or the column that says so."""
    product = product_of(table) or classified(table)
    things = things_in(table, product)
    if product and not product.signatures:  # A polygon of the class "boundary" may well be meant, as a window.
        things[shapely.get_dimensions(table.geometry.to_numpy()) == POLYGON] = ROAD
    things[ended_rows(table)[0] & (things == ROAD)] = ENDED
    return things, product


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
