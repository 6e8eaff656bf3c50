"""The comparison of a plan with hubs that are placed at random. It is worked out while the search runs."""

from dataclasses import dataclass, field

import numpy as np

from spatialnet.limits import LIMITS
from spatialnet.montecarlo.runner import Job, OutOfTimeError
from spatialnet.planning.random_hubs import HubsNeeded, RandomPlacements, Target, hubs_by_the_model
from tessellations.support.arrays import Floats

# The curve of random hubs goes on to so many times the number that the target takes.
CURVE_SPAN = 1.3


@dataclass(eq=False)
class RandomComparison:
    """The counts that the runs ``needed``, the mean ``shares`` as hubs come, and the road model's count."""

    needed: Floats = field(default_factory=lambda: np.empty(0))
    shares: Floats = field(default_factory=lambda: np.empty(0))
    model_hubs: int | None = None
    partial: bool = False

    def work_out(self, target: Target, runs: int, job: Job) -> None:
        """Fill in as much as there is time for."""
        self.partial = True
        placements = RandomPlacements(target)
        try:
            done = job.run(placements, HubsNeeded, 1, n=runs, may_give_nothing=True)
        except OutOfTimeError:
            return
        needed = done.tally.values[:, 0]
        self.needed = target.inputs.n_existing + needed
        if done.interrupted:
            raise KeyboardInterrupt
        usual = np.median(needed) if np.isfinite(needed).all() else target.inputs.roads.length / target.within
        if not job.is_over():
            self.shares = placements.mean_shares(job.seed, done.n, min(int(CURVE_SPAN * usual) + 1, LIMITS["hubs"]))
        if not job.is_over():
            self.model_hubs = hubs_by_the_model(target.inputs.roads, target.within, target.share, job.seed)
            self.partial = done.partial

    def described(self) -> tuple[float | None, tuple[float, float] | None, tuple[float, float] | None]:
        """The mean count, its 95% interval, and the range of nine runs in ten."""
        from scipy.special import stdtrit

        needed = self.needed
        if len(needed) < 2 or not np.isfinite(needed).all():
            return None, None, None
        mean = float(needed.mean())
        half = float(stdtrit(len(needed) - 1, 0.975) * needed.std(ddof=1) / len(needed) ** 0.5)
        low, high = np.quantile(needed, [0.05, 0.95]).tolist()
        return mean, (mean - half, mean + half), (low, high)
