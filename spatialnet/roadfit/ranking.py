"""Rank the road models on a measurement, and test them from the best down."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialnet.errors import warn
from spatialnet.montecarlo.draws import Draws
from spatialnet.montecarlo.runner import Job
from spatialnet.roadfit.candidates import NAMES, ModelChoice, family
from spatialnet.roadfit.goodness_of_fit import ModelBatches, distance_from, rank_among, statistics
from spatialnet.roadfit.measuring import Measurement
from spatialnet.roadfit.road_model import streets_of
from spatialnet.roadfit.survey import AREA
from tessellations.support.arrays import Floats

LEVEL = 0.05
# Samples for the test hold at most so many blocks. Smaller samples vary more, so a rejection stands all the more.
FULL_BLOCKS = 5000
SCREENING_BLOCKS = 600
# Most models are so far from a real town that this many samples show it, at this level.
SCREENING_SAMPLES = 6
SCREENING_LEVEL = 0.01
# With n samples the least p-value is 1 / (n + 1).
LEAST_SAMPLES = 19
# Of many wrong models one often passes the small screening test by luck, so it must pass a full one with so many.
CONFIRMING_SAMPLES = 199
# A checkpoint of format 1 holds at most so many tests.
FORMAT_1_RUNS = 34


@dataclass(eq=False)
class Ranking:
    """The ``table`` has a row for each model, the best first. The other fields say how its tests went."""

    measured: Measurement
    table: pd.DataFrame
    samples: int = 0
    all_rejected: bool = False
    partial: bool = False
    interrupted: bool = False

    @classmethod
    def of(cls, measured: Measurement) -> "Ranking":
        rows = []
        for name in NAMES:
            fitted = family(name).fit(measured.sums[None])
            scores = {"model": name, "score": fitted.score[0], "contrast": fitted.contrast[0]}
            rows.append(scores | family(name).choice(measured.sums)._asdict() | {"p_value": np.nan})
        return cls(measured, pd.DataFrame(rows).sort_values("score", kind="stable", ignore_index=True))

    @property
    def can_reject(self) -> bool:
        return self.samples >= LEAST_SAMPLES

    def choice(self, rank: int) -> ModelChoice:
        return ModelChoice(**self.table[list(ModelChoice._fields)].to_dict("records")[rank])

    def test(self, samples: int, job: Job) -> None:
        """Test the models from the best down, until one passes."""
        self.samples = samples
        if job.resumes_format_1:
            job.skip_stage(FORMAT_1_RUNS)
            warn("The `checkpoint` holds tests of an earlier set of models, so the tests start again.")
        if not self.can_reject:
            warn(
                f"With `n` = {samples} the test cannot reject any model: its least p-value is {1 / (samples + 1):.2g}. "
                f"It takes {LEAST_SAMPLES} samples or more."
            )
        for rank in range(len(self.table)):
            p_value = self._screened(rank, job)
            if p_value is None:
                return
            self.table.loc[rank, "p_value"] = p_value
            if p_value > LEVEL:
                return
        self.all_rejected = True
        warn(
            "Every model is rejected at the 5% level: these roads are no uniform random tessellation. "
            "That is usual for a real town, and predictions allow for its unevenness."
        )

    def _screened(self, rank: int, job: Job) -> float | None:
        """The p-value of the first of a model's tests that rejects it, or else of the last. None if time ran out."""
        skipped = 0
        for n, blocks, p_value_of, level in self._tests(rank):
            samples = self._samples(rank, n, blocks, skipped, job)
            if samples is None:
                return None
            measured = self.measured
            observed = statistics(self.choice(rank).model, measured.survey, measured.raster, measured.inside)
            if (p_value := p_value_of(samples, observed)) <= level:
                break
            skipped += n
        return p_value

    def _tests(self, rank: int) -> list[tuple[int, int, Callable[[Floats, Floats], float], float]]:
        """Ever larger tests: the number of samples, their blocks, how they are judged, and what rejects the model."""
        if not rank:
            sizes = [SCREENING_BLOCKS, FULL_BLOCKS] if self.measured.blocks > 2 * SCREENING_BLOCKS else [FULL_BLOCKS]
            return [(self.samples, blocks, rank_among, 1 / (self.samples + 1)) for blocks in sizes]
        return [
            (SCREENING_SAMPLES, SCREENING_BLOCKS, distance_from, SCREENING_LEVEL),
            (LEAST_SAMPLES, SCREENING_BLOCKS, rank_among, LEVEL),
            (max(self.samples, CONFIRMING_SAMPLES), FULL_BLOCKS, rank_among, LEVEL),
        ]

    def _samples(self, rank: int, n: int, blocks: int, skipped: int, job: Job) -> Floats | None:
        """The statistics of n samples of at most so many blocks.

        Dead ends and bends take time to make, and a survey takes them off again. So only the best model's full test
        has them.
        """
        measured = self.measured
        choice = self.choice(rank)
        model = choice.build()
        if rank == 0 and blocks == FULL_BLOCKS:
            model = streets_of(choice, measured.dead_ends, measured.bend_factor)
        area = min(measured.sums[AREA], blocks / model.characteristics.cell_intensity)
        size = measured.raster.size
        draws = job.run(ModelBatches(choice.model, model, round(area / size**2), size, skipped), Draws, 1, n=n)
        self.partial = draws.partial
        self.interrupted = draws.interrupted
        return None if draws.partial else draws.tally.values
