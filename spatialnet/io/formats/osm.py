"""OpenStreetMap files as layers: the roads, and the sites, which are the tagged nodes and areas."""

from collections import Counter
from functools import cache, partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from spatialnet.errors import InputError, warn
from spatialnet.io.formats.osm_objects import (
    Objects,
    OsmFile,
    WayNodes,
    has_key,
    matching,
    member_ways,
    node_positions,
    tag_columns,
    way_nodes,
)
from spatialnet.io.formats.overpass import CENTRE_TAG, osm_file
from spatialnet.io.layer import Contents, Layer, Preview, Request, Source
from spatialnet.io.roles import LINE, POINT, POLYGON
from spatialnet.limits import check_size
from spatialnet.network.layers import layer
from spatialnet.network.projection import WGS84
from spatialnet.text import counted, first_few
from tessellations.support.arrays import Bools, Geometries, Ints

_ROAD_KEYS = ("name", "highway")
_SITE_KEYS = ("name", "barrier", "highway", "ref", "address", "is_in", "place", "man_made", "building")
_NO_MEANING = r"(^|,)(created_by|converted_by|source|time|ele|note|todo|fixme|FIXME|attribution|odbl|type)=[^,]*"
_AREA_RELATION = r"(^|,)type=(multipolygon|boundary)(,|$)"
# A node with one of these keys on a site's outline is a part of that site, unless it has an address of its own.
_FITTINGS = ("entrance", "door", "barrier")
_DELETED = "marked as deleted"


def list_layers(source: Source, request: Request) -> list[Layer]:
    """``points`` and ``multipolygons`` are GDAL's names for the two kinds of site."""
    file = cache(partial(osm_file, source, request))
    only_areas = POINT not in request.role.shapes

    def offer(name: str, shape: int, read: Any, hidden: bool = False) -> Layer:
        preview = partial(Preview, frozenset([shape]), frozenset())
        return Layer(name, source, lambda: read(file(), request), preview, hidden=hidden)

    return [
        offer("lines", LINE, _roads),
        offer("sites", POINT, partial(_sites, with_nodes=True, with_areas=True)),
        offer("points", POINT, partial(_sites, with_nodes=True, with_areas=False), hidden=True),
        offer("multipolygons", POLYGON, partial(_sites, with_nodes=False, with_areas=True), hidden=not only_areas),
    ]


def _roads(file: OsmFile, request: Request) -> Contents:
    """Every way with a highway tag, and the outline of every square that is drawn as a multipolygon.

    Each vertex carries its node's id as its Z, so that two nodes at one place can be told apart.
    """
    keys = ("highway", *request.keep)
    squares = file.objects("relation", lambda _, tags: has_key(tags, ["highway"]) & matching(tags, _AREA_RELATION))
    square_of = {way: k for k, members in enumerate(member_ways(squares, inner=False)) for way in members}
    ways = file.objects("way", lambda ids, tags: has_key(tags, keys) | np.isin(ids, list(square_of)))
    if not len(ways.ids):
        raise InputError(f"none of its {counted(ways.unwanted, 'way')} has a highway tag, so it holds no roads.")

    tags = ways.tags
    outlines = np.isin(ways.ids, list(square_of)) & ~has_key(tags, ["highway"])
    if outlines.any():
        theirs = squares.tags.take([square_of[way] for way in ways.ids[outlines]])
        tags = pc.replace_with_mask(tags, pa.array(outlines), theirs)

    nodes = way_nodes(ways)
    check_size(len(nodes.ids) - len(ways.ids), "road segments")
    needed = pd.Index(pd.unique(nodes.ids))
    nodes = _located(nodes, file.objects("node", lambda ids, _: needed.get_indexer(ids) >= 0))
    geometry = _lines(nodes, len(ways.ids), with_ids=True)
    drawn = shapely.is_geometry(geometry)
    if not drawn.any():
        raise InputError("its ways come without their nodes. End the Overpass query with 'out geom;'.")
    _warn_of_absent(ways.ids[np.unique(nodes.way[np.isnan(nodes.xy[:, 0])])])

    columns = {"osm_id": _as_text(ways.ids), **tag_columns(tags, _ROAD_KEYS)}
    table = layer(columns, geometry, WGS84)[drawn].reset_index(drop=True)
    left_out = {
        "repeated": ways.repeated,
        _DELETED: ways.deleted,
        "no highway tag": ways.unwanted,
        "nodes absent": int((~drawn).sum()),
    }
    return Contents(table, left_out, z_is_node_id=True)


