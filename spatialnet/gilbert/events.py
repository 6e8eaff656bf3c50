"""An event of one model, in the terms of compiled code; and the events whose probability needs no simulation."""

import ctypes
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from spatialnet.errors import InputError
from spatialnet.gilbert import interval, rules
from spatialnet.gilbert.devices import MOST_POINTS, new_devices
from spatialnet.gilbert.domain import BOX, Domain, Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import Rule
from spatialnet.gilbert.surroundings import Surroundings
from spatialnet.limits import check_choice
from tessellations.support.arrays import Floats
from tessellations.support.by_address import Callback, address_of

KINDS = {
    "edges": rules.EDGES,
    "missing_edges": rules.MISSING_EDGES,
    "max_degree": rules.DEGREE,
    "largest_component": rules.COMPONENT,
    "triangles": rules.TRIANGLES,
    "largest_clique": rules.CLIQUE,
    "forest": rules.CYCLE,
    "planar": rules.NOT_PLANAR,
    "connected": rules.DISCONNECTED,
    "isolated": rules.ISOLATED,
}
MOST_CLIQUE = 100
Statistic = str | Callable[[Any], Any]


@cache
def _search(kind: int) -> int:
    space = Domain.of(1, False).space(1, 1)
    return address_of(rules.SEARCHES[kind], space, new_devices(space, 1), 0, 0, 0, 0)


@dataclass(frozen=True, eq=False)
class GraphEvent:
    """The statistic is above ``threshold`` if the tail is ``upper``, and else at most that.

    A user's ``holds`` says whether a graph is in the event, which is an upper tail if the smallest graph is not.
    """

    domain: Domain
    reach: float
    mean: float
    space: Space
    kind: int
    threshold: int
    upper: bool
    holds: "OwnEvent | None" = None

    def graph(self, xy: Floats, log_weight: float = 0.0) -> GilbertGraph:
        return GilbertGraph(xy.copy(), self.domain, self.reach, log_weight)

    def happens_in(self, graph: GilbertGraph) -> bool:
        """Whether a graph is in this upper tail of a built-in statistic."""
        name = next(name for name, kind in KINDS.items() if kind == self.kind)
        return graph.statistic(name) > self.threshold

    @property
    def surroundings(self) -> Surroundings:
        return Surroundings(self.domain, self.space, self.reach)

    @property
    def most(self) -> int:
        """No run needs more points: beyond them a lower tail's Poisson weight is 1, or a limit is reached."""
        usual = int(self.mean + 10 * self.mean**0.5 + 30)
        return usual if not self.upper else 5 * usual + 1000 if self.holds else MOST_POINTS

    @property
    def on_interval(self) -> bool:
        return self.domain.kind == BOX and self.domain.dim == 1

    @contextmanager
    def rule(self) -> Iterator[Rule]:
        """The rule, for the time of one compiled call. An error in a user's function is raised after it."""
        if (holds := self.holds) is None:
            counted = self.kind <= rules.TRIANGLES
            allowed = self.threshold if counted else 0
            search = 0 if counted else _search(self.kind)
            yield Rule(self.kind, self.threshold, allowed, search)
            return
        errors: list[BaseException] = []
        columns = self.space.axes.shape[1] + 1

        def past(address: int, n: int) -> bool:
            try:
                if n and not errors:
                    xy = np.ctypeslib.as_array(ctypes.cast(address, ctypes.POINTER(ctypes.c_double)), (n, columns))
                    return holds(self.graph(xy).to_networkx()) == self.upper
            except BaseException as error:
                errors.append(error)
            return bool(n)

        callback = Callback(past)
        yield Rule(rules.OWN, 0, 0, ctypes.cast(callback, ctypes.c_void_p).value or 0)
        if errors:
            raise errors[0]

    def log_certain(self) -> float | None:
        """0 for a certain event and minus infinity for an impossible one."""
        never_past = self.kind in (rules.MISSING_EDGES, rules.DISCONNECTED) and self.domain.diameter <= self.reach
        if self.holds is None and self.threshold < 0:
            return 0.0 if self.upper else -math.inf
        if never_past or not self.mean or self.threshold >= 2**62:
            return -math.inf if self.upper else 0.0
        return None

    def log_exact(self) -> float | None:
        """The logarithm of the probability, where there is a closed form."""
        length = float(self.domain.sides[0]) / self.reach
        forms = {rules.EDGES: interval.log_few_edges, rules.MISSING_EDGES: interval.log_few_missing}
        if self.kind in (rules.COMPONENT, rules.CLIQUE) and not self.threshold:
            return math.log(-math.expm1(-self.mean)) if self.upper else -self.mean
        if self.on_interval and self.kind == rules.DISCONNECTED:
            return interval.log_connected(self.mean / length, length)
        if not (self.on_interval and self.kind in forms and self.threshold <= 1):
            return None
        lower = min(forms[self.kind](self.mean / length, length, self.threshold), 0.0)
        # An upper tail that is tiny would be lost in the rounding of the lower one.
        return lower if not self.upper else math.log(-math.expm1(lower)) if lower < -1e-9 * max(self.mean, 1) else None

    def check_size(self) -> None:
        """Refuse an upper tail that lies beyond the points that a run can hold."""
        k = max(self.threshold, 0)
        share = self.domain.neighbourhood(self.reach)
        needed = {
            rules.EDGES: (2 * k / share) ** 0.5,
            rules.MISSING_EDGES: (2 * k) ** 0.5,
            rules.TRIANGLES: (6 * k / share**2) ** (1 / 3),
        }.get(self.kind, k)
        if self.kind == rules.CLIQUE and k > MOST_CLIQUE:
            raise InputError(f"The threshold of a clique is limited to {MOST_CLIQUE}.")
        if self.upper and needed > MOST_POINTS / 2:
            raise InputError(
                f"This threshold takes about {needed:.3g} points to reach, and the limit is {MOST_POINTS // 2:,}."
            )


