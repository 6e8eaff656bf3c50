"""``spatialnet merge``."""

from pathlib import Path

import click

from spatialnet.cli.console import json_option, reporting, status
from spatialnet.cli.inputs import FILE, lengths_within, within_option
from spatialnet.text import counted


@click.command(short_help="Add up the results of many regions.")
@click.argument("folders", type=FILE, nargs=-1, required=True, metavar="DIR...")
@within_option
@json_option
def merge(folders: tuple[Path, ...], within: tuple[float, ...], as_json: bool) -> None:
    """Give the connection lengths of several regions together, from the folders that analyze or plan wrote.

    Road that is in two of the regions counts twice.
    """
    with reporting() as warnings:
        within = lengths_within(within)
        from spatialnet.io.results import read_together
        from spatialnet.io.summaries import to_json
        from spatialnet.report.regions import merged_summary
        from spatialnet.report.summary import text_of

        status("Reading")
        summary = merged_summary(read_together(folders), len(folders), within, warnings)
    click.echo(to_json(summary) if as_json else f"{counted(len(folders), 'region')}: {text_of(summary)}")
