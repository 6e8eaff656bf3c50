"""Tell whether stored sums are those of a simulation, by making some of its runs again.

A run depends only on the parameters, the seed and its number, so the same simulation gives the same sums anywhere.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from spatialnet.montecarlo.draws import Draws
from spatialnet.montecarlo.weights import Weights

# So many batches are repeated, if the sums allow a check of a part.
BATCHES = 32
# Another processor rounds differently, and a pilot run's tuning may enlarge that.
TOLERANCE = 1e-6


class Repetition(NamedTuple):
    """So many ``runs`` were made again."""

    runs: int
    agrees: bool


def repeat(stored: Any, done: int, batch_size: int, tally_of: Callable[[int, int], Any]) -> Repetition:
    """``stored`` is the tally of the first ``done`` runs, and ``tally_of(first, last)`` makes that of some."""
    runs = BATCHES * batch_size
    if done > runs and isinstance(stored, Draws):
        return Repetition(runs, _are_close(stored.values[:runs], tally_of(0, runs).values))
    if done > runs and isinstance(stored, Weights):
        # The picked run has the greatest key of all, so any batches that hold it pick it too.
        first = max(stored.pick // batch_size + 1 - BATCHES, 0) * batch_size
        last = min(first + runs, done)
        again = tally_of(first, last)
        return Repetition(last - first, again.pick == stored.pick and _are_close(stored.pick_key, again.pick_key))
    again = tally_of(0, done)
    names = [field.name for field in dataclasses.fields(stored)]
    return Repetition(done, all(_are_close(getattr(stored, name), getattr(again, name)) for name in names))


def _are_close(stored: Any, again: Any) -> bool:
    if np.shape(stored) != np.shape(again):
        return False
    size = np.abs(np.where(np.isfinite(stored), stored, 0)).max(initial=0)
    return bool(np.allclose(stored, again, rtol=0, atol=TOLERANCE * size, equal_nan=True))
