"""Tessellations made of two others, such as main roads with side streets."""

from dataclasses import astuple, dataclass

import numpy as np
import shapely

from tessellations.geometry.mosaic import frame_for, mosaic_of
from tessellations.geometry.planar import Graph, cut_at_crossings, keeping, lines_of, midpoints, together
from tessellations.geometry.windows import Box
from tessellations.models.characteristics import Characteristics
from tessellations.models.stationary import TessellationModel, edges_in
from tessellations.support import checks
from tessellations.support.arrays import expand, group_by

__all__ = ["Nested", "Superposed"]


def _check_models(**models: object) -> None:
    for name, model in models.items():
        if not isinstance(model, TessellationModel):
            raise ValueError(f"`{name}` must be a tessellation model, such as PoissonLine(1.0), not {model!r}.")


def _combined(first: TessellationModel, second: TessellationModel, share: float, gain: list[int]) -> Characteristics:
    """Both models' own intensities, and a ``gain`` for each of the 2γγ′/π crossings of their edges."""
    crossings = 2 * first.length_intensity * second.length_intensity / np.pi
    added = np.array(astuple(second.characteristics)) + crossings * np.array(gain)
    return Characteristics(*(astuple(first.characteristics) + share * added).tolist())


@dataclass(frozen=True)
class Nested(TessellationModel):
    """A tessellation whose cells are divided again, such as main roads with side streets.

    Parameters
    ----------
    outer : TessellationModel
        The model whose cells are divided.
    inner : TessellationModel
        The model that divides them, with an independent sample for each cell.
    probability : float
        The chance that a cell is divided.

    Raises
    ------
    ValueError
        If either is no model, or the probability is not from 0 to 1.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.Nested(ts.PoissonLine(1), ts.PoissonVoronoi(4), probability=0.5).length_intensity
    3.0
    """

    outer: TessellationModel
    inner: TessellationModel
    probability: float = 1.0

    def __post_init__(self) -> None:
        _check_models(outer=self.outer, inner=self.inner)
        checks.number("probability", self.probability, zero=True, most=1)

    @property
    def characteristics(self) -> Characteristics:
        """The model's exact mean intensities."""
        # Inner edges end on an outer edge from both of its sides, each in a T.
        return _combined(self.outer, self.inner, self.probability, [0, 2, 3, 1])

    def _edges(self, box: Box, rng: np.random.Generator) -> Graph:
        frame = frame_for(box)
        graph, cells, sides = mosaic_of(edges_in(self.outer, frame, rng), frame)
        divided = np.flatnonzero(rng.random(len(cells)) < self.probability)
        boxes = [frame_for(Box(bounds[:2], bounds[2:])) for bounds in shapely.bounds(cells[divided])]
        inner = [_near(edges_in(self.inner, part, rng), part) for part in boxes]
        owner = np.repeat(divided, [len(part.edges) for part in inner])

        # An inner edge is tried against the sides of its own cell only.
        offsets, half_edges = group_by(sides.ravel() + 1, len(cells) + 1)
        edge, rank = expand(np.diff(offsets)[owner + 1])
        pairs = np.column_stack([half_edges[offsets[owner[edge] + 1] + rank] // 2, len(graph.edges) + edge])
        pieces, parent = cut_at_crossings(together([graph, *inner]), pairs)
        keep = parent < len(graph.edges)
        keep[~keep] = shapely.contains_xy(cells[owner[parent[~keep] - len(graph.edges)]], *midpoints(pieces)[~keep].T)
        return keeping(pieces, keep)


@dataclass(frozen=True)
class Superposed(TessellationModel):
    """Independent samples of two models, laid over each other.

    Parameters
    ----------
    first : TessellationModel
        One model.
    second : TessellationModel
        The other model.

    Raises
    ------
    ValueError
        If either is no model.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.Superposed(ts.PoissonLine(1), ts.PoissonVoronoi(4)).length_intensity
    5.0
    """

    first: TessellationModel
    second: TessellationModel

    def __post_init__(self) -> None:
        _check_models(first=self.first, second=self.second)

    @property
    def characteristics(self) -> Characteristics:
        """The model's exact mean intensities."""
        return _combined(self.first, self.second, 1, [0, 1, 2, 1])

    def _edges(self, box: Box, rng: np.random.Generator) -> Graph:
        first, second = (_near(edges_in(model, box, rng), box) for model in (self.first, self.second))
        pairs = shapely.STRtree(lines_of(second)).query(lines_of(first)).T + np.array([0, len(first.edges)])
        return cut_at_crossings(together([first, second]), np.ascontiguousarray(pairs))[0]


def _near(graph: Graph, box: Box) -> Graph:
    """Without the edges that lie wholly to one side of the box."""
    sides_passed = np.packbits(np.concatenate([graph.xy < box.low, graph.xy > box.high], axis=1), axis=1)[:, 0]
    passed_by_both = sides_passed[graph.edges[:, 0]] & sides_passed[graph.edges[:, 1]]
    return keeping(graph, passed_by_both == 0)
