"""Predicted against exact lengths on real cities: the table in docs/planning.md.

Give the road files as arguments. The exact values pool five draws of random hubs on the largest connected piece,
which the prediction never sees.
"""

import sys
import warnings
from pathlib import Path

import numpy as np

import spatialnet as sn

DRAWS = 5


def main(paths):
    warnings.simplefilter("ignore", sn.SpatialnetWarning)
    print("| City | Road per hub | Zones | Exact mean / 95% | One model | By district | With detour | Detour |")
    for path in paths:
        roads = sn.read_roads(path, largest_component=True)
        fitted = sn.fit(roads, n=0, rng=0)
        for spacing in (1000, 5000, 20_000):
            hubs = round(roads.length / spacing)
            for zones in ("network", "euclidean"):
                draws = [sn.serve(roads, roads.random_points(hubs, rng=k + 1), zones).lengths for k in range(DRAWS)]
                x = np.linspace(0, max(draw.ppf(0.96) for draw in draws), 5000)
                exact = (
                    np.mean([draw.mean() for draw in draws]),
                    np.interp(0.95, np.mean([draw.cdf(x) for draw in draws], axis=0), x),
                )
                cells = [
                    Path(path).stem.removesuffix("_roads"),
                    f"{spacing // 1000} km",
                    zones,
                    f"{exact[0]:,.0f} / {exact[1]:,.0f} m",
                ]
                for options in ({"local": False}, {}, {"detour": True}):
                    law = fitted.predict(hubs, zones, **options)
                    cells.append(f"{law.mean() / exact[0] - 1:+.0%} / {law.ppf(0.95) / exact[1] - 1:+.0%}")
                print("|", " | ".join([*cells, f"{fitted.detour(hubs, zones):.2f}"]), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
