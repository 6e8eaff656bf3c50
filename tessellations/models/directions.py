"""The law of the direction of a model's edges, weighted by their length."""

from dataclasses import dataclass

import numpy as np

from tessellations.support.arrays import Floats

# The mean of |sin| between two directions of which one is uniform.
UNIFORM_SINE = 2 / np.pi
# So many evenly spaced directions stand for the uniform law. Means of |sin| are then right to seven digits.
QUADRATURE_POINTS = 2048


@dataclass(frozen=True)
class Directions:
    """Each of the ``angles``, in radians, has its share of the length. The rest is spread over all directions."""

    angles: tuple[float, ...] = ()
    shares: tuple[float, ...] = ()

    @classmethod
    def at_right_angles(cls, degrees: float, first_share: float, second_share: float) -> "Directions":
        angle = float(np.radians(degrees))
        return cls((angle, angle + np.pi / 2), (first_share, second_share))

    def mean_sine(self, other: "Directions") -> float:
        """The crossings in a unit of area between two independent systems of edges, each of length intensity 1."""
        both_fixed = np.outer(self.shares, other.shares)
        sines = np.abs(np.sin(np.subtract.outer(self.angles, other.angles)))
        return float((both_fixed * sines).sum() + (1 - both_fixed.sum()) * UNIFORM_SINE)

    def mixed_with(self, other: "Directions", share: float) -> "Directions":
        """The law if the ``other`` has this share of the length."""
        own = tuple((1 - share) * part for part in self.shares)
        return Directions(self.angles + other.angles, own + tuple(share * part for part in other.shares))

    def quadrature(self) -> tuple[Floats, Floats]:
        """Unit vectors, and the weights with which they give a mean over the law."""
        even = (np.arange(QUADRATURE_POINTS) + 0.5) * np.pi / QUADRATURE_POINTS
        weights = np.append(self.shares, np.full(QUADRATURE_POINTS, (1 - sum(self.shares)) / QUADRATURE_POINTS))
        return unit_vectors(np.append(self.angles, even)), weights

    def angles_from(self, uniforms: Floats) -> Floats:
        """An angle of a whole turn for each row of two uniform numbers."""
        choice, turn = uniforms.T
        kind = np.searchsorted(np.cumsum(self.shares), choice, side="right")
        either_way = np.append(self.angles, 0.0)[kind] + np.where(turn < 0.5, 0.0, np.pi)
        return np.where(kind < len(self.angles), either_way, 2 * np.pi * turn)

    def through_origin(self, lines: int, rng: np.random.Generator) -> Floats:
        """The angles of no line, of the one through a typical point, or of the two through a typical crossing."""
        while True:
            angles = self.angles_from(rng.random((lines, 2)))
            if lines < 2 or rng.random() < abs(np.sin(angles[0] - angles[1])):
                return angles


def unit_vectors(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])
