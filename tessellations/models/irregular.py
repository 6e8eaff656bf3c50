"""`Irregular`: any tessellation with missing links, dead ends and bends."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np

from tessellations.geometry.mosaic import Cutout, Mosaic, cut, mended
from tessellations.geometry.planar import Graph, keeping
from tessellations.geometry.windows import Box, Window, widened
from tessellations.models.bends import Bends
from tessellations.models.characteristics import Characteristics
from tessellations.models.dead_ends import DEAD_ENDS_PER_LENGTH, with_dead_ends
from tessellations.models.directions import Directions
from tessellations.models.missing_links import MOST_MISSING, cells_in_order, missing_links
from tessellations.models.plane import Viewpoint, ever_more_cells
from tessellations.models.stationary import TessellationModel, check_model, directions_of, plane_of
from tessellations.support import checks

__all__ = ["Irregular"]

MOST_DEAD_ENDS = 0.9
MOST_BEND_FACTOR = 3.0


@dataclass(frozen=True)
class Irregular(TessellationModel):
    """The streets of any model, made to behave like real ones: some are missing, some end, and all bend.

    The streets stay connected. Their length intensity is the model's, times (1 − ``missing``) × ``bend_factor`` /
    (1 − ``dead_ends``). Every bend and every tip of a dead end counts as a vertex, and the cells are not convex.

    Parameters
    ----------
    model : TessellationModel
        The model to start from.
    missing : float
        The chance that an edge is left out, up to 0.2. It is the same for all edges.
    dead_ends : float
        The share of the length that is in added dead-end streets, up to 0.9. Those of one cell are parallel, and each
        runs a uniform share of the way across it.
    bend_factor : float
        How many times as long bends make the streets on average, from 1 to 3.

    Raises
    ------
    ValueError
        If the model is irregular already, or a number is out of range.

    Examples
    --------
    >>> import tessellations as ts
    >>> streets = ts.Irregular(ts.STIT(1.0), missing=0.1, dead_ends=0.25, bend_factor=1.1)
    >>> round(streets.length_intensity, 6)
    1.32
    """

    model: TessellationModel
    _: KW_ONLY
    missing: float = 0.0
    dead_ends: float = 0.0
    bend_factor: float = 1.0

    def __post_init__(self) -> None:
        check_model("model", self.model)
        checks.number("missing", self.missing, zero=True, most=MOST_MISSING)
        checks.number("dead_ends", self.dead_ends, zero=True, most=MOST_DEAD_ENDS)
        if checks.number("bend_factor", self.bend_factor, most=MOST_BEND_FACTOR) < 1:
            raise ValueError(f"`bend_factor` must be at least 1, which is straight, not {self.bend_factor!r}.")

    @cached_property
    def length_intensity(self) -> float:
        """γ, the mean length of edges in a unit of area."""
        return self._straight_length * self.bend_factor

    @property
    def characteristics(self) -> Characteristics:
        """The model's exact mean intensities."""
        whole = self.model.characteristics
        lost = self.missing * whole.edge_intensity
        dead_ends = DEAD_ENDS_PER_LENGTH * whole.length_intensity * self.dead_ends * self._straight_length
        # A dead end has a tip, and cuts the edge that it starts from. So does a bend.
        added = 2 * dead_ends + self._bends.per_length * self._straight_length
        vertices = whole.vertex_intensity + added
        edges = whole.edge_intensity - lost + added
        return Characteristics(self.length_intensity, vertices, edges, whole.cell_intensity - lost)

    @property
    def _straight_length(self) -> float:
        return self.model.length_intensity * (1 - self.missing) / (1 - self.dead_ends)

    @cached_property
    def _bends(self) -> Bends:
        directions = directions_of(self.model).mixed_with(Directions(), self.dead_ends)
        return Bends.with_factor(self.bend_factor, directions, 1 / self.model.length_intensity)

    def _edges(self, box: Box, rng: np.random.Generator) -> Graph:
        gamma = self.model.length_intensity
        centre = (box.low + box.high) / 2
        before_bending = widened(Box(box.low - centre, box.high - centre), self._bends.farthest_move + 0.1 / gamma)
        growing = ever_more_cells(plane_of(self.model, Viewpoint.ANYWHERE, rng), before_bending, 1 / gamma)
        if self.missing:
            cells, turn = cells_in_order(growing)
            absent = missing_links(cells, turn, self.missing, rng)
        else:
            cells = next(growing)
            absent = np.zeros(len(cells.mosaic.sides), bool)
        present = np.append(cells.near, False)[cells.mosaic.sides].any(axis=1) & ~absent
        if self.dead_ends:
            graph = with_dead_ends(cells, present, gamma * self.dead_ends / (1 - self.dead_ends), rng)
        else:
            graph = keeping(cells.mosaic.graph, present)
        xy, edges = self._bends.applied_to(graph, rng)
        return Graph(xy + centre, edges)

    def _cut(self, mosaic: Mosaic, window: Window) -> Cutout:
        cutout = cut(mosaic._replace(cells=mended(mosaic.cells)), window)
        return cutout._replace(cells=mended(cutout.cells))
