"""All lines on the disk, sorted by place, so that a tile reads only those that meet its box.

Each part of the input is one Parquet file. Its lines follow a Hilbert curve, in blocks whose boxes are kept in memory.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from spatialnet.io.arrow_tables import attribute_table
from spatialnet.io.road_parts import RoadPart
from spatialnet.io.writers import plain_columns
from spatialnet.limits import LimitError
from spatialnet.network.building import Layering
from spatialnet.network.layers import free_names
from spatialnet.network.linework import Vertices
from spatialnet.tiles.frame import Frame, boxes_of_runs, meets
from spatialnet.tiles.work_folder import WorkFolder, as_parquet
from tessellations.geometry.ordering import hilbert_keys
from tessellations.support.arrays import Floats, Ints, stable_order

BLOCK_LINES = 8192
# A worker needs about 1 kB for each segment that it reads.
MOST_SEGMENTS = 3_000_000

_SIDES = ["west", "south", "east", "north"]
# A vertex has at most one of these: an OpenStreetMap node, whether it lacks an Overture connector, a measured height,
# or a height that stands for a level.
_THIRD_COORDINATES = _NODE, _PASSING, _Z, _LEVEL_HEIGHT = "node", "passing", "z", "level_height"
_USERS = "+"  # It goes before the names of the user's own columns.


class Lines(NamedTuple):
    """Some of the lines, in the order of the input. The ``vertices`` are in the file's CRS, and number them from 0.

    ``number`` is each line's number among all, ``row`` the label of its row, and ``boxes`` are in the frame.
    """

    number: Ints
    row: Ints
    boxes: Floats
    vertices: Vertices
    layering: Layering


class StoredPart(NamedTuple):
    path: Path
    block_boxes: Floats


@dataclass(frozen=True)
class Store:
    """``columns`` are the user's, with a type that suits all parts, and ``third`` names the third coordinate."""

    parts: tuple[StoredPart, ...]
    columns: pa.Schema
    third: str | None

    def lines_in(self, box: Floats) -> Lines:
        """The lines whose own box meets this one. Too many are refused."""
        types = {"line": pa.int64(), "row": pa.int64(), **dict.fromkeys([*_SIDES, "level"], pa.float64())}
        types |= dict.fromkeys(["x", "y", *filter(None, [self.third])], pa.large_list(pa.float64()))
        table = self._read(box, pa.schema(types))
        sizes = pc.list_value_length(table["x"]).to_numpy()
        line = np.repeat(np.arange(len(table)), sizes)
        xy = np.column_stack([pc.list_flatten(table[axis]).to_numpy() for axis in "xy"])
        third = None
        if self.third is not None:
            third = np.full(len(line), np.nan)
            third[table[self.third].is_valid().to_numpy()[line]] = pc.list_flatten(table[self.third]).to_numpy()
        vertices = Vertices(xy, third if self.third in (_NODE, _Z) else None, line)
        level = table["level"].to_numpy()
        heights = third if self.third in (_Z, _LEVEL_HEIGHT) else None
        passing = np.nan_to_num(third) if self.third == _PASSING and third is not None else None
        layering = Layering(level if level.any() else None, heights, self.third == _NODE, passing)
        return Lines(table["line"].to_numpy(), table["row"].to_numpy(), _boxes(table), vertices, layering)

    def attributes_in(self, box: Floats) -> pd.DataFrame:
        """The user's columns for the same lines, labelled by their rows."""
        users = [field.with_name(_USERS + field.name) for field in self.columns]
        table = self._read(box, pa.schema([("line", pa.int64()), ("row", pa.int64()), *users]))
        columns = table.drop_columns(["line", "row"]).rename_columns(self.columns.names)
        return attribute_table(columns, len(table)).set_axis(table["row"].to_numpy())

    def _read(self, box: Floats, schema: pa.Schema) -> pa.Table:
        tables = [schema.empty_table()]
        segments = 0
        for table in self._tables_meeting(box, schema.names):
            segments += pc.sum(table["segments"], min_count=0).as_py()
            if segments > MOST_SEGMENTS:
                raise LimitError(f"more than {MOST_SEGMENTS:,} road segments")
            columns = [
                table[field.name].cast(field.type, safe=False)
                if field.name in table.column_names
                else pa.nulls(len(table), field.type)
                for field in schema
            ]
            tables.append(pa.table(columns, schema=schema))
        table = pa.concat_tables(tables)
        return table.take(np.argsort(table["line"].to_numpy()))

    def _tables_meeting(self, box: Floats, names: list[str]) -> Iterator[pa.Table]:
        for path, block_boxes in self.parts:
            blocks = np.flatnonzero(meets(block_boxes, box)).tolist()
            if blocks:
                with path.open("rb") as stream:
                    file = parquet.ParquetFile(stream)
                    present = [name for name in file.schema_arrow.names if name in (*names, *_SIDES, "segments")]
                    table = file.read_row_groups(blocks, present, use_threads=False)
                yield table.filter(meets(_boxes(table), box))


