"""Settings for all tests, the examples in docstrings included."""

import gc
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

# These can be imported only in QGIS, and tests/gis/test_in_qgis.py runs them there.
collect_ignore = ["spatialnet/qgis_plugin", "tests/gis/inside_qgis.py"]

os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and slow the other test processes.
gc.set_threshold(100_000)  # Numba leaves millions of objects, which every full collection would look through.
# A shell's background jobs ignore Ctrl-C, and the tests that press it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=3000)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--full", action="store_true", help="run the long simulations at their full size")


@pytest.fixture
def full(request):
    return request.config.getoption("full")


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
