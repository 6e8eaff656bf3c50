"""``spatialnet design``."""

from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import INTERRUPTED, json_option, progress_bar, reporting, seed_option, status
from spatialnet.cli.inputs import (
    FILE,
    Inputs,
    demand_option,
    layer_option,
    output_option,
    point_options,
    road_options,
)
from spatialnet.cli.running import time_limit_option
from spatialnet.errors import naming_by_argument
from spatialnet.limits import check_number
from spatialnet.text import printable


@click.command(short_help="Design a fibre network, and cost it.")
@click.argument("roads", type=FILE)
@click.option("--customers", type=FILE, metavar="FILE", required=True, help="The addresses to connect.")
@output_option
@click.option("--exchanges", type=FILE, metavar="FILE", help="The sites of the top tier.  [default: place them]")
@click.option("--rules", type=FILE, metavar="FILE", help="Prices and limits, as TOML.  [default: an example]")
@click.option("--sites", type=FILE, metavar="FILE", help="The only places for new sites.")
@click.option("--existing", type=FILE, metavar="FILE", help="Ducts, which have their own price in the rules.")
@demand_option
@click.option(
    "--effort", default=1.0, show_default=True, help="The length of the search, as a multiple of the usual one."
)
@time_limit_option
@seed_option
@point_options("customers", "exchanges", "sites")
@layer_option("--existing-layer", "ducts'")
@road_options
@json_option
def design(roads: Path, output: Path, max_snap: float, as_json: bool, **options: Any) -> None:
    """Connect the customers along ROADS through tiers of sites, at a low cost of trench, fibre and sites.

    Writes report.html, results.gpkg, bill.csv and summary.json into DIR. Ctrl-C during the search writes the best
    design so far.
    """
    with reporting() as warnings:
        check_number("max_snap", max_snap, zero=True)
        from spatialnet.io.folder import check_folder, staged
        from spatialnet.io.results import DESIGN_FILES, REPORT
        from spatialnet.io.summaries import to_json
        from spatialnet.montecarlo.runner import was_interrupted
        from spatialnet.network_design.designing import design
        from spatialnet.network_design.rules import rules_of
        from spatialnet.report.design_report import DesignReport

        rules = options["rules"]
        checked_rules = rules_of(rules, options["encoding"])  # A slip in the rules is told before the roads are read.
        sources = [roads, *(options[name] for name in ("customers", "exchanges", "sites", "existing", "rules"))]
        check_folder(output, DESIGN_FILES, sources)
        inputs, built = Inputs.with_roads(roads, options)
        points = inputs.point_tables(("customers", "exchanges", "sites"))
        ducts = inputs.lines("existing", options["existing"], options["existing_layer"])
        inputs.conclude()

        settings = {name: options[name] for name in ("demand", "effort", "time_limit")}
        settings["rules"] = checked_rules
        with progress_bar("rounds", "making the first design") as progress, naming_by_argument(options):
            settings |= {"existing": ducts, "max_snap": max_snap, "rng": options["seed"], "progress": progress}
            result = design(inputs.network, **points, **settings)
        title = printable(f"A design for {roads.name}")
        report = DesignReport(title, result, rules and printable(rules.name), built, inputs.accounts, warnings)
        status("Writing")
        with staged(output, DESIGN_FILES, sources) as folder:
            report.write(folder)
    click.echo(to_json(report.summary) if as_json else f"{report.text()}\n\nOpen {printable(output / REPORT)}")
    if was_interrupted(result):
        raise SystemExit(INTERRUPTED)
