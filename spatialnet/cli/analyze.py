"""``spatialnet analyze``."""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from spatialnet.cli.running import check_one_place, cluster_for_tiles
from spatialnet.errors import InputError, naming, quietly
from spatialnet.limits import LimitError, check_number, check_size, reading_for_tiles
from spatialnet.serving.zone_rules import ZONE_RULES
from spatialnet.text import printable

if TYPE_CHECKING:
    from spatialnet.report.findings import Findings

USUAL_TILE_SIZE = 500_000


@click.command(short_help="Serving zones, connection lengths and loads for your roads and hubs.")
@click.argument("roads", type=FILE)
@click.option("--hubs", type=FILE, metavar="FILE", help="The hubs: a GIS file, CSV or spreadsheet.")
@click.option("--random-hubs", type=click.IntRange(min=1), metavar="N", help="Or N hubs at random on the roads.")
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


def _in_one_run(roads: Path, options: dict[str, Any]) -> tuple["Findings", Inputs]:
    from spatialnet.report.findings import findings_of
    from spatialnet.serving.amounts import counts_for
    from spatialnet.serving.capacities import connections
    from spatialnet.serving.serve import serve
    from spatialnet.serving.service import solution_of

    check_size(options["random_hubs"] or 0, "hubs")
    inputs, built = Inputs.with_roads(roads, options)
    network = inputs.network
    sites, homes, area = _places(inputs, options)
    if sites is None:
        sites = _numbered(network.largest_component().random_points(options["random_hubs"], options["seed"]))

    status("Finding the shortest paths")
    rule = options["zones"]
    with naming(options["hubs"]):
        settings = {"weights": options["weights"], "max_snap": options["max_snap"]}
        service = serve(network, sites, rule, boundary=area, **settings)
    other = None
    with quietly(), suppress(InputError):  # Under the other rule, no road at all may reach its hub.
        other = serve(network, sites, "network" if rule == "euclidean" else "euclidean", **settings)
    solution = solution_of(service)
    capacity = options["capacity"]
    with naming(options["hubs"]):
        room = None if capacity is None else counts_for(solution.hubs, capacity, "capacity", "hub")
    with naming(options["customers"]):
        connected = (
            None if homes is None else connections(solution, homes, options["max_snap"], room, options["demand"])
        )
    return findings_of(service, other, connected, built), inputs


def _in_tiles(path: Path, output: Path, options: dict[str, Any], stack: ExitStack) -> tuple["Findings", Inputs]:
    from spatialnet.report.tiled import findings_of_tiles
    from spatialnet.tiles.analysis import TiledRoads
    from spatialnet.tiles.country import read_country
    from spatialnet.tiles.running import Runner
    from spatialnet.tiles.work_folder import work_folder

    folder = stack.enter_context(work_folder(output))
    status("Reading, and sorting the roads into tiles")
    with reading_for_tiles():
        tile_size = options["tile_size"] or USUAL_TILE_SIZE
        country = read_country(path, folder, tile_size, **road_arguments(options), places=place_finder(options))
        inputs = Inputs.around(country.outline, country.account, options)
        sites, homes, area = _places(inputs, options)

    max_snap = options["max_snap"]
    with cluster_for_tiles(options["workers"], options["scheduler"], len(country.cores)) as client:
        with naming(path):
            roads = TiledRoads(country, Runner(country.cores, client, tile_progress()))
        if sites is None:
            sites = _numbered(roads.random_points(options["random_hubs"], options["seed"]))
        with naming(options["hubs"]):
            hubs = roads.place_hubs(sites, options["weights"], max_snap)
        service = roads.serve(hubs, options["zones"], homes, area, max_snap)
    status("Adding up the tiles")
    with naming(options["customers"]):
        customers = roads.customers_of(service, max_snap)
    return findings_of_tiles(roads, service, customers), inputs


def _places(inputs: Inputs, options: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The hubs, the customers and the boundary, as far as they are given."""
    sites = inputs.points("hubs", options["capacity"])
    homes = inputs.points("customers", options["demand"])
    area = inputs.polygons("boundary", options["boundary"])
    inputs.conclude()
    return sites, homes, area


def _numbered(points: Any) -> Any:
    """Random hubs as a table, numbered from 1."""
    return points.to_frame("geometry").set_axis(points.index + 1)
