"""Runs of devices on streets: the share of users in the largest cluster, and the thresholds of crossings."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from spatialnet.errors import InputError
from spatialnet.limits import refusing
from spatialnet.montecarlo.sampling import Sampler
from spatialnet.network.road_graph import RoadGraph
from spatialnet.network.roads import Roads
from spatialnet.network.window import projection_of
from spatialnet.percolation.crossing_curve import Thresholds
from spatialnet.percolation.devices import Devices, Stops, Users, junctions_of
from spatialnet.percolation.first_crossing import SIDES, first_crossing
from spatialnet.percolation.street_sample import LineOfSightSample
from tessellations import Box, TessellationModel
from tessellations.geometry.planar import Graph, clipped
from tessellations.geometry.windows import Window, box_around
from tessellations.models.stationary import check_room, edges_in
from tessellations.models.tessellation import cutout_of
from tessellations.support.arrays import Floats, Ints
from tessellations.support.compiling import compiled

# A batch has about so many streets and users in all, where a run by itself counts as so many.
BATCH_WORK = 100_000
RUN_WORK = 2000
# A run without any user is drawn again, but not if that takes more than so many draws on average.
MOST_DRAWS = 100
# A box in another CRS is a little turned in the plane, but fills this share of the box around it.
LEAST_FILLING = 0.85
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class StreetModel:
    """Given streets, or a model of which each run has a new sample in the ``window``; and the devices' parameters.

    A box ``window`` may lie at an ``angle`` in the model's plane. Its streets are then turned back by that.
    """

    streets: Roads | TessellationModel
    window: Window | None
    users: float
    relays: float
    connection_range: float
    angle: float = 0.0

    @property
    def road_length(self) -> float:
        """That of a run, on average."""
        if isinstance(self.streets, Roads):
            return self.streets.length
        assert self.window is not None
        return self.streets.length_intensity * self.window.volume

    @property
    def batch_size(self) -> int:
        if isinstance(self.streets, Roads):
            streets = float(len(self.streets.graph.length))
        else:
            streets = self.road_length * self.streets.characteristics.edge_intensity / self.streets.length_intensity
        return math.ceil(BATCH_WORK / (RUN_WORK + streets + self.users * self.road_length))

    def with_value(self, parameter: str, value: float) -> StreetModel:
        return replace(self, **{parameter: value})  # type: ignore[arg-type]

    def roads(self, rng: np.random.Generator) -> Roads | None:
        """None if no street meets the window."""
        if isinstance(self.streets, Roads):
            return self.streets
        assert self.window is not None
        with refusing():
            # This spares making the cells.
            if (box := box_around(self.window)).volume <= self.window.volume * (1 + ROUNDING):
                xy, edges = clipped(self._edges_in(self.streets, box, rng), box)[0]
            else:
                xy, edges = cutout_of(self.streets.sample(self.window, rng)).own_graph
        if not len(edges):
            return None
        graph = RoadGraph.from_segments(xy, edges, np.zeros(len(edges), np.int64))
        return Roads(graph, projection_of(self.window), pd.DataFrame(index=pd.RangeIndex(1)), np.zeros(1, np.int64))

    def _edges_in(self, model: TessellationModel, box: Box, rng: np.random.Generator) -> Graph:
        cosine, sine = math.cos(self.angle), math.sin(self.angle)
        turn = np.array([[cosine, sine], [-sine, cosine]])
        corners = np.array(list(product(*zip(box.low, box.high, strict=True)))) @ turn
        around = Box(corners.min(axis=0), corners.max(axis=0))
        check_room(model, around)
        xy, edges = edges_in(model, around, rng)
        return Graph(xy @ turn.T if self.angle else xy, edges)

    def draw(self, rng: np.random.Generator) -> tuple[Roads, Devices] | None:
        if (roads := self.roads(rng)) is None:
            return None
        return roads, Devices.drawn(roads.graph, self.users, self.relays, self.connection_range, rng)

    def within(self, box: Box) -> StreetModel:
        """The scene with its streets cut to a box of their plane."""
        if not isinstance(self.streets, Roads):
            return self
        xy, ends, line = self.streets.graph.unchained()
        (xy, edges), source = clipped(Graph(xy, ends), box)
        if not len(edges):
            raise InputError("The `window` holds no road. Check its CRS.")
        return replace(self, streets=replace(self.streets, graph=RoadGraph.from_segments(xy, edges, line[source])))


def _stream(seed: int, i: int) -> np.random.Generator:
    return np.random.default_rng([seed, i])


class LargestClusters(Sampler):
    """A run's weight is its share of users in the largest cluster, given that it has a user."""

    advice = "Raise `n`."

    def __init__(self, scene: StreetModel) -> None:
        if scene.users * scene.road_length < 1 / MOST_DRAWS:
            raise InputError("There is hardly ever a user on these streets. Raise `users`, or take a larger `window`.")
        self.scene = scene
        self.size = scene.batch_size

    def log_weights(self, seed: int, first: int, count: int) -> Floats:
        return np.log([self._run(seed, i)[1].largest_cluster_share for i in range(first, first + count)])

    def rebuild(self, seed: int, first: int, count: int, i: int) -> LineOfSightSample:
        sample = LineOfSightSample(*self._run(seed, i))
        sample.log_weight = math.log(sample.largest_cluster_share)
        return sample

    def _run(self, seed: int, i: int) -> tuple[Roads, Devices]:
        rng = _stream(seed, i)
        while (drawn := self.scene.draw(rng)) is None or not drawn[1].n_users:
            continue
        return drawn


