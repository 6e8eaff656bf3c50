"""Time to 1% relative error on one core, against the best of pyregg's three methods.

Ours is the time of whole default runs, pilots included. pyregg's is its time for a run, without its set-up, times
the runs that its own relative variance calls for; some of its full runs would take hours.
"""

import io
import math
from contextlib import redirect_stdout
from functools import partial
from itertools import count

import pyregg

import spatialnet as sn

from timing import in_turns, seconds, show, show_ratio

# pyregg's module, the side, the intensity and its level; our event; the target.
CASES = [
    ("ec", 20, 2, 1926, {"at_most": 1926}, 30),
    ("ec", 25, 2, 3035, {"at_most": 3035}, 30),
    ("ec", 30, 2, 4396, {"at_most": 4396}, 30),
    ("ec", 10, 0.3, 15, {"at_most": 15}, 2),
    ("md", 10, 0.65, 2, {"statistic": "max_degree", "at_most": 2}, 2),
    # Its levels for components and cliques are one less than their sizes.
    ("mcc", 10, 0.4, 2, {"statistic": "largest_component", "at_most": 3}, 2),
    ("ntg", 10, 0.5, 0, {"statistic": "triangles", "at_most": 0}, 2),
    ("mcs", 10, 0.5, 1, {"statistic": "largest_clique", "at_most": 2}, 2),
    ("planar", 10, 1.2, None, {"statistic": "planar"}, 2),
    ("forest", 10, 0.3, None, {"statistic": "forest"}, 2),
]
METHODS = ("naive_mc", "conditional_mc", "importance_sampling")
SECONDS, FEW = 4, 3


def run(method, arguments, n):
    """pyregg's probability and relative variance, from exactly n runs."""
    with redirect_stdout(io.StringIO()):
        return method(*arguments, max_iter=n, warm_up=n, tol=1e-12, seed=1)[:2]


def survey(method, arguments):
    """The time for a run, the runs to 1%, and the probability with its standard error."""
    run(method, arguments, FEW)
    setup, n = seconds(partial(run, method, arguments, FEW)), 10 * FEW
    while (each := (seconds(partial(run, method, arguments, n)) - setup) / (n - FEW)) * n < 0.3:
        n *= 3
    value, relative_variance = run(method, arguments, n := max(30, int(SECONDS / each)))
    if not value:
        return each, math.inf, 0, math.inf
    return each, relative_variance / 0.01**2, value, value * math.sqrt(relative_variance / n)


def compare(name, side, intensity, level, event, target):
    module, arguments = getattr(pyregg, name), (side, intensity, 1.0, *[level] * (level is not None))
    surveys = {method: survey(getattr(module, method), arguments) for method in METHODS}
    method = min(surveys, key=lambda method: surveys[method][0] * surveys[method][1])
    each, needed, value, error = surveys[method]

    model, seeds, ours, n = sn.GilbertModel([side, side], intensity), count(1), [], max(30, int(1 / each))
    times = in_turns(
        3,
        setup=partial(run, getattr(module, method), arguments, FEW),
        theirs=partial(run, getattr(module, method), arguments, n),
        ours=lambda: ours.append(model.probability(**event, rel_error=0.01, rng=next(seeds), workers=1)),
    )
    best, p = (times["theirs"] - times["setup"]) / (n - FEW) * needed, ours[-1]
    gap = (p.value - value) / math.hypot(p.standard_error, error)
    assert abs(gap) <= 4, f"pyregg gives {value:.3g}, and spatialnet {p.value:.3g}."
    note = f"{best:.3g} s ({method}) / {times['ours']:.3g} s; p = {value:.3g}, {p.value:.3g} ({gap:+.1f} SE)"
    show(f"pyregg / ours, {name}, {side} × {side}, level {level}", best / times["ours"], at_least=target, note=note)


def upper_tails():
    """Rare upper tails to 5%, over the largest lower tail of the paper to 1%."""
    seeds = count(1)

    def solve(model, *statistic, **event):
        return lambda: model.probability(*statistic, **event, rng=next(seeds), workers=1)

    times = in_turns(
        lower=solve(sn.GilbertModel([30, 30], 2), at_most=4396, rel_error=0.01),
        edge=solve(sn.GilbertModel([1000, 1000], 1e-4, 0.01), at_least=1),
        degree=solve(sn.GilbertModel([20, 20], 2), "max_degree", at_least=25),
    )
    show_ratio("A first edge among 100 sparse devices / the 30 × 30 lower tail", times, "edge", "lower", at_most=30)
    show_ratio("A degree of 25 in 20 × 20 / the 30 × 30 lower tail", times, "degree", "lower", at_most=30)


if __name__ == "__main__":
    upper_tails()
    for case in CASES:
        compare(*case)
