"""The edges of a NetworkX graph as a table of lines."""

from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError

if TYPE_CHECKING:
    import networkx as nx


def node_position(node: Any, data: dict[str, Any]) -> tuple[float, float]:
    """A node's ``x`` and ``y`` (OSMnx), its ``pos`` (NetworkX), or the node itself as a pair (momepy)."""
    pair = (data["x"], data["y"]) if "x" in data and "y" in data else data.get("pos", node)
    try:
        if not isinstance(pair, str):
            return float(pair[0]), float(pair[1])
    except (TypeError, ValueError, IndexError):
        pass
    raise InputError(f"Node {node!r} has no position. Give the nodes 'x' and 'y', or the edges a 'geometry'.")


def edge_table(graph: "nx.Graph") -> gpd.GeoDataFrame:
    """One row for each edge, labelled (u, v) or (u, v, key). An edge without a geometry is straight."""
    edges = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
    if not edges:
        raise InputError("The graph has no edges.")
    geometry = np.empty(len(edges), object)
    geometry[:] = [edge[-1].get("geometry") for edge in edges]
    as_text = np.array([isinstance(g, str) for g in geometry])
    geometry[as_text] = shapely.from_wkt(geometry[as_text], on_invalid="ignore")
    straight = np.flatnonzero(~shapely.is_geometry(geometry))
    if len(straight):
        ends = [[node_position(v, graph.nodes[v]) for v in edges[i][:2]] for i in straight]
        geometry[straight] = shapely.linestrings(ends)
    labels = pd.Index([edge[:-1] for edge in edges], tupleize_cols=False)
    table = pd.DataFrame([edge[-1] for edge in edges], index=labels).drop(columns="geometry", errors="ignore")
    return gpd.GeoDataFrame(table, geometry=geometry, crs=graph.graph.get("crs") or None)