class _CrossingGraph(NamedTuple):
    """For one axis, each street's two items in `first_crossing`, and the share of relays from which both have one."""

    links: Ints
    relays: Floats


@dataclass(frozen=True, eq=False)
class StreetCrossings:
    """Batches of runs in which one ``parameter`` rises until a chain of links crosses a ``box`` along the ``axes``.

    Each street gets the level at which it joins its two ends, and the place where a side cuts it counts as a relay.
    """

    scene: StreetModel
    box: Box
    axes: tuple[int, ...]
    parameter: str
    kind: type[Thresholds]

    @property
    def batch_size(self) -> int:
        return self.scene.batch_size

    def __call__(self, seed: int, first: int, count: int) -> Thresholds:
        return self.kind(np.array([self._run(seed, i)[0] for i in range(first, first + count)]))

    def rebuild_run(self, box: int, seed: int, i: int) -> LineOfSightSample:
        """Run i as it first crosses along the first of the axes."""
        (threshold, *_), state = self._run(seed, i)
        if state is None or math.isinf(threshold):
            raise InputError(f"Run {i} never crosses, whatever the `{self.parameter}`.")
        roads, users, relay_level = state
        scene = self.scene.with_value(self.parameter, threshold)
        relays = np.flatnonzero(junctions_of(roads.graph) & (relay_level <= scene.relays))
        devices = Devices(roads.graph, users.take(users.birth <= scene.users), relays, scene.connection_range)
        return LineOfSightSample(roads, devices)

    def _run(self, seed: int, i: int) -> tuple[list[float], tuple[Roads, Users, Floats] | None]:
        """Each axis's threshold; and the streets, the users and the share of relays from which each node has one."""
        rng = _stream(seed, i)
        scene = self.scene
        if (roads := scene.roads(rng)) is None:
            return [math.inf] * len(self.axes), None
        graph = roads.graph
        relay_level = np.where(junctions_of(graph), rng.random(graph.n_nodes), np.inf)
        items = [self._items(graph, axis) for axis in self.axes]
        ways = [
            _CrossingGraph(item[graph.nodes], np.where(item < SIDES, 0, relay_level)[graph.nodes].max(axis=1))
            for item in items
        ]
        if self.parameter == "users":
            thresholds, users = self._least_users(graph, ways, rng)
            return thresholds, (roads, users, relay_level)

        users = Users.born_between(graph, 0, scene.users, rng)
        gaps = Stops.of(graph, users).widest_gaps()
        if self.parameter == "relays":
            is_bridged = gaps <= scene.connection_range
            thresholds = [
                first_crossing(graph.n_nodes, links[is_bridged], relays[is_bridged]) for links, relays in ways
            ]
        else:
            thresholds = self._crossings_by(gaps, graph, ways)
        return thresholds, (roads, users, relay_level)

    def _items(self, graph: RoadGraph, axis: int) -> Ints:
        """Each node's number in `first_crossing`."""
        place = graph.node_xy[:, axis]
        sides = [place <= self.box.low[axis], place >= self.box.high[axis]]
        return np.select(sides, [0, 1], SIDES + np.arange(graph.n_nodes))

    def _crossings_by(self, level: Floats, graph: RoadGraph, ways: list[_CrossingGraph]) -> list[float]:
        """The thresholds, if each street that has relays at both ends joins them from its level on."""
        thresholds = []
        for links, relays in ways:
            has_relays = relays <= self.scene.relays
            thresholds.append(first_crossing(graph.n_nodes, links[has_relays], level[has_relays]))
        return thresholds

    def _least_users(
        self, graph: RoadGraph, ways: list[_CrossingGraph], rng: np.random.Generator
    ) -> tuple[list[float], Users]:
        """Users are added, twice as many each time, until they cross wherever the relays allow it."""
        reach = self.scene.connection_range
        users = Users.born_between(graph, 0, 0, rng)
        can_cross = np.isfinite(self._crossings_by(np.zeros(len(graph.length)), graph, ways))
        thresholds = [math.inf] * len(ways)
        low = 0.0
        high = 1 / reach
        while (np.isinf(thresholds) & can_cross).any():
            users = users.joined_by(Users.born_between(graph, low, high, rng))
            stops = Stops.of(graph, users)
            birth = np.zeros(len(stops.along))
            birth[stops.is_user] = users.birth
            thresholds = self._crossings_by(_bridged_at(stops.offsets, stops.along, birth, reach), graph, ways)
            low = high
            high *= 2
        return thresholds, users


def box_of(window: Window) -> Box:
    """A window that is to be crossed, as a box of the plane."""
    box = box_around(window)
    if box.dim != 2 or window.volume < LEAST_FILLING * box.volume:
        raise InputError("Only a box `window` in the plane, with sides along the axes, has sides to cross between.")
    return box


@compiled
def _bridged_at(offsets: Ints, along: Floats, birth: Floats, reach: float) -> Floats:
    """For each street, the intensity from which it has no gap above the range.

    A gap starts at a stop and covers the range beyond it. So each stop needs the first to be born within its range.
    """
    level = np.zeros(len(offsets) - 1)
    for street in range(len(level)):
        last = offsets[street + 1] - 1
        for stop in range(offsets[street], last):
            earliest = np.inf
            other = stop + 1
            while other <= last and along[other] - along[stop] <= reach:
                earliest = min(earliest, birth[other])
                other += 1
            level[street] = max(level[street], earliest)
    return level
