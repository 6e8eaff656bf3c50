"""``spatialnet demo``."""

import shlex
from pathlib import Path

import click

from spatialnet.cli.analyze import analyze
from spatialnet.cli.console import json_option
from spatialnet.cli.inputs import FILE

DATA = Path(__file__).parent.parent / "data"
REACH = ["--within", "250", "--within", "500"]
TITLE = "Central Helsinki: post boxes serve the addresses. Map data © OpenStreetMap contributors (ODbL)."


@click.command()
@click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="DIR",
    default="spatialnet-demo",
    show_default=True,
    help="Folder for the results.",
)
@json_option
@click.pass_context
def demo(context: click.Context, output: Path, as_json: bool) -> None:
    """Analyze central Helsinki, with post boxes as hubs."""
    roads, hubs, customers = (
        str(DATA / f"helsinki_{name}") for name in ("streets.geojson", "post_boxes.csv", "addresses.csv")
    )
    arguments = [roads, "--hubs", hubs, "--customers", customers, *REACH, "-o", str(output)]
    if as_json:
        arguments.append("--json")
    click.echo(TITLE, err=as_json)
    with analyze.make_context("analyze", arguments, parent=context) as run:
        run.invoke(analyze, **run.params, title=TITLE)
    command = f"spatialnet analyze roads.gpkg --hubs hubs.csv --customers addresses.csv {' '.join(REACH)} -o results"
    click.echo(f"\nTo do the same with your own files:\n  {command}", err=as_json)
    command = shlex.join(["spatialnet", "design", roads, "--customers", customers, "-o", "spatialnet-design"])
    click.echo(f"\nTo design a fibre network for this city:\n  {command}", err=as_json)
