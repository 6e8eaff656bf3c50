"""Print the rows of the manual's tables."""

import math
import sys
import warnings

import spatialnet as sn


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def figure(estimate):
    """A probability with the standard error of its last digits: 2.025(7)e-3."""
    if not estimate.value:
        return "no hit"
    power = math.floor(estimate.log10_value)
    value, error = estimate.value / 10**power, estimate.standard_error / 10**power
    digits = max(0, -math.floor(math.log10(error / 2.5)))
    return f"{value:.{digits}f}({error * 10**digits:.0f})e{power}"


def run(*parts):
    """Run the parts that the command line names, or all."""
    warnings.simplefilter("ignore", sn.SpatialnetWarning)
    for name in sys.argv[1:] or [part.__name__ for part in parts]:
        {part.__name__: part for part in parts}[name]()
