"""Describe the commands for the QGIS plugin, from their own definitions. ``qgis_plugin/parameters.py`` reads this."""

import re
from typing import Any, NamedTuple

import click

from spatialnet.cli.analyze import analyze
from spatialnet.cli.design import design
from spatialnet.cli.estimate import estimate
from spatialnet.cli.fit import fit
from spatialnet.cli.inputs import point_options, road_options
from spatialnet.cli.plan import plan
from spatialnet.cli.running import NEW_FILE
from spatialnet.io import fits, results
from spatialnet.network_design.result.contents import LAYERS


class _Algorithm(NamedTuple):
    """A ``command`` with the ``files`` and the ``layers`` that it can write. The first file is its summary."""

    command: click.Command
    title: str
    files: tuple[str, ...]
    layers: tuple[str, ...]


_ANALYSIS_LAYERS = ("zones", "segments", "hubs", "customers", "problems")
_ALGORITHMS = (
    _Algorithm(analyze, "Analyze serving zones and lengths", results.FILES, _ANALYSIS_LAYERS),
    _Algorithm(plan, "Plan hubs", results.FILES, _ANALYSIS_LAYERS),
    _Algorithm(design, "Design a fibre network", results.DESIGN_FILES, (*LAYERS, "problems")),
    _Algorithm(estimate, "Estimate a network's cost", results.ESTIMATE_FILES, ("areas",)),
    _Algorithm(fit, "Fit a road model", fits.FILES, ("area", "districts")),
)

# What the definitions do not say. A file of another name is offered as any layer, since a table can hold points.
_SHAPES = {
    "roads": ["line"],
    "existing": ["line"],
    "avoid": ["line", "polygon"],
    "boundary": ["polygon"],
    "districts": ["polygon"],
}
_NO_LAYERS = ("rules",)
# The layer whose columns are offered. A column of another name is typed in.
_COLUMN_OF = {
    "weights": "hubs",
    "demand": "customers",
    "must": "customers",
    "homes": "areas",
    "buildings": "areas",
    "road_length": "areas",
}
# A label is the option's name, unless that says too little without its help.
_LABELS = {
    "n": "number of runs",
    "output": "folder for the results",
    "start": "start from this design",
    "built": "extend this built design",
    "sites": "allowed sites",
    "existing": "existing ducts",
    "must": "must be connected",
}
_SPELLINGS = {"crs": "CRS", "id": "ID", "xy": "X,Y"}
_HINTS = {"METRES": "metres", "SECONDS": "seconds"}
_RARE = ("workers", "scheduler", "checkpoint", "tile_size", "no_report", "time_limit")
_FOR_READING = re.compile(r".+_(layer|xy|id)")


def described_commands() -> list[dict[str, Any]]:
    return [_described(algorithm) for algorithm in _ALGORITHMS]


def _described(algorithm: _Algorithm) -> dict[str, Any]:
    command = algorithm.command
    files = {"summary": algorithm.files[0]}
    files["geopackage"], files["report"] = (
        next(name for name in algorithm.files if name.endswith(suffix)) for suffix in (".gpkg", ".html")
    )
    return {
        "name": command.name,
        "title": algorithm.title,
        "summary": command.short_help,
        "help": _help_of(command),
        "files": files,
        "replaces": algorithm.files,
        "layers": algorithm.layers,
        "options": [_option(option) for option in command.params if option.name != "as_json"],
    }


def _help_of(command: click.Command) -> str:
    """A line for each paragraph, without what holds only in a terminal."""
    text = "\n".join(" ".join(paragraph.split()) for paragraph in str(command.help).split("\n\n"))
    return re.sub(r" Ctrl-C[^.]*\.", "", text).replace("DIR", f"the {_LABELS['output']}")


def _option(option: click.Parameter) -> dict[str, Any]:
    name = str(option.name)
    facts = option.to_info_dict()
    default = facts["default"]
    hints = [_HINTS[option.metavar]] if option.metavar in _HINTS else []
    if option.multiple:
        default = ";".join(f"{value:g}" for value in default) if default else None
        hints.append("several with ; between")
    words = _LABELS.get(name) or " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    return {
        "name": name,
        "flag": max(option.opts, key=len) if isinstance(option, click.Option) else None,
        "label": words[0].upper() + words[1:] + (f" ({', '.join(hints)})" if hints else ""),
        "help": " ".join((facts.get("help") or f"The {name}: a layer, or any file that the command reads.").split()),
        "required": option.required,
        "default": default,
        "advanced": name in (*_RARE, *_reading_options()) or bool(_FOR_READING.fullmatch(name)),
        **_kind(option),
    }


def _kind(option: click.Parameter) -> dict[str, Any]:
    if isinstance(option.type, click.Path):
        return _kind_of_path(option)
    if option.multiple:
        return {"kind": "texts"}
    if isinstance(option, click.Option) and option.is_flag:
        return {"kind": "flag"}
    if isinstance(option.type, click.Choice):
        return {"kind": "choice", "choices": list(option.type.choices)}
    if isinstance(option.type, click.types.IntParamType | click.types.FloatParamType):
        return {"kind": "number", "is_whole": isinstance(option.type, click.types.IntParamType)}
    if option.name in _COLUMN_OF:
        return {"kind": "column", "of": _COLUMN_OF[option.name]}
    return {"kind": "crs" if option.metavar == "CRS" else "text"}


def _kind_of_path(option: click.Parameter) -> dict[str, Any]:
    if option.name == "output":
        return {"kind": "new folder"}
    if option.metavar == "DIR":
        return {"kind": "design", "geopackage": results.GEOPACKAGE}
    if option.type is NEW_FILE:
        return {"kind": "new file"}
    if option.name in _NO_LAYERS:
        return {"kind": "file"}
    return {"kind": "layer", "shapes": _SHAPES.get(str(option.name), ["any"])}


def _reading_options() -> list[str | None]:
    """The names of those that all files of roads and of points share."""
    command = road_options(point_options()(click.Command("reading")))
    return [option.name for option in command.params]