def _sites(file: OsmFile, request: Request, *, with_nodes: bool, with_areas: bool) -> Contents:
    """Tagged nodes, tagged closed ways and multipolygons, and whatever Overpass has given a centre."""
    relations = file.objects("relation", lambda _, tags: matching(tags, _AREA_RELATION) | has_key(tags, [CENTRE_TAG]))
    members = member_ways(relations, inner=True)
    in_relations = [way for ways in members for way in ways]
    ways = file.objects("way", lambda ids, tags: _is_tagged(tags) | np.isin(ids, in_relations))
    outlines = way_nodes(ways)
    needed = pd.Index(pd.unique(outlines.ids))
    nodes = file.objects("node", lambda ids, tags: _is_tagged(tags) | (needed.get_indexer(ids) >= 0))
    outlines = _located(outlines, nodes)

    is_road = has_key(ways.tags, ["highway"])
    is_area = (
        _is_tagged(ways.tags) & ~is_road & (_is_closed(outlines, len(ways.ids)) | has_key(ways.tags, [CENTRE_TAG]))
    )
    is_outline = is_area | np.isin(ways.ids, in_relations)
    left_out: Counter[str] = Counter()
    parts = []
    if with_nodes:
        tagged = _is_tagged(nodes.tags)
        is_fitting = has_key(nodes.tags, _FITTINGS) & ~matching(nodes.tags, "(^|,)addr:")
        is_fitting &= with_areas & np.isin(nodes.ids, outlines.ids[is_outline[outlines.way]])
        parts.append(_site_table("node", nodes, tagged & ~is_fitting, shapely.points(node_positions(nodes))))
        left_out.update({"a door or gate of a site": int(is_fitting.sum()), _DELETED: nodes.deleted})
    if with_areas:
        lines = _lines(outlines, len(ways.ids), with_ids=False)
        parts.append(_site_table("way", ways, is_area, _areas(lines, is_area)))
        rings = [lines[found[found >= 0]] for found in map(ways.position, map(np.array, members))]
        collected = np.array([shapely.GeometryCollection(list(filter(None, ring))) for ring in rings], object)
        is_site = _is_tagged(relations.tags) & ~has_key(relations.tags, ["highway"])
        parts.append(_site_table("relation", relations, is_site, _areas(collected, is_site)))
        left_out["a line or a road"] = int((_is_tagged(ways.tags) & ~is_area).sum())
        left_out[_DELETED] += ways.deleted + relations.deleted

    table = pd.concat(parts, ignore_index=True)
    if table.empty:
        raise InputError("it holds no tagged node or area. End the Overpass query with 'out center;'.")
    check_size(len(table), request.role.limit)
    shared = table["osm_id"].duplicated()  # A node and a way may have the same number.
    table.loc[shared, "osm_id"] = table["osm_type"][shared] + "/" + table["osm_id"][shared]
    if with_nodes and with_areas:
        _warn_of_sites(table, int(is_road.sum()), request.role.argument)
    return Contents(table, left_out)


def _site_table(kind: str, objects: Objects, chosen: Bools, geometry: Geometries) -> gpd.GeoDataFrame:
    columns = tag_columns(objects.tags.filter(chosen), (*_SITE_KEYS, CENTRE_TAG))
    centres = columns.pop(CENTRE_TAG).dropna()
    geometry = geometry[chosen]
    for row, centre in centres.items():
        if geometry[row] is None or shapely.get_dimensions(geometry[row]) != POLYGON:
            geometry[row] = shapely.Point(*map(float, centre.split(";")))
    ids = {"osm_id": _as_text(objects.ids[chosen]), "osm_type": pd.Series([kind] * len(geometry), dtype="string")}
    return layer(ids | columns, geometry, WGS84)


