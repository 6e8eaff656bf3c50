"""GraphML, as OSMnx saves it: the edges are lines and the nodes are points."""

from functools import partial

import geopandas as gpd
import networkx as nx
import pandas as pd
import shapely

from spatialnet.io.layer import Contents, Layer, Preview, Request, Source
from spatialnet.io.nesting import check_nesting
from spatialnet.io.roles import LINE, POINT
from spatialnet.io.text import xml_in_utf8
from spatialnet.network.graph_import import edge_table, node_position


def list_layers(source: Source, request: Request) -> list[Layer]:
    def read(shape: int) -> Contents:
        with xml_in_utf8(source.path, request.encoding, request.scratch).open("rb") as file:
            try:
                graph = nx.read_graphml(file, force_multigraph=True)
            except nx.NetworkXError as error:
                raise ValueError(str(error)) from None
        check_nesting([text for *_, text in graph.edges(data="geometry")])
        check_nesting([text for _, text in graph.nodes(data="geometry")])
        return Contents(edge_table(graph) if shape == LINE else _node_table(graph))

    return [
        Layer(name, source, partial(read, shape), partial(Preview, frozenset([shape]), frozenset()))
        for name, shape in (("edges", LINE), ("nodes", POINT))
    ]


def _node_table(graph: nx.Graph) -> gpd.GeoDataFrame:
    nodes = pd.DataFrame([{"id": node} | data for node, data in graph.nodes(data=True)])
    points = [shapely.Point(node_position(*item)) for item in graph.nodes(data=True)]
    return gpd.GeoDataFrame(
        nodes.drop(columns="geometry", errors="ignore"), geometry=points, crs=graph.graph.get("crs")
    )
