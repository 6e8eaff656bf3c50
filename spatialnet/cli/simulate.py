"""``spatialnet simulate``."""

from __future__ import annotations

from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from spatialnet.cli.console import INTERRUPTED, json_option, reporting
from spatialnet.cli.running import NEW_FILE, running, running_options, take_running
from spatialnet.errors import InputError, warn
from spatialnet.limits import refusing
from spatialnet.serving.zone_rules import ZONE_RULES

if TYPE_CHECKING:
    from spatialnet.report.prediction import Prediction
    from spatialnet.report.simulation import Simulation

POSITIVE = click.FloatRange(0, min_open=True)
TOWN_OPTIONS = ("fit", "hub_count", "area", "road_length", "spread", "zones")


@click.command(short_help="Connection lengths on random roads, or from a fit.")
@click.option(
    "--roads",
    type=click.Choice(["plt", "pvt", "pdt"], case_sensitive=False),
    help="Poisson line, Voronoi or Delaunay roads.",
)
@click.option("--kappa", type=float, metavar="K", help="The length intensity times the length of road for each hub.")
@click.option(
    "--hubs",
    type=click.Choice(["edges", "vertices"]),
    default="edges",
    show_default=True,
    help="Hubs anywhere on the roads, or at junctions.",
)
@click.option(
    "--length-intensity",
    default=1.0,
    show_default=True,
    help="The length of road in a unit of area. It sets the unit of all lengths.",
)
@click.option("-n", type=int, metavar="N", help="Number of zones.  [default: 10000]")
@click.option("--rel-error", type=float, metavar="E", help="Stop when the mean has this relative standard error.")
@click.option(
    "--fit",
    type=click.Path(path_type=Path),
    help="In place of --roads, predict from this fit.json for --hub-count hubs.",
)
@click.option("--hub-count", type=click.IntRange(1), metavar="N", help="With --fit: the number of hubs.")
@click.option("--area", type=POSITIVE, metavar="KM2", help="With --fit: another town's built-up area.")
@click.option("--road-length", type=POSITIVE, metavar="KM", help="With --fit: all of that town's road.")
@click.option(
    "--spread",
    type=click.Choice(["random", "even"]),
    default="random",
    show_default=True,
    help="With --fit: hubs at random, or spread evenly as by a planner.",
)
@click.option(
    "--zones",
    type=click.Choice(ZONE_RULES),
    default="euclidean",
    show_default=True,
    help="With --fit: the hub that is nearest in a straight line, or by road.",
)
@click.option("--figure", type=NEW_FILE, help="Draw the curves, and a simulated zone, into this PNG, SVG or PDF file.")
@click.option("--csv", type=NEW_FILE, help="Write the curves and their standard errors into this file.")
@running_options
@json_option
def simulate(figure: Path | None, csv: Path | None, as_json: bool, **options: Any) -> None:
    """Estimate the distribution of connection lengths in the subscriber line model, from typical serving zones.

    Give --roads and --kappa. Ctrl-C gives the result so far, marked as partial.

    Or give --fit and --hub-count, to predict the lengths in a fitted town, or in another of which only the --area and
    the --road-length are known.
    """
    with reporting() as warnings:
        town = {name: options.pop(name) for name in TOWN_OPTIONS}
        if town["fit"]:
            _check_options(needed=["hub_count"], refused=list(options), why="does not go with `fit`")
        else:
            _check_options(needed=["roads", "kappa"], refused=list(town), why="needs `fit`")
        from spatialnet.io.folder import check_writable, staged
        from spatialnet.io.summaries import to_json
        from spatialnet.montecarlo.runner import Interruptible, was_interrupted
        from spatialnet.report.figures import check_figure

        check_figure(figure)
        if csv:
            check_writable(csv.parent)
        result = _predicted(**town) if town["fit"] else _simulated(**options)
        with ExitStack() as files:
            staging = cache(lambda folder: files.enter_context(staged(folder)))  # A folder has one lock.
            for target, write in ((figure, result.write_figure), (csv, result.write_csv)):
                if target and getattr(result.lengths, "partial", False) and target.exists():
                    warn(f"{target} was left as it was, since this result is partial.")
                elif target:
                    write(staging(target.parent.resolve()) / target.name)
        printed = to_json(result.summary(warnings)) if as_json else result.text()  # Standard errors may warn.
    click.echo(printed)
    if isinstance(result.lengths, Interruptible) and was_interrupted(result.lengths):
        raise SystemExit(INTERRUPTED)


def _check_options(needed: list[str], refused: list[str], why: str) -> None:
    context = click.get_current_context()
    for name in refused:
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise InputError(f"`{name}` {why}.")
    for name in needed:
        if context.params[name] is None:
            raise InputError(f"`{name}` is missing. Give `roads` and `kappa`, or `fit` and `hub_count`.")


def _simulated(roads: str, kappa: float, hubs: Any, length_intensity: float, **options: Any) -> Simulation:
    from spatialnet.report.simulation import Simulation
    from spatialnet.subscriber.length_table import BASIC
    from spatialnet.subscriber.model import SubscriberLineModel

    with refusing():
        model = SubscriberLineModel(BASIC[roads](length_intensity), kappa, hubs)
    with running("zones", **take_running(options)) as arguments:
        return Simulation(roads, model, model.path_lengths(**options, **arguments))


def _predicted(
    fit: Path, hub_count: int, area: float | None, road_length: float | None, spread: Any, zones: Any
) -> Prediction:
    from spatialnet.io.fits import read_fit
    from spatialnet.report.prediction import Prediction

    model = read_fit(fit)
    area = area and 1e6 * area
    road_length = road_length and 1e3 * road_length
    lengths = model.predict(hub_count, zones, spread=spread, area=area, road_length=road_length)
    return Prediction(model, hub_count, zones, spread, area or model.area, road_length or model.road_length, lengths)