class StoreWriter:
    """Takes the parts of the input one by one."""

    def __init__(self, folder: WorkFolder) -> None:
        self.n_lines = 0
        self._folder = folder
        self._parts: list[StoredPart] = []
        self._fields: dict[str, pa.Field] = {}
        self._thirds: set[str | None] = set()

    def add(self, part: RoadPart, frame: Frame) -> tuple[Floats, Ints]:
        """Store a part, and give its lines' boxes and numbers of segments, along the curve."""
        lines = part.lines
        vertices = lines.vertices
        starts = np.flatnonzero(np.diff(vertices.line, prepend=-1))
        offsets = np.append(starts, len(vertices.line))
        line = vertices.line[starts]
        boxes = boxes_of_runs(np.tile(frame.of(vertices.xy), 2), starts)
        layering = Layering.of(lines, part.z_is_node_id)

        columns = {
            "line": self.n_lines + np.arange(len(line)),
            "row": lines.labels(line).to_numpy(),
            "segments": np.diff(offsets) - 1,
            "level": np.zeros(len(line)) if layering.level is None else layering.level[line],
            **dict(zip(_SIDES, boxes.T, strict=True)),
        }
        for name, values in (
            {"x": vertices.xy[:, 0], "y": vertices.xy[:, 1]} | self._third(vertices, layering)
        ).items():
            columns[name] = pa.LargeListArray.from_arrays(offsets, values)
        columns |= self._users_columns(lines.attributes, lines.row_of_line[line])

        order = stable_order(hilbert_keys(boxes[:, :2] + boxes[:, 2:]))
        boxes = boxes[order]
        path = self._folder.keep(as_parquet(pa.table(columns).take(order), BLOCK_LINES), ".parquet")
        self._parts.append(StoredPart(path, boxes_of_runs(boxes, np.arange(0, len(line), BLOCK_LINES))))
        self.n_lines += len(line)
        return boxes, columns["segments"][order]

    def finish(self) -> Store:
        """Nodes tell vertices apart only if all lines have them."""
        thirds = self._thirds if self._thirds == {_NODE} else self._thirds - {_NODE}
        third = next((name for name in _THIRD_COORDINATES if name in thirds), None)
        return Store(tuple(self._parts), pa.schema(self._fields.values()), third)

    def _third(self, vertices: Vertices, layering: Layering) -> dict[str, Floats]:
        if layering.z_is_node_id:
            name, values = _NODE, vertices.z
        elif layering.passing is not None:
            name, values = _PASSING, layering.passing
        else:
            name, values = _Z if layering.heights is vertices.z else _LEVEL_HEIGHT, layering.heights
        self._thirds.add(None if values is None else name)
        return {} if values is None else {name: values}

    def _users_columns(self, attributes: pd.DataFrame, rows: Ints) -> dict[str, pa.Array]:
        """Each is spelled as in the first part that has it."""
        table = plain_columns(attributes)
        columns = {}
        for k, name in enumerate(free_names(list(table.columns), [])):
            values = pa.array(table.iloc[:, k], from_pandas=True)
            earlier = self._fields.get(name.lower(), pa.field(name, values.type))
            self._fields[name.lower()] = earlier.with_type(_common_type(earlier.type, values.type))
            columns[_USERS + earlier.name] = values.take(rows)
        return columns


def _common_type(first: pa.DataType, second: pa.DataType) -> pa.DataType:
    try:
        schemas = [pa.schema([("", first)]), pa.schema([("", second)])]
        return pa.unify_schemas(schemas, promote_options="permissive")[0].type
    except pa.ArrowException:
        return pa.large_string()


def _boxes(table: pa.Table) -> Floats:
    return np.column_stack([table[side].to_numpy() for side in _SIDES])
