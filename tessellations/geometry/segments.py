"""The distance from a point to a straight segment."""

from tessellations.support.arrays import Floats
from tessellations.support.compiling import inlined

# Added to a squared length, this changes nothing but lets a segment be a point.
_TINY = 1e-300


@inlined
def nearest_along(x: float, y: float, dx: float, dy: float) -> tuple[float, float]:
    """The fraction of the segment from the origin to (dx, dy) that is nearest to (x, y), and the squared distance."""
    along = (x * dx + y * dy) / (dx * dx + dy * dy + _TINY)
    along = min(1.0, max(0.0, along))
    return along, (x - along * dx) ** 2 + (y - along * dy) ** 2


@inlined
def foot(xy: Floats, a: int, b: int, x: float, y: float) -> tuple[float, float]:
    """`nearest_along` for the segment between the vertices a and b."""
    return nearest_along(x - xy[a, 0], y - xy[a, 1], xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1])
