"""How often `fit` names the true model, given 2,000 of its cells: the table in docs/background/fitting.md."""

import warnings

import numpy as np

import spatialnet as sn
import tessellations as ts
from spatialnet.roadfit.candidates import SIMPLE, settings_of

TRIALS = 100


def trial(name, seed):
    model = settings_of(name)[0]._replace(length_intensity=0.012).build()
    side = (2000 / model.characteristics.cell_intensity) ** 0.5
    roads = sn.Network.from_tessellation(model.sample(ts.Box([side, side]), seed))
    result = sn.fit(roads, n=0)
    return result.best_model == name, result.length_intensity / 0.012 - 1


def main():
    warnings.simplefilter("ignore", sn.SpatialnetWarning)
    print("| True model | Named | Mean error of γ |")
    for name in SIMPLE:
        named, error = np.transpose([trial(name, seed) for seed in range(TRIALS)])
        bias = f"{error.mean():+.1%} ± {error.std() / TRIALS**0.5:.1%}"
        print(f"| {name} | {named.sum():.0f} | {bias} |", flush=True)


if __name__ == "__main__":
    main()
