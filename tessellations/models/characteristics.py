"""The four intensities that describe a tessellation."""

from dataclasses import dataclass

__all__ = ["Characteristics"]


@dataclass(frozen=True)
class Characteristics:
    """Edge length (γ), vertices, edges and cells for each unit of area."""

    length_intensity: float
    vertex_intensity: float
    edge_intensity: float
    cell_intensity: float

    @property
    def mean_degree(self) -> float:
        """The mean number of edges at a vertex."""
        return 2 * self.edge_intensity / self.vertex_intensity if self.vertex_intensity else float("nan")
