import json
import os
import shutil
import subprocess
import sys

import pytest

import spatialnet as sn

from helpers import ROOT, needs_tested_numba, run


def test_it_works_where_no_cache_can_be_written(tmp_path):
    # A file in the place of each cache folder stops even the superuser.
    for package in ("spatialnet", "tessellations"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(tmp_path.rglob("__init__.py")):
        module.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    before = set(tmp_path.rglob("*"))
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    code = "import spatialnet as sn; print(sn.__file__, sn.LengthDistribution.from_pieces([0, 0], [100, 300]).mean())"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=environment | {"HOME": str(home)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.rsplit(maxsplit=1) == [str(tmp_path / "spatialnet" / "__init__.py"), "125.0"], done.stderr
    assert set(tmp_path.rglob("*")) == before


def test_every_exported_name_is_there():
    assert [getattr(sn, name).__name__ for name in sn.__all__] == sn.__all__


KERNELS = {
    "__init__.py": "",
    "inner.py": "from tessellations.support.compiling import inlined\n@inlined\ndef inner(x):\n    return x + 1\n",
    "outer.py": "from tessellations.support.compiling import compiled\nfrom kernels.inner import inner\n"
    "@compiled\ndef outer(x):\n    return 10 * inner(x)\n"
    "@compiled\ndef head(x):\n    return x[:1]\n",
}


@pytest.fixture
def call_kernel(tmp_path):
    """In a new process, call a compiled function that calls into another file. Give its result and its cache hits."""
    (tmp_path / "kernels").mkdir()
    for name, text in KERNELS.items():
        (tmp_path / "kernels" / name).write_text(text)

    def call(before="", first=""):
        code = f"{first}\nfrom kernels.outer import outer\n{before}\n"
        code += "print(outer(1), sum(getattr(outer, 'entry', outer).stats.cache_hits.values()))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        done = subprocess.run([sys.executable, "-B", "-c", code], cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return tuple(map(int, done.stdout.split()))

    return call


def test_a_change_in_another_file_reaches_compiled_callers(call_kernel, tmp_path):
    assert [call_kernel(), call_kernel()] == [(20, 0), (20, 1)]
    (tmp_path / "kernels" / "inner.py").write_text(KERNELS["inner.py"].replace("x + 1", "x + 2"))
    assert [call_kernel(), call_kernel()] == [(30, 0), (30, 1)]


@needs_tested_numba
@pytest.mark.long
def test_a_damaged_cache_is_compiled_again(call_kernel, tmp_path):
    call_kernel()
    for damage in (lambda data: data[:100], lambda data: data[:3000] + bytes(50) + data[3050:]):
        for path in (tmp_path / "cache").rglob("*.nbc"):
            path.write_bytes(damage(path.read_bytes()))
        assert call_kernel() == (20, 0)
    assert call_kernel() == (20, 1)


@needs_tested_numba
@pytest.mark.long
def test_a_cache_that_cannot_be_written_is_still_read(call_kernel):
    call_kernel()
    # Numba tries a folder with a temporary file, and permissions would not stop the superuser.
    read_only = "import tempfile; tempfile.TemporaryFile = lambda **_: open('/no/such/folder')"
    assert call_kernel(first=read_only) == (20, 1)


@needs_tested_numba
@pytest.mark.long
def test_code_from_the_disk_gives_arrays_with_numpys_own_dtypes(call_kernel):
    """A copy of a dtype is equal to it, but takes `ufunc.at` off its fast path."""
    check = "import numpy as np; from kernels.outer import head; assert head(np.ones(2)).dtype is np.dtype(float)"
    assert [call_kernel(check), call_kernel(check)] == [(20, 0), (20, 1)]


@needs_tested_numba
def test_a_full_disk_costs_only_the_cache(call_kernel, tmp_path):
    assert call_kernel("import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))") == (20, 0)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


@pytest.mark.long
def test_a_change_in_a_file_that_is_not_imported_keeps_the_cache(call_kernel, tmp_path):
    call_kernel()
    (tmp_path / "kernels" / "other.py").write_text("x = 1")
    assert call_kernel() == (20, 1)


UNTESTED_NUMBA = "import numba; numba.__version__ = '0.999.0'"


def test_an_untested_numba_is_used_by_its_documented_interface_alone(call_kernel, tmp_path):
    checks = """
import sys
from kernels.inner import inner
outer(1)
assert 'tessellations.support.numba_internals' not in sys.modules
assert type(outer) is type(inner) is type(numba.njit(lambda: 0))
documented = {'nopython', 'nogil', 'error_model', 'boundscheck', 'forceinline'}
assert {*outer.targetoptions, *inner.targetoptions} <= documented
"""
    assert [call_kernel(checks, UNTESTED_NUMBA) for _ in range(2)] == [(20, 0), (20, 1)]
    (tmp_path / "kernels" / "inner.py").write_text(KERNELS["inner.py"].replace("x + 1", "x + 2"))
    assert call_kernel(checks, UNTESTED_NUMBA) == (30, 0)


@pytest.mark.long
@pytest.mark.parametrize(
    "line",
    [
        "gilbert --window 6x6 --intensity 0.6 --statistic max_degree --at-most 3 --method crude -n 500",
        "simulate --roads plt --kappa 5 -n 50",
    ],
)
def test_an_untested_numba_gives_the_same_figures_also_from_its_cache(line, tmp_path):
    """Both commands hand a compiled function to another as a value."""
    arguments = [*line.split(), "--seed", "1", "--json"]
    code = f"{UNTESTED_NUMBA}\nfrom spatialnet.cli import main\nmain({arguments})"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    expected = json.loads(run(*arguments).stdout)
    for is_first in (True, False):
        done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
        assert (done.returncode, "Compiling" in done.stderr) == (0, is_first), done.stderr
        key = "mean" if "mean" in expected else "probability"
        assert json.loads(done.stdout)[key] == pytest.approx(expected[key], rel=1e-12)
