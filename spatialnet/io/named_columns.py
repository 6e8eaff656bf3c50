"""What the user says about the columns of tables of points."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from spatialnet.errors import InputError
from spatialnet.io.account import Account
from spatialnet.io.headers import ColumnNames, is_named_by
from spatialnet.network.tags import caseless, column_named
from spatialnet.text import first_few, literal

_COLUMNS_NAMED = 20


class Columns(NamedTuple):
    """The names of coordinates and of ids, of which a table takes the first that it has."""

    xy: ColumnNames = ()
    ids: tuple[str, ...] = ()
    keep_ended: bool = False

    def id_in(self, table: pd.DataFrame) -> str | None:
        attributes = table.iloc[:0].select_dtypes(exclude="geometry")
        found = (column_named(attributes, name) for name in self.ids)
        return next((name for name in found if name is not None), None)

    def check_used(self, accounts: Sequence[Account], xy_argument: str, id_argument: str) -> None:
        """Refuse names that none of these inputs was read by."""
        columns = first_few(dict.fromkeys(name for account in accounts for name in account.columns), _COLUMNS_NAMED)
        listing = f"The columns are: {columns or 'none'}."
        for names in self.xy:
            if not any(is_named_by((names,), account.xy_columns) for account in accounts):
                remark = "" if any(account.xy_columns for account in accounts) else " A GIS file has its own geometry."
                raise InputError(f"`{xy_argument}` fits no table: '{literal(','.join(names))}'.{remark} {listing}")
        for name in self.ids:
            if not any(caseless(name) in map(caseless, account.columns) for account in accounts):
                raise InputError(f"`{id_argument}` names no column: '{literal(name)}'. {listing}")


ANY_COLUMNS = Columns()


def column_names(xy: str | Sequence[str]) -> tuple[str, ...]:
    """The one or two names in a value of ``xy``."""
    parts = xy.split(",") if isinstance(xy, str) else xy if isinstance(xy, Sequence) else ()
    names = tuple(str(name).strip() for name in parts)
    if not (1 <= len(names) <= 2 and all(names) and len(set(names)) == len(names)):
        raise InputError(f"`xy` must name the columns of x and y, like east,north, or one with both; not {xy!r:.60}.")
    return names
