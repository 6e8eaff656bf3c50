"""`plan` against spopt with HiGHS: on Beasley's p-median problems, and on the premises of Kotka."""

import sys
import time

import numpy as np
import pulp
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from spopt.locate import LSCP, PMedian

import spatialnet as sn
from spatialnet.network.network import roads_of
from spatialnet.planning.inputs import Demand
from spatialnet.serving.reach import RoadReach

import pmedian
from timing import OPTIMA, TOWNS, check_same, show, show_ratio

WITHIN = 300
COUNT = 20
# spopt finishes the cover of all Kotka within five minutes, and the p-median of so many premises.
MEDIAN_PREMISES = 250


def timed(times, name, function, *arguments):
    start = time.perf_counter()
    result = function(*arguments)
    times[name] = time.perf_counter() - start
    return result


def optimum_of(model):
    return model.solve(pulp.HiGHS(msg=False, gapRel=0), results=False).problem.objective.value()


def spopt_median(matrix, count):
    return optimum_of(PMedian.from_cost_matrix(matrix, np.ones(len(matrix)), int(count)))


def distance_matrix(roads, homes):
    """SciPy's Dijkstra between all premises. It gets our graph, which is already cut at them."""
    inner = roads_of(roads)
    reach = RoadReach.of(inner.graph, Demand.of(inner, homes, None, None).positions)
    graph = sparse.csr_array((reach.graph.length, reach.graph.target, reach.graph.offsets))
    return dijkstra(graph, indices=reach.demand_node)[:, reach.demand_node]


def beasley():
    problems = {name: problem for name, *problem in pmedian.problems(OPTIMA / "pmed")}
    pmedian.solve(*problems["pmed2"][:4])

    def all_gaps():
        return [100 * (pmedian.solve(*problem)[0] / optimum - 1) for *problem, optimum in problems.values()]

    def spopt_on(n, edges, lengths, count, optimum):
        matrix = dijkstra(sparse.csr_array((lengths, edges.T), (n, n)), directed=False)
        check_same("spopt", spopt_median(matrix, count), optimum, 1e-9)

    times = {}
    gaps = timed(times, "ours", all_gaps)
    timed(times, "spopt", spopt_on, *problems["pmed25"])
    show("pmed: mean % above the optimum", np.mean(gaps), at_most=0.02)
    show("pmed: worst % above the optimum", max(gaps), at_most=0.1)
    show_ratio("pmed: all 40 / spopt on pmed25", times, "ours", "spopt", at_most=1)


def kotka():
    roads = sn.read_roads(TOWNS / "kotka_roads.parquet").largest_component()
    homes = sn.read_points(TOWNS / "kotka_premises.csv", roads)
    some = homes.sample(MEDIAN_PREMISES, random_state=1)
    contests = {
        f"cover of {len(homes):,} premises": (
            lambda: len(sn.plan(roads, WITHIN, 1, customers=homes, sites=homes, rng=1).hubs),
            lambda: optimum_of(LSCP.from_cost_matrix(distance_matrix(roads, homes), WITHIN)),
        ),
        f"{COUNT} medians of {len(some):,} premises": (
            lambda: sn.plan(roads, count=COUNT, customers=some, sites=some, rng=1).mean_length * len(some),
            lambda: spopt_median(distance_matrix(roads, some), COUNT),
        ),
    }
    for name, (ours, theirs) in contests.items():
        times = {}
        ours()
        check_same("spopt", timed(times, "spopt", theirs), timed(times, "ours", ours), 1e-7)
        show_ratio(f"Kotka, {name}: spopt / plan", times, "spopt", "ours", at_least=30)


if __name__ == "__main__":
    if not (OPTIMA.exists() and TOWNS.exists()):
        sys.exit(print("Skipped: set SPATIALNET_ROADS to a folder beside the folders optima and towns."))
    for part in sys.argv[1:] or ("beasley", "kotka"):
        globals()[part]()
