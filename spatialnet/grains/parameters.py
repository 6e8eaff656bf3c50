"""The parameters by which a checkpoint knows a simulation of grains."""

from typing import Any

from spatialnet.grains.law import GrainLaw
from spatialnet.montecarlo.fingerprint import Derived
from spatialnet.network.window import as_given, projection_of
from tessellations.geometry.windows import Window

# Why a checkpoint of format 1 cannot go on in a window with a CRS.
IN_METRES = "all geometry with a CRS is now converted to metres"


def grains_parameter(law: GrainLaw) -> Derived:
    return Derived(
        (law.shape, law.sizes.law, law.rotate, law.outside),
        (law.shape, law.sizes.high, law.sizes.chance, law.rotate, law.outside),
    )


def parameters_in_window(simulation: str, law: GrainLaw, window: Window) -> dict[str, Any]:
    return {
        "simulation": simulation,
        "germs": law.germs,
        "grains": grains_parameter(law),
        "window": as_given(window),
        "crs": getattr(projection_of(window).crs, "srs", None),
    }
