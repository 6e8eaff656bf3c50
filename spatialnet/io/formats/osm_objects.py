"""The nodes, ways and relations of an OpenStreetMap file, as arrays.

A Python call for each object would take ten times as long as the reading itself. So libosmium writes the objects of
one kind as OPL, its format with a line for each object, and Arrow splits those lines into columns::

    n7 v1 dV Tamenity=post_box x24.94 y60.17
    w3 v2 dV Thighway=service,name=Main%20%Street Nn7xy,n8x24.95y60.17
    r1 v1 dV Ttype=multipolygon Mw3@outer

Nothing depends on the order of the objects or on the sign of their ids.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from spatialnet.io.scratch import Scratch
from tessellations.support.arrays import Bools, Floats, Ints

_KINDS = {
    "node": (osmium.osm.NODE, ["x", "y"]),
    "way": (osmium.osm.WAY, ["parts"]),
    "relation": (osmium.osm.RELATION, ["parts"]),
}
_OPL = "opl,add_metadata=version,locations_on_ways=true"
_BLOCK_BYTES = 1 << 24
_ESCAPE = re.compile("%([0-9a-f]+)%")

Wanted = Callable[[Ints, pa.Array], Bools]
"""Picks among objects, given their ids and their tags."""


class Objects(NamedTuple):
    """Objects of one kind, each once and in the order of their ids, and how many others the file has, by cause.

    ``columns`` are ``tags``, and ``x`` and ``y`` or ``parts``, in OPL's words.
    """

    ids: Ints
    columns: dict[str, pa.Array]
    repeated: int
    deleted: int
    unwanted: int

    @property
    def tags(self) -> pa.Array:
        return self.columns["tags"]

    def position(self, ids: Ints) -> Ints:
        """Where each id is among the objects, or -1."""
        return pd.Index(self.ids).get_indexer(ids)


class WayNodes(NamedTuple):
    """The nodes of ways, one after the other: their ways, their ids, and their positions or NaN."""

    way: Ints
    ids: Ints
    xy: Floats


@dataclass(frozen=True)
class OsmFile:
    """A file, and libosmium's name for its format."""

    path: Path
    format: str
    scratch: Scratch

    def objects(self, kind: str, wanted: Wanted) -> Objects:
        """The newest version of each object, unless it is deleted or not wanted."""
        entity, last_columns = _KINDS[kind]
        lines = self.scratch.folder() / f"{kind}s.opl"
        with (
            osmium.io.Reader(osmium.io.File(str(self.path), self.format), entity) as reader,
            osmium.SimpleWriter(osmium.io.File(str(lines), _OPL)) as writer,
        ):
            try:
                osmium.apply(reader, writer)
            except osmium.InvalidLocationError as error:
                raise ValueError(str(error)) from None
        try:
            return _newest(_blocks(lines, last_columns), ["tags", *last_columns], wanted)
        finally:
            lines.unlink()


def has_key(tags: pa.Array, keys: Iterable[str]) -> Bools:
    """Which objects have a tag with one of the keys, in whatever case."""
    choices = "|".join(re.escape(escaped(key)) for key in keys)
    return matching(tags, f"(?i)(^|,)({choices})=")


def matching(tags: pa.Array, pattern: str) -> Bools:
    return pc.match_substring_regex(tags, pattern).to_numpy(zero_copy_only=False)


def node_positions(nodes: Objects) -> Floats:
    return np.column_stack([_numbers(nodes.columns[axis]) for axis in "xy"])


def way_nodes(ways: Objects) -> WayNodes:
    """The ways' nodes, with the positions that the ways themselves hold, as those of Overpass's ``out geom`` do."""
    lists = pc.split_pattern(pc.if_else(pc.equal(ways.columns["parts"], ""), None, ways.columns["parts"]), ",")
    nodes = pc.split_pattern(pc.list_flatten(lists), "x")
    ids = _ids(pc.list_element(nodes, 0))
    positions = pc.list_element(nodes, 1)
    xy = np.full((len(ids), 2), np.nan)
    located = pc.not_equal(positions, "y")
    if located.true_count:
        numbers = pc.list_flatten(pc.split_pattern(positions.filter(located), "y"))
        xy[located.to_numpy(zero_copy_only=False)] = _numbers(numbers).reshape(-1, 2)
    return WayNodes(pc.list_parent_indices(lists).to_numpy(), ids, xy)


def member_ways(relations: Objects, *, inner: bool) -> list[list[int]]:
    """The ways of each relation, with or without those of its holes."""
    pattern = r"(?:^|,)w(-?\d+)@" + ("" if inner else "(?!inner)")
    return [[int(way) for way in re.findall(pattern, members)] for members in relations.columns["parts"].to_pylist()]


