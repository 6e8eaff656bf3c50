"""Connection lengths predicted by the road model of each part of a city."""

from collections.abc import Sequence

import numpy as np

from spatialnet.network.roads import Roads
from spatialnet.roadfit.candidates import family
from spatialnet.roadfit.detour import stretch
from spatialnet.roadfit.raster import Raster, street_spacing
from spatialnet.roadfit.survey import AREA, EDGES, ROAD, VERTICES, Survey, intensities
from spatialnet.subscriber.length_table import BASIC, Approximation, blend, look_up
from tessellations.support.arrays import Floats, Ints

MIN_BLOCKS = 10


def best_of(names: Sequence[str], sums: Floats) -> tuple[Ints, Floats]:
    """For each row of a survey's sums: the best of these models and its γ, or -1 and NaN with too few blocks."""
    blocks = sums[:, EDGES] - sums[:, VERTICES]
    dense = np.flatnonzero((blocks >= MIN_BLOCKS) & (intensities(sums)[:, 0] > 0))
    fits = [family(name).fit(intensities(sums[dense])) for name in names]
    scores = [found[0] + family(name).penalty(blocks[dense]) for name, found in zip(names, fits, strict=True)]
    best = np.full(len(sums), -1)
    gamma = np.full(len(sums), np.nan)
    best[dense] = np.argmin(scores, axis=0)
    gamma[dense] = np.array([found[1] for found in fits])[best[dense], np.arange(len(dense))]
    return best, gamma


class Predictor:
    """Areas are rows of sums from ``survey``, which covers all the roads."""

    def __init__(self, roads: Roads, raster: Raster | None, seed: int) -> None:
        self.roads = roads
        self.seed = seed
        self.raster = raster or Raster.over(roads.graph, street_spacing(roads.graph))
        squares = self.raster.squares(10)
        near_roads = np.bincount(squares[self.raster.pixel], minlength=squares[-1] + 1)[squares] > 0
        self.survey = Survey.of(roads.graph, self.raster, near_roads)

    @property
    def has_blocks(self) -> bool:
        """Whether there is a street pattern to speak of."""
        return bool((self.survey.counts[EDGES] - self.survey.counts[VERTICES]).sum() >= MIN_BLOCKS)

    def grid(self, road_per_hub: float, side: float | None = None) -> tuple[Ints, int]:
        """Labels for squares, by default of four urban zones each: about the land that decides a point's hub."""
        size = self.raster.size
        label = self.raster.squares(max(3, round((side or 2 * (road_per_hub * size) ** 0.5) / size)))
        return label, int(label[-1]) + 1

    def areas(self, hubs: float) -> Floats:
        return self.survey.by(*self.grid(self.roads.length / hubs))

    def law(self, areas: Floats, hubs: float, zones: str, factor: float = 1.0) -> tuple[Approximation, float]:
        """The mixture over the areas, stretched by a factor; and the mean straight line to the nearest hub.

        Hubs lie on all road, dead ends too, so their density λ follows all road, and κ = γ²/λ. An area with too few
        blocks for a fit is taken for Poisson lines, as a few country roads nearly are.
        """
        areas = areas[areas[:, ROAD] > 0]
        names = list(BASIC)
        best, gamma = best_of(names, areas)
        road_density = areas[:, ROAD] / areas[:, AREA]
        gamma = np.where(best < 0, road_density, gamma)
        kappa = gamma**2 / (road_density * hubs / self.roads.length)
        laws = []
        straight = []
        for k, g, value in zip(np.maximum(best, 0), gamma, kappa, strict=True):
            cdf, unit, line = look_up(names[k], "edges", zones, value)
            laws.append((cdf, factor * unit / g))
            straight.append(line / g)
        return blend(laws, areas[:, ROAD]), float(np.average(straight, weights=areas[:, ROAD]))

    def detour(self, areas: Floats, hubs: float, zones: str) -> float:
        law, straight = self.law(areas, hubs, zones)
        real = stretch(self.roads, self.roads.length / hubs, zones, np.random.default_rng([self.seed, 1 << 40]))
        return real / (law.mean() / straight)
