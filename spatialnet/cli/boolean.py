"""``spatialnet boolean``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import reporting
from spatialnet.cli.probability import answer, probability_options
from spatialnet.cli.running import take_running

METHODS = "crude window boxes explored splitting"


@click.command(short_help="How likely is it that random grains join up?")
@click.option("--intensity", type=float, required=True, metavar="L", help="Balls in a unit of area or volume.")
@click.option("--radius", default=1.0, show_default=True, metavar="R", help="Their radius.")
@click.option("--dim", default=2, show_default=True, metavar="D", help="The dimension, from 2 to 8.")
@click.option("--half-width", type=float, required=True, metavar="K", help="Half the side of the box.")
@click.option("--outside/--no-outside", default=True, show_default=True, help="Count balls that reach in from outside.")
@click.option(
    "--method",
    type=click.Choice(METHODS.split(), case_sensitive=False),
    help="Crude counts hits. Window, boxes and explored are importance sampling that weights the whole window, a "
    "box or the explored space. Splitting reaches the far tails.  [default: chosen by a pilot run]",
)
@click.option(
    "--proposal",
    type=float,
    metavar="L",
    help="The intensity that importance sampling draws from.  [default: set by a pilot run]",
)
@probability_options
def boolean(
    intensity: float,
    radius: float,
    dim: int,
    half_width: float,
    outside: bool,
    figure: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Estimate the probability that a chain of Poisson balls leads from the origin to the border of a box around it.

    Ctrl-C gives the result so far, marked as partial.
    """
    with reporting() as warnings:
        from spatialnet.grains.model import BooleanModel

        run = take_running(options)
        model = BooleanModel(intensity, radius, dim, outside=outside)
        show = answer("escape", partial(model.escape_probability, half_width, **options), run, figure, warnings)
    show(as_json)
