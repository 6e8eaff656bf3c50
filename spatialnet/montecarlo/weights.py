"""Sums of weights, in logarithms, and the tests of whether their mean can be trusted.

Runs that depend on each other, like the particles of one system, form a group. Errors come from the groups' totals.
"""

import math
from dataclasses import dataclass

import numpy as np

from tessellations.support.arrays import Floats
from tessellations.support.streams import derive, exponential, uniform

# So many of the largest weights are kept, to measure their tail.
TAIL = 100
# The effective runs that it takes if the weights are even, if they are uneven, and if their tail is heavy.
EVEN = 10
UNEVEN = 50
HEAVY = 1000
# Fewer runs than this say nothing about the weights' tail, however even they are.
LEAST_GROUPS = 30
# Weights are even if their effective number is above this share of all, and heavy if their tail index is above this.
EVEN_SHARE = 0.4
HEAVY_INDEX = 0.7


@dataclass(frozen=True)
class Weights:
    """The groups' totals T and sizes c enter as ``sums`` = ΣT, ΣT², ΣTc and Σc², with T in units of exp(top[0]).

    ``top`` holds the logarithms of the largest totals. ``ones`` counts the runs of weight exactly 1. ``pick`` is a
    run drawn in proportion to its weight: the winner of a race, which it finished at minus ``pick_key``.
    """

    n: int
    groups: int
    hits: int
    ones: int
    sums: Floats
    top: Floats
    pick: int
    pick_key: float

    @classmethod
    def of(cls, log_weights: Floats, seed: int, first: int, grouped: bool = False) -> "Weights":
        """The tally of the runs from ``first`` on."""
        n = len(log_weights)
        hit = np.flatnonzero(log_weights > -np.inf)
        groups, size = (1, n) if grouped else (n, 1)
        if not len(hit):
            return cls(n, groups, 0, 0, np.array([0, 0, 0, groups * size**2], float), np.empty(0), -1, -np.inf)
        logs = log_weights[hit]
        weights = np.exp(logs - logs.max())
        running = np.cumsum(weights)
        stream = derive(derive(seed, -3), first)
        log_total = logs.max() + math.log(running[-1])
        pick = first + int(hit[np.searchsorted(running, uniform(stream, 0) * running[-1])])
        ones = 0 if grouped else int((logs == 0).sum())
        if grouped:
            logs = np.array([log_total])
            weights = np.ones(1)
        top = -np.sort(np.partition(-logs, min(TAIL, len(logs) - 1))[: TAIL + 1])
        sums = np.array([weights.sum(), (weights**2).sum(), size * weights.sum(), groups * size**2])
        return cls(n, groups, len(logs), ones, sums, top, pick, log_total - math.log(exponential(stream, 1)))

    def __add__(self, other: "Weights") -> "Weights":
        top = -np.sort(-np.concatenate([self.top, other.top]))[: TAIL + 1]
        factors = [math.exp(part.top[0] - top[0]) if part.hits else 0.0 for part in (self, other)]
        sums = sum(part.sums * [f, f * f, f, 1] for part, f in zip((self, other), factors, strict=True))
        winner = self if self.pick_key >= other.pick_key else other
        counts = (self.n + other.n, self.groups + other.groups, self.hits + other.hits, self.ones + other.ones)
        return Weights(*counts, np.asarray(sums), top, winner.pick, winner.pick_key)

    @property
    def log_mean(self) -> float:
        return float(self.top[0] + math.log(self.sums[0] / self.n)) if self.hits else -math.inf

    @property
    def counted(self) -> bool:
        """Whether every weight is 0 or 1, so that the hits are binomial."""
        return self.ones == self.hits

    @property
    def relative_error(self) -> float:
        """At least 1/n: n equal weights do not show that no other exists."""
        if not self.hits or self.groups < 2:
            return math.inf
        total, squares, products, sizes = self.sums
        mean = total / self.n
        scatter = max(squares - 2 * mean * products + mean**2 * sizes, 0) * self.groups / (self.groups - 1)
        return float(max(math.sqrt(scatter) / total, 1 / self.n))

    @property
    def effective(self) -> float:
        """Kish's effective sample size: so many equal weights would be as informative."""
        return float(self.sums[0] ** 2 / self.sums[1]) if self.hits else 0.0

    @property
    def tail_index(self) -> float:
        """Hill's estimate of k in P(weight > w) ~ w^(-1/k). From k = 1/2 on, the variance is infinite."""
        k = min(TAIL, self.hits // 5)
        return float(np.mean(self.top[:k] - self.top[k])) if k else 0.0

    @property
    def doubt(self) -> str | None:
        """Why the interval cannot be trusted, if it cannot."""
        runs = "runs" if self.groups == self.n else "independent repeats"
        if not self.hits:
            return f"none of {self.groups:,} {runs} met the event, so there is only an upper bound."
        if self.counted:
            return f"only {self.hits} of {self.n:,} runs met the event." if self.hits < EVEN else None
        heavy = self.tail_index > HEAVY_INDEX
        if self.effective > EVEN_SHARE * self.groups:
            needed = EVEN
        else:
            needed = HEAVY if heavy else UNEVEN
        if self.effective >= needed and self.groups >= LEAST_GROUPS:
            return None
        if needed == EVEN:
            return f"{self.groups:,} {runs} are too few for a standard error."
        tail = f" (a heavy tail, of index {self.tail_index:.2g})" if heavy else ""
        return (
            f"a few weights carry the estimate. The {self.groups:,} {runs} are worth {self.effective:.3g} of equal "
            f"weight, and the largest has {1 / self.sums[0]:.0%} of the total"
            f"{tail}, so the truth may be far larger."
        )
