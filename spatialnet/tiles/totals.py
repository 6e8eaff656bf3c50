"""Hold what the tiles add up to against what was read, so that a lost part cannot pass for an empty one."""

from spatialnet.errors import SpatialnetError
from spatialnet.network.projection import MAX_SCALE_ERROR

# Two passes measure the same road. They differ by rounding, or by the errors of two maps if each tile has its own.
ON_ONE_MAP = 1e-6
ON_OWN_MAPS = 2 * MAX_SCALE_ERROR


def check_total(what: str, found: float, expected: float, tolerance: float = 0.0) -> None:
    """``tolerance`` is a share of the expected total."""
    if not abs(found - expected) <= tolerance * expected:
        raise SpatialnetError(
            f"The tiles hold {found:,.0f} {what}, but {expected:,.0f} were read, so there is no result. Check that "
            "all workers have the same version of spatialnet, delete the `output` folder's tiles, and run it again."
        )
