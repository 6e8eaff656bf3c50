"""Make spatialnet/roadfit/tables/survey.json: the shares of each model's vertices and edges that a survey keeps, and
the share of Y-shaped junctions that it finds.

A share's two counts come from one sample, so it has little noise.
"""

import json
from pathlib import Path

import numpy as np

import tessellations as ts
from spatialnet.network.roads import Roads
from spatialnet.roadfit.candidates import NAMES, SIMPLE, TABLE_SHARES, settings_of, table_key
from spatialnet.roadfit.raster import Raster
from spatialnet.roadfit.survey import EDGES, VERTICES, Y_JUNCTIONS, Survey
from tessellations.geometry.windows import polygon_of

TARGET = Path(__file__).parent.parent / "spatialnet" / "roadfit" / "tables" / "survey.json"


def surveyed(model, cells, rng):
    side = (cells / model.characteristics.cell_intensity) ** 0.5
    graph = Roads.of_model(model, ts.Box([side, side]), rng).graph
    raster = Raster.over(graph, 1.0)
    inside = np.zeros(np.prod(raster.shape), bool)
    inside[raster.inside(polygon_of(ts.Box([1, 1], [side - 1, side - 1])))] = True
    degree = np.bincount(graph.nodes.ravel())[inside[raster.at(graph.node_xy)]]
    sums = Survey.of(graph, raster, inside).counts[:, inside].sum(axis=1)
    return sums[[VERTICES, EDGES, Y_JUNCTIONS]] / (len(degree), degree.sum() / 2, sums[VERTICES])


if __name__ == "__main__":
    table = {}
    rng = np.random.default_rng(2026)
    for name in NAMES:
        samples, cells = (30, 10_000) if name in SIMPLE else (1, 5000)
        for choice in settings_of(name, np.array(TABLE_SHARES)):
            row = np.mean([surveyed(choice.build(), cells, rng) for _ in range(samples)], axis=0)
            table.setdefault(table_key(choice), []).append(row.round(4).tolist())
    TARGET.write_text(json.dumps(table).replace("]], ", "]],\n") + "\n")
