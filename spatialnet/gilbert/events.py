"""An event of one model, in the terms of compiled code; and the events whose probability needs no simulation."""

import ctypes
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from spatialnet.errors import InputError
from spatialnet.gilbert.devices import MOST_POINTS
from spatialnet.gilbert.domain import BOX, Domain, Space
from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import BY_CALLBACK, Callback, Rule
from spatialnet.gilbert.statistic import Statistic
from spatialnet.gilbert.statistics import NAMES, statistic_named
from spatialnet.gilbert.surroundings import Surroundings
from spatialnet.limits import check_choice
from tessellations.support.arrays import Floats

NameOrFunction = str | Callable[[Any], Any]

# A Poisson count is within so many standard deviations of its mean, and so many more, for all that a float can tell.
POISSON_DEVIATIONS = 10
POISSON_SPARE = 30
# A user's function is followed up to so many times the usual points, and so many more.
OWN_FACTOR = 5
OWN_SPARE = 1000
# No statistic of the points that a run can hold reaches this.
UNREACHABLE = 2**62


class _UsersFunction(Statistic):
    """Nothing is known of it beforehand."""

    is_monotone = False


@dataclass(frozen=True, eq=False)
class GraphEvent:
    """The statistic is above ``threshold`` if the tail is ``upper``, and else at most that.

    A user's ``holds`` says whether a graph is in the event, which is an upper tail if the smallest graph is not.
    """

    domain: Domain
    reach: float
    mean: float
    space: Space
    statistic: Statistic
    threshold: int
    upper: bool
    holds: "OwnEvent | None" = None

    def graph(self, xy: Floats, log_weight: float = 0.0) -> GilbertGraph:
        return GilbertGraph(xy.copy(), self.domain, self.reach, log_weight)

    def happens_in(self, graph: GilbertGraph) -> bool:
        """Whether a graph is in this upper tail of a built-in statistic."""
        return self.statistic.value(graph) > self.threshold

    def is_of(self, name: str) -> bool:
        """Whether its statistic is this built-in one."""
        return type(self.statistic) is type(statistic_named(name))

    @property
    def counts_edges(self) -> bool:
        return self.is_of("edges")

    @cached_property
    def surroundings(self) -> Surroundings:
        return Surroundings(self.domain, self.space, self.reach)

    @property
    def most(self) -> int:
        """No run needs more points: beyond them a lower tail's Poisson weight is 1, or a limit is reached."""
        usual = int(self.mean + POISSON_DEVIATIONS * self.mean**0.5 + POISSON_SPARE)
        if not self.upper:
            return usual
        return OWN_FACTOR * usual + OWN_SPARE if self.holds else MOST_POINTS

    @property
    def on_interval(self) -> bool:
        return self.domain.kind == BOX and self.domain.dim == 1

    @contextmanager
    def rule(self) -> Iterator[Rule]:
        """The rule, for the time of one compiled call. An error in a user's function is raised after it."""
        if (holds := self.holds) is None:
            yield self.statistic.rule(self.threshold)
            return
        errors: list[BaseException] = []
        columns = len(self.space.axes) + 1

        def past(address: int, n: int) -> bool:
            try:
                if n and not errors:
                    xy = np.ctypeslib.as_array(ctypes.cast(address, ctypes.POINTER(ctypes.c_double)), (n, columns))
                    return holds(self.graph(xy).to_networkx()) == self.upper
            except BaseException as error:
                errors.append(error)
            return bool(n)

        yield Rule(BY_CALLBACK, callback=Callback(past))
        if errors:
            raise errors[0]

    def log_certain(self) -> float | None:
        """0 for a certain event and minus infinity for an impossible one."""
        never_past = self.statistic.is_zero_in_a_clique and self.domain.diameter <= self.reach
        if self.holds is None and self.threshold < 0:
            return 0.0 if self.upper else -math.inf
        if never_past or not self.mean or self.threshold >= UNREACHABLE:
            return -math.inf if self.upper else 0.0
        return None

    def log_exact(self) -> float | None:
        """The logarithm of the probability, where there is a closed form."""
        if self.statistic.least_points(self.threshold) == 1:  # Any device passes it.
            return math.log(-math.expm1(-self.mean)) if self.upper else -self.mean
        if not self.on_interval:
            return None
        length = float(self.domain.sides[0]) / self.reach
        lower = self.statistic.log_on_interval(self.mean / length, length, self.threshold)
        if lower is None or not self.upper:
            return lower
        is_lost_in_rounding = lower >= -self.statistic.log_rounding * max(self.mean, 1)
        return None if is_lost_in_rounding else math.log(-math.expm1(lower))

    def check_size(self) -> None:
        """Refuse an upper tail that lies beyond the points that a run can hold."""
        threshold = max(self.threshold, 0)
        self.statistic.check(threshold)
        needed = self.statistic.usual_points(threshold, self.domain.neighbourhood(self.reach))
        if self.upper and needed > MOST_POINTS / 2:
            raise InputError(
                f"This threshold takes about {needed:.3g} points to reach, and the limit is {MOST_POINTS // 2:,}."
            )


def statistic_of(given: NameOrFunction) -> Statistic:
    return _UsersFunction() if callable(given) else statistic_named(check_choice("statistic", given, NAMES))


def bound_of(statistic: Statistic, at_most: Any, at_least: Any) -> tuple[int, bool]:
    """The whole number that a built-in statistic is above, or at most; and whether it is above."""
    if not statistic.takes_threshold:
        if at_most is not None or at_least is not None:
            raise InputError("A `statistic` such as 'forest' is true or false, so leave out `at_most` and `at_least`.")
        return 0, statistic.holds_past_the_threshold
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
