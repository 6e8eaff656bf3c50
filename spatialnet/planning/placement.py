"""`Placement`: what a search for hubs comes back with."""

from dataclasses import dataclass, field

import numpy as np

from spatialnet.planning.inputs import PlanInputs
from spatialnet.serving.reach import RoadPositions
from spatialnet.text import counted
from tessellations.support.arrays import Floats, Ints

# Why a customer is not served.
NO_POSITION = "no position near a road"
NO_SITE = "no allowed site in reach"
TOO_LARGE = "more demand than any hub in reach can take"
FULL = "the hubs in reach are full"
NO_HUB = "no hub in reach"
ON_AN_ISLAND = "on an island of road without a hub"


@dataclass(frozen=True, eq=False, kw_only=True)
class Placement:
    """The ``hubs``, the existing ones first, and a ``bound`` on the count, the mean or the share that was asked for.

    ``chosen`` are the numbers of the new hubs among the allowed sites, if there are any. ``bound_holds_for`` says in
    words which places the bound has considered. For the customers who are placed, ``hub`` and ``length`` give the
    allocation, and ``reason`` is empty for those who are served. ``greedy_shares`` is the coverage as greedy hubs come.
    """

    hubs: RoadPositions
    chosen: Ints
    capacity: Floats
    bound: float
    bound_holds_for: str
    hub: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    length: Floats = field(default_factory=lambda: np.empty(0))
    reason: np.ndarray = field(default_factory=lambda: np.empty(0, object))
    greedy_shares: Floats = field(default_factory=lambda: np.empty(0))


def places_in_words(inputs: PlanInputs, considered: int, *, is_all: bool, is_enough: bool) -> str:
    """``is_all`` says that no candidate was left out, and ``is_enough`` that no other place could do better."""
    if inputs.sites is not None:
        allowed = counted(len(inputs.sites.ids), "allowed site")
        return f"the {allowed}" if is_all else f"{considered:,} of the {allowed}"
    if is_all and is_enough:
        return "any places on the roads"
    return f"{counted(considered, 'candidate place')} spread over the roads"
