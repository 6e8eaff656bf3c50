"""The options for reading roads and points, which several commands take."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spatialnet.cli.console import status, together
from spatialnet.errors import InputError, naming, quietly, warn
from spatialnet.limits import check_number

if TYPE_CHECKING:
    from spatialnet.io.account import Account
    from spatialnet.network.building import Built
    from spatialnet.network.network import Network

USUAL_WITHIN = 500.0
FILE = click.Path(path_type=Path)
output_option = click.option("-o", "--output", type=FILE, metavar="DIR", required=True, help="Folder for the results.")
within_option = click.option(
    "--within",
    type=float,
    metavar="METRES",
    multiple=True,
    default=[USUAL_WITHIN],
    help="Report the share within this length. May be repeated.  [default: 500]",
)


def lengths_within(within: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted({check_number("within", length) for length in within}))


def _parse_rules(context: click.Context, option: click.Parameter, rules: tuple[str, ...]) -> dict[str, list[str]]:
    by_column: dict[str, list[str]] = {}
    for rule in rules:
        column, _, values = rule.partition("=")
        if not column.strip() or not values.strip(" ,"):
            raise click.BadParameter(f"{rule!r} is not COLUMN=VALUES. Write it like highway=motorway,trunk")
        by_column.setdefault(column.strip(), []).extend(values.split(","))
    return by_column


def _rule_option(flag: str, meaning: str) -> Any:
    return click.option(flag, metavar="COLUMN=VALUES", multiple=True, callback=_parse_rules, help=meaning)


def layer_option(flag: str, whose: str) -> Any:
    meaning = f"The {whose} layer, sheet, CAD layer or KML folder. May be repeated."
    return click.option(flag, metavar="NAME", multiple=True, help=meaning)


road_options = together(
    layer_option("--layer", "roads'"),
    click.option("--crs", metavar="CRS", help="The CRS of files that have none, such as EPSG:32631."),
    click.option("--encoding", metavar="NAME", help="Code page of files that are not UTF-8, such as cp1250."),
    _rule_option("--exclude", "Leave out roads, such as highway=motorway,trunk. May be repeated."),
    _rule_option("--keep", "Read only these rows, even rail or ferries, such as subtype=road,water. May be repeated."),
    click.option(
        "--tolerance", metavar="METRES", default=0.5, show_default=True, help="Join dead ends this near a line."
    ),
    click.option("--join-crossings", is_flag=True, help="Join lines wherever they cross; there are no bridges."),
    click.option("--use-heights", is_flag=True, help="Do not join lines that share a vertex at different heights."),
    click.option("--largest-component", is_flag=True, help="Drop islands of road."),
)


max_snap_option = click.option(
    "--max-snap",
    metavar="METRES",
    default=1000.0,
    show_default=True,
    help="Refuse hubs, and skip customers, farther than this from a road.",
)
point_options = together(
    max_snap_option,
    layer_option("--hubs-layer", "hubs'"),
    layer_option("--customers-layer", "customers'"),
)


def _number_or_column(context: click.Context, option: click.Parameter, text: str | None) -> float | str | None:
    try:
        number = None if text is None else float(text)
    except ValueError:
        return text
    return int(number) if number is not None and number.is_integer() else number


demand_option = click.option("--demand", metavar="COLUMN", help="The customers' column of homes.  [default: 1 each]")
capacity_options = together(
    click.option(
        "--capacity",
        metavar="N|COLUMN",
        callback=_number_or_column,
        help="The most demand at one hub: a number, or a column of the hubs. A customer goes whole to one hub.",
    ),
    demand_option,
)


@dataclass
class Inputs:
    """Reads a command's files, each under its own name, and keeps their accounts."""

    network: "Network"
    accounts: dict[str, "Account"]
    crs: Any
    encoding: str | None

    @classmethod
    def with_roads(cls, path: Path, options: dict[str, Any]) -> tuple["Inputs", "Built"]:
        """Start with the roads, read with the `road_options`, and tell how they were built."""
        from spatialnet.io.roads import read_road_input

        status("Reading")
        network, built, account = read_road_input(path, **road_arguments(options))
        return cls.around(network, account, options), built

    @classmethod
    def around(cls, network: "Network", account: "Account", options: dict[str, Any]) -> "Inputs":
        """Start with roads that have been read."""
        from spatialnet.network.projection import parse_crs

        return cls(network, {"roads": account}, parse_crs(options["crs"]), options["encoding"])

    def points(self, name: str, path: Path | None, layers: Sequence[str], numbers: Any = None) -> Any:
        """The hubs, customers, sites or exchanges, if given. A column that ``numbers`` names is read as such."""
        from spatialnet.io import roles
        from spatialnet.io.points import with_numbers

        by_name = {"customers": roles.CUSTOMERS, "sites": roles.SITES, "exchanges": roles.EXCHANGES}
        table = self._places(name, path, by_name.get(name, roles.HUBS), layers)
        with naming(path):
            return table if table is None else with_numbers(table, numbers)

    def placed_points(self, names: Sequence[str], options: dict[str, Any], max_snap: float) -> dict[str, Any]:
        """`points` for these options. Each table is tried on the roads now, so that a refusal names its file."""
        from spatialnet.network.network import roads_of
        from spatialnet.planning.setting import Demand, allowed_sites
        from spatialnet.serving.hubs import place_hubs

        roads = roads_of(self.network)
        trials: dict[str, Any] = {
            "hubs": lambda table: place_hubs(table, roads, max_snap),
            "exchanges": lambda table: place_hubs(table, roads, max_snap, "exchange"),
            "customers": lambda table: Demand.of(roads, table, options["demand"], max_snap),
            "sites": lambda table: allowed_sites(roads, table, max_snap),
        }
        tables = {}
        for name in names:
            numbers = options.get("demand" if name == "customers" else "capacity")
            tables[name] = self.points(name, options[name], options[f"{name}_layer"], numbers)
            if tables[name] is not None:
                with naming(options[name]), quietly():
                    trials[name](tables[name])
        return tables

    def lines(self, name: str, path: Path | None, layers: Sequence[str]) -> Any:
        """The ducts, if they are given."""
        from spatialnet.io.roles import DUCTS

        return self._places(name, path, DUCTS, layers)

    def polygons(self, name: str, path: Path | None) -> Any:
        """A boundary or districts, if they are given. They must meet the roads."""
        from spatialnet.io.roles import BOUNDARY
        from spatialnet.network.network import roads_of
        from spatialnet.serving.zone_polygons import boundary_area

        table = self._places(name, path, BOUNDARY, ())
        if table is not None:
            roads = roads_of(self.network)
            with naming(path):
                boundary_area(table, roads.graph, roads.projection, name)
        return table

    def warn_of_unused_crs(self) -> None:
        if self.crs is not None and all(self.crs != account.crs for account in self.accounts.values()):
            warn("`crs` was not used: it is for files without a CRS, and each file had its own.")

    def _places(self, name: str, path: Path | None, role: Any, layers: Sequence[str]) -> Any:
        from spatialnet.io.points import read_places

        if path is None and layers:
            raise InputError(f"`{name}_layer` is given without `{name}`. Give the file too, even if it is the roads'.")
        if path is None:
            return None
        table, self.accounts[name] = read_places(path, role, self.network, layers, self.crs, self.encoding)
        return table


def road_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """The `road_options` as the readers take them."""
    from spatialnet.network.building import Joining

    joining = Joining(**{field.name: options[field.name] for field in fields(Joining)})
    return {"joining": joining} | {name: options[name] for name in ("layer", "crs", "exclude", "keep", "encoding")}
