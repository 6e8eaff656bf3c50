"""The tally that keeps every run's result."""

from dataclasses import dataclass

import numpy as np

from tessellations.support.arrays import Floats


@dataclass(frozen=True)
class Draws:
    """A row for each run."""

    values: Floats
    relative_error = np.inf

    def __add__(self, other: "Draws") -> "Draws":
        return Draws(np.concatenate([self.values, other.values]))
