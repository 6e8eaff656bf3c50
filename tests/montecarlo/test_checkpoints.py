"""A checkpoint goes on only with the run that it belongs to."""

import json
import shutil

import numpy as np
import pytest
import shapely
from scipy import stats

import spatialnet as sn
import tessellations as ts

from helpers import ROOT

DEVICES = sn.GilbertModel([8, 8], 1)
DISCS = sn.BooleanModel(0.2)
WIRES = sn.GermGrainModel(ts.ThomasCluster(0.3, 3, 0.5), "disc", 0.8)

# A user's script that defines `event` with the number LIMIT in it somewhere.
SCRIPTS = {
    "a callable object": """
class Many:
    def __init__(self, limit): self.limit = limit
    def __call__(self, sample): return len(sample) > self.limit
event = Many(LIMIT)
""",
    "the code of a callable object": """
class Many:
    def __call__(self, sample): return len(sample) > LIMIT
event = Many()
""",
    "a bound method": """
class Study:
    __slots__ = ["limit"]
    def many(self, sample): return len(sample) > self.limit
study = Study()
study.limit = LIMIT
event = study.many
""",
    "a global dict": "settings = {'limit': LIMIT}\ndef event(sample): return len(sample) > settings['limit']",
    "a keyword default": "def event(sample, *, limit=LIMIT): return len(sample) > limit",
    "a generator expression": "limit = LIMIT\ndef event(sample): return any(k > limit for k in range(len(sample)))",
    "a helper": "def limit(): return LIMIT\ndef event(sample): return len(sample) > limit()",
    "a class attribute": "class Config: limit = LIMIT\ndef event(sample): return len(sample) > Config.limit",
    "a table": "import pandas\nt = pandas.DataFrame({'a': [LIMIT]})\ndef event(sample): return len(sample) > t.a[0]",
    "a partial": "from functools import partial\nevent = partial(lambda k, sample: len(sample) > k, LIMIT)",
}


def event_of(script, limit):
    names = {"__name__": "__main__"}
    exec(script.replace("LIMIT", str(limit)), names)
    return names["event"]


def assert_refused_and_kept(file, message, call):
    before = file.read_bytes()
    with pytest.raises(sn.InputError, match=message):
        call(checkpoint=file)
    assert file.read_bytes() == before


def stored(name, tmp_path):
    return shutil.copy(ROOT / "tests" / "data" / name, tmp_path / name)


@pytest.mark.parametrize("name", SCRIPTS)
def test_a_change_to_anything_that_a_function_uses_is_noticed(name, tmp_path):
    def call(limit=6, **on):
        return DISCS.probability(event_of(SCRIPTS[name], limit), [4, 4], method="crude", n=20, **on)

    file = tmp_path / "run.npz"
    assert call(checkpoint=file).value == call(checkpoint=file).value
    assert_refused_and_kept(file, "in its event", lambda **on: call(7, **on))


def test_a_function_that_may_depend_on_anything_is_refused(tmp_path):
    event = event_of("import os\ndef event(sample): return len(sample) > int(os.environ.get('K', LIMIT))", 6)
    with pytest.raises(sn.InputError, match="could not tell whether"):
        DISCS.probability(event, [4, 4], n=20, checkpoint=tmp_path / "run.npz")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda **on: DEVICES.probability(at_most=41, n=200, **on), "in its threshold"),
        (lambda **on: DEVICES.probability(at_most=40, n=201, **on), "in its n"),
        (lambda **on: DEVICES.probability(at_most=40, n=200, rng=2, **on), "in its seed"),
        (lambda **on: DEVICES.probability(at_most=40, n=200, tilt=1.1, **on), "tilt"),
        (lambda **on: sn.GilbertModel([8, 9], 1).probability(at_most=40, n=200, **on), "in its window"),
        (lambda **on: DISCS.escape_probability(4, **on), "in its simulation"),
    ],
)
def test_a_checkpoint_of_other_parameters_is_refused_and_kept(call, message, tmp_path):
    DEVICES.probability(at_most=40, n=200, rng=1, checkpoint=(file := tmp_path / "run.npz"))
    assert_refused_and_kept(file, message, call)


def test_a_checkpoint_knows_a_window_from_its_mirror_image(tmp_path):
    left, right = (shapely.Polygon([(0, 0), (4, 0), (x, 4)]) for x in (0, 4))
    DISCS.connection_probability((1, 1), (3, 1), left, n=100, checkpoint=(file := tmp_path / "run.npz"))
    with pytest.raises(sn.InputError, match="in its window"):
        DISCS.connection_probability((1, 1), (3, 1), right, n=100, checkpoint=file)


def test_another_file_is_not_overwritten(tmp_path):
    (file := tmp_path / "thesis.tex").write_text("years of work")
    assert_refused_and_kept(file, "not a checkpoint", lambda **on: DISCS.escape_probability(4, **on))


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_checkpoint_goes_on(version, tmp_path):
    file = stored(f"checkpoint_{version}.npz", tmp_path)
    with np.load(file) as arrays:
        assert json.loads(arrays["header"].item())["format_version"] == version
        done_before = int(arrays["1/done"])
    model = sn.GilbertModel(3, 2)
    seen = []
    p = model.probability(at_most=0, method="crude", n=100_000, checkpoint=file, progress=lambda *k: seen.append(k[0]))
    assert 0 < done_before < min(filter(None, seen))
    assert p.value == pytest.approx(model.probability(at_most=0).value, abs=0.003)


STORED_IN_FORMAT_2 = {
    "lengths": lambda **on: sn.SubscriberLineModel(ts.PoissonLine(2), 5).path_lengths(600, **on).mean(),
    "escape": lambda **on: sn.BooleanModel(0.05, stats.pareto(10)).escape_probability(6, n=320, **on).value,
    "wires": lambda **on: WIRES.connection_probability((1, 1), shapely.box(3, 0, 4, 4), [4, 4], n=60, **on).value,
}


@pytest.mark.parametrize("name", STORED_IN_FORMAT_2)
def test_each_model_recognises_its_stored_parameters(name, tmp_path):
    simulate = STORED_IN_FORMAT_2[name]
    assert simulate(checkpoint=stored(f"checkpoint_2_{name}.npz", tmp_path)) == pytest.approx(simulate(rng=1))


def test_sums_of_a_corrected_sampler_are_not_mixed_with_new_ones(tmp_path):
    def call(**on):
        return sn.BooleanModel(0.05, stats.pareto(10)).escape_probability(20, n=3200, **on)

    file = stored("checkpoint_1_of_a_heavy_tail.npz", tmp_path)
    assert_refused_and_kept(file, r"rare large grains.*result so far.* is \d.*e-\d+ ± ", call)
