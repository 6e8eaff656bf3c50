"""`Statistic`: all that the samplers need to know about a function of the graph."""

import math

from spatialnet.gilbert.graph import GilbertGraph
from spatialnet.gilbert.rules import Rule


class Statistic:
    """A statistic has `value` and `rule`. The other members have defaults, and a better one only saves time."""

    takes_threshold = True
    """False for a property such as being a forest, which holds as long as the excess is 0."""
    holds_past_the_threshold = False
    """True for a property that holds once the excess is above 0 instead, such as being disconnected."""
    is_monotone = True
    """Whether adding a device never lowers the excess. If it may, the rule's search gives that of the whole graph."""
    is_zero_in_a_clique = False
    """Whether there is no excess if all devices are in range of each other. Otherwise clumps are taken to raise it."""
    most_attached = -1
    """The highest threshold for the method "attached". Above it, the clump that passes it is too tight to be found."""
    log_rounding = 1e-9
    """The error of `log_on_interval`, for each device."""

    def value(self, graph: GilbertGraph) -> int:
        """The statistic of a whole graph."""
        raise NotImplementedError

    def rule(self, threshold: int) -> Rule:
        """How compiled code tells that it is above a threshold."""
        raise NotImplementedError

    def least_points(self, threshold: int) -> int | None:
        """The fewest devices with which it can be above a threshold, if known. A clique of so many must be above it."""
        return None

    def usual_points(self, threshold: int, neighbourhood: float) -> float:
        """About how many uniform devices pass a threshold, if each has this share of the window in range."""
        return threshold

    def planted_degree(self, threshold: int) -> int | None:
        """A degree that some device has in every graph above a threshold, if known."""
        return None

    def log_on_interval(self, intensity: float, length: float, threshold: int) -> float | None:
        """The logarithm of the chance to be within a threshold on an interval, for range 1, if it has a closed form."""
        return None

    def check(self, threshold: int) -> None:
        """Refuse a threshold that is past a limit."""


def fewest_with_more_subsets(members: int, threshold: int) -> int:
    """The fewest points that have more than ``threshold`` subsets of so many members."""
    points = int((math.factorial(members) * threshold) ** (1 / members))
    while math.comb(points, members) <= threshold:
        points += 1
    return points
