import os
import signal
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
import pytest

import spatialnet as sn
import tessellations as ts
from spatialnet.montecarlo.runner import Job
from tessellations.support.streams import derive, uniform

from helpers import assert_mean

SEED = Job({}, rng=1).seed


@dataclass
class Numbers:
    values: list

    def __add__(self, other):
        return Numbers(self.values + other.values)

    @property
    def relative_error(self):
        return np.std(self.values) / np.mean(self.values) / len(self.values) ** 0.5


def run(batch, size, **arguments):
    return Job({}, **arguments).run(batch, Numbers, size)


def batch(seed, first, count):
    return Numbers([uniform(derive(seed, i), 0) for i in range(first, first + count)])


def test_streams_are_uniform_and_unrelated():
    u = np.array([[uniform(derive(7, i), k) for k in range(3)] for i in range(40_000)])
    assert_mean(
        np.column_stack([u, u**2, u[:, 0] * u[:, 1], u[:, 0] * np.roll(u[:, 0], 1)]),
        [*[1 / 2] * 3, *[1 / 3] * 3, 1 / 4, 1 / 4],
        0.005,
    )


def test_it_stops_at_n_or_at_the_error_whatever_the_workers():
    assert run(batch, 7, n=30, rng=1, workers=3).tally == batch(SEED, 0, 30)
    one, many = (run(batch, 50, rel_error=0.02, rng=1, workers=k) for k in (1, 5))
    assert one == many
    assert one.tally.relative_error <= 0.02 < batch(SEED, 0, one.n - 50).relative_error
    with pytest.warns(sn.SpatialnetWarning, match="above the `rel_error`"):
        assert run(batch, 50, n=100, rel_error=0.001, rng=1, workers=2).n == 100


def test_ctrl_c_gives_what_is_done():
    def interrupt(done, total):
        if done == 30:
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.warns(sn.SpatialnetWarning, match="partial"):
        result = run(batch, 10, n=10**5, rng=1, workers=2, progress=interrupt)
    assert (result.partial, result.n, result.tally) == (True, 30, batch(SEED, 0, 30))


def test_a_simulation_is_the_same_to_the_bit_on_threads_and_processes():
    model, x = sn.SubscriberLineModel(ts.PoissonDelaunay(1), 10), np.linspace(0, 9)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        results = [model.path_lengths(900, rng=1, workers=workers) for workers in (1, 3, pool)]
    figures = {(result.mean(), result.standard_error(), *result.pdf(x)) for result in results}
    assert len(figures) == 1
    assert model.path_lengths(900, rng=2).mean() != results[0].mean()


def die(seed, first, count):
    os._exit(1)


def test_trouble_with_processes_is_named():
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        with pytest.raises(sn.InputError, match="top level of a module"):
            run(lambda *arguments: batch(*arguments), 10, n=20, workers=pool)
        with pytest.raises(sn.SpatialnetError, match="workers were lost"):
            run(die, 10, n=20, workers=pool)
