"""Summaries as JSON. A command that writes nothing else need not wait for GeoPandas to be imported."""

import json
import math
from typing import Any

# The format of all stored results, in summaries and in layers.
FORMAT_VERSION = 1


def to_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False)


def known(value: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if math.isfinite(value) else None
