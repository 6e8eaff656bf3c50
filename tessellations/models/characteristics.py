"""The four intensities that describe a tessellation."""

from dataclasses import dataclass

from tessellations.support.notebook import ShownAsTable

__all__ = ["Characteristics"]


@dataclass(frozen=True)
class Characteristics(ShownAsTable):
    """The four intensities that describe a tessellation, each for a unit of area.

    Attributes
    ----------
    length_intensity : float
        The length of the edges, γ.
    vertex_intensity, edge_intensity, cell_intensity : float
        The numbers of vertices, edges and cells.

    Examples
    --------
    >>> import tessellations as ts
    >>> ts.PoissonVoronoi(intensity=1).characteristics.mean_degree
    3.0
    """

    length_intensity: float
    vertex_intensity: float
    edge_intensity: float
    cell_intensity: float

    @property
    def mean_degree(self) -> float:
        """The mean number of edges at a vertex."""
        return 2 * self.edge_intensity / self.vertex_intensity if self.vertex_intensity else float("nan")

    def _figures(self) -> dict[str, str]:
        return {name.replace("_", " ").capitalize(): f"{value:.6g}" for name, value in vars(self).items()}
