"""``spatialnet analyze``."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import json_option, reporting, seed_option, status
from spatialnet.cli.inputs import (
    FILE,
    Inputs,
    capacity_options,
    lengths_within,
    output_option,
    point_options,
    road_options,
    within_option,
)
from spatialnet.errors import InputError, naming, quietly
from spatialnet.limits import check_number, check_size
from spatialnet.text import printable


@click.command(short_help="Serving zones, connection lengths and loads for your roads and hubs.")
@click.argument("roads", type=FILE)
@click.option("--hubs", type=FILE, metavar="FILE", help="The hubs: a GIS file, CSV or spreadsheet.")
@click.option("--random-hubs", type=click.IntRange(min=1), metavar="N", help="Or N hubs at random on the roads.")
@click.option("--customers", type=FILE, metavar="FILE", help="Addresses or buildings to connect.")
@output_option
@click.option(
    "--zones",
    type=click.Choice(["euclidean", "network"]),
    default="euclidean",
    show_default=True,
    help="Give road to the hub nearest in a straight line, or by road.",
)
@within_option
@click.option("--weights", metavar="COLUMN", help="The hubs' column of weights, in metres.")
@click.option("--boundary", type=FILE, metavar="FILE", help="Polygons to cut the zones to.")
@capacity_options
@point_options
@road_options
@seed_option
@json_option
def analyze(
    roads: Path,
    hubs: Path | None,
    random_hubs: int | None,
    customers: Path | None,
    output: Path,
    zones: Any,
    within: tuple[float, ...],
    weights: str | None,
    boundary: Path | None,
    capacity: int | str | None,
    demand: str | None,
    max_snap: float,
    hubs_layer: tuple[str, ...],
    customers_layer: tuple[str, ...],
    seed: int | None,
    as_json: bool,
    title: str | None = None,
    **reading: Any,
) -> None:
    """Find which hub serves which street of ROADS, how long the connections are, and what each street carries.

    Writes summary.json, hubs.csv, results.gpkg and report.html into DIR.
    """
    with reporting() as warnings:
        if (hubs is None) == (random_hubs is None):
            raise InputError("Give either `hubs` FILE or `random_hubs` N.")
        if customers is None and (capacity is not None or demand):
            raise InputError("`capacity` and `demand` count customers, so give the `customers` too.")
        check_size(random_hubs or 0, "hubs")
        check_number("max_snap", max_snap, zero=True)
        within = lengths_within(within)

        from spatialnet.io.folder import check_folder, staged
        from spatialnet.io.points import with_numbers
        from spatialnet.io.results import FILES, REPORT
        from spatialnet.io.writers import to_json
        from spatialnet.report.analysis import Analysis
        from spatialnet.serving.amounts import counts_for
        from spatialnet.serving.capacities import connections
        from spatialnet.serving.serve import serve
        from spatialnet.serving.service import solution_of

        check_folder(output, FILES, [roads, hubs, customers, boundary])
        inputs = Inputs.with_roads(roads, reading)
        network = inputs.network
        sites = inputs.points("hubs", hubs, hubs_layer, capacity)
        homes = inputs.points("customers", customers, customers_layer, demand)
        area = inputs.polygons("boundary", boundary)
        inputs.warn_of_unused_crs()
        if sites is None:
            sites = network.largest_component().random_points(random_hubs or 0, seed).to_frame("geometry")
            sites.index += 1

        status("Finding the shortest paths")
        with naming(hubs):
            head_starts = with_numbers(sites, weights).get(weights, weights)
            settings = {"weights": head_starts, "max_snap": max_snap}
            service = serve(network, sites, zones, boundary=area, **settings)
        other = None
        with quietly(), suppress(InputError):  # Under the other rule, no road at all may reach its hub.
            other = serve(network, sites, "network" if zones == "euclidean" else "euclidean", **settings)
        solution = solution_of(service)
        with naming(hubs):
            room = None if capacity is None else counts_for(solution.hubs, capacity, "capacity", "hub")
        with naming(customers):
            connected = None if homes is None else connections(solution, homes, max_snap, room, demand)
        title = title or printable(f"{roads.name} with {hubs.name if hubs else 'random hubs'}")
        analysis = Analysis(title, service, other, connected, within, inputs.built, inputs.accounts, warnings)
        summary = analysis.summary

        status("Writing")
        with staged(output, FILES) as folder:
            analysis.write(folder)
    click.echo(to_json(summary) if as_json else f"{analysis.text()}\n\nOpen {printable(output / REPORT)}")
