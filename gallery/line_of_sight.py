"""Devices that see each other only along a street, and how many relays it takes until they percolate."""

from pathlib import Path

import matplotlib.pyplot as plt

import spatialnet as sn
import tessellations as ts

DATA = Path(sn.__file__).parent / "data"


def draw(n=400):
    roads = sn.read_roads(DATA / "helsinki_streets.geojson")
    figure, (town, chart) = plt.subplots(1, 2, figsize=(10.5, 5.2), layout="constrained")
    sample = sn.LineOfSightModel(roads, users=0.03, relays=0.9, connection_range=70).sample(rng=1)
    sample.plot(town).set_title(f"Helsinki: {sample.largest_cluster_share:.0%} of users in one cluster")

    models = {"Manhattan lines": ts.ManhattanLines(1), "Voronoi": ts.PoissonVoronoi(1), "STIT": ts.STIT(1)}
    for k, (name, streets) in enumerate(models.items()):
        curve = sn.LineOfSightModel(streets).crossing_curve("relays", [60, 60], n=n, rng=1)
        curve.plot(chart, color=f"C{k}", label=name)
    chart.set_title("Random streets, with unlimited range")
    chart.legend(loc="lower right")
    figure.supxlabel("Map data © OpenStreetMap contributors", x=0.01, ha="left", fontsize="x-small")
    return figure


if __name__ == "__main__":
    draw()
    plt.show()
