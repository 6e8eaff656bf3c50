"""What `gilbert` and `boolean` say about an estimate."""

import math
from pathlib import Path
from typing import Any

from spatialnet.io.summaries import FORMAT_VERSION, known
from spatialnet.montecarlo.estimate import Estimate, power_of_ten
from spatialnet.report.figures import DPI
from spatialnet.report.style import plain_style


def summary(estimate: Estimate, warnings: list[str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "probability": estimate.value,
        "log10_probability": known(estimate.log10_value),
        "standard_error": estimate.standard_error,
        "relative_error": known(estimate.relative_error),
        "interval": list(estimate.confidence_interval()),
        "log10_interval": [known(end) for end in estimate.log10_interval()],
        "n": estimate.n,
        "method": estimate.method,
        "reliable": estimate.reliable,
        "partial": estimate.partial,
        "seconds": estimate.seconds,
        "warnings": warnings,
    }


def text(question: str, estimate: Estimate) -> str:
    if estimate.method == "exact":
        return f"P({question}) = {power_of_ten(estimate.log10_value, 10)}, exactly"
    low, high = map(power_of_ten, estimate.log10_interval())
    lines = [_headline(question, estimate), f"  95% interval  {low} to {high}"]
    lines.append(f"  method        {estimate.method}, {estimate.n:,} runs in {estimate.seconds:.3g} s")
    if estimate.partial:
        lines.append("  PARTIAL")
    if not estimate.reliable:
        lines.append("  NOT RELIABLE")
    return "\n".join(lines)


@plain_style()
def write_figure(path: Path, question: str, estimate: Estimate) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 6), layout="constrained")
    estimate.example().plot(figure.subplots()).set_title(f"A sample given the event\n{_headline(question, estimate)}")
    figure.savefig(path, dpi=DPI)


def _headline(question: str, estimate: Estimate) -> str:
    if estimate.log10_value == -math.inf:
        return f"P({question}) < {estimate.confidence_interval()[1]:.2g}"
    error = f" ± {100 * estimate.relative_error:.2g}%" if 0 < estimate.relative_error < math.inf else ""
    return f"P({question}) = {power_of_ten(estimate.log10_value)}{error}"
