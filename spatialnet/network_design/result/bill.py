"""The bill: the evaluation's costs, added up by item and by site."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialnet.network_design.catalogue import Trench
from spatialnet.network_design.evaluation.costs import Evaluation
from spatialnet.network_design.infrastructure.ways import DUCT, OFF_ROAD
from spatialnet.network_design.result.named import NamedSolution
from tessellations.support.arrays import Floats, totals_by

# The parts of the bill. Items add up to the total, and so do sites. What is apart or only counted is in neither.
ITEM, SITE, APART, COUNTED = "item", "site", "apart", "counted"
KIND_AND_PRICE = ("kind", "price_per_m")
COLUMNS = {"part": str, "item": str, "quantity": float, "unit": str, "cost": float}


class Row(NamedTuple):
    """The things of one kind, each with its quantity, its cost and its phase. Without a price, the cost is None."""

    part: str
    item: str
    unit: str
    quantity: Floats
    cost: Floats | None
    phase: Floats

    def total(self, which: np.ndarray | slice = slice(None)) -> tuple[float, float]:
        """The quantity and the cost of some of the things."""
        return self.quantity[which].sum(), np.nan if self.cost is None else self.cost[which].sum()


def bill_of(named: NamedSolution, shares: Floats) -> pd.DataFrame:
    """Only what is new is billed. Each phase has a column for its cost, and after those one for its quantity."""
    evaluation = named.evaluation
    rows = [*_trenches(evaluation), *_fibres_and_sites(evaluation), *_drops(evaluation), *_cables(evaluation)]
    bill = pd.DataFrame([row[:3] for row in rows], columns=["part", "item", "unit"])
    bill[["quantity", "cost"]] = [row.total() for row in rows]
    phases = [f"phase_{number + 1}" for number in range(evaluation.n_phases)]
    for number, name in enumerate(phases, 1):
        bill[[f"quantity_{name}", name]] = [row.total(row.phase == number) for row in rows]

    bill = pd.concat([bill, _by_site(named, shares)])[[*COLUMNS, *phases, *(f"quantity_{name}" for name in phases)]]
    order = bill["part"].map([ITEM, SITE, APART, COUNTED].index).argsort(kind="stable")
    return bill.iloc[order].reset_index(drop=True).astype({"quantity": float, "cost": float})


def _trenches(evaluation: Evaluation) -> list[Row]:
    infrastructure = evaluation.problem.infrastructure
    new = np.flatnonzero(evaluation.loads.is_dug & ~infrastructure.traits["is_built"])
    rows = []
    for (kind, price), of_kind in pd.Series(new).groupby([infrastructure.traits[name][new] for name in KIND_AND_PRICE]):
        item = f"{_kind_in_words(kind, price, evaluation.catalogue.trench)} at {price:g} a metre"
        edge = of_kind.to_numpy()
        phase = evaluation.loads.phase_of_edges[edge]
        rows.append(Row(ITEM, item, "m", infrastructure.length[edge], evaluation.trench_cost[edge], phase))
    return rows


def _kind_in_words(kind: int, price: float, trench: Trench) -> str:
    if kind != DUCT:
        return "off-road trench" if kind == OFF_ROAD else "trench"
    values = ["duct"] * (price == trench.existing_cost_per_m)
    values += [value for value, own in trench.existing_prices.items() if own == price]
    return f"existing {' or '.join(dict.fromkeys(values)) or 'duct'}"


def _fibres_and_sites(evaluation: Evaluation) -> list[Row]:
    loads = evaluation.loads
    fibres = loads.new_fibres
    are_cables_priced = bool(evaluation.catalogue.cables.cost_per_m)

    def row(level: int, item: str, unit: str, quantity: np.ndarray, cost: Floats, has_a_price: bool) -> Row:
        which = evaluation.solution.level == level
        return _priced_or_counted(item, unit, quantity[which], cost[which], loads.first_phase[which], has_a_price)

    fibre, sites, splitters = [], [], []
    for level, tier in enumerate(evaluation.catalogue.tiers):
        is_priced = tier.fibre_cost_per_m > 0 or not are_cables_priced
        fibre_cost = evaluation.fibre_cost(fibres)
        fibre.append(row(level, f"fibre from {tier.name}", "m", fibres * loads.length, fibre_cost, is_priced))
        sites.append(row(level + 1, tier.name, "sites", ~loads.is_built, evaluation.site_cost, True))
        if tier.split > 1 or tier.splitter_cost:
            item = f"splitter 1:{tier.split} in {tier.name}"
            cost = evaluation.splitter_cost(fibres)
            splitters.append(row(level + 1, item, "pieces", fibres, cost, tier.splitter_cost > 0))
    return fibre + sites + splitters


def _priced_or_counted(item: str, unit: str, quantity: Floats, cost: Floats, phase: Floats, has_a_price: bool) -> Row:
    return (
        Row(ITEM, item, unit, quantity, cost, phase) if has_a_price else Row(COUNTED, item, unit, quantity, None, phase)
    )


def _drops(evaluation: Evaluation) -> list[Row]:
    drops = evaluation.catalogue.drops
    loads = evaluation.loads
    part = ITEM if drops.in_total else APART
    new = np.flatnonzero(loads.new_homes)
    length = loads.drop_length[new]
    homes = loads.new_homes[new]
    phase = loads.first_phase[new]
    by_metre = Row(part, "drops", "m", length, drops.price_of(length, np.zeros(len(new))), phase)
    if not drops.cost_per_m:
        by_metre = by_metre._replace(part=COUNTED if drops.in_total else APART, cost=None)
    by_home = Row(part, "drops, for each home", "homes", homes, drops.price_of(np.zeros(len(new)), homes), phase)
    return [by_metre, by_home] if drops.cost else [by_metre]


def _cables(evaluation: Evaluation) -> list[Row]:
    cables = evaluation.catalogue.cables
    runs = evaluation.runs
    sizes, count = runs.sizes
    rows = []
    for size in np.unique(sizes):
        run = sizes == size
        part, cost = (ITEM, evaluation.cable_cost[run]) if cables.cost_per_m else (APART, None)
        length = (runs.run_length * count)[run]
        rows.append(Row(part, f"cable of {size} fibres", "m", length, cost, runs.phase[runs.first_step[run]]))
    joints = (
        ("closures", np.ones(len(runs.closures)), cables.closure_cost),
        ("splices", runs.splices, cables.splice_cost),
    )
    return rows + [
        _priced_or_counted(item, "pieces", quantity, price * quantity, runs.phase_of_closures, price > 0)
        for item, quantity, price in joints
    ]


def _by_site(named: NamedSolution, shares: Floats) -> pd.DataFrame:
    solution = named.solution
    serving = solution.site[: solution.n_connections]
    lowest = named.site_order[solution.sites.tier[named.site_order] == 0]
    columns = {
        "part": SITE,
        "item": named.site_names[lowest],
        "quantity": totals_by(serving, named.loads.new_homes, solution.n_sites)[lowest],
        "unit": "homes",
        "cost": totals_by(serving, shares, solution.n_sites)[lowest],
    }
    return pd.DataFrame(columns)
