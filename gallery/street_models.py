"""Random streets that are more like real ones: grids, T-junctions, missing links, dead ends and bends."""

import matplotlib.pyplot as plt

import tessellations as ts


def draw():
    models = {
        "Manhattan lines": ts.ManhattanLines(1, share=0.6),
        "STIT": ts.STIT(1),
        "STIT, 80% aligned": ts.STIT(1, aligned=0.8, angle=20),
        "Manhattan, 20% missing": ts.Irregular(ts.ManhattanLines(1.25), missing=0.2),
        "STIT, 25% dead ends": ts.Irregular(ts.STIT(1), dead_ends=0.25),
        "The same, 8% longer by bends": ts.Irregular(ts.STIT(1), dead_ends=0.25, bend_factor=1.08),
    }
    figure, axes = plt.subplots(2, 3, figsize=(10.5, 7.4), layout="constrained")
    for ax, (name, model) in zip(axes.flat, models.items(), strict=True):
        streets = model.sample(ts.Box([24, 24]), rng=4)
        blocks = streets.to_geodataframe()
        blocks.plot(blocks.area.to_numpy() ** 0.5, ax=ax, cmap="YlGn", alpha=0.6)
        streets.plot(ax).set(title=name, xlabel="", ylabel="", xticks=[], yticks=[])
    return figure


if __name__ == "__main__":
    draw()
    plt.show()
