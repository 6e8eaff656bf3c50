"""The Monte Carlo test of a fitted road model."""

from dataclasses import dataclass

import numpy as np

from spatialnet.montecarlo.draws import Draws
from spatialnet.network.roads import Roads
from spatialnet.roadfit.candidates import family
from spatialnet.roadfit.raster import Raster
from spatialnet.roadfit.survey import AREA, LENGTH, Survey, alignment
from tessellations import Box, TessellationModel
from tessellations.geometry.windows import polygon_of
from tessellations.support.arrays import Bools, Floats

# The unevenness of the streets is measured in squares of so many pixels a side.
SQUARE = 5
LEAST_VARIANCE = 1e-6  # It keeps the logarithm finite for perfectly even streets.


def statistics(name: str, survey: Survey, raster: Raster, inside: Bools) -> Floats:
    """The root of the model's contrast in the counts; how much more or less than the model the streets follow two axes
    at right angles; and the logarithm of their length's variance between squares.

    Without the last two, a model with parameters to spare could never fail.
    """
    sums = survey.counts[:, inside].sum(axis=1)
    fitted = family(name).fit(sums[None])
    misaligned = abs(abs(alignment(sums)) - family(name).settings[fitted.setting[0]].aligned)
    square = raster.squares(SQUARE)[inside]
    area, length = (np.bincount(square, survey.counts[row, inside]) for row in (AREA, LENGTH))
    even = area * length.sum() / area.sum()
    variance = ((length - even) ** 2).sum() / ((even**2).sum() or 1)
    return np.array([np.sqrt(fitted.contrast_in_counts[0]), misaligned, np.log(variance + LEAST_VARIANCE)])


def survey_of_model(
    model: TessellationModel, pixels: int, size: float, rng: np.random.Generator
) -> tuple[Survey, Raster, Bools]:
    """A sample on a square of about so many pixels, surveyed as real roads are."""
    side = round(pixels**0.5) * size
    box = Box([-2 * size] * 2, [side + 2 * size] * 2)
    graph = Roads.of_model(model, box, rng).graph
    raster = Raster.over(graph, size)
    inside = np.zeros(raster.shape[0] * raster.shape[1], bool)
    inside[raster.inside(polygon_of(Box([side, side])))] = True
    return Survey.of(graph, raster, inside), raster, inside


def rank_among(samples: Floats, observed: Floats) -> float:
    """The p-value: the rank of the data's largest standardised statistic. The data is standardised with the samples,
    so that under the model all are exchangeable and the rank is uniform."""
    values = np.vstack([observed, samples])
    standard = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-12)
    extreme = np.maximum(standard.max(axis=1), -standard[:, 2])  # Too even is as telling as too uneven.
    return float((extreme >= extreme[0]).mean())


def distance_from(samples: Floats, observed: Floats) -> float:
    """A rough p-value from a few samples: Student's for the statistic that is farthest out, on any of four sides."""
    from scipy.special import stdtr

    n = len(samples)
    scatter = np.maximum(samples.std(axis=0, ddof=1), 1e-12) * (1 + 1 / n) ** 0.5
    standard = (observed - samples.mean(axis=0)) / scatter
    return min(4 * float(stdtr(n - 1, -max(standard.max(), -standard[2]))), 1.0)


@dataclass(frozen=True)
class ModelBatches:
    """Samples of a fitted model, each fitted again. The ``skipped`` first ones were used by an earlier test."""

    name: str
    model: TessellationModel
    pixels: int
    size: float
    skipped: int = 0

    def __call__(self, seed: int, first: int, count: int) -> Draws:
        streams = (np.random.default_rng([seed, self.skipped + i]) for i in range(first, first + count))
        surveys = (survey_of_model(self.model, self.pixels, self.size, rng) for rng in streams)
        return Draws(np.array([statistics(self.name, *survey) for survey in surveys]))
