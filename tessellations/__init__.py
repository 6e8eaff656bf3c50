"""Random tessellations and point processes as explicit geometry, without border bias."""

from tessellations.characteristics import Characteristics
from tessellations.clusters import MaternCluster, ThomasCluster
from tessellations.diagrams import aggregated_voronoi, delaunay, laguerre, voronoi
from tessellations.iterated import Nested, Superposed
from tessellations.models import PoissonDelaunay, PoissonLine, PoissonVoronoi, TessellationModel
from tessellations.on_tessellations import CoxProcess, ThinnedVertices
from tessellations.palm import PalmTessellation
from tessellations.pattern import PointPattern
from tessellations.poisson import BinomialProcess, PoissonProcess, RadialPoisson
from tessellations.tessellation import Tessellation
from tessellations.windows import Box

__all__ = [
    "BinomialProcess",
    "Box",
    "Characteristics",
    "CoxProcess",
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
