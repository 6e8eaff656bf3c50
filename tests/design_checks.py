"""What every design must satisfy, in plain Shapely and NetworkX; and the optimum of a tiny one, by `milp`."""

import json
import math
from collections import Counter, defaultdict
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import optimize, sparse

LAYERS = ("sites", "customers", "trenches", "cables", "routes")


def check_folder(folder, rules):
    layers = {name: gpd.read_file(folder / "results.gpkg", layer=name) for name in LAYERS}
    summary = json.loads((folder / "summary.json").read_text())
    check(layers, pd.read_csv(folder / "bill.csv"), summary["cost"], rules)
    assert summary["lower_bound"] <= summary["cost"]["total"]
    assert summary["customers"]["connected"] == layers["customers"]["site"].count()
    assert summary["trench_m"] == pytest.approx(layers["trenches"]["length_m"].sum())
    assert Counter(summary["sites"]) == Counter(layers["sites"]["tier"])
    return summary


def check_design(design, rules):
    check({name: getattr(design, name) for name in LAYERS}, design.bill, design.cost, rules)
    assert design.curve.iloc[-1]["cost"] == pytest.approx(design.cost["total"])
    assert design.curve["cost"].is_monotonic_increasing


def _segments(line):
    return [] if line is None else list(pairwise(map(tuple, shapely.get_coordinates(line).round(5).tolist())))


def check(layers, bill, cost, rules):
    crs = layers["sites"].crs
    if crs is not None and crs.is_geographic:
        layers = {name: layer.to_crs(layers["sites"].estimate_utm_crs()) for name, layer in layers.items()}
    scale = 1e-9 if crs is None else 2e-3  # A projection is not quite true to length.
    sites, customers, trenches, cables, routes = (layers[name] for name in LAYERS)
    tiers = {tier["name"]: tier for tier in rules["tiers"]}
    names = list(tiers)
    sites = sites.set_index("site")
    assert sites.index.is_unique and (customers["site"].isna() == customers["reason"].notna()).all()
    connected = customers[customers["site"].notna()]

    # The routes, in their order, are those of the connected customers and then those of the sites.
    dug = nx.MultiGraph([segment for line in trenches.geometry for segment in _segments(line)])
    assert trenches.length.to_numpy() == pytest.approx(trenches["length_m"].to_numpy(), rel=scale, abs=1e-6)
    drops = connected[["site", "length_m", "drop_m", "geometry"]].to_dict("records")
    used = set()
    fibre_metres = Counter()
    load, fibres_down = Counter(), Counter()
    assert len(routes) == len(connected) + sites["parent"].count()
    routes = routes.assign(level=routes["tier"].map(names.index)).sort_values("level", kind="stable")
    demands = connected["demand"].tolist()
    for k, route in enumerate(routes.itertuples()):
        line = route.geometry or sites.geometry[route.site]
        if k < len(connected):
            start, fibres, demand = drops[k], demands[k], demands[k]
            assert route.level == 0 and start["site"] == route.site
        else:
            start = {**sites.loc[route.start], "drop_m": 0}
            fibres = math.ceil(fibres_down[route.start] / tiers[start["tier"]].get("split", 1))
            demand = load[route.start]
            assert names.index(start["tier"]) == route.level - 1 and start["parent"] == route.site
        first, last = shapely.points(shapely.get_coordinates(line)[[0, -1]])
        assert abs(first.distance(start["geometry"]) - start["drop_m"]) <= 1e-5 + scale * start["drop_m"]
        assert last.distance(sites.geometry[route.site]) < 1e-5 and sites["tier"][route.site] == route.tier
        assert all(dug.has_edge(*segment) for segment in _segments(route.geometry))
        used.update(map(frozenset, _segments(route.geometry)))
        assert abs(line.length - start["length_m"]) <= 1e-6 + scale * line.length
        assert start["length_m"] <= tiers[route.tier]["reach_m"] + 1e-6 and route.fibres == fibres
        fibre_metres[route.tier] += fibres * start["length_m"]
        fibres_down[route.site] += fibres
        load[route.site] += demand
    assert used == set(map(frozenset, dug.edges()))
    assert (sites["parent"].isna() == (sites["tier"] == names[-1])).all()
    assert all(load[name] == site.demand <= tiers[site.tier]["capacity"] for name, site in sites.iterrows())
    assert (cables["size"] * cables["cables"] >= cables["fibres"]).all()
    assert (cables["fibres"] * cables["length_m"]).sum() == pytest.approx(sum(fibre_metres.values()))

    if rules["trench"].keys() == {"cost_per_m"}:
        assert trenches["cost"].to_numpy() == pytest.approx(rules["trench"]["cost_per_m"] * trenches["length_m"])
    parts = {
        "trench": trenches["cost"].sum(),
        "fibre": sum(metres * tiers[name]["fibre_cost_per_m"] for name, metres in fibre_metres.items()),
        "sites": sum(tiers[name]["cost"] for name in sites["tier"]),
    }
    assert cost == pytest.approx(parts | {"total": sum(parts.values())})
    totals = [*bill.groupby("part")["cost"].sum()[["item", "site"]], connected["cost"].sum()]
    assert totals == pytest.approx([cost["total"]] * 3, abs=0.005 * len(bill))


