"""Rank the road models on a measurement, and test them from the best down."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialnet.errors import warn
from spatialnet.montecarlo.draws import Draws
from spatialnet.montecarlo.runner import Job
from spatialnet.roadfit.candidates import NAMES, build, family
from spatialnet.roadfit.goodness_of_fit import ModelBatches, rank_among, statistics
from spatialnet.roadfit.measuring import Measurement
from spatialnet.roadfit.survey import AREA, intensities
from tessellations import TessellationModel

LEVEL = 0.05
# Samples for the test hold at most so many blocks. Smaller samples vary more, so a rejection stands all the more.
FULL_BLOCKS = 5000
SCREENING_BLOCKS = 600
# With n samples the least p-value is 1 / (n + 1).
LEAST_SAMPLES = 19
# Of many wrong models one often passes the small screening test by luck, so it must pass a full one with so many.
CONFIRMING_SAMPLES = 199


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
            (contrast,), (gamma,), (setting,) = family(name).fit(intensities(measured.sums)[None])
            score = contrast + family(name).penalty(measured.blocks)
            rows.append((name, score, contrast, gamma, *family(name).settings[setting], np.nan))
        columns = ["model", "score", "contrast", "length_intensity", "first_share", "probability", "p_value"]
        table = pd.DataFrame(rows, columns=columns)
        return cls(measured, table.sort_values("score", kind="stable", ignore_index=True))

    @property
    def can_reject(self) -> bool:
        return self.samples >= LEAST_SAMPLES

    def model(self, rank: int) -> TessellationModel:
        return build(*self.table.loc[rank, ["model", "length_intensity", "first_share", "probability"]])

    def test(self, samples: int, job: Job) -> None:
        """Test the models from the best down, until one passes."""
        self.samples = samples
        if not self.can_reject:
            warn(
                f"With `n` = {samples} the test cannot reject any model: its least p-value is {1 / (samples + 1):.2g}. "
                f"It takes {LEAST_SAMPLES} samples or more."
            )
        for rank in range(len(self.table)):
            p_value = self._screened(rank, job) if rank else self._p_value(rank, samples, FULL_BLOCKS, job)
            if p_value is None:
                return
            self.table.loc[rank, "p_value"] = p_value
            if p_value > LEVEL:
                return
        self.all_rejected = True
        warn(
            "Every model is rejected at the 5% level: these roads are no uniform random tessellation. "
            "Treat predictions as rough."
        )

    def _screened(self, rank: int, job: Job) -> float | None:
        """The p-value of a small test if that rejects the model, and otherwise that of a full one."""
        p_value = self._p_value(rank, LEAST_SAMPLES, SCREENING_BLOCKS, job)
        if p_value is None or p_value <= LEVEL:
            return p_value
        return self._p_value(rank, max(self.samples, CONFIRMING_SAMPLES), FULL_BLOCKS, job, LEAST_SAMPLES)

    def _p_value(self, rank: int, n: int, blocks: int, job: Job, skipped: int = 0) -> float | None:
        """That of one model, from n samples of at most so many blocks. It is None if they were not all made."""
        measured = self.measured
        name = self.table["model"][rank]
        model = self.model(rank)
        area = min(measured.sums[AREA], blocks / model.characteristics.cell_intensity)
        size = measured.raster.size
        draws = job.run(ModelBatches(name, model, round(area / size**2), size, skipped), Draws, 1, n=n)
        if draws.partial:
            self.partial = True
            self.interrupted = draws.interrupted
            return None
        observed = statistics(name, measured.roads.graph, measured.survey, measured.raster, measured.inside)
        return rank_among(draws.tally.values, observed)
