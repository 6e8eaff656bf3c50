"""One dimension: the closed forms, and walks along the interval for any number of edges.

The paper is Hirsch, Moka, Taimre and Kroese, "Rare events in random geometric graphs".
"""

import math
from decimal import Decimal, localcontext

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from tessellations.support.arrays import Floats
from tessellations.support.compiling import compiled
from tessellations.support.streams import derive, exponential

# The sum for a connected graph has about length² / 2 terms of about so many digits as there are points on average.
MOST_DIGIT_STEPS = 2e9


def log_few_edges(intensity: float, length: float, at_most: int) -> float:
    """log P(at most 0 or 1 edges) for range 1. Of n points, no two are joined with probability ((w−n+1)₊/w)ⁿ, and one
    pair is with (n−1)[(w−n+2)₊ⁿ − (w−n+1)₊ⁿ]/wⁿ. All terms are positive, so nothing cancels on a long interval."""
    n = np.arange(min(math.ceil(length) + 2, int(2 * intensity * length) + 500), dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        none, loose = (xlogy(n, np.maximum(length - n + slack, 0)) for slack in (1, 2))
        one = np.where((n > 1) & np.isfinite(loose), np.log(n - 1) + loose + np.log(-np.expm1(none - loose)), -np.inf)
    volume = np.logaddexp(none, one) if at_most else none
    return float(logsumexp(n * math.log(intensity) - gammaln(n + 1) + volume) - intensity * length)


def log_few_missing(intensity: float, length: float, at_most: int) -> float:
    """log P(at most 0 or 1 missing edges) for range 1 and a length above 1: Theorem 4, and Theorem 5 corrected."""
    rest = length - 1
    total = 1 + intensity * rest
    if at_most:
        # The two ends are up to 2 apart, and all other points near both; or they are farther apart, and alone.
        span = intensity * min(rest, 1)
        total += intensity * rest * -math.expm1(-span) + math.expm1(-span) + span * math.exp(-span)
        total += (intensity * max(rest - 1, 0)) ** 2 / 2 * math.exp(-intensity)
    return math.log(total) - intensity * rest


def log_connected(intensity: float, length: float) -> float | None:
    """log P(the graph is connected or empty) for range 1, unless that takes too long.

    It is by inclusion and exclusion over the gaps above 1 between two points. With μ = λ(length − j), the mean number
    of sets of j such gaps is exp(−λj) E[C(N − 1, j); N ≥ 1] for a Poisson N of mean μ. That is (−1)ʲ exp(−λj) times
    the first j + 1 terms of the series of exp(−μ), less exp(−μ). The terms cancel, so they are summed to many digits.
    """
    digits = int(intensity * length) + 40
    if length**2 * digits + digits**2 * 100 > MOST_DIGIT_STEPS:
        return None
    with localcontext(prec=digits):
        rate = Decimal(intensity)
        empty = (-rate * Decimal(length)).exp()
        one_gap = (-rate).exp()
        total = empty
        gaps = Decimal(1)
        for j in range(math.ceil(length)):
            mean = rate * (Decimal(length) - j)
            series = term = Decimal(1)
            for i in range(1, j + 1):
                term *= -mean / i
                series += term
            total += gaps * series - empty
            gaps *= one_gap
    return float(total.ln())


@compiled
def walk(
    intensity: float, rate: float, length: float, allowed: int, symmetric: bool, seed: int, first: int, count: int
) -> tuple[Floats, Floats]:
    """For each run the logarithm of its weight, its points and the length that it walked; and the last run's points.

    A run walks along the Poisson process. With b edges to spare, a point within range of the last b + 1 would
    break the bound, so that stretch is skipped and the run weighted by the chance that it is empty. The ``symmetric``
    run starts in the middle, and walks to the right and then to the left.

    The paper draws the gaps at a ``rate`` equal to the intensity. Then rare runs with few points hold most of the
    variance, and intervals are too short. A lower rate makes those runs common.
    """
    rows = np.empty((count, 3))
    x = np.empty(64)
    n = 0
    for run in range(count):
        stream = derive(seed, first + run)
        drawn = 0
        spare = allowed
        n = 0
        walked = length
        for leg in range(2 if symmetric else 1):
            if leg:
                x[:n] = length - x[:n][::-1]
            at = length / 2 if symmetric else 0.0
            oldest = 0
            while True:
                if spare < n and x[n - 1 - spare] + 1 > at:
                    walked -= min(x[n - 1 - spare] + 1, length) - at
                    at = x[n - 1 - spare] + 1
                at += exponential(stream, drawn) / rate
                drawn += 1
                if at > length:
                    break
                while oldest < n and x[oldest] + 1 < at:
                    oldest += 1
                if n == len(x):
                    x = np.concatenate((x, x))
                x[n] = at
                spare -= n - oldest
                n += 1
        rows[run, 0] = n * np.log(intensity / rate) + rate * walked - intensity * length
        rows[run, 1] = n
        rows[run, 2] = walked
    return rows, length - x[:n] if symmetric else x[:n]
