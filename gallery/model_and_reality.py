"""Real streets beside their fitted model, and its prediction beside the exact lengths for random hubs."""

from pathlib import Path

import matplotlib.pyplot as plt

import spatialnet as sn

DATA = Path(sn.__file__).parent / "data"


def draw():
    roads = sn.read_roads(DATA / "helsinki_streets.geojson").largest_component()
    fitted = sn.fit(roads, n=0, rng=1)
    draws = [sn.serve(roads, roads.random_points(30, seed), zones="network").lengths for seed in range(20)]

    figure, (*maps, chart) = plt.subplots(1, 3, figsize=(12, 4.2), layout="constrained")
    fitted.plot(maps)
    sn.LengthDistribution.merge(*draws).plot(chart, kind="cdf", color="black", label="exact, 20 random placements")
    fitted.predict(30, "network").plot(chart, kind="cdf", color="C0", label="model, random hubs")
    fitted.predict(30, "network", spread="even").plot(chart, kind="cdf", color="C1", ls="--", label="model, even hubs")
    chart.set(xlabel="Path length (m)", title="30 hubs")
    chart.legend(loc="lower right")
    figure.supxlabel("Map data © OpenStreetMap contributors", x=0.01, ha="left", fontsize="x-small")
    return figure


if __name__ == "__main__":
    draw()
    plt.show()
