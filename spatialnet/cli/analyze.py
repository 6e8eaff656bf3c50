"""``spatialnet analyze``."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from spatialnet.cli.console import json_option, reporting, seed_option, status, tile_progress
from spatialnet.cli.inputs import (
    FILE,
    Inputs,
    capacity_options,
    lengths_within,
    output_option,
    place_finder,
    point_options,
    road_arguments,
    road_options,
    within_option,
)
from spatialnet.cli.running import check_one_place
from spatialnet.errors import InputError, naming
from spatialnet.limits import LimitError, check_number, check_size, reading_for_tiles
from spatialnet.serving.zone_rules import ZONE_RULES
from spatialnet.text import printable

if TYPE_CHECKING:
    from spatialnet.report.findings import Findings, Run

USUAL_TILE_SIZE = 500_000


@click.command(short_help="Serving zones, connection lengths and loads for your roads and hubs.")
@click.argument("roads", type=FILE)
@click.option("--hubs", type=FILE, metavar="FILE", help="The hubs: a GIS file, CSV or spreadsheet.")
@click.option(
    "--random-hubs",
    type=click.IntRange(min=1),
    metavar="N",
    help="In place of --hubs, put N hubs at random on the roads.",
)
@click.option("--customers", type=FILE, metavar="FILE", help="Addresses or buildings to connect.")
@output_option
@click.option(
    "--zones",
    type=click.Choice(ZONE_RULES),
    default="euclidean",
    show_default=True,
    help="Give road to the hub nearest in a straight line, or by road.",
)
@within_option
@click.option("--weights", metavar="COLUMN", help="The hubs' column of weights, in metres.")
@click.option("--boundary", type=FILE, metavar="FILE", help="Polygons to cut the zones to.")
@capacity_options
@point_options("hubs", "customers")
@road_options
@seed_option
@click.option("--no-report", is_flag=True, help="Do not write report.html.")
@click.option(
    "--tile-size",
    type=click.IntRange(min=1),
    metavar="SEGMENTS",
    help=f"Work in tiles of this size.  [default: {USUAL_TILE_SIZE:,}, for input that is too large for one run]",
)
@click.option("--workers", type=click.IntRange(min=1), help="Processes for the tiles.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Work in tiles, on the Dask cluster of this scheduler.")
@json_option
def analyze(
    roads: Path, output: Path, no_report: bool, as_json: bool, title: str | None = None, **options: Any
) -> None:
    """Find which hub serves which street of ROADS, how long the connections are, and what each street carries.

    Writes summary.json, hubs.csv, results.gpkg and report.html into DIR. Input that is too large or too wide for one
    run is cut into tiles; if that is stopped, the same command goes on from the finished ones.
    """
    with reporting() as warnings, ExitStack() as stack:
        _check_options(options)
        within = lengths_within(options["within"])
        from spatialnet.io.folder import check_folder, staged
        from spatialnet.io.results import FILES, REPORT
        from spatialnet.io.summaries import to_json
        from spatialnet.report.analysis import Analysis
        from tessellations.support.interpreting import compiling_if_it_pays

        files = tuple(name for name in FILES if name != REPORT or not no_report)
        sources = [roads, options["hubs"], options["customers"], options["boundary"]]
        check_folder(output, files, sources)
        stack.enter_context(compiling_if_it_pays())
        findings, inputs = _findings(roads, output, options, stack)
        hubs = options["hubs"]
        title = title or printable(f"{roads.name} with {hubs.name if hubs else 'random hubs'}")
        analysis = Analysis(title, findings, within, inputs.accounts, warnings, files=files)

        status("Writing")
        with staged(output, files, sources) as folder:
            analysis.write(folder)
    ending = f"The results are in {printable(output)}" if no_report else f"Open {printable(output / REPORT)}"
    click.echo(to_json(analysis.summary) if as_json else f"{analysis.text()}\n\n{ending}")


def _check_options(options: dict[str, Any]) -> None:
    if (options["hubs"] is None) == (options["random_hubs"] is None):
        raise InputError("Give either `hubs` FILE or `random_hubs` N.")
    if options["customers"] is None and (options["capacity"] is not None or options["demand"]):
        raise InputError("`capacity` and `demand` count customers, so give the `customers` too.")
    with reading_for_tiles():
        check_size(options["random_hubs"] or 0, "hubs")
    check_number("max_snap", options["max_snap"], zero=True)
    check_one_place(options["workers"], options["scheduler"])


def _findings(roads: Path, output: Path, options: dict[str, Any], stack: ExitStack) -> tuple["Findings", Inputs]:
    """In one run if the input allows that. The ``stack`` keeps the tiles until the results are written."""
    from spatialnet.network.projection import SpreadError

    has_capacities = options["capacity"] is not None or options["demand"]
    if not options["tile_size"] and not options["scheduler"]:
        try:
            return _in_one_run(roads, options)
        except (LimitError, SpreadError):
            if has_capacities:
                raise
    if has_capacities:
        raise InputError("`capacity` and `demand` tie all hubs together, so they cannot be used with tiles.")
    return _in_tiles(roads, output, options, stack)


class _Layers(NamedTuple):
    """The tables that were read beside the roads. One that is not given is None."""

    hubs: Any
    customers: Any
    boundary: Any

    @classmethod
    def read(cls, inputs: Inputs, options: dict[str, Any]) -> "_Layers":
        hubs = inputs.points("hubs", options["capacity"])
        customers = inputs.points("customers", options["demand"])
        boundary = inputs.polygons("boundary", options["boundary"])
        inputs.conclude()
        return cls(hubs, customers, boundary)


def _in_one_run(roads: Path, options: dict[str, Any]) -> tuple["Findings", Inputs]:
    from spatialnet.report.one_run import OneRun

    check_size(options["random_hubs"] or 0, "hubs")
    inputs, built = Inputs.with_roads(roads, options)
    layers = _Layers.read(inputs, options)
    return _run_steps(OneRun(inputs.network, built), layers, options), inputs


def _in_tiles(path: Path, output: Path, options: dict[str, Any], stack: ExitStack) -> tuple["Findings", Inputs]:
    from spatialnet.dask_cluster import cluster_for
    from spatialnet.report.tiled import TiledRun
    from spatialnet.tiles.country import read_country
    from spatialnet.tiles.running import BYTES_FOR_A_TILE, Runner
    from spatialnet.tiles.work_folder import work_folder

    folder = stack.enter_context(work_folder(output))
    status("Reading, and sorting the roads into tiles")
    with reading_for_tiles():
        tile_size = options["tile_size"] or USUAL_TILE_SIZE
        country = read_country(path, folder, tile_size, **road_arguments(options), places=place_finder(options))
        inputs = Inputs.around(country.outline, country.account, options)
        layers = _Layers.read(inputs, options)

    status("Starting the workers")
    with cluster_for(len(country.cores), BYTES_FOR_A_TILE, options["workers"], options["scheduler"]) as client:
        with naming(path):
            runner = Runner(country.cores, client, tile_progress())
            run = TiledRun(country, runner, layers.customers, options["max_snap"])
        return _run_steps(run, layers, options), inputs


def _run_steps(run: "Run", layers: _Layers, options: dict[str, Any]) -> "Findings":
    """The steps are the same in one run and in tiles. A message about an input begins with the name of its file."""
    from spatialnet.report.findings import Findings
    from spatialnet.serving.amounts import counts_for
    from spatialnet.serving.hubs import checked_hubs, hub_weights
    from spatialnet.serving.zone_polygons import boundary_area

    table = layers.hubs
    if table is None:
        table = _numbered(run.random_points(options["random_hubs"], options["seed"]))
    capacity = options["capacity"]
    with naming(options["hubs"]):
        hubs = checked_hubs(run.snap_hubs(table), options["max_snap"])
        weights = hub_weights(options["weights"], hubs)
        if capacity is not None:
            capacity = counts_for(hubs, capacity, "capacity", "hub")

    status("Finding the shortest paths")
    area = None if layers.boundary is None else boundary_area(layers.boundary, None, run.projection)
    zoning = run.solve(hubs, options["zones"], weights, area)
    with naming(options["hubs"]):
        zoning.check()
    other_zoning = run.under_other_rule(zoning)

    customers = None
    if layers.customers is not None:
        with naming(options["customers"]):
            customers = run.connect(zoning, layers.customers, options["max_snap"], capacity, options["demand"])
    return Findings(run, zoning, customers, other_zoning)


def _numbered(points: Any) -> Any:
    """Random hubs as a table, numbered from 1."""
    return points.to_frame("geometry").set_axis(points.index + 1)
