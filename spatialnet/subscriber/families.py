"""Parametric families for the path length, each with the density at zero held at its exact value.

Lengths are in units of `scale_of`, so that one set of shapes serves all κ.
"""

from functools import cache

import numpy as np

from tessellations.support.arrays import Floats

# The grid is about even up to this length, and then grows geometrically to the last.
EVEN_UP_TO = 0.5
LONGEST = 60
GRID = np.sinh(np.linspace(0, np.arcsinh(LONGEST / EVEN_UP_TO), 1500)) * EVEN_UP_TO
ERLANG = (
    (1, 0.4),
    (2, 0.3),
    (2, 0.8),
    (4, 0.5),
    (3, 1.0),
    (6, 0.8),
    (5, 1.2),
    (10, 1.1),
    (9, 1.5),
    (14, 1.9),
    (12, 2.4),
    (8, 3.4),
    (5, 5.5),
    (5, 10.0),
)
"""Shape and mean of the mixture's gamma densities. Only the first is positive at zero."""


def scale_of(kappa: float) -> float:
    """Roughly the mean path length at γ = 1."""
    return 0.6 * kappa**0.5


@cache
def _components() -> Floats:
    """The gamma distribution functions on the grid, as Poisson sums, which spares importing SciPy."""
    rows = []
    for shape, mean in ERLANG:
        terms = np.cumprod(np.outer(1 / np.arange(1, shape), GRID * shape / mean), axis=0)
        rows.append(np.maximum(1 - np.exp(-GRID * shape / mean) * (1 + terms.sum(axis=0)), 0))
    return np.array(rows)


def mixture_cdf(shares: Floats, at_zero: float) -> Floats:
    """On the grid. The first component has the weight that gives the density at zero, and the others share the rest."""
    first = at_zero * ERLANG[0][1]
    return np.append(first, (1 - first) * shares / shares.sum()) @ _components()


def weibull_cdf(shape: float, shift: float, at_zero: float) -> Floats:
    """The paper's family: a Weibull law moved left by ``shift`` and cut at zero. ``at_zero`` fixes its scale."""
    with np.errstate(over="ignore"):
        return -np.expm1(-at_zero * shift / shape * np.expm1(shape * np.log1p(GRID / shift)))


def _weights(cdf: Floats) -> Floats:
    """Those of Anderson and Darling, which make the tails count, kept finite where the data ends."""
    return np.sqrt(np.abs(np.gradient(cdf)) / (cdf * (1 - cdf) + 0.01))


def fit_mixture(cdf: Floats, at_zero: float) -> Floats:
    """The shares that fit a distribution function on the grid best, by weighted least squares."""
    from scipy.optimize import nnls

    first = at_zero * ERLANG[0][1]
    weights = _weights(cdf)
    weights[-1] = 1000  # The total is 1.
    shares = nnls((_components()[1:] * weights).T, (cdf - first * _components()[0]) * weights, maxiter=5000)[0]
    return shares / shares.sum()


def fit_weibull(cdf: Floats, at_zero: float) -> tuple[float, float]:
    """The same for the shape and the shift."""
    from scipy.optimize import least_squares

    def residuals(logs: Floats) -> Floats:
        return (weibull_cdf(np.exp(logs[0]), np.exp(logs[1]), at_zero) - cdf) * _weights(cdf)

    fits = [least_squares(residuals, start, bounds=(-8, 5)) for start in ([0.7, -1.0], [-0.5, 0.0])]
    shape, shift = np.exp(min(fits, key=lambda fit: fit.cost).x)
    return shape, shift
