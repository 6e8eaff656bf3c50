"""Put the hubs on the roads, and say what is wrong with them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from spatialnet.errors import InputError, checking, warn
from spatialnet.network.moves import FAR, Moves, warn_of_moves
from spatialnet.network.places import Places
from spatialnet.network.roads import Roads
from spatialnet.serving.amounts import as_numbers, cells_for
from spatialnet.text import counted, metres
from tessellations.support.arrays import Bools, Floats

# A connected piece with less than this share of the largest one's road is an island.
ISLAND = 0.05
# If all hubs are far, one by more metres than this, and swapping x and y would mend it, then they are swapped.
SURELY_SWAPPED = 100 * FAR
LARGEST_WEIGHT = 1e100


class SnappedHubs(NamedTuple):
    """``piece_share`` is the road in each hub's connected piece, as a share of that in the largest piece."""

    places: Places
    moves: Moves
    piece_share: Floats

    @classmethod
    def of(cls, data: Any, roads: Roads) -> "SnappedHubs":
        graph = roads.graph
        hubs = Places.snap(data, "hubs", graph, roads.projection)
        piece_length = np.bincount(graph.component, graph.length)
        return cls(hubs, Moves.of(roads, hubs), piece_length[graph.component[hubs.edge]] / piece_length[0])


def place_hubs(data: Any, roads: Roads, max_snap: float | None, noun: str = "hub") -> Places:
    with checking(f"{noun}s"):
        return checked_hubs(SnappedHubs.of(data, roads), max_snap, noun)


def checked_hubs(snapped: SnappedHubs, max_snap: float | None, noun: str = "hub") -> Places:
    hubs, moves, piece_share = snapped
    if not len(hubs.ids):
        raise InputError(f"There are no {noun}s. Give at least one.")
    if (missing := np.isnan(hubs.given).any(axis=1)).any():
        raise InputError(f"No position for {counted(missing.sum(), noun)}: {hubs.named(missing)}.")
    if not hubs.ids.is_unique or hubs.ids.to_flat_index().hasnans:
        warn(f"The {noun}s' index repeats or lacks labels, so results name each {noun} by its position, from 0.")
        hubs = replace(hubs, attributes=hubs.attributes.reset_index(drop=True))

    far = _check_distances(hubs, moves, max_snap, noun)
    warn_of_moves(hubs, moves.off_street, ~far, noun)

    if (stranded := piece_share < ISLAND).any():
        warn(
            f"{counted(stranded.sum(), noun)} on a small island of road, cut off from the main network: "
            f"{hubs.named(stranded)}. Use `largest_component` to drop the islands, or a larger `tolerance`."
        )
    return hubs


def _check_distances(hubs: Places, moves: Moves, max_snap: float | None, noun: str) -> Bools:
    """Refuse the hubs that are far from any road, or warn of them and say which they are."""
    limit = FAR if max_snap is None else max_snap
    far = hubs.distance > limit + moves.rounding
    if not far.any():
        return far
    worst = hubs.distance.max()
    up_to = f" (up to {metres(worst)})" if np.isfinite(worst) else ""
    message = f"{counted(far.sum(), noun)} of {len(far):,} more than {metres(limit)} from any road"
    message += f"{up_to}: {hubs.named(far)}."
    hint = moves.swap_hint(far, max(limit, FAR))
    if max_snap is not None or np.isinf(worst) or (hint and far.all() and worst > SURELY_SWAPPED):
        raise InputError(message + (hint or " Correct the positions or their CRS, or raise `max_snap`."))
    warn(f"{message}{hint} Each was moved to its nearest road.")
    return far


def hub_weights(weights: Any, hubs: Places) -> Floats:
    """One finite number of 0 or more for each hub, from a column name, a labelled Series or a sequence."""
    if weights is None:
        return np.zeros(len(hubs.ids))
    values = as_numbers(cells_for(hubs, weights, "weights", "hub"))
    if (bad := ~((values >= 0) & (values < LARGEST_WEIGHT))).any():
        raise InputError(f"`weights` must be lengths of 0 or more. Check those of: {hubs.named(bad)}.")
    return values
