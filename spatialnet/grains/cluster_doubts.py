"""What runs among clustered germs cannot see, since no grain is forced there: rare large grains, and rare clusters."""

import math

import numpy as np

from spatialnet.grains.connection import Connection
from spatialnet.montecarlo.weights import EVEN, Weights


def unseen_among_clusters(connection: Connection, weights: Weights) -> str | None:
    """An objection, if what the runs have hardly ever drawn could add half a standard error to the estimate."""
    if not (connection.law.is_clustered and weights.hits and connection.distance):
        return None
    log_tolerated = math.log(min(weights.relative_error, 1) / 2)
    if _log_gain_by_large_grains(connection, weights) > log_tolerated:
        return "rare large grains matter here, and among clustered germs they cannot be forced."

    # About how many clusters a cluster touches. The source touches no more, unless it is larger.
    field = connection.field
    touched = connection.law.germs.parent_intensity * math.pi * (2 * (field.spread + field.usual)) ** 2
    if touched * weights.n < EVEN and 2 * math.log(touched) > weights.log_mean + log_tolerated:
        return "chains through two clusters of germs add to this probability, but are too rare to be drawn."
    return None


def _log_gain_by_large_grains(connection: Connection, weights: Weights) -> float:
    """About the logarithm of the share that is missing for lack of the sizes that no run is likely to have drawn.

    The chance falls exponentially along the way, so a grain that spans a part of it saves that part of the exponent.
    """
    law = connection.law
    sizes = law.sizes
    span = 2 * law.reach * (sizes.high - sizes.usual(law.dim))
    grains_in_a_chain = max(connection.distance / connection.field.usual, 1)
    is_unseen = (sizes.chance + sizes.above) * weights.n * grains_in_a_chain < 1
    overlaps = sizes.overlaps(law.dim)
    log_gains = np.log(overlaps / overlaps.sum()) - weights.log_mean * np.clip(span / connection.distance, 0, 1)
    return float(np.logaddexp.reduce(log_gains[is_unseen], initial=-np.inf)) + math.log(grains_in_a_chain)
