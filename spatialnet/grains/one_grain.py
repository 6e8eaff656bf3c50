"""The chance that one ball alone joins the source to the target, which no chain's chance can be below."""

import math

import numpy as np
from scipy.special import betainc

from spatialnet.grains.connection import Connection
from spatialnet.grains.places import BORDER
from spatialnet.montecarlo.sampling import Bound
from tessellations.geometry.windows import ball_volume
from tessellations.support.arrays import Floats


def one_grain_bound(connection: Connection) -> Bound | None:
    """For Poisson balls. Each stratum counts with its least radius, so the bound is on the low side."""
    law = connection.law
    if not law.boolean:
        return None
    radius = law.sizes.low
    if connection.target.kind == BORDER:
        volume = _escaping(
            radius if law.outside else np.minimum(radius, connection.distance), connection.distance, law.dim
        )
    elif law.outside and connection.window.contains(connection.nearest_points).any():
        volume = 2 * _cap(radius, connection.distance / 2, law.dim)  # The germs within reach of both nearest points.
    else:
        return None
    mean = connection.intensity * float(law.sizes.chance @ volume)
    return Bound(math.log(-math.expm1(-mean)), "one grain that joins the two ends by itself") if mean > 0 else None


def _escaping(radius: Floats, half_width: float, dim: int) -> Floats:
    """The volume of the germs whose ball covers the origin and meets the border: a ball, less a cube within it.
    It is exact in the plane."""
    inner = np.maximum(half_width - radius, 0)
    cap = _cap(radius, inner, dim)
    all_but_the_cube = ball_volume(dim) * radius**dim - (2 * inner) ** dim
    caps_are_apart = radius <= math.sqrt(2) * inner
    return np.where(caps_are_apart, 2 * dim * cap, np.maximum(all_but_the_cube, 2 * cap))


def _cap(radius: Floats, distance: Floats | float, dim: int) -> Floats:
    """The volume of a ball beyond a plane at this distance from its centre."""
    reaches = radius > distance
    beyond = np.where(reaches, 1 - (distance / np.where(reaches, radius, 1)) ** 2, 0)
    return np.asarray(ball_volume(dim) * radius**dim * betainc((dim + 1) / 2, 0.5, beyond) / 2)
