"""What the commands that estimate a probability share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import INTERRUPTED, json_option, status, together
from spatialnet.cli.running import NEW_FILE, running, running_options
from spatialnet.errors import InputError, warn

probability_options = together(
    click.option("-n", type=int, metavar="N", help="Number of runs."),
    click.option("--rel-error", type=float, metavar="E", help="Stop at this relative standard error.  [default: 0.05]"),
    click.option("--figure", type=NEW_FILE, help="Draw a sample given the event into this PNG, SVG or PDF file."),
    running_options,
    json_option,
)


def answer(
    question: str, simulate: Callable[..., Any], run: dict[str, Any], figure: Path | None, warnings: list[str]
) -> Callable[[bool], None]:
    """Estimate and draw. The function that is returned prints the result, as JSON or not."""
    from spatialnet.io.folder import staged
    from spatialnet.io.summaries import to_json
    from spatialnet.montecarlo.runner import was_interrupted
    from spatialnet.report import probability
    from spatialnet.report.figures import check_figure

    check_figure(figure)
    with running("runs", **run) as arguments:
        estimate = simulate(**arguments)
    if figure and estimate.partial:
        warn(f"{figure} was not drawn, since this result is partial.")
    elif figure:
        status("Drawing")
        try:
            with staged(figure.parent) as folder:
                probability.write_figure(folder / figure.name, question, estimate)
        except InputError as error:  # The estimate may have taken hours.
            warn(f"{figure} was not drawn. {error}")

    def show(as_json: bool) -> None:
        click.echo(
            to_json(probability.summary(estimate, warnings)) if as_json else probability.text(question, estimate)
        )
        if was_interrupted(estimate):
            raise SystemExit(INTERRUPTED)

    return show
