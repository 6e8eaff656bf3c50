"""The built-in statistics. Each is a module of that name with a class `Definition`, and a line in `NAMES`."""

from functools import cache
from importlib import import_module
from typing import Any

NAMES = (
    "edges",
    "missing_edges",
    "max_degree",
    "largest_component",
    "triangles",
    "largest_clique",
    "isolated",
    "connected",
    "disconnected",
    "forest",
    "planar",
)


@cache
def statistic_named(name: str) -> Any:
    """One of the `NAMES` as a `Statistic`. It is imported only now, so that the command line's help is instant."""
    return import_module(f"{__name__}.{name}").Definition()