def tag_columns(tags: pa.Array, keys: Iterable[str]) -> dict[str, pd.Series]:
    """A column for each of the keys, and all other tags in ``other_tags``, as GDAL writes them."""
    columns = {}
    tags = pc.binary_join_element_wise(pa.scalar("", tags.type), tags, pa.scalar(",", tags.type))
    for key in keys:
        value = pc.struct_field(pc.extract_regex(tags, f",{key}=(?P<value>[^,]*)"), "value")
        columns[key] = _unescaped(value, chr)
        tags = pc.replace_substring_regex(tags, f",{key}=[^,]*", "") if value.null_count < len(value) else tags
    tags = pc.if_else(pc.less_equal(pc.binary_length(tags), 1), None, tags)
    for plain, quoted in (("\\", "%5c%"), ('"', "%22%"), ("=", '"=>"'), (",", '","')):
        tags = pc.replace_substring(tags, plain, quoted)
    tags = pc.binary_join_element_wise(
        pc.binary_replace_slice(tags, 0, 2, ""), *(pa.scalar(t, tags.type) for t in ('"', ""))
    )
    columns["other_tags"] = _unescaped(tags, lambda code: {0x22: '\\"', 0x5C: "\\\\"}.get(code) or chr(code))
    return columns


def escaped(text: str) -> str:
    """Text as OPL writes it.

    >>> escaped("Main Street, 50%")
    'Main%20%Street%2c%%20%50%25%'
    """
    return re.sub(r"[\x00-\x20,=@%\x7f]", lambda found: f"%{ord(found[0]):02x}%", text.replace("\0", ""))


def _unescaped(texts: pa.Array, character: Callable[[int], str]) -> pd.Series:
    coded = pc.dictionary_encode(texts)
    plain = [_ESCAPE.sub(lambda code: character(int(code[1], 16)), text) for text in coded.dictionary.to_pylist()]
    return pa.array(plain, pa.string()).take(coded.indices).to_pandas()


def _ids(texts: pa.Array) -> Ints:
    return pc.cast(_without_letter(texts), pa.int64()).to_numpy(zero_copy_only=False)


def _numbers(texts: pa.Array) -> Floats:
    return pc.cast(pc.if_else(pc.equal(texts, ""), None, texts), pa.float64()).to_numpy(zero_copy_only=False)


def _without_letter(texts: pa.Array) -> pa.Array:
    return pc.binary_replace_slice(texts, 0, 1, "")


def _blocks(lines: Path, last_columns: list[str]) -> Iterable[pa.RecordBatch]:
    if not lines.stat().st_size:
        return
    names = ["id", "version", "state", "tags", *last_columns]
    with csv.open_csv(
        lines,
        csv.ReadOptions(column_names=names, block_size=_BLOCK_BYTES),
        csv.ParseOptions(delimiter=" ", quote_char=False),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
    ) as blocks:
        yield from blocks


def _newest(blocks: Iterable[pa.RecordBatch], names: list[str], wanted: Wanted) -> Objects:
    """Only the wanted objects' text is kept, since an extract is mostly buildings."""
    facts = [np.empty((4, 0), np.int64)]
    texts = {name: [pa.array([], pa.large_string())] for name in names}
    for block in blocks:
        ids = _ids(block["id"])
        is_wanted = wanted(ids, _without_letter(block["tags"]))
        is_deleted = pc.equal(block["state"], "dD").to_numpy(zero_copy_only=False)
        facts.append(np.array([ids, _ids(block["version"]), is_deleted, is_wanted]))
        for name in names:
            texts[name].append(_without_letter(block[name].filter(is_wanted)))
    ids, version, deleted, kept = np.concatenate(facts, axis=1)
    columns = {name: pa.concat_arrays(parts) for name, parts in texts.items()}
    if (np.diff(ids) > 0).all() and not deleted.any():
        return Objects(ids[kept == 1], columns, 0, 0, int((kept == 0).sum()))

    order = np.lexsort((deleted, version, ids))
    distinct, group = np.unique(ids, return_inverse=True)
    last = order[np.cumsum(np.bincount(group)) - 1]
    is_gone = deleted[last] == 1
    current = (kept == 1) & (version == version[last][group]) & ~is_gone[group]
    found = np.unique(group[current])

    # Overpass may give an object once with its tags and once without, so each column comes from its fullest copy.
    copies = np.flatnonzero(current[kept == 1])
    of_copy = group[current]
    for name, column in columns.items():
        fullness = pc.binary_length(column).to_numpy()[copies]
        fullest = np.lexsort((fullness, of_copy))[np.cumsum(np.bincount(of_copy))[found] - 1]
        columns[name] = column.take(copies[fullest])
    gone = int(is_gone.sum())
    return Objects(distinct[found], columns, len(ids) - len(distinct), gone, len(distinct) - gone - len(found))
