"""``spatialnet plan``."""

from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import json_option, reporting, status
from spatialnet.cli.inputs import (
    FILE,
    USUAL_WITHIN,
    Inputs,
    capacity_options,
    output_option,
    point_options,
    road_options,
)
from spatialnet.cli.running import running, running_options, take_running
from spatialnet.errors import naming_by_argument
from spatialnet.limits import check_number
from spatialnet.text import printable


@click.command(short_help="Place hubs: the fewest for a target, or the best of a given number.")
@click.argument("roads", type=FILE)
@click.option("--within", type=float, metavar="METRES", help="The longest path that counts as covered.")
@click.option("--share", default=0.95, show_default=True, help="The share to cover, above 0 and up to 1.")
@click.option("--count", type=int, metavar="N", help="Place this number of hubs, existing ones included.")
@output_option
@click.option("--hubs", type=FILE, metavar="FILE", help="Existing hubs, which stay.")
@click.option("--customers", type=FILE, metavar="FILE", help="The addresses to cover.  [default: all road]")
@click.option(
    "--sites", type=FILE, metavar="FILE", help="The only places for new hubs. A column may give their capacities."
)
@capacity_options
@click.option("--default-capacity", type=int, metavar="N", help="The capacity of hubs that have none in its column.")
@click.option("--max-hubs", type=int, metavar="N", help="The most hubs, existing ones included.")
@click.option("-n", default=30, show_default=True, help="Runs of the comparison with random hubs; 0 skips it.")
@point_options("hubs", "customers", "sites")
@road_options
@running_options
@json_option
def plan(roads: Path, output: Path, max_snap: float, as_json: bool, **options: Any) -> None:
    """Place hubs on ROADS, and say how far from the best possible that is.

    With --within, it places the fewest hubs that bring a share of the road, or of the customers, within reach. With
    --count, it places so many with the least mean length. With both, it places so many that cover most.

    Writes the same files into DIR as analyze does for that placement; hubs.csv is the placement.
    """
    with reporting() as warnings:
        run = take_running(options)
        check_number("max_snap", max_snap, zero=True)
        from spatialnet.io.folder import check_folder, staged
        from spatialnet.io.results import FILES, REPORT
        from spatialnet.io.summaries import to_json
        from spatialnet.montecarlo.runner import was_interrupted
        from spatialnet.planning import plan
        from spatialnet.planning.result import request_of
        from spatialnet.report.analysis import Analysis
        from spatialnet.report.findings import Findings
        from spatialnet.report.one_run import OneRun
        from spatialnet.serving.service import solution_of

        aim = {name: options[name] for name in ("within", "share", "count", "max_hubs")}
        plan.check_aim(**aim)
        sources = [roads, options["hubs"], options["customers"], options["sites"]]
        check_folder(output, FILES, sources)
        inputs, built = Inputs.with_roads(roads, options)
        points = inputs.point_tables(("hubs", "customers", "sites"))
        inputs.conclude()

        settings = {name: options[name] for name in ("capacity", "default_capacity", "demand", "n")}
        with running("random placements", **run, otherwise="searching") as arguments, naming_by_argument(options):
            result = plan.plan(inputs.network, **aim, **points, **settings, max_snap=max_snap, **arguments)
        within = (aim["within"] or USUAL_WITHIN,)
        connections = request_of(result).connections
        title = printable(f"A plan for {roads.name}")
        findings = Findings(OneRun(inputs.network, built), solution_of(result.service), connections)
        analysis = Analysis(title, findings, within, inputs.accounts, warnings, result)
        if was_interrupted(result):
            raise KeyboardInterrupt
        status("Writing")
        with staged(output, FILES, sources) as folder:
            analysis.write(folder)
    click.echo(to_json(analysis.summary) if as_json else f"{analysis.text()}\n\nOpen {printable(output / REPORT)}")
