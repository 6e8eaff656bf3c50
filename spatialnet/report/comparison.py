"""What the summary and the report say about the road model's prediction."""

from typing import Any

from spatialnet.roadfit.comparison import Comparison
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.text import metres

# A smaller gap would be printed as 0%.
LEAST_GAP = 0.005


def comparison_figures(comparison: Comparison) -> dict[str, Any]:
    laws = {"plain": comparison.plain, "with_detour": comparison.corrected}
    figures = {name: {"mean_m": law.mean(), "q95_m": float(law.ppf(0.95))} for name, law in laws.items()}
    return figures | {"detour": comparison.detour, "in_words": _in_words(comparison)}


def _in_words(comparison: Comparison) -> str:
    plain = _against(comparison.plain, comparison.exact)
    corrected = _against(comparison.corrected, comparison.exact)
    return (
        f"For as many hubs placed at random, a road model fitted to these streets predicts {plain}. "
        f"Paths here are {comparison.detour:.2f} times as roundabout as the model's; allowing for that gives "
        f"{corrected}."
    )


def _against(predicted: LengthDistribution, exact: LengthDistribution) -> str:
    mean = metres(predicted.mean())
    gap = predicted.mean() / exact.mean() - 1
    if abs(gap) < LEAST_GAP:
        return f"{mean}, about the real mean"
    return f"{mean}, {abs(gap):.0%} {'below' if gap < 0 else 'above'} the real mean"
