"""Probabilities that are known: the estimates are reliable, and their intervals cover."""

import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import spatialnet as sn

from audit.cases import CASES

LEAST_RELIABLE = 0.9
RARE = 1e-8


def runs_of(number, seeds):
    warnings.simplefilter("ignore", sn.SpatialnetWarning)
    case, rows = CASES[number], []
    for seed in range(seeds):
        start = time.perf_counter()
        p = case.estimate(1000 * number + seed)
        low, high = p.confidence_interval()
        row = {"case": number, "method": p.method, "reliable": p.reliable, "seconds": time.perf_counter() - start}
        row["default"] = not {"method", "tilt"} & case.options.keys()
        if p.reliable:
            row["errors_out"] = case.errors_out(p)
            row["covers"] = np.nan if isinstance(case.truth, tuple) else float(low <= case.truth <= high)
        rows.append(row)
    return pd.DataFrame(rows, columns=["case", "method", "reliable", "seconds", "default", "errors_out", "covers"])


def table_row(runs):
    case = CASES[runs["case"][0]]
    truth = "{:.2g} to {:.2g}".format(*case.truth) if isinstance(case.truth, tuple) else f"{case.truth:.3g}"
    methods = ", ".join(f"`{method}`" for method in runs["method"].unique())
    cells = [case.name, truth, f"default: {methods}" if runs["default"][0] else methods]
    figures = runs["reliable"].mean(), runs["covers"].mean(), runs["errors_out"].max()
    cells += ["–" if np.isnan(x) else format(x, form) for x, form in zip(figures, (".0%", ".0%", ".1f"), strict=True)]
    return f"| {' | '.join(cells)} |"


def audit(options, allowed, most_errors_out):
    numbers = [number for number, case in enumerate(CASES) if options.only in case.name]

    print("| Case | Truth | Method | Reliable | Intervals that cover | Most standard errors out |\n" + "|---" * 6 + "|")
    tables = []
    with ProcessPoolExecutor() as pool:
        for runs in pool.map(runs_of, numbers, [options.seeds] * len(numbers)):
            print(table_row(runs) + (f" {runs['seconds'].median():.2f} s" if options.times else ""), flush=True)
            tables.append(runs)
    runs = pd.concat(tables)

    covers, farthest = runs["covers"].mean(), runs["errors_out"].max()
    reliable = runs["reliable"][runs["default"]].mean()
    rare = sum(CASES[number].bounds[1] < RARE for number in numbers)
    print(
        f"\n{len(numbers)} cases, {rare} of them below {RARE:g}, on {options.seeds} seeds each. Of the "
        f"{runs['covers'].count():,} reliable runs with an exact truth, {covers:.1%} cover it. The farthest reliable "
        f"run is {farthest:.1f} standard errors out. {reliable:.1%} of the default method's runs are reliable."
    )
    return allowed[0] <= covers <= allowed[1] and farthest <= most_errors_out and reliable >= LEAST_RELIABLE