def kind_of(statistic: Statistic) -> int:
    return rules.OWN if callable(statistic) else KINDS[check_choice("statistic", statistic, tuple(KINDS))]


def bound_of(kind: int, at_most: Any, at_least: Any) -> tuple[int, bool]:
    """The whole number that a built-in statistic is above, or at most; and whether it is above."""
    if kind in (rules.CYCLE, rules.NOT_PLANAR, rules.DISCONNECTED):
        if at_most is not None or at_least is not None:
            raise InputError("'connected', 'forest' and 'planar' are events by themselves, and take no threshold.")
        return 0, False
    if (at_most is None) == (at_least is None):
        raise InputError("Give one threshold: `at_most` or `at_least`, or for the edges a `deviation`.")
    value = min(max(_threshold(at_most, at_least), -1), 2**63)
    return (math.floor(value), False) if at_least is None else (math.ceil(value) - 1, True)


def _threshold(at_most: Any, at_least: Any) -> float:
    name, value = ("at_most", at_most) if at_least is None else ("at_least", at_least)
    if not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"`{name}` must be a number, not {value!r}.")
    return float(value)


@dataclass(frozen=True)
class OwnEvent:
    """A user's function of the graph, with its threshold; or without one, if it says yes or no itself."""

    function: Callable[[Any], Any]
    at_most: Any
    at_least: Any

    def __post_init__(self) -> None:
        if self.at_most is not None and self.at_least is not None:
            raise InputError("Give `at_most` or `at_least`, not both.")
        if self.at_most is not None or self.at_least is not None:
            _threshold(self.at_most, self.at_least)

    def value(self, graph: Any) -> Any:
        value = self.function(graph)
        if self.at_most is None and self.at_least is None and not isinstance(value, bool | np.bool_):
            raise InputError(f"`statistic` gave {value!r:.40}, not True or False, so it needs `at_most` or `at_least`.")
        if not isinstance(value, Real | np.bool_) or math.isnan(value):
            raise InputError(f"`statistic` must return a number, not {value!r:.40}.")
        return value

    def __call__(self, graph: Any) -> bool:
        value = self.value(graph)
        if self.at_least is not None:
            return bool(value >= self.at_least)
        return bool(value if self.at_most is None else value <= self.at_most)

    def at_the_start(self, single: Any) -> bool:
        """Whether the empty graph is in the event. Many functions are not defined there; one point stands in."""
        try:
            return self(single.subgraph([]).copy())
        except Exception:
            return self(single)
