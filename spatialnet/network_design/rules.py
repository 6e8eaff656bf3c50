"""The prices and limits of a design, read from TOML and checked."""

import difflib
import math
import reprlib
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from spatialnet.errors import InputError, naming, warn
from spatialnet.network_design.rules_file import read_toml
from spatialnet.text import first_few, literal

EXAMPLE = Path(__file__).parent.parent / "data" / "rules.toml"
MOST_TIERS = 3
LONGEST_NAME = 100
# Sums of larger prices would lose their cents.
LARGEST_NUMBER = 1e12

Table = TypeVar("Table")


@dataclass(frozen=True)
class Trench:
    """Prices for a metre: in general, by the values of a ``column`` of the roads, and in existing ducts."""

    cost_per_m: float
    column: str | None = None
    prices: dict[str, float] = field(default_factory=dict)
    never: list[str] = field(default_factory=list)
    existing_cost_per_m: float | None = None
    existing_within_m: float = 10.0


@dataclass(frozen=True)
class Tier:
    """A kind of site, and the cables from it down to what it serves."""

    name: str
    cost: float
    capacity: int
    reach_m: float
    fibre_cost_per_m: float
    split: int = 1


@dataclass(frozen=True)
class Cables:
    sizes: list[int] = field(default_factory=lambda: [12, 24, 48, 96, 144, 288])


@dataclass(frozen=True)
class Drops:
    cost_per_m: float = 0.0


@dataclass(frozen=True)
class Optics:
    fibre_db_per_km: float = 0.35
    split_db_per_doubling: float = 3.5
    connector_db: float = 0.5
    connectors: float = 4.0
    budget_db: float | None = None


@dataclass(frozen=True)
class Rules:
    """The ``tiers`` run from the customers upward."""

    trench: Trench
    tiers: list[Tier]
    cables: Cables = field(default_factory=Cables)
    drops: Drops = field(default_factory=Drops)
    optics: Optics = field(default_factory=Optics)


def rules_of(given: Any, encoding: str | None = None) -> Rules:
    """From a file, from a dict of the same form, or the example for None."""
    if isinstance(given, Rules):
        return given
    if isinstance(given, Mapping):
        return _checked(given)
    if not isinstance(given, str | PathLike | None):
        raise InputError(f"`rules` must be the name of a TOML file, or a dict, not {type(given).__name__}.")
    path = EXAMPLE if given is None else Path(given)
    with naming(path):
        return _checked(read_toml(path, encoding))


def _checked(given: Mapping[str, Any]) -> Rules:
    rules = _table(Rules, given, "the rules")
    if not 1 <= len(rules.tiers) <= MOST_TIERS:
        raise InputError(f"There must be 1 to {MOST_TIERS} tables [[tiers]], not {len(rules.tiers)}.")
    names = [tier.name.casefold() for tier in rules.tiers]
    if len(set(names)) < len(names):
        raise InputError("Two tables [[tiers]] have the same name.")
    if max(map(len, names)) > LONGEST_NAME:
        raise InputError(f"A name in [[tiers]] is longer than the limit of {LONGEST_NAME} characters.")
    trench = rules.trench
    _warn_of_same_values(trench.prices)
    if trench.column is None and (trench.prices or trench.never):
        raise InputError("[trench] has prices or never, so it needs the key column, with a column of the roads.")
    if not rules.cables.sizes:
        raise InputError("The key sizes in [cables] is empty.")
    return rules


def _warn_of_same_values(prices: Mapping[str, float]) -> None:
    earlier: dict[str, str] = {}
    for value in prices:
        if (same := earlier.get(value.strip().lower())) is not None:
            warn(
                f"The keys {literal(same)} and {literal(value)} in [trench.prices] differ only in letter case, which "
                f"does not count. The last one holds, with {prices[value]:g}."
            )
        earlier[value.strip().lower()] = value


def _shown(value: Any) -> str:
    try:
        return literal(reprlib.repr(value)[:40])
    except ValueError:  # Python does not print a number of thousands of digits.
        return "a huge number"


def _table(kind: type[Table], given: Any, place: str) -> Table:
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must be a table of keys, not {_shown(given)}.")
    known = {key.name: key for key in fields(kind)}  # type: ignore[arg-type]
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(str(name)[:LONGEST_NAME].lower(), known, 1)
            hint = f"Did you mean {close[0]}?" if close else f"Its keys are: {first_few(known, len(known))}."
            raise InputError(f"The key {literal(str(name)[:LONGEST_NAME])} in {place} is unknown. {hint}")
    for name, key in known.items():
        if name not in given and key.default is MISSING and key.default_factory is MISSING:
            raise InputError(f"The key {name} is missing in {place}.")
    return kind(**{name: _value(known[name].type, value, name, place) for name, value in given.items()})


def _value(kind: Any, value: Any, name: str, place: str) -> Any:
    """Check a value against the annotation of its field."""

    def refusal(wanted: str) -> InputError:
        return InputError(f"The key {literal(name)} in {place} must be {wanted}, not {_shown(value)}.")

    if kind in (Trench, Cables, Drops, Optics):
        return _table(kind, value, f"[{name}]")
    if kind in (list[Tier], list[str], list[int]) and not isinstance(value, list | tuple):
        raise refusal("tables that each start with [[tiers]]" if kind == list[Tier] else "a list in square brackets")
    if kind == list[Tier]:
        return [_table(Tier, tier, f"[[tiers]] number {k + 1}") for k, tier in enumerate(value)]
    if kind == list[str]:
        if not all(isinstance(item, str | Real) for item in value):
            raise refusal("a list of texts in quotes")
        return list(map(str, value))
    if kind == list[int]:
        return [_value(int, item, name, place) for item in value]
    if kind == dict[str, float]:
        if not isinstance(value, Mapping):
            raise refusal("a table of values and their prices")
        return {str(key): _value(float, price, key, "[trench.prices]") for key, price in value.items()}
    if kind in (str, str | None):
        if not (isinstance(value, str) and value.strip()):
            raise refusal("a text in quotes")
        return value
    is_number = isinstance(value, Real) and not isinstance(value, bool) and 0 <= value <= LARGEST_NUMBER  # type: ignore[operator]
    if kind is int:
        if not (is_number and value >= 1 and value == math.floor(value)):
            raise refusal("a whole number from 1 to 1e12")
        return int(value)
    if not is_number:
        raise refusal("a number from 0 to 1e12")
    return float(value)
