"""A checkpoint goes on only with the run that it belongs to."""

import json
import os
import re
import shutil
import subprocess
import sys
import warnings

import numpy as np
import pytest
import shapely
from scipy import stats

import spatialnet as sn
import tessellations as ts

from helpers import ROOT, town

DEVICES = sn.GilbertModel([8, 8], 1)
DISCS = sn.BooleanModel(0.2)
WIRES = sn.GermGrainModel(ts.ThomasCluster(0.3, 3, 0.5), "disc", 0.8)
STICKS = sn.GermGrainModel(ts.PoissonProcess(1), "segment")
TRIANGLE = shapely.Polygon([(0, 0), (90, 0), (0, 90)])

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
    "a dataclass": """
from dataclasses import dataclass, field
@dataclass(frozen=True)
class Many:
    limit: int
    notes: list = field(default_factory=list)
    def __call__(self, sample: "GrainSample") -> bool: return len(sample) > self.limit
event = Many(LIMIT)
""",
    "the code of a named tuple": """
from typing import NamedTuple
class Many(NamedTuple):
    spare: int
    def __call__(self, sample): return len(sample) > LIMIT + self.spare
event = Many(0)
""",
    "an array": "import numpy\nlimits = numpy.array([1e3, LIMIT])\ndef event(sample): return len(sample) > limits[1]",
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


@pytest.mark.parametrize("version", [1, 2, 3])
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
    "sparse": lambda **on: sn.BooleanModel(1e-6).escape_probability(2.5, n=640, **on).value,
    "attached": lambda **on: (
        sn.GilbertModel(TRIANGLE, 1e-3).probability(at_least=3, method="attached", n=300, **on).value
    ),
    "isolated": lambda **on: sn.GilbertModel([4, 4], 6).probability("isolated", at_least=1, n=20_000, **on).value,
    "sticks": lambda **on: STICKS.crossing_curve([4, 4], n=120, **on).thresholds.sum(),
    "critical": lambda **on: sn.BooleanModel(1).critical_intensity(n=120, **on).value,
}
# Where the default method has changed, a stored run goes on as it began. These are its results in that release.
AS_RELEASED = {
    "wires": 0.5,
    "sparse": 1.555008027e-11,
    "attached": 3.750155356e-06,
    "isolated": 0.00515,
    "critical": 0.3596811842,
    "sticks": 660.864562,
}


def released_value(name):
    return pytest.approx(AS_RELEASED.get(name) or STORED_IN_FORMAT_2[name](rng=1), abs=0, rel=1e-6)


def test_a_file_of_format_2_without_sums_can_be_resumed_twice(tmp_path):
    file = stored("checkpoint_2_critical.npz", tmp_path)
    with np.load(file) as arrays:
        header = arrays["header"]
    np.savez(file, header=header)
    values = [STORED_IN_FORMAT_2["critical"](checkpoint=file) for _ in range(2)]
    assert values == [released_value("critical")] * 2


@pytest.mark.parametrize("name", STORED_IN_FORMAT_2)
def test_each_model_recognises_its_stored_parameters(name, tmp_path):
    simulate = STORED_IN_FORMAT_2[name]
    with warnings.catch_warnings(action="ignore", category=sn.SpatialnetWarning):
        assert simulate(checkpoint=stored(f"checkpoint_2_{name}.npz", tmp_path)) == released_value(name)


def test_sums_of_a_corrected_sampler_are_not_mixed_with_new_ones(tmp_path):
    def call(**on):
        return sn.BooleanModel(0.05, stats.pareto(10)).escape_probability(20, n=3200, **on)

    file = stored("checkpoint_1_of_a_heavy_tail.npz", tmp_path)
    assert_refused_and_kept(file, r"rare large grains.*result so far.* is \d.*e-\d+ ± ", call)


def histogram(last):
    return stats.rv_histogram(([1, 2], [0.5, 1, last]), density=False)


@pytest.mark.parametrize(
    ("radius", "same", "other"),
    [
        (lambda: stats.pareto(10), lambda: stats.pareto(b=10.0, loc=0), lambda: stats.pareto(10.001)),
        (lambda: stats.binom(2, 0.5), lambda: stats.binom(n=2, p=0.5), lambda: stats.binom(2, 0.5, 1)),
        (lambda: histogram(1.5), lambda: histogram(1.5), lambda: histogram(1.6)),
        (lambda: 0.3, lambda: 0.1 + 0.2, lambda: 0.3000001),
    ],
)
def test_a_radius_is_known_by_what_was_given(radius, same, other, tmp_path):
    def call(law, **on):
        return sn.BooleanModel(0.2, law()).escape_probability(3, n=50, method="crude", **on)

    file = tmp_path / "run.npz"
    assert call(radius, checkpoint=file).value == call(same, checkpoint=file).value
    assert_refused_and_kept(file, "in its grains", lambda **on: call(other, **on))


@pytest.mark.skipif(not hasattr(stats, "truncate"), reason="this SciPy has no distributions of the newer kind")
def test_using_a_distribution_does_not_change_it(tmp_path):
    radius = stats.truncate(stats.Normal(mu=1, sigma=0.2), 0.5, 1.5)
    values = []
    for _ in range(2):
        model = sn.BooleanModel(0.2, radius)
        values.append(model.escape_probability(3, n=50, method="crude", checkpoint=tmp_path / "run.npz").value)
        radius.mean()
    assert values[0] == values[1]


