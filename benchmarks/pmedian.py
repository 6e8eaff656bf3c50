"""Beasley's p-median problems, solved by the search behind `plan`. Without coordinates they are no `Network`."""

import csv
import gzip

import numpy as np

from spatialnet.network.paths import adjacency
from spatialnet.planning.medians import least_length
from spatialnet.planning.search import SearchBudget
from spatialnet.serving.reach import Reach, SiteAccess


def problems(folder):
    """Each problem's name, number of nodes, edges, lengths, p and optimum."""
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        (n, _, p), *edges = np.array(gzip.decompress((folder / row["file"]).read_bytes()).split(), int).reshape(-1, 3)
        last = {(min(u, v) - 1, max(u, v) - 1): length for u, v, length in edges}
        yield (
            row["file"].split(".")[0],
            n,
            np.array(list(last)),
            np.array(list(last.values()), float),
            p,
            float(row["optimum"]),
        )


def solve(n, edges, lengths, p, seed=1):
    """The total length, and the lower bound."""
    nodes = np.arange(n)
    reach = Reach(adjacency(n, edges, lengths), nodes, 1e-9)
    found = least_length(
        reach, SiteAccess.at_nodes(nodes), np.full(n, np.inf), 0, np.ones(n), int(p), SearchBudget(seed)
    )
    return found.selection.cost, found.bound
