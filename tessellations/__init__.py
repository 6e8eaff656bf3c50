"""Random tessellations and point processes as explicit geometry, without border bias."""

from tessellations.geometry.windows import Box
from tessellations.models.characteristics import Characteristics
from tessellations.models.diagrams import aggregated_voronoi, delaunay, laguerre, voronoi
from tessellations.models.irregular import Irregular
from tessellations.models.iterated import Nested, Superposed
from tessellations.models.manhattan import ManhattanLines
from tessellations.models.on_tessellations import CoxProcess, ThinnedVertices
from tessellations.models.palm_tessellation import PalmTessellation
from tessellations.models.stationary import TessellationModel
from tessellations.models.stit import STIT
from tessellations.models.tessellation import Tessellation
from tessellations.palm.poisson_models import PoissonDelaunay, PoissonLine, PoissonVoronoi
from tessellations.processes.clusters import MaternCluster, ThomasCluster
from tessellations.processes.pattern import PointPattern
from tessellations.processes.poisson import BinomialProcess, PoissonProcess, RadialPoisson

__all__ = [
    "STIT",
    "BinomialProcess",
    "Box",
    "Characteristics",
    "CoxProcess",
    "Irregular",
    "ManhattanLines",
    "MaternCluster",
    "Nested",
    "PalmTessellation",
    "PointPattern",
    "PoissonDelaunay",
    "PoissonLine",
    "PoissonProcess",
    "PoissonVoronoi",
    "RadialPoisson",
    "Superposed",
    "Tessellation",
    "TessellationModel",
    "ThinnedVertices",
    "ThomasCluster",
    "aggregated_voronoi",
    "delaunay",
    "laguerre",
    "voronoi",
]
