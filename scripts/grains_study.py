"""Rerun the germ-grain paper's table, and compare the methods: the figures of docs/background/percolation.md.

Name the parts to run, or none for all.
"""

import math

import shapely

import spatialnet as sn
import tessellations as ts

from tables import figure, row, run

METHODS = ("crude", "window", "boxes", "explored", "splitting")


def paper():
    row("Intensity", "window, proposal 1.7", "Reliable", "Default", "Origin covered")
    for intensity in (1.6, 1.5, 1.45):
        model = sn.BooleanModel(intensity)
        p = model.escape_probability(64, method="window", proposal=1.7, n=10_000, rng=1)
        truth = model.escape_probability(64, n=20_000, rng=1)
        row(intensity, figure(p), p.reliable, figure(truth), f"{-math.expm1(-math.pi * intensity):.4f}")


def methods():
    row("Dimension", "Intensity", "Half-width", "Default", *METHODS)
    for dim, intensity, half_width in ((2, 0.2, 16), (2, 0.3, 64), (2, 0.25, 64), (3, 0.04, 10)):
        model = sn.BooleanModel(intensity, dim=dim)
        runs = [model.escape_probability(half_width, method=method, rng=1) for method in (None, *METHODS)]
        cells = [f"{figure(p) if p.reliable else 'not reliable'}, {p.seconds:.1f} s" for p in runs[1:]]
        row(dim, intensity, half_width, runs[0].method, *cells)


def critical():
    germs, square = ts.PoissonProcess(1), shapely.box(0, 0, 1, 1)
    models = {
        "Discs": sn.BooleanModel(1),
        "Aligned squares": sn.GermGrainModel(germs, square, rotate=False),
        "Turned squares": sn.GermGrainModel(germs, square),
        "Sticks": sn.GermGrainModel(germs, "segment"),
        "Spheres": sn.BooleanModel(1, dim=3),
    }
    for name, model in models.items():
        print(name, model.critical_intensity(rel_error=3e-4, rng=1), flush=True)


def small():
    row("Intensity", "Default", "Efficiency", "`explored`", "Efficiency")
    for intensity in (1e-2, 1e-4, 1e-8, 1e-16):
        model = sn.BooleanModel(intensity)
        runs = [model.escape_probability(1.5, method=method, rel_error=0.01, rng=1) for method in (None, "explored")]
        row(f"{intensity:g}", *(cell for p in runs for cell in (figure(p), f"{p.logarithmic_efficiency:.2f}")))


if __name__ == "__main__":
    run(paper, methods, small, critical)
