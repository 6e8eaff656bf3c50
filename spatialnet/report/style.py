"""Draw reports in Matplotlib's own style, whatever the user's ``matplotlibrc`` says."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def plain_style(settings: dict[str, Any] | None = None) -> Iterator[None]:
    """Matplotlib's defaults, and these settings. It also works as a decorator."""
    if "matplotlib" not in sys.modules:
        _import_without_settings()
    import matplotlib

    defaults: Any = {name: value for name, value in dict.items(matplotlib.rcParamsDefault) if name != "backend"}
    with matplotlib.rc_context(defaults | (settings or {})):
        yield


def _import_without_settings() -> None:
    """The import itself fails on a ``matplotlibrc`` that is not UTF-8, and on the backend that a notebook hands down.
    Matplotlib looks in the working folder first, so an empty file there hides all others."""
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            Path("matplotlibrc").touch()
            import matplotlib  # noqa: F401
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
