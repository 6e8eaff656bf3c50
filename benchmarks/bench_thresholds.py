"""Critical intensities of the infinite system to 3e-4 on one core, against discs in one square of 128 radii to 7e-4."""

import math
from functools import partial

import shapely

import spatialnet as sn
import tessellations as ts

from timing import check_same, in_turns, show_ratio

REL_ERROR = 3e-4
RUN = {"rng": 1, "workers": 1}
GERMS = ts.PoissonProcess(1)
SQUARE = shapely.box(0, 0, 1, 1)
# Mertens and Moore, "Continuum percolation thresholds in two dimensions"; and the most that the ratio may be.
CASES = {
    "discs": (sn.BooleanModel(1), 1.12808737 / math.pi, 3),
    "aligned squares": (sn.GermGrainModel(GERMS, SQUARE, rotate=False), 1.09884280, 10),
    "turned squares": (sn.GermGrainModel(GERMS, SQUARE), 0.9822723, 10),
    "sticks": (sn.GermGrainModel(GERMS, "segment"), 5.6372858, 10),
}


def on_tori(name):
    model, published, _ = CASES[name]
    found = model.critical_intensity(rel_error=REL_ERROR, **RUN)
    check_same(f"The published value for {name}", published, found.value, 4 * REL_ERROR)


if __name__ == "__main__":
    square = partial(sn.BooleanModel(1).critical_intensity, 128, **RUN)
    times = in_turns(1, square=square, **{name: partial(on_tori, name) for name in CASES})
    for name, (_, _, target) in CASES.items():
        show_ratio(f"{name} on tori / discs in a square", times, name, "square", at_most=target)