class _Program:
    def __init__(self):
        self.columns = defaultdict(lambda: len(self.columns))
        self.cost = Counter()
        self.rows = []

    def add(self, terms, low, high):
        self.rows.append(([(self.columns[name], factor) for name, factor in terms], low, high))

    def minimum(self, most):
        entries = [(factor, row, column) for row, (terms, *_) in enumerate(self.rows) for column, factor in terms]
        factors, *places = zip(*entries, strict=True)
        limits = np.array([row[1:] for row in self.rows]).T
        result = optimize.milp(
            [self.cost[name] for name in self.columns],
            constraints=optimize.LinearConstraint(sparse.csr_matrix((factors, places)), *limits),
            integrality=[name[0] != "flow" for name in self.columns],
            bounds=(0, [most if name[0] in ("flow", "fibres") else 1 for name in self.columns]),
        )
        return result.fun if result.success else None


def least_cost(graph, demands, sites, exchange, rules):
    """The optimum for one tier at allowed sites, and a given exchange above it unless that is None."""
    lowest, *upper = rules["tiers"]
    arcs = {(u, v): length for u, v, length in graph.to_directed().edges(data="length")}
    total = sum(demands.values())
    program = _Program()

    def balance(kind, who, node):
        return [((kind, who, arc), 1 if arc[0] == node else -1) for arc in arcs if node in arc]

    def cable(who, reach):
        program.add([(("uses", who, arc), length) for arc, length in arcs.items()], 0, reach)
        for u, v in graph.edges:
            program.add([(("dug", u, v), 1), (("uses", who, (u, v)), -1), (("uses", who, (v, u)), -1)], 0, 1)
            program.cost["dug", u, v] = rules["trench"]["cost_per_m"] * arcs[u, v]

    for home, demand in demands.items():
        cable(("home", home), lowest["reach_m"])
        for node in graph:
            ends = [(("serves", node, home), 1)] if node in sites else []
            program.add(balance("uses", ("home", home), node) + ends, node == home, node == home)
        for arc, length in arcs.items():
            program.cost["uses", ("home", home), arc] = demand * length * lowest["fibre_cost_per_m"]
    for site in sites:
        program.cost["open", site] = lowest["cost"]
        load = [(("serves", site, home), -demand) for home, demand in demands.items()]
        program.add([(("open", site), lowest["capacity"]), *load], 0, np.inf)
        for home in demands:
            program.add([(("open", site), 1), (("serves", site, home), -1)], 0, 1)
        if not upper:
            continue
        program.add([(("fibres", site), lowest["split"]), *load], 0, np.inf)
        cable(site, upper[0]["reach_m"])
        for node in graph:
            supply = int(node == site) - int(node == exchange)
            program.add([*balance("uses", site, node), (("open", site), -supply)], 0, 0)
            program.add([*balance("flow", site, node), (("fibres", site), -supply)], 0, 0)
        for arc, length in arcs.items():
            program.add([(("uses", site, arc), total), (("flow", site, arc), -1)], 0, np.inf)
            program.cost["flow", site, arc] = length * upper[0]["fibre_cost_per_m"]
    least = program.minimum(total)
    return None if least is None else least + sum(tier["cost"] for tier in upper)
