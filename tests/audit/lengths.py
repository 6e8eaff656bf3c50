"""The intervals of simulated lengths: where they do not warn, they cover."""

import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import spatialnet as sn
import tessellations as ts

# Roads, κ and zones, each just enough for one more of the intervals.
CASES = [
    (ts.PoissonLine, 0.1, 500),
    (ts.PoissonLine, 0.1, 10_000),
    (ts.PoissonLine, 1, 3000),
    (ts.PoissonVoronoi, 0.1, 1000),
    (ts.PoissonVoronoi, 20, 500),
    (ts.PoissonDelaunay, 5, 2000),
]
QUANTITIES = [("mean",), ("std",), ("ppf", 0.5), ("ppf", 0.95), ("ppf", 0.99), ("ppf", 0.999)]


def interval(lengths, quantity):
    """The 95% interval, or NaN if it warns."""
    with warnings.catch_warnings(record=True, action="always") as doubts:
        ends = lengths.confidence_interval(0.95, *quantity)
    return (np.nan, np.nan) if doubts else ends


def covers(number, seeds):
    """For each seed and quantity, whether the interval holds the value of an independent run as long as all of them."""
    warnings.simplefilter("ignore", sn.SpatialnetWarning)
    roads, kappa, n = CASES[number]
    model = sn.SubscriberLineModel(roads(1), kappa)
    long = model.path_lengths(seeds * max(n, 5000), rng=10**6, workers=1)
    truth = np.array([getattr(long, name)(*at) for name, *at in QUANTITIES])
    runs = (model.path_lengths(n, rng=1000 * number + seed, workers=1) for seed in range(seeds))
    low, high = np.array([[interval(run, quantity) for quantity in QUANTITIES] for run in runs]).transpose(2, 0, 1)
    return np.where(np.isnan(low), np.nan, (low <= truth) & (truth <= high))


def audit(seeds, allowed):
    names = [f"`{name}({', '.join(map(str, at))})`" for name, *at in QUANTITIES]
    print(f"\n| Roads | κ | Zones | {' | '.join(names)} |\n" + "|---" * (3 + len(names)) + "|")
    with ProcessPoolExecutor() as pool:
        tables = list(pool.map(covers, range(len(CASES)), [seeds] * len(CASES)))
    for (roads, kappa, n), table in zip(CASES, tables, strict=True):
        cells = ["warns" if np.isnan(column).all() else f"{np.nanmean(column):.0%}" for column in table.T]
        print(f"| {roads.__name__.removeprefix('Poisson')} | {kappa} | {n:,} | {' | '.join(cells)} |")
    share = np.nanmean(tables)
    print(f"\nOf the {np.isfinite(tables).sum():,} intervals that do not warn, {share:.1%} cover.")
    return allowed[0] <= share <= allowed[1]
