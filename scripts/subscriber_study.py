"""Rerun the numerical study of Voss, Gloaguen, Fleischer and Schmidt: the tables of docs/background/subscriber.md."""

import numpy as np

import spatialnet as sn
import tessellations as ts

from tables import row, run

STREETS = {"PLT": ts.PoissonLine(1), "PVT": ts.PoissonVoronoi(1), "PDT": ts.PoissonDelaunay(1)}


def means():
    row("Hubs", "κ", "n", *(f"{name} mean, cv, gap" for name in STREETS), "Table")
    for hubs, kappas in (("edges", (0.01, 0.1, 2.5, 20, 120, 250, 1200)), ("vertices", (20, 120, 250, 1200))):
        for kappa in kappas:
            cells, n, worst = [], 50_000 if kappa < 100 else 15_000 if kappa < 1000 else 6000, np.zeros(2)
            for streets in STREETS.values():
                model = sn.SubscriberLineModel(streets, kappa, hubs)
                lengths = model.path_lengths(n, rng=1)
                x = lengths.ppf(np.linspace(0, 1, 1000))
                gap = np.abs(lengths.cdf(x) - model.limit_law("small" if kappa < 3 else "large").cdf(x)).max()
                for k, family in enumerate(("gamma", "weibull") if kappa >= 1 else ()):
                    worst[k] = max(worst[k], np.abs(lengths.cdf(x) - model.approximate(family).cdf(x)).max())
                digits = 1 - int(np.floor(np.log10(lengths.standard_error())))
                mean = f"{lengths.mean():.{digits}f}({lengths.standard_error() * 10**digits:.0f})"
                cells.append(f"{mean}, {lengths.std() / lengths.mean():.2f}, {gap:.3f}")
            row(hubs, f"{kappa:,}", f"{n:,}", *cells, "{:.3f}, {:.3f}".format(*worst) if kappa >= 1 else "")


def squared_errors():
    """Over 40 seeds, against a run of 500,000 zones; and away from 0, where the kernel estimate is worse still."""
    model, x = sn.SubscriberLineModel(STREETS["PLT"], 10), np.linspace(0.7, 10, 400)
    truth, sizes = model.path_lengths(500_000, rng=0).unbiased.pdf(x), (100, 400, 1600, 6400)
    row("Estimator", *(f"n = {n:,}" for n in sizes), "Slope")
    for method in ("typical", "kernel"):
        errors = []
        for n in sizes:
            runs = (model.path_lengths(n, method=method, customers_per_zone=1, rng=(n, k)) for k in range(40))
            errors.append(np.mean([np.trapezoid((one.unbiased.pdf(x) - truth) ** 2, x) for one in runs]))
        row(method, *(f"{error:.1e}" for error in errors), f"{np.polyfit(np.log(sizes), np.log(errors), 1)[0]:.2f}")


if __name__ == "__main__":
    run(means, squared_errors)
