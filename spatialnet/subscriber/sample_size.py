"""How many zones it takes for an interval of simulated lengths to cover as often as it says.

A sample that lacks the rare long paths looks precise, so it cannot be the judge of that. These rules use only κ and the
number of zones. They are set so that 95% intervals cover at least about 92% of the time on the three basic road models,
for κ from 0.1 to 100; `make audit` tries them.
"""

import math

import numpy as np

from tessellations.support.arrays import Floats

# Fewer independent runs than these give standard errors that are themselves too uncertain.
ENOUGH_ZONES = 500
ENOUGH_WINDOWS = 20
# A small zone now and then takes in a road that crosses its own at a sharp angle far away, so skew grows as κ falls.
KAPPA_EXPONENT = -1.3
FACTOR_PER_ORDER = 6
# Voronoi streets seldom meet at sharp angles: below this κ, the mean and the variance get no harder.
VORONOI_KAPPA = 0.6
# Subtree lengths stay skewed at any κ: above this one they get no easier.
SUBTREE_KAPPA = 10
# The share of road beyond a length must be worth so many zones, and twice as many for κ below 1.
ZONES_BEYOND = 20


def zones_for_moment(order: int, kappa: float, *, voronoi: bool = False, subtree: bool = False) -> int:
    """The zones that an interval for a moment takes.

    >>> zones_for_moment(1, 20), zones_for_moment(2, 1), zones_for_moment(1, 0.1)
    (500, 3000, 9977)
    """
    if voronoi and order <= 2:
        kappa = max(kappa, VORONOI_KAPPA)
    if subtree:
        kappa = min(kappa, SUBTREE_KAPPA)
    skew = FACTOR_PER_ORDER ** (order - 1) * kappa**KAPPA_EXPONENT
    return math.ceil(ENOUGH_ZONES * max(skew, 1))


def zones_for_tail(share_beyond: Floats, kappa: float) -> Floats:
    """The zones that an interval takes at a length with this share of the road beyond it."""
    beyond = ZONES_BEYOND if kappa >= 1 else 2 * ZONES_BEYOND
    with np.errstate(divide="ignore"):
        return np.round(beyond / np.maximum(share_beyond, 0))
