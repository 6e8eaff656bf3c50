"""The chance that a box is crossed, for all intensities from one set of runs: grains are added one at a time, as in
Newman and Ziff, "Efficient Monte Carlo algorithm and high-precision results for percolation"."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from spatialnet.grains import field as f
from spatialnet.grains.exploration import with_room
from spatialnet.grains.field import DONE, FULL, GRAIN, NEXT, RADIUS, SOURCE, TARGET, WINDOW, Field, Pile
from spatialnet.grains.link import Link
from spatialnet.grains.places import Place
from spatialnet.grains.sample import GrainSample
from spatialnet.limits import check_number, check_replication
from spatialnet.montecarlo.draws import Draws
from spatialnet.montecarlo.estimate import wilson
from tessellations import drawing
from tessellations.arrays import Floats, Ints, root_of
from tessellations.compiling import compiled
from tessellations.streams import derive

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["CriticalIntensity", "CrossingCurve"]

RELIABLE_RUNS = 100


@compiled
def _thresholds(field: Field, pile: Pile, seed: int, first: int, count: int) -> tuple[Floats, Floats]:
    """The intensity at which each run first crosses, and the last run's grains."""
    intensities, parent, rows, state = np.zeros(count), np.empty(len(pile.done) + 2, np.int64), pile.done, pile.state
    for k in range(field.dim):
        pile.box[0, k], pile.box[1, k] = field.boxes[WINDOW, 0, k], field.boxes[WINDOW, 1, k]
    volume = f.frame(field, pile, field.outside)
    for run in range(count):
        f.clear(pile)
        f.reseed(pile, derive(seed, first + run))
        parent[SOURCE], parent[TARGET] = SOURCE, TARGET
        while root_of(parent, SOURCE) != root_of(parent, TARGET) and not state[FULL]:
            i = state[DONE]
            intensities[run] -= np.log(f.draw(pile)) / volume
            f.candidate(field, pile, field.outside, rows, i)
            if not f.admitted(field, rows, i):
                continue
            root = parent[i + 2] = i + 2
            for side in range(2):
                if f.distance(field, side, rows, i) <= rows[i, RADIUS]:
                    root = _unite(parent, root, side)
            reach = max(rows[i, RADIUS] - field.usual, 0.0)
            (a0, a1), (b0, b1) = f.span(field, rows, i, 0, reach), f.span(field, rows, i, 1, reach)
            c0, c1 = f.span(field, rows, i, 2, reach)
            for c in range(c0, c1):
                for b in range(b0, b1):
                    for a in range(a0, a1):
                        node = pile.head[f.cell_at(field, a, b, c)]
                        while node >= 0:
                            if f.overlap(field.dim, rows, i, rows, pile.nodes[node, GRAIN]):
                                root = _unite(parent, root, pile.nodes[node, GRAIN] + 2)
                            node = pile.nodes[node, NEXT]
            f.enter(field, pile)
    return intensities, rows[: state[DONE]]


@compiled
def _unite(parent: Ints, root: int, other: int) -> int:
    other = root_of(parent, other)
    parent[max(root, other)] = min(root, other)
    return min(root, other)


class Thresholds(Draws):
    """Each run's intensities of first crossing, a column for each box."""

    def __add__(self, other: Draws) -> Thresholds:
        return type(self)(super().__add__(other).values)

    @property
    def relative_error(self) -> float:  # type: ignore[override]
        """That of the median, if the law were normal."""
        first = self.values[:, 0]
        return float(1.25 * first.std() / first.mean() / len(first) ** 0.5)


@dataclass(frozen=True, eq=False)
class Filling:
    """Batches of runs in some boxes, whose faces are the ends of their links."""

    links: tuple[Link, ...]
    kind: type[Thresholds]

    def grains(self, k: int = 0) -> float:
        """More than a run is likely to need."""
        law = self.links[k].law
        box = self.links[k].window._box._widened(law.sizes.moment(1))
        return 1.5 * box.volume / law.mean_volume * {2: 1.0, 3: 0.35}.get(law.dim, 0.15)

    def run(self, k: int, seed: int, first: int, count: int) -> tuple[Floats, Floats]:
        link = self.links[k]
        field = f.field_of(link.law, link.source, link.target, Place.of_window(link.window, link.law.dim), 2**22)
        return with_room(field, _thresholds, derive(seed, k), first, count, room=int(self.grains(k)) + 100)

    def __call__(self, seed: int, first: int, count: int) -> Thresholds:
        return self.kind(np.column_stack([self.run(k, seed, first, count)[0] for k in range(len(self.links))]))