def test_the_last_digits_of_computed_arguments_do_not_count(tmp_path):
    def call(factor, **on):
        roads = town().to_crs(4326)
        roads.geometry = shapely.transform(roads.geometry.array, lambda xy: xy * [factor, 1])
        streets = sn.Network.from_geodataframe(roads)
        return sn.GilbertModel(streets, 0.01 * factor, 50).probability(at_most=30, method="crude", n=50, **on)

    file = tmp_path / "run.npz"
    assert call(1, checkpoint=file).value == call(1 + 2**-52, checkpoint=file).value
    assert_refused_and_kept(file, "in its window", lambda **on: call(1.0001, **on))


def with_other_digests(file):
    """Change a checkpoint as another processor or Python would have."""
    arrays = dict(np.load(file))
    header = json.loads(re.sub(r'"[0-9a-f]{16}"', '"0123456789abcdef"', arrays["header"].item()))
    np.savez(file, **arrays | {"header": json.dumps(header | {"software": {"python": "another"}})})
    return file


@pytest.mark.parametrize("name", ["escape", "wires"])
def test_digests_from_another_processor_are_confirmed_by_the_runs(name, tmp_path):
    simulate = STORED_IN_FORMAT_2[name]
    file = with_other_digests(stored(f"checkpoint_2_{name}.npz", tmp_path))
    assert simulate(checkpoint=file) == released_value(name)


def test_another_model_is_refused_though_format_2_has_only_its_digest(tmp_path):
    def call(**on):
        return sn.BooleanModel(0.05, stats.pareto(10.01)).escape_probability(6, n=320, **on)

    assert_refused_and_kept(stored("checkpoint_2_escape.npz", tmp_path), "in its grains", call)


def many_discs(limit, **on):
    return DISCS.probability(event_of(SCRIPTS["a dataclass"], limit), [4, 4], method="crude", n=400, **on)


@pytest.mark.parametrize("name", ["2_python_3.11", "3_python_3.11", "3_python_3.14"])
def test_a_function_goes_on_in_any_python(name, tmp_path):
    file = stored(f"checkpoint_{name}.npz", tmp_path)
    assert_refused_and_kept(file, "in its event", lambda **on: many_discs(7, **on))
    done_before = int(np.load(file)["1/done"])
    seen = []
    assert many_discs(6, checkpoint=file, progress=lambda *k: seen.append(k[0])).value == many_discs(6, rng=1).value
    assert 0 < done_before < min(filter(None, seen))


LONG_RUNS = {
    "weights": lambda size, **on: (
        DISCS.probability(event_of(SCRIPTS["a helper"], size), [4, 4], method="crude", n=400, **on).value
    ),
    "draws": lambda size, **on: (
        sn.BooleanModel(1, histogram(size / 4)).crossing_curve([30, 30], n=3000, **on).thresholds.sum()
    ),
}


@pytest.mark.parametrize("name", LONG_RUNS)
def test_of_many_runs_only_some_are_repeated_and_that_is_said(name, tmp_path, monkeypatch):
    monkeypatch.setattr("spatialnet.montecarlo.repeating.BATCHES", 2)
    simulate = LONG_RUNS[name]
    file = tmp_path / "run.npz"
    with warnings.catch_warnings(action="error", category=sn.SpatialnetWarning):
        value = simulate(6, rng=1, checkpoint=file)
        assert simulate(6, checkpoint=file) == value
    with_other_digests(file)
    assert_refused_and_kept(file, "differs in its", lambda **on: simulate(8, **on))
    with pytest.warns(sn.SpatialnetWarning, match="runs were made again, and they agree"):
        assert simulate(6, checkpoint=file) == value


# NumPy's AVX routines and the C library's FMA routines round some last digits otherwise than the plain ones.
OLDER_PROCESSOR = {
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA",
}
ON_EACH_PROCESSOR = """
import numpy as np, shapely, spatialnet as sn, tessellations as ts
from scipy import stats
roads = sn.read_roads(sn.__path__[0] + "/data/helsinki_streets.geojson")
hubs = sn.read_points(sn.__path__[0] + "/data/helsinki_post_boxes.csv")
lines = ts.PoissonLine(1).sample(ts.Box([30, 30]), rng=1)
table = np.exp(np.linspace(0, 2, 5000))
few = {"n": 20, "method": "crude"}
sn.BooleanModel(0.05, stats.pareto(10)).escape_probability(3, **few, checkpoint="a.npz")
disc = shapely.Point(0, 0).buffer(3, 500)
sn.BooleanModel(0.2).probability(lambda sample: len(sample) > table[-1], disc, **few, checkpoint="b.npz")
sn.GilbertModel(roads, 0.001, 50).probability(at_most=3, **few, checkpoint="c.npz")
sn.GilbertModel(lines, 0.01).edge_quantiles([0.5], n=50, checkpoint="d.npz")
sn.plan(roads, within=300, hubs=hubs, n=2, checkpoint="e.npz")
"""


@pytest.mark.long
def test_checkpoints_go_on_under_another_processors_rounding(tmp_path):
    for variables in (OLDER_PROCESSOR, dict.fromkeys(OLDER_PROCESSOR, "")):
        command = [sys.executable, "-c", ON_EACH_PROCESSOR]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == 0 and "made again" not in done.stderr, done.stderr
