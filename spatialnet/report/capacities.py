"""What a summary says about how full the hubs are."""

from typing import Any

import numpy as np

from spatialnet.serving.capacities import AssignedConnections
from spatialnet.text import counted, first_few, unescaped


def fill_columns(customers: AssignedConnections) -> dict[str, Any]:
    """For each hub: the demand that it serves, its capacity, and the share of that which is used."""
    used = customers.used
    fill = np.divide(used, customers.capacity, out=np.ones(len(used)), where=customers.capacity > 0)
    return {"demand": used.astype(np.int64), "capacity": customers.capacity.astype(np.int64), "fill": fill.round(4)}


def capacity_figures(customers: AssignedConnections) -> dict[str, Any]:
    is_left_over = customers.is_left_over
    return {
        "total": int(customers.capacity.sum()),
        "used": int(customers.used.sum()),
        "full_hubs": list(map(str, customers.hubs.ids[customers.used >= customers.capacity])),
        "left_over_customers": int(is_left_over.sum()),
        "left_over_demand": int(customers.demand[is_left_over].sum()),
    }


def capacity_text(figures: dict[str, Any] | None) -> str:
    if figures is None:
        return ""
    full = figures["full_hubs"]
    words = f"Customers go to hubs with room, and use {figures['used']:,} of the capacity of {figures['total']:,}. "
    words += f"Full: {counted(len(full), 'hub')} ({unescaped(first_few(full))})." if full else "No hub is full."
    if figures["left_over_customers"]:
        words += f" No hub has room for {counted(figures['left_over_customers'], 'customer')}."
    return words
