"""``spatialnet plan``."""

from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import json_option, reporting, status
from spatialnet.cli.inputs import FILE, Inputs, output_option, point_options, road_options
from spatialnet.cli.running import running, running_options, take_running
from spatialnet.errors import naming, quietly
from spatialnet.limits import check_number
from spatialnet.text import printable


@click.command(short_help="How many hubs a target needs, and where.")
@click.argument("roads", type=FILE)
@click.option("--within", type=float, metavar="METRES", required=True, help="The longest path that counts as covered.")
@click.option("--share", default=0.95, show_default=True, help="The share to cover, above 0 and up to 1.")
@output_option
@click.option("--hubs", type=FILE, metavar="FILE", help="Existing hubs, which stay.")
@click.option("--customers", type=FILE, metavar="FILE", help="Cover a share of these, not of the road.")
@click.option("--max-hubs", type=int, metavar="N", help="The most hubs, existing ones included.")
@point_options
@road_options
@running_options
@json_option
def plan(
    roads: Path,
    within: float,
    share: float,
    output: Path,
    hubs: Path | None,
    customers: Path | None,
    max_hubs: int | None,
    max_snap: float,
    hubs_layer: tuple[str, ...],
    customers_layer: tuple[str, ...],
    as_json: bool,
    **reading: Any,
) -> None:
    """Place few hubs on ROADS so that a share of the road, or of the customers, is within reach by road.

    Writes the same files into DIR as analyze does for that placement; hubs.csv is the placement.
    """
    with reporting() as warnings:
        run = take_running(reading)
        check_number("within", within)
        check_number("max_snap", max_snap, zero=True)
        check_number("share", share, most=1)
        from spatialnet.io.folder import check_folder, staged
        from spatialnet.io.results import FILES, REPORT
        from spatialnet.io.writers import to_json
        from spatialnet.montecarlo.runner import was_interrupted
        from spatialnet.planning import plan
        from spatialnet.report.analysis import Analysis
        from spatialnet.serving.customers import Connections, place_customers
        from spatialnet.serving.hubs import place_hubs
        from spatialnet.serving.service import solution_of

        check_folder(output, FILES, [roads, hubs, customers])
        inputs = Inputs.with_roads(roads, reading)
        network = inputs.network
        sites = inputs.points("hubs", hubs, hubs_layer)
        homes = inputs.points("customers", customers, customers_layer)
        inputs.warn_of_unused_crs()
        for path, table, place in ((hubs, sites, place_hubs), (customers, homes, place_customers)):
            if table is not None:
                with naming(path), quietly():  # A refusal must name its file.
                    place(table, inputs.built.roads, max_snap)

        with running("random placements", **run) as arguments:
            limits: dict[str, Any] = {"max_hubs": max_hubs, "max_snap": max_snap}
            result = plan.plan(network, within, share, hubs=sites, customers=homes, **limits, **arguments)
        if was_interrupted(result):
            raise KeyboardInterrupt
        solution = solution_of(result.service)
        with naming(customers):
            connections = None if homes is None else Connections.of(homes, solution.roads, solution.pieces, max_snap)
        title = printable(f"A plan for {roads.name}")
        analysis = Analysis(
            title, result.service, None, connections, (within,), inputs.built, inputs.accounts, warnings, result
        )
        status("Writing")
        with staged(output, FILES) as folder:
            analysis.write(folder)
    click.echo(to_json(analysis.summary) if as_json else f"{analysis.text()}\n\nOpen {printable(output / REPORT)}")
