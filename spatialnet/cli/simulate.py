"""``spatialnet simulate``."""

from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import INTERRUPTED, json_option, reporting
from spatialnet.cli.running import NEW_FILE, running, running_options, take_running
from spatialnet.errors import warn
from spatialnet.limits import refusing


@click.command(short_help="Connection lengths on random roads.")
@click.option(
    "--roads",
    type=click.Choice(["plt", "pvt", "pdt"], case_sensitive=False),
    required=True,
    help="Poisson line, Voronoi or Delaunay roads.",
)
@click.option("--kappa", type=float, required=True, metavar="K", help="Length intensity times the road for each hub.")
@click.option(
    "--hubs",
    type=click.Choice(["edges", "vertices"]),
    default="edges",
    show_default=True,
    help="Hubs anywhere on the roads, or at junctions.",
)
@click.option("--length-intensity", default=1.0, show_default=True, help="Road in a unit of area; it sets the unit.")
@click.option("-n", type=int, metavar="N", help="Number of zones.  [default: 10000]")
@click.option("--rel-error", type=float, metavar="E", help="Stop when the mean has this relative standard error.")
@click.option("--figure", type=NEW_FILE, help="Draw a zone and the curves into this PNG, SVG or PDF file.")
@click.option("--csv", type=NEW_FILE, help="Write the curves and their standard errors into this file.")
@running_options
@json_option
def simulate(
    roads: str,
    kappa: float,
    hubs: Any,
    length_intensity: float,
    figure: Path | None,
    csv: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Estimate the distribution of connection lengths in the subscriber line model, from typical serving zones.

    Ctrl-C gives the result so far, marked as partial.
    """
    with reporting() as warnings:
        from spatialnet.io.folder import check_writable, staged
        from spatialnet.io.writers import to_json
        from spatialnet.montecarlo.runner import was_interrupted
        from spatialnet.report.figures import check_figure
        from spatialnet.report.simulation import Simulation
        from spatialnet.subscriber.length_table import BASIC
        from spatialnet.subscriber.model import SubscriberLineModel

        with refusing():
            model = SubscriberLineModel(BASIC[roads](length_intensity), kappa, hubs)
        check_figure(figure)
        if csv:
            check_writable(csv.parent)
        with running("zones", **take_running(options)) as arguments:
            result = Simulation(roads, model, model.path_lengths(**options, **arguments))
        with ExitStack() as files:
            staging = cache(lambda folder: files.enter_context(staged(folder)))  # A folder has one lock.
            for target, write in ((figure, result.write_figure), (csv, result.write_csv)):
                if target and result.lengths.partial and target.exists():
                    warn(f"{target} was left as it was, since this result is partial.")
                elif target:
                    write(staging(target.parent.resolve()) / target.name)
        printed = to_json(result.summary(warnings)) if as_json else result.text()  # Standard errors may warn.
    click.echo(printed)
    if was_interrupted(result.lengths):
        raise SystemExit(INTERRUPTED)
