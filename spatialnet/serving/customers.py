"""Put the customers on the served roads, and say what is wrong with them."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from spatialnet.errors import InputError, warn
from spatialnet.network.moves import FAR, Moves, warn_of_moves
from spatialnet.network.places import Places
from spatialnet.network.roads import Roads
from spatialnet.serving.pieces import Pieces, routes_in
from spatialnet.text import counted, metres
from tessellations.support.arrays import Bools, Floats, Geometries, Ints


class CustomerPaths(Protocol):
    """The customers' ``places``, whether each ``is_placed`` on a road, its ``hub`` or -1, and its ``length`` or NaN."""

    @property
    def places(self) -> Places: ...

    @property
    def is_placed(self) -> Bools: ...

    @property
    def hub(self) -> Ints: ...

    @property
    def length(self) -> Floats: ...


@dataclass(frozen=True)
class Connections:
    """The customers, the ``piece`` of road that each joins (-1 if it is left out), and how far ``along`` it."""

    pieces: Pieces
    places: Places
    piece: Ints
    along: Floats

    @classmethod
    def of(cls, customers: Any, roads: Roads, pieces: Pieces, max_snap: float | None) -> "Connections":
        places, left_out = place_customers(customers, roads, max_snap)
        piece, along = pieces.locate(places.edge, places.measure)
        warn_of_cut_off(places, (pieces.branch[piece] < 0) & ~left_out)
        return cls(pieces, places, np.where(left_out, -1, piece), along)

    @property
    def is_placed(self) -> Bools:
        return self.piece >= 0

    @property
    def branch(self) -> Ints:
        """Each customer's branch of the forest, or -1 if it is not connected."""
        return np.where(self.piece >= 0, self.pieces.branch[self.piece], -1)

    @property
    def hub(self) -> Ints:
        return np.where(self.piece >= 0, self.pieces.hub[self.piece], -1)

    @property
    def length(self) -> Floats:
        branch_start = self.pieces.spread(self.pieces.forest.start, np.nan)[self.piece]
        return np.where(self.piece >= 0, branch_start + (self.along + self.pieces.along[self.piece]), np.nan)

    def routes(self) -> Geometries:
        """Each customer's line from the road to the hub, or None."""
        reached = self.branch >= 0
        along_branch = self.along + self.pieces.along[self.piece]
        routes = np.full(len(reached), None)
        routes[reached] = routes_in(
            self.pieces.graph, self.pieces.stretches, self.pieces.forest, self.branch[reached], along_branch[reached]
        )
        return routes

    def loads(self) -> tuple[Ints, Ints]:
        """For each piece, the customers who reach its hub through it, and those who pass through to other hubs."""
        on_piece = np.bincount(self.piece[self.piece >= 0], minlength=len(self.pieces.branch))
        own, transit = self.pieces.loads(on_piece.astype(float))
        return own.astype(int), transit.astype(int)


def count_by_hub(customers: CustomerPaths, n_hubs: int) -> Ints:
    hub = customers.hub
    return np.bincount(hub[hub >= 0], minlength=n_hubs)


def warn_of_cut_off(places: Places, cut_off: Bools) -> None:
    if cut_off.any():
        warn(f"{counted(cut_off.sum(), 'customer')} on road that cannot reach its hub: {places.named(cut_off)}.")


def place_customers(customers: Any, roads: Roads, max_snap: float | None) -> tuple[Places, Bools]:
    """The customers on the roads, and which of them are left out."""
    places = Places.snap(customers, "customers", roads.graph, roads.projection)
    return places, left_out_customers(places, Moves.of(roads, places), max_snap)


def left_out_customers(places: Places, moves: Moves, max_snap: float | None) -> Bools:
    """Those that are too far from any road, of which it warns."""
    limit = FAR if max_snap is None else max_snap
    far = places.distance > limit + moves.rounding
    left_out = np.isinf(places.distance) if max_snap is None else far
    if far.any():
        message = f"{counted(far.sum(), 'customer')} of {len(far):,} without a position within {metres(limit)}"
        message += f" of a road: {places.named(far)}.{moves.swap_hint(far, max(limit, FAR))}"
        if left_out.all():
            raise InputError(f"{message} Correct the positions or their CRS, or raise `max_snap`.")
        warn(f"{message} Left unconnected: {left_out.sum():,} (see `max_snap`).")
    warn_of_moves(places, moves.off_street, ~far, "customer")
    return left_out
