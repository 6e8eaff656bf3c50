"""Settings for all tests, the examples in docstrings included."""

import hashlib
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent

# Numba notices a change to a compiled function's own file, but not to the files that it calls into.
# So each state of the compiled sources gets its own cache.
sources = [
    path.read_bytes() for name in ("spatialnet", "tessellations") for path in sorted((ROOT / name).rglob("*.py"))
]
state = hashlib.sha256(b"".join(text for text in sources if b"tessellations.compiling" in text or b"numba" in text))
os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / ".cache" / "numba" / state.hexdigest()[:12]))
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin, and slow the other test processes.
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
