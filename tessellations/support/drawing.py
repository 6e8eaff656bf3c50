"""The colours and the few Matplotlib calls that all plots share. Matplotlib is imported on first use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from tessellations.support.arrays import Geometries

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection

# Okabe and Ito's palette, which stays distinct with every common kind of colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = PALETTE = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#f0e442",
)
INK = "#22262b"
GREY = "#8a9099"


def axes(ax: Axes | None) -> Axes:
    """These axes, or those of a new figure."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    return ax


def chart_axes(ax: Axes | None, x_label: str, y_label: str) -> Axes:
    """Axes for curves."""
    ax = axes(ax)
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="#e6e8eb", linewidth=0.8)
    ax.set_axisbelow(True)
    return ax


def can_draw(text: str) -> bool:
    """Whether the fonts in use have all the characters of a text. Matplotlib would draw boxes for the others."""
    from matplotlib import font_manager, rcParams

    families = (font_manager.FontProperties(family=[family]) for family in rcParams["font.family"])
    fonts = [font_manager.get_font(font_manager.findfont(family)) for family in families]
    return text.isprintable() and all(any(font.get_char_index(ord(sign)) for font in fonts) for sign in text)


def map_axes(ax: Axes | None, crs: Any = None) -> Axes:
    """Axes for geometry, labelled in the units of a CRS."""
    ax = axes(ax)
    unit = f" ({crs.axis_info[0].unit_name})" if crs is not None else ""
    ax.set(xlabel=f"x{unit}", ylabel=f"y{unit}", aspect="equal")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    if crs is not None and crs.is_geographic:
        ax.callbacks.connect("ylim_changed", _stretch_latitude)
    return ax


def _stretch_latitude(ax: Axes) -> None:
    ax.set_aspect(1 / np.cos(np.radians(np.clip(np.mean(ax.get_ylim()), -85, 85))))


def lines(ax: Axes, geometry: Geometries, values: np.ndarray | None = None, **style: Any) -> LineCollection:
    """Draw lines, or the outlines of polygons, in one colour or coloured by values."""
    from matplotlib.collections import LineCollection

    geometry = np.asarray(geometry, dtype=object)
    outlines = np.where(shapely.get_dimensions(geometry) == 2, shapely.boundary(geometry), geometry)
    parts, owner = shapely.get_parts(outlines, return_index=True)
    paths = np.split(shapely.get_coordinates(parts), np.cumsum(shapely.get_num_coordinates(parts))[:-1])
    colour = {"color": INK} if values is None else {"array": values[owner], "cmap": "viridis"}
    collection = LineCollection(paths if len(parts) else [], **{"linewidth": 0.8, **colour, **style})
    ax.add_collection(collection)
    ax.autoscale_view()
    return collection


def areas(ax: Axes, geometry: Geometries, **style: Any) -> None:
    """Fill polygons, leaving their holes open."""
    from matplotlib.collections import PathCollection
    from matplotlib.path import Path

    paths = []
    for polygon in shapely.orient_polygons(shapely.get_parts(geometry)):
        rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(polygon)]
        paths.append(Path.make_compound_path(*rings))
    ax.add_collection(PathCollection(paths, **{"facecolor": SKY, "alpha": 0.3, "linewidth": 0, **style}))
    ax.autoscale_view()