class CrossingCurve:
    """The probability of a crossing as a function of the intensity: call it with a number or an array.

    Attributes
    ----------
    thresholds : array
        The intensity at which each run first crossed.
    n : int
    reliable, partial : bool
    """

    def __init__(self, thresholds: Floats, partial: bool, filling: Filling, k: int, seed: int) -> None:
        self.thresholds, self.n, self.partial = thresholds, len(thresholds), partial
        self.reliable, self._sorted, self._source = self.n >= RELIABLE_RUNS, np.sort(thresholds), (filling, k, seed)

    def __call__(self, intensity: ArrayLike) -> Any:
        return np.searchsorted(self._sorted, intensity, side="right") / self.n

    def standard_error(self, intensity: ArrayLike) -> Any:
        """At least 1/n: where no run or every run has crossed, the probability is still not known."""
        p = self(intensity)
        return np.maximum(np.sqrt(p * (1 - p) / self.n), 1 / self.n)

    def confidence_interval(self, level: float, intensity: ArrayLike) -> tuple[Any, Any]:
        """Wilson's interval, at each intensity."""
        return wilson(self(intensity) * self.n, self.n, level)

    def replication(self, i: int) -> GrainSample:
        """Run i as it first crosses, with the grains in the order in which they came."""
        check_replication(i, self.n)
        filling, k, seed = self._source
        link, rows = filling.links[k], filling.run(k, seed, int(i), 1)[1]
        sample = GrainSample(rows[:, : link.law.dim].copy(), rows[:, RADIUS].copy(), None, link.window)
        sample._ends = link.ends
        return sample

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the curve with its 95% band."""
        dim = self._source[0].links[0].law.dim
        ax = drawing.chart_axes(
            ax, f"Intensity (germs in a unit of {'area' if dim == 2 else 'volume'})", "Probability of a crossing"
        )
        x = np.linspace(0.98 * self._sorted[0], 1.02 * self._sorted[-1], 400)
        (line,) = ax.plot(x, self(x), **{"color": drawing.BLUE, **style})
        ax.fill_between(x, *self.confidence_interval(0.95, x), color=line.get_color(), alpha=0.2, linewidth=0)
        return ax

    def __repr__(self) -> str:
        low, half, high = np.quantile(self._sorted, [0.05, 0.5, 0.95])
        return f"<CrossingCurve: 5% at intensity {low:.4g}, 50% at {half:.4g}, 95% at {high:.4g}; {self.n:,} runs>"


@dataclass(frozen=True, repr=False, eq=False)
class CriticalIntensity:
    """The intensity above which the grains percolate, from the crossing ``curves`` of one or two cubes.

    The standard error is that of the runs. It leaves out the bias of a finite cube: see docs/grains.md.
    """

    value: float
    standard_error: float
    curves: tuple[CrossingCurve, ...]

    @property
    def n(self) -> int:
        return self.curves[0].n

    @property
    def reliable(self) -> bool:
        return self.curves[0].reliable

    @property
    def reduced(self) -> float:
        """The intensity times the mean volume of a grain: λπr² for discs."""
        return self.value * self.curves[0]._source[0].links[0].law.mean_volume

    def confidence_interval(self, level: float = 0.95) -> tuple[float, float]:
        half = float(ndtri((1 + check_number("level", level, most=1 - 1e-15)) / 2)) * self.standard_error
        return self.value - half, self.value + half

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        figure = f"{self.value:.5g} ± {self.standard_error:.2g}"
        return f"<CriticalIntensity: {figure}, reduced {self.reduced:.5g}, {self.n:,} runs>"


def critical(thresholds: Floats) -> tuple[float, float]:
    """The critical intensity, and its standard error by the jackknife over 20 groups.

    A critical square is crossed half of the time. A cube has no such symmetry, but its chance does not depend on its
    size: so the curves of two meet there. Their quantiles are on a line, since they differ by a scale around it.
    """

    def point(values: Floats) -> float:
        if values.shape[1] == 1:
            return float(np.quantile(values, np.linspace(0.25, 0.75, 11)).mean())
        large, small = np.quantile(values, np.linspace(0.05, 0.65, 25), axis=0).T
        slope = large.std() / small.std()
        return float((large.mean() - slope * small.mean()) / (1 - slope))

    if len(thresholds) < 20:
        return float(np.median(thresholds[:, 0])), np.inf
    group = np.arange(len(thresholds)) % 20
    return point(thresholds), float(np.std([point(thresholds[group != k]) for k in range(20)]) * 19**0.5)


class CriticalThresholds(Thresholds):
    @property
    def relative_error(self) -> float:  # type: ignore[override]
        value, error = critical(self.values)
        return abs(error / value)
