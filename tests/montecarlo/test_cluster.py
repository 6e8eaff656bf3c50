"""One seed gives one result: on threads, on a Dask cluster of separate processes, and across kills."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import Client, LocalCluster

import spatialnet as sn
import tessellations as ts

from helpers import long_if, run

DEVICES, DISCS = sn.GilbertModel([8, 8], 1), sn.BooleanModel(0.2)
ROADS = sn.Network.from_tessellation(ts.PoissonVoronoi(1).sample(ts.Box([25, 25]), rng=1))


def of_estimate(p):
    return p.value, p.standard_error, p.n, p.effective_sample_size


def of_lengths(lengths):
    return lengths.mean(), lengths.standard_error(), lengths.n, *lengths.pdf(np.linspace(0, 9))


SIMULATIONS = {
    "zones": lambda **on: of_lengths(sn.SubscriberLineModel(ts.PoissonLine(1), 10).path_lengths(rel_error=0.02, **on)),
    "conditional": lambda **on: of_estimate(DEVICES.probability(at_most=40, rel_error=0.005, **on)),
    "particles": lambda **on: of_estimate(DEVICES.probability(at_most=5, method="particles", n=640, **on)),
    "planted": lambda **on: of_estimate(DEVICES.probability("max_degree", at_least=20, n=300, **on)),
    "attached": lambda **on: of_estimate(sn.GilbertModel(1e4, 1e-3).probability(at_least=3, n=300, **on)),
    "forced grains": lambda **on: of_estimate(sn.BooleanModel(1e-6).escape_probability(3, n=640, **on)),
    "own statistic": lambda **on: of_estimate(DEVICES.probability(lambda graph: len(graph) < 60, n=24, **on)),
    "quantiles": lambda **on: DEVICES.edge_quantiles([0.1, 0.9], **on).to_numpy().tolist(),
    "splitting": lambda **on: of_estimate(DISCS.escape_probability(16, method="splitting", n=640, **on)),
    "own event": lambda **on: of_estimate(DISCS.probability(lambda sample: len(sample) > 6, [4, 4], n=90, **on)),
    "curve": lambda **on: DISCS.crossing_curve([30, 30], **on).thresholds.tolist(),
    "plan": lambda **on: sn.plan(ROADS, 16, 0.5, n=4, **on).curve["random"].tolist(),
    "fit": lambda **on: sn.fit(ROADS, n=19, **on).p_value,
}


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


def stop_at_once(done, total):
    if done:
        raise KeyboardInterrupt


@pytest.mark.parametrize("name", long_if(SIMULATIONS, lambda name: name not in ("zones", "conditional", "splitting")))
def test_threads_a_cluster_and_a_resumed_run_agree_to_the_bit(name, client, tmp_path):
    simulate, file = SIMULATIONS[name], tmp_path / "run.npz"
    one = simulate(rng=1, workers=1)
    assert simulate(rng=1, workers=2) == one
    assert simulate(rng=1, workers=client) == one
    with pytest.warns(sn.SpatialnetWarning, match="partial"):
        simulate(rng=1, checkpoint=file, progress=stop_at_once)
    assert simulate(checkpoint=file, workers=client) == one  # The seed is in the file.


@pytest.mark.long
def test_a_worker_is_killed_midway(client):
    pids, killed = set(client.run(os.getpid).values()), []

    def kill_one(done, total):
        if done and done > total / 4 and not killed:
            killed.append(done)
            os.kill(min(pids), signal.SIGKILL)

    options = {"at_most": 40, "n": 600_000, "rng": 1}
    assert of_estimate(DEVICES.probability(**options, workers=client, progress=kill_one)) == of_estimate(
        DEVICES.probability(**options)
    )
    client.wait_for_workers(2)
    assert killed[0] < 300_000 and os.getpid() not in pids and min(pids) not in client.run(os.getpid).values()


def done_in(file):
    with np.load(file) as stored:
        return int(stored.get("1/done", 0))


@pytest.mark.long
def test_a_command_is_killed_and_resumed(client, tmp_path):
    file, n = tmp_path / "run.npz", 800_000
    command = f"gilbert --window 8x8 --intensity 1 --at-most 40 -n {n} --seed 1 --json".split()
    command += ["--scheduler", client.scheduler.address, "--checkpoint", file]
    with subprocess.Popen([sys.executable, "-m", "spatialnet", *command]) as process:
        while process.poll() is None and not (file.exists() and done_in(file)):
            time.sleep(0.01)
        process.kill()
    assert 0 < done_in(file) < n
    resumed, whole = json.loads(run(*command).stdout), DEVICES.probability(at_most=40, n=n, rng=1)
    assert (resumed["probability"], resumed["standard_error"], resumed["n"]) == of_estimate(whole)[:3]
