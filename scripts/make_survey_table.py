"""Make spatialnet/subscriber/tables/survey.json: the share of each model's vertices and edges that a survey keeps.

Both counts come from one sample, so the share has little noise.
"""

import json
from pathlib import Path

import numpy as np

import tessellations as ts
from spatialnet.network.roads import Roads
from spatialnet.roadfit.candidates import NAMES, PROBABILITIES, TABLE_SHARES, build
from spatialnet.roadfit.raster import Raster
from spatialnet.roadfit.survey import EDGES, VERTICES, Survey
from spatialnet.subscriber.length_table import BASIC
from tessellations.geometry.windows import polygon_of

TARGET = Path(__file__).parent.parent / "spatialnet" / "roadfit" / "tables" / "survey.json"


def retained(model, cells, rng):
    side = (cells / model.characteristics.cell_intensity) ** 0.5
    graph = Roads.of_tessellation(model.sample(ts.Box([side, side]), rng)).graph
    raster = Raster.over(graph, 1.0)
    inside = np.zeros(np.prod(raster.shape), bool)
    inside[raster.inside(polygon_of(ts.Box([1, 1], [side - 1, side - 1])))] = True
    degree = np.bincount(graph.nodes.ravel())[inside[raster.at(graph.node_xy)]]
    kept = Survey.of(graph, raster, inside).counts[[VERTICES, EDGES]][:, inside].sum(axis=1)
    return kept / (len(degree), degree.sum() / 2)


if __name__ == "__main__":
    table, rng = {}, np.random.default_rng(2026)
    for name in NAMES:
        for probability in PROBABILITIES if "/" in name else (1.0,):
            if name in BASIC:
                rows = [np.mean([retained(build(name, 1.0), 10_000, rng) for _ in range(30)], axis=0)]
            else:
                rows = [retained(build(name, 1.0, share, probability), 4000, rng) for share in TABLE_SHARES]
            table[f"{name} {probability}"] = np.round(rows, 4).tolist()
    TARGET.write_text(json.dumps(table).replace("]], ", "]],\n") + "\n")
