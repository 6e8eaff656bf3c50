"""What a summary says about its inputs: what was read from each, and which problems were found."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from spatialnet.io.account import Account
from spatialnet.network.problems import KINDS
from spatialnet.network.projection import crs_name
from spatialnet.text import counted, printable

_LAYERS_NAMED = 3


def input_figures(accounts: Mapping[str, Account]) -> dict[str, Any]:
    return {name: _figures(account) for name, account in accounts.items()}


def problem_counts(problems: pd.DataFrame) -> dict[str, int]:
    counts = problems["kind"].value_counts()
    return {kind: int(counts.get(kind, 0)) for kind in KINDS}


def inputs_text(inputs: Mapping[str, Any]) -> str:
    """Two lines for each input."""
    lines = []
    for name, figures in inputs.items():
        ids = f"ids from {figures['id_column']}" if figures["id_column"] else "rows numbered"
        source = f"{figures['file']} ({format_words(figures)}), layer {layer_words(figures)}, {figures['crs_name']}"
        rows = f"{counted(figures['rows_read'], 'row')} read, {used_words(figures)} used"
        left_out = f"; left out: {left_out_words(figures)}" if figures["left_out"] else ""
        lines += [f"{name.capitalize() + ':':<11}{source}", f"{'':<11}{rows}, {ids}{left_out}"]
    return "\n".join(map(printable, lines))


def problems_text(counts: Mapping[str, int]) -> str:
    found = [f"{KINDS[kind].title.lower()} {count:,}" for kind, count in counts.items() if count]
    return f"Marked in the problems layer: {'; '.join(found)}." if found else ""


def format_words(figures: Mapping[str, Any]) -> str:
    is_product = figures["product"] and not figures["format"].startswith(("OSM", "Overpass"))
    return f"{figures['product']} as {figures['format']}" if is_product else figures["format"]


def layer_words(figures: Mapping[str, Any]) -> str:
    layers = figures["layers"]
    more = f" and {len(layers) - _LAYERS_NAMED:,} more" if len(layers) > _LAYERS_NAMED else ""
    return ", ".join(layers[:_LAYERS_NAMED]) + more


def used_words(figures: Mapping[str, Any]) -> str:
    several = figures["points"] not in (None, figures["rows_used"])
    return f"{figures['rows_used']:,}" + (f" ({figures['points']:,} points)" if several else "")


def left_out_words(figures: Mapping[str, Any]) -> str:
    return ", ".join(f"{rows:,} ({cause})" for cause, rows in figures["left_out"].items())


def _figures(account: Account) -> dict[str, Any]:
    code = None if account.crs is None else crs_name(account.crs)
    is_wkt = code is not None and "[" in code
    return {
        "file": account.file,
        "format": account.format,
        "product": account.product,
        "layers": account.layers,
        "crs": code,
        "crs_name": account.crs.name if account.crs is not None and is_wkt else code or "no CRS",
        "id_column": account.id_column,
        "rows_read": account.rows_read,
        "rows_used": account.rows_used,
        "left_out": dict(account.left_out),
        "points": account.points,
    }
