"""The rules by which a point of road gets its hub: the nearest in a straight line, or along the roads."""

from typing import Literal

ZoneRule = Literal["euclidean", "network"]
ZONE_RULES: tuple[ZoneRule, ...] = ("euclidean", "network")


def other_rule(rule: str) -> ZoneRule:
    return "network" if rule == "euclidean" else "euclidean"
