"""The options for reading roads and points, which several commands take."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

FILE = click.Path(path_type=Path)


def _parse_exclude(context: click.Context, option: click.Parameter, rules: tuple[str, ...]) -> dict[str, list[str]]:
    exclude: dict[str, list[str]] = {}
    for rule in rules:
        column, _, values = rule.partition("=")
        if not column.strip() or not values.strip():
            raise click.BadParameter(f"{rule!r} is not COLUMN=VALUES. Write it like highway=motorway,trunk")
        exclude.setdefault(column.strip(), []).extend(values.split(","))
    return exclude


_ROAD_OPTIONS = (
    click.option("--layer", metavar="NAME", help="The roads' layer, if the file has several."),
    click.option("--crs", metavar="CRS", help="Coordinate system of files that have none, such as EPSG:32631."),
    click.option("--encoding", metavar="NAME", help="Code page of files that are not UTF-8, such as cp1250."),
    click.option(
        "--exclude",
        metavar="COLUMN=VALUES",
        multiple=True,
        callback=_parse_exclude,
        help="Leave out roads, such as highway=motorway,trunk. May be repeated.",
    ),
    click.option(
        "--tolerance", metavar="METRES", default=0.5, show_default=True, help="Join dead ends this near a line."
    ),
    click.option("--join-crossings", is_flag=True, help="Join lines wherever they cross; there are no bridges."),
    click.option("--largest-component", is_flag=True, help="Drop islands of road."),
)


def road_options(command: Callable[..., None]) -> Any:
    """Add the keyword arguments of `read_roads` as options."""
    for option in reversed(_ROAD_OPTIONS):
        command = option(command)
    return command
