"""The record of what was read from one input, in which every row is either used or left out for a cause."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

from pyproj import CRS


@dataclass
class Account:
    """What was read from one input. ``product`` names a known data product, and ``points`` counts the points, of
    which a row can hold several. ``xy_columns`` are those of its ``columns`` that its geometry came from."""

    file: str
    format: str
    layers: list[str]
    rows_read: int
    left_out: Counter[str] = field(default_factory=Counter)
    crs: CRS | None = None
    id_column: str | None = None
    product: str | None = None
    points: int | None = None
    columns: list[str] = field(default_factory=list)
    xy_columns: tuple[str, ...] = ()

    @property
    def rows_used(self) -> int:
        return self.rows_read - self.left_out.total()

    def enter(self, rows: int, passed_over: Mapping[str, int]) -> None:
        """Count the rows that a reader gave, and those that it passed over, by cause."""
        self.rows_read += rows + sum(passed_over.values())
        self.leave_out(passed_over)

    def leave_out(self, rows_by_cause: Mapping[str, int]) -> None:
        self.left_out.update({cause: int(rows) for cause, rows in rows_by_cause.items() if rows})
