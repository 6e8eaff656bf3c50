"""`steiner_tree` against NetworkX and the proven optima, on fibre access networks in Austria."""

import csv
import gzip
import sys

import networkx as nx
import numpy as np

import spatialnet as sn

from timing import OPTIMA, seconds, show

MOST_GAP = {"I": 0.1, "G": 1}


def problems(folder, only=""):
    """Each problem's name, graph, terminals and optimum."""
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        if not row["file"].startswith(only):
            continue
        lines = [line.split() for line in gzip.decompress((folder / row["file"]).read_bytes()).decode().splitlines()]
        graph = nx.Graph()
        graph.add_weighted_edges_from(tuple(map(int, line[1:])) for line in lines if line[:1] == ["E"])
        terminals = [int(line[1]) for line in lines if line[:1] == ["T"]]
        yield row["file"].split(".")[0], graph, terminals, float(row["optimum"])


def measured(solver, graph, terminals, optimum, **options):
    """The percentage above the optimum, and the seconds."""
    trees = []
    time = seconds(lambda: trees.append(solver(graph, terminals, **options)))
    assert nx.is_tree(trees[0]) and set(terminals) <= set(trees[0])
    return 100 * (trees[0].size("weight") / optimum - 1), time


if __name__ == "__main__":
    if not OPTIMA.exists():
        sys.exit(print("Skipped: set SPATIALNET_ROADS to a folder beside the folder optima."))
    sn.steiner_tree(nx.random_regular_graph(3, 200, 1), range(40))
    figures = {family: [] for family in MOST_GAP}
    for name, *problem in problems(OPTIMA / "steiner"):
        gap, time = measured(sn.steiner_tree, *problem, rng=1)
        their_gap, their_time = measured(nx.approximation.steiner_tree, *problem, method="mehlhorn")
        figures[name[0]].append((gap, their_gap))
        note = f"{time:.2f} s / {their_time:.2f} s; {gap:.3f}% and {their_gap:.1f}% above the optimum"
        show(f"{name}: steiner_tree / NetworkX", time / their_time, at_most=1, note=note)
    for family, most in MOST_GAP.items():
        ours, theirs = np.mean(figures[family], axis=0)
        show(f"The {family} set: mean % above the optimum", ours, at_most=most, note=f"NetworkX: {theirs:.1f}")
