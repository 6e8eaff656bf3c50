"""What the report of a design works out beside the layers: its phases, the bend of its curve, and its risks."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from spatialnet.network.tags import column_named
from spatialnet.network_design.result.named import NamedSolution
from spatialnet.text import metres

WORST_STRETCHES = 10
# A road's stretch at risk is where a cut would darken at least this share of the homes that its worst place would.
NEARLY_AS_MANY = 0.9
# A curve bends if a home costs at least so many times more after that point than before.
LEAST_BEND = 1.1


def bill_rows(bill: pd.DataFrame, *parts: str) -> list[dict[str, Any]]:
    """The rows of these parts that are not empty, each with its quantity in words as ``amount``."""
    rows = bill[bill["part"].isin(parts) & ((bill["quantity"] > 0) | (bill["cost"] > 0))].to_dict("records")
    return [
        row | {"amount": metres(row["quantity"]) if row["unit"] == "m" else f"{row['quantity']:,.0f}"} for row in rows
    ]


def phase_figures(named: NamedSolution) -> list[dict[str, Any]]:
    """The amount is None for phases that were only read from an earlier design."""
    evaluation = named.evaluation
    amounts = evaluation.problem.goal.phases
    return [
        {
            "phase": number,
            "amount": amounts[number - 1] if amounts else None,
            "cost": float(cost),
            "homes": int(named.loads.new_homes[evaluation.phase == number].sum()),
            "trench_m": float(named.infrastructure.length[named.phase_of_edges == number].sum()),
        }
        for number, cost in enumerate(evaluation.phase_costs, 1)
    ]


def bend_of(curve: pd.DataFrame) -> dict[str, Any] | None:
    """The point farthest below the straight line between the curve's ends, and a home's mean cost on each side."""
    homes, cost = curve[["homes", "cost"]].to_numpy(float).T
    point = int(np.argmax(np.interp(homes, homes[[0, -1]], cost[[0, -1]]) - cost))
    if not 0 < point < len(curve) - 1:
        return None
    before, after = np.diff(cost[[0, point, -1]]) / np.diff(homes[[0, point, -1]])
    if after <= LEAST_BEND * before:
        return None
    figures = {"cost": cost[point], "cost_per_home_before": before, "cost_per_home_after": after}
    return {"homes": int(homes[point]), **{name: float(value) for name, value in figures.items()}}


def worst_stretches(named: NamedSolution) -> list[dict[str, Any]]:
    """For the roads on which one cut would darken most homes: their number, the length at risk, and the place."""
    infrastructure = named.infrastructure
    at_risk = named.needs.homes_at_risk
    edge = np.flatnonzero(at_risk)
    trenches = pd.DataFrame({"edge": edge, "homes": at_risk[edge], "length_m": infrastructure.length[edge]})
    trenches["road"] = _road_names(named)[infrastructure.traits["row"][edge]]
    trenches = trenches[trenches["homes"] >= NEARLY_AS_MANY * trenches.groupby("road")["homes"].transform("max")]
    by_road = trenches.sort_values(["homes", "length_m"], ascending=False, kind="stable").groupby("road", sort=False)
    worst = by_road.agg({"edge": "first", "homes": "first", "length_m": "sum"}).head(WORST_STRETCHES).reset_index()
    places = named.export(shapely.points(infrastructure.node_xy[infrastructure.ends[worst["edge"], 0]]))
    worst[["x", "y"]] = shapely.get_coordinates(places)
    return list(worst.to_dict("records"))


def _road_names(named: NamedSolution) -> np.ndarray:
    """For each row of the roads, its name or else its label; and last that of whatever is on no road."""
    roads = named.brief.groundwork.access.attributes
    names = pd.Series([f"road {label}" for label in roads.index], dtype=object)
    if (column := column_named(roads, "name")) is not None:
        given = roads.loc[:, roads.columns == column].iloc[:, 0].astype("string").fillna("").to_numpy(object)
        names = names.mask(given != "", given)
    return np.append(names.to_numpy(object), "off the roads")
