"""The tally that keeps every run's result."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tessellations.support.arrays import Floats


@dataclass(frozen=True)
class Draws:
    """A row for each run."""

    values: Floats
    relative_error = np.inf

    def __add__(self, other: Self) -> Self:
        return replace(self, values=np.concatenate([self.values, other.values]))
