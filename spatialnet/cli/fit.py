"""``spatialnet fit``."""

from pathlib import Path
from typing import Any

import click

from spatialnet.cli.console import json_option, reporting, status
from spatialnet.cli.inputs import FILE, Inputs, output_option, road_options
from spatialnet.cli.running import running, running_options, take_running
from spatialnet.errors import InputError, naming
from spatialnet.text import printable


@click.command(short_help="Fit a random road model to your roads.")
@click.argument("roads", type=FILE)
@output_option
@click.option("--boundary", type=FILE, metavar="FILE", help="Polygons to measure in.  [default: the built-up area]")
@click.option("--districts", type=FILE, metavar="FILE", help="Polygons for the local fits.")
@click.option("--grid", type=click.FloatRange(0, min_open=True), metavar="METRES", help="Or the side of grid squares.")
@click.option("-n", type=click.IntRange(0), default=99, show_default=True, help="Samples for the test; 0 skips it.")
@road_options
@running_options
@json_option
def fit(
    roads: Path,
    output: Path,
    boundary: Path | None,
    districts: Path | None,
    grid: float | None,
    n: int,
    as_json: bool,
    **reading: Any,
) -> None:
    """Rank the random road models by how well they match ROADS, and test the best.

    Writes fit.json, fit.gpkg and fit.html into DIR.
    """
    with reporting() as warnings:
        run = take_running(reading)
        if districts and grid:
            raise InputError("Give `districts` or `grid`, not both.")
        from spatialnet.io.fits import FILES, REPORT
        from spatialnet.io.folder import check_folder, staged
        from spatialnet.io.summaries import to_json
        from spatialnet.montecarlo.runner import was_interrupted
        from spatialnet.report.fit_report import FitReport
        from spatialnet.roadfit import fitting

        check_folder(output, FILES, [roads, boundary, districts])
        inputs, _ = Inputs.with_roads(roads, reading)
        area = inputs.polygons("boundary", boundary)
        parts = inputs.polygons("districts", districts)
        inputs.conclude()
        with running("samples", **run) as arguments, naming(boundary or roads):
            local = grid if parts is None else parts
            result = fitting.fit(inputs.network, boundary=area, districts=local, n=n, **arguments)
        if was_interrupted(result):
            raise KeyboardInterrupt
        report = FitReport(printable(roads.name), result, inputs.accounts, warnings)
        status("Writing")
        with staged(output, FILES) as folder:
            report.write(folder)
    click.echo(to_json(report.summary) if as_json else f"{report.text()}\n\nOpen {printable(output / REPORT)}")
