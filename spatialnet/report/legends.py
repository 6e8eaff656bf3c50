"""The colours, widths and marks that the reports' maps and the styles for QGIS share.

The colours are Okabe and Ito's, or ramps that go from light to dark, so that they stay apart for the colour-blind.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from spatialnet.network.problems import KINDS
from spatialnet.report.wording import plain_number
from tessellations.support.arrays import Floats, Geometries, Ints
from tessellations.support.drawing import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY, YELLOW

CLASSES = 7
# Past so many zones, colours are given in turn, without a look at the neighbours.
MOST_ZONES_TO_COLOUR = 5000

BLUES = ("#8ec4e8", "#5ba3d6", "#3380bf", "#1d5fa6", "#26408b", "#1b1f5e")
AMBERS = ("#f0a500", "#b36b00", "#6b3a00")
VIRIDIS = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154")
ZONE_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, "#7a5aa6", "#8c7a2b")  # Red is for unreachable road.
_PALE = "#c9ced5"
_GRAVE = "#c1121f"
_SLIGHT = "#b0308f"


class Symbol(NamedTuple):
    """How one class of features is drawn. The ``size`` is a line's width or a mark's diameter, in pixels.

    The ``shape`` is "line" or "dashes"; "fill", "tint" or "outline" for an area; or that of a mark. When QGIS is
    zoomed out, a mark shrinks to the share ``least`` of its size.
    """

    label: str
    colour: str
    shape: str = "line"
    size: float = 2
    least: float = 0.2


HUB = Symbol("Hub", INK, "circle", 13)
CUSTOMER = Symbol("Customer", "#4a5563", "dot", 4)
NOT_CONNECTED = Symbol("Not connected", RED, "square", 8)
LEFT_OUT = Symbol("Left out by choice", "#a9b0ba", "dot", 4)
OVER_OPTICAL_BUDGET = Symbol("Beyond the optical budget", AMBERS[0], "circle", 7)
UNREACHABLE = Symbol("Unreachable", RED, "dashes", 3)
BUILT = Symbol("Built", GREY)
ROAD = Symbol("Road", "#d5d8dc", "line", 1.2)
DROP = Symbol("Drop", GREY, "line", 0.6)
CLOSURE = Symbol("Closure", YELLOW, "diamond", 7)
ZONE_BORDER = Symbol("Zone border", "#9aa1aa", "outline", 0.7)
MEASURED_AREA = Symbol("Measured area", RED, "outline", 2.5)

# Each kind has its own mark, so that none is told by its colour alone.
_PROBLEM_MARKS = {
    "stray_vertex": (_GRAVE, "star", 14),
    "different_heights": (_GRAVE, "triangle", 11),
    "moved_off_street": (_GRAVE, "wedge", 11),
    "moved_far": (_GRAVE, "diamond", 11),
    "island": (_SLIGHT, "square", 8),
    "crossing": (_SLIGHT, "cross", 8),
    "gap_open": (_SLIGHT, "ring", 8),
    "gap_closed": (_SLIGHT, "circle", 7),
}
PROBLEMS = {name: Symbol(kind.title, *_PROBLEM_MARKS[name]) for name, kind in KINDS.items()}


class Ranges(NamedTuple):
    """Classes of a number. Each of the ``symbols`` is for the values up to its limit, and the last for all above."""

    title: str
    limits: list[float]
    symbols: list[Symbol]
    missing: Symbol

    @property
    def all_symbols(self) -> list[Symbol]:
        return [*self.symbols, self.missing]

    def classes(self, values: Floats) -> Ints:
        """Positions in `all_symbols`."""
        return np.where(np.isnan(values), len(self.symbols), np.searchsorted(self.limits, values))


def road_lengths(usual_top: float, targets: Sequence[float]) -> Ranges:
    """Each target is a limit. At the shortest, the colours turn from dark blue to amber."""
    steps = _round_steps(usual_top)
    is_clear = np.abs(np.subtract.outer(steps, targets)).min(axis=1) > steps[0] / 4
    limits = sorted([*np.array(steps)[is_clear].tolist(), *targets])
    n_within = limits.index(min(targets)) + 1
    colours = [*ramp(BLUES, n_within), *ramp(AMBERS, len(limits) + 1 - n_within)]
    labels = _range_labels(limits, " m")
    return Ranges("Length from the hub", limits, list(map(Symbol, labels, colours)), UNREACHABLE)


def customer_lengths(targets: Sequence[float]) -> Ranges:
    """A customer beyond a target has a larger mark."""
    within = CUSTOMER._replace(label=f"Within {plain_number(targets[0])} m")
    beyond = [
        Symbol(f"Beyond {plain_number(target)} m", colour, "circle", 7)
        for target, colour in zip(targets, ramp(AMBERS, len(targets)), strict=True)
    ]
    return Ranges("Customers", list(targets), [within, *beyond], NOT_CONNECTED)


def loads(title: str, most: int, missing: Symbol) -> Ranges:
    """Counts from 1 that span orders of magnitude, so the classes grow by a factor. Lines get wider and darker."""
    round_counts = [k * 10**power for power in range(len(str(most))) for k in (1, 2, 5) if k * 10**power <= most]
    least = round_counts[:: math.ceil(len(round_counts) / CLASSES)]
    limits = [count - 1 for count in least[1:]]
    labels = [f"{low:,}" if low == high else f"{low:,} – {high:,}" for low, high in zip(least, limits, strict=False)]
    labels.append(f"{least[-1]:,} or more")
    symbols = [
        Symbol(label, colour, "line", 1.8 + 0.55 * level)
        for level, (label, colour) in enumerate(zip(labels, ramp(BLUES, len(labels)), strict=True))
    ]
    return Ranges(title, list(map(float, limits)), symbols, missing)


def street_loads(most: int) -> Ranges:
    return loads("Customers on the street", most, Symbol("None", _PALE))


def costs_per_home(values: Floats, currency: str | None) -> Ranges:
    """Each class has about as many areas."""
    quantiles = np.quantile(values, np.arange(1, CLASSES) / CLASSES)
    limits = sorted({float(f"{limit:.2g}") for limit in quantiles})
    title = f"Cost for each home, {currency}" if currency else "Cost for each home"
    return _filled(title, limits, VIRIDIS, "No homes")


def street_densities(values: Floats) -> Ranges:
    limits = _round_steps(np.nanmax(values, initial=1) * (CLASSES - 1) / CLASSES)
    return _filled("Street without dead ends, km per km²", limits, ("#e3f0fa", *BLUES), "No streets")


def ramp(colours: Sequence[str], count: int) -> list[str]:
    """So many colours, evenly spaced from the first to the last.

    >>> ramp(["#000000", "#0080ff"], 3)
    ['#000000', '#004080', '#0080ff']
    """
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]).T
    places = np.linspace(0, len(colours) - 1, count)
    mixed = np.rint([np.interp(places, range(len(colours)), channel) for channel in channels]).astype(np.uint8)
    return [f"#{bytes(colour).hex()}" for colour in mixed.T]


def zone_colours(polygons: Geometries) -> Ints:
    """For each zone, the place in `ZONE_COLOURS` of the colour that the fewest of its neighbours have so far."""
    n_colours = len(ZONE_COLOURS)
    if len(polygons) > MOST_ZONES_TO_COLOUR:
        return np.arange(len(polygons)) % n_colours
    main = np.array([max(shapely.get_parts(zone), key=shapely.area, default=None) for zone in polygons], object)
    zone, neighbour = shapely.STRtree(main).query(main)
    colour = np.full(len(polygons), n_colours)
    starts = np.searchsorted(zone, np.arange(len(polygons) + 1))
    for k in range(len(polygons)):
        uses = np.bincount(colour[neighbour[starts[k] : starts[k + 1]]], minlength=n_colours + 1)[:-1]
        colour[k] = (np.argmin(np.roll(uses, -k)) + k) % n_colours
    return colour


def _round_steps(top: float) -> list[float]:
    """Evenly spaced round numbers that part the classes, the last of them near ``top``."""
    power = 10.0 ** np.floor(np.log10(top / (CLASSES - 1)))
    width = min((power * k for k in (1, 2, 2.5, 5, 10)), key=lambda w: abs(np.log(w * (CLASSES - 1) / top)))
    return [float(f"{width * k:.6g}") for k in range(1, CLASSES)]


def _range_labels(limits: list[float], unit: str = "") -> list[str]:
    numbers = [f"{limit:,.10g}" for limit in (0, *limits)]
    labels = [f"{low} – {high}{unit}" for low, high in pairwise(numbers)]
    return [*labels, f"over {numbers[-1]}{unit}"]


def _filled(title: str, limits: list[float], colours: Sequence[str], if_missing: str) -> Ranges:
    labels = _range_labels(limits)
    symbols = [
        Symbol(label, colour, "fill", 0.5) for label, colour in zip(labels, ramp(colours, len(labels)), strict=True)
    ]
    return Ranges(title, limits, symbols, Symbol(if_missing, _PALE, "outline", 0.5))