def _warn_of_sites(sites: gpd.GeoDataFrame, roads: int, argument: str) -> None:
    if roads:
        warn(
            f"It holds {counted(roads, 'road')} too, so it may be a whole map, and all its {len(sites):,} tagged nodes "
            "and areas were taken. If only some are meant, download those by themselves."
        )
    shapes = sites.geometry.to_numpy()
    nodes = shapes[(sites["osm_type"] == "node").to_numpy()]
    inside = shapely.STRtree(nodes).query(shapes[shapely.get_dimensions(shapes) == POLYGON], "contains")[1]
    if len(inside) and not roads:
        warn(
            f"It has {counted(len(set(inside)), 'node')} inside an area, and both count. If they are one site, "
            f"choose points or multipolygons with `{argument}`."
        )


def _warn_of_absent(ways: Ints) -> None:
    if len(ways):
        warn(
            f"Nodes are absent from {counted(len(ways), 'way')}, as at the border of a clipped extract: "
            f"{first_few(ways)}. The roads are split there. An extract with complete ways has them all."
        )


def _is_tagged(tags: pa.Array) -> Bools:
    return pc.binary_length(pc.replace_substring_regex(tags, _NO_MEANING, "")).to_numpy() > 0


def _as_text(ids: Ints) -> pd.Series:
    return pc.cast(pa.array(ids), pa.string()).to_pandas()


def _located(nodes: WayNodes, known: Objects) -> WayNodes:
    """A node's position is its own, or else one that any way gives it."""
    xy = np.vstack([node_positions(known), [np.nan, np.nan]])[known.position(nodes.ids)]
    on_way = ~np.isnan(nodes.xy[:, 0])
    if on_way.any():
        xy = np.where(np.isnan(xy), nodes.xy, xy)
        shared = pd.DataFrame(xy).groupby(nodes.ids).transform("first").to_numpy()
        xy = np.where(np.isnan(xy) & (nodes.ids != 0)[:, None], shared, xy)
    return nodes._replace(xy=xy)


def _lines(nodes: WayNodes, n_ways: int, *, with_ids: bool) -> Geometries:
    """Each way's line. It has several parts if nodes are absent, and is None if no two that follow are there."""
    present = ~np.isnan(nodes.xy[:, 0])
    is_step = present[1:] & present[:-1] & (nodes.way[1:] == nodes.way[:-1])
    arrives = np.concatenate([[False], is_step])[: len(present)]
    leaves = np.concatenate([is_step, [False]])[: len(present)]
    starts = leaves & ~arrives
    used = arrives | leaves
    geometry = np.full(n_ways, None)
    if not used.any():
        return geometry
    coordinates = np.column_stack([nodes.xy, nodes.ids]) if with_ids else nodes.xy
    parts = shapely.linestrings(coordinates[used], indices=np.cumsum(starts)[used] - 1)
    way = nodes.way[starts]
    is_split = np.bincount(way)[way] > 1
    geometry[way[~is_split]] = parts[~is_split]
    if is_split.any():
        shapely.multilinestrings(parts[is_split], indices=way[is_split], out=geometry)
    return geometry


def _is_closed(nodes: WayNodes, n_ways: int) -> Bools:
    first = np.flatnonzero(np.diff(nodes.way, prepend=-1))
    last = np.flatnonzero(np.diff(nodes.way, append=-1))
    same_place = (nodes.xy[first] == nodes.xy[last]).all(axis=1)
    same_node = (nodes.ids[first] == nodes.ids[last]) & (nodes.ids[first] != 0)
    closed = np.zeros(n_ways, bool)
    closed[nodes.way[first]] = (same_place | same_node) & (last - first >= 3)
    return closed


def _areas(outlines: Geometries, chosen: Bools) -> Geometries:
    """What the chosen outlines enclose. Of one that is not whole, a point on what there is of it."""
    areas = np.full(len(outlines), None)
    areas[chosen] = shapely.build_area(outlines[chosen])
    is_open = shapely.is_empty(areas)
    areas[is_open] = shapely.point_on_surface(outlines[is_open])
    return areas
