"""Where the chains with the fewest grains start and which way they go, as the `Aims` of forced grains."""

import math

import numpy as np
import shapely

from spatialnet.grains.aiming import AIM_ROWS, HIGH, LOW, ORIGIN, Aims, complete_basis
from spatialnet.grains.connection import Connection
from spatialnet.grains.law import GrainLaw
from spatialnet.grains.places import BORDER, SHAPE
from tessellations.support.arrays import Floats

MOST_AIMS = 64
# Depths are told from 0 down to this share of a usual radius, and to this share of a grain's part of the slack, but
# not below rounding.
USUAL_FINEST = 1e-3
SLACK_SHARE = 0.25
ROUNDING = 1e-9
# A chord is among the longest if it falls short by less than this share.
CHORD_TOLERANCE = 1e-3


def no_aims(dim: int) -> Aims:
    return Aims(np.empty((0, dim + AIM_ROWS, dim)), np.empty(0), 1.0)


def aims_of(connection: Connection) -> Aims:
    """None is needed if the two ends touch."""
    law = connection.law
    if not connection.distance:
        return no_aims(law.dim)
    start, end = connection.nearest_points
    span, chords = _longest_chords(law, (end - start) / connection.distance)
    fewest = math.floor(connection.distance / span) + 1
    slack = fewest * span - connection.distance
    usual = connection.field.usual
    finest = float(np.clip(SLACK_SHARE * slack / fewest, ROUNDING * usual, USUAL_FINEST * usual))
    return Aims(np.array(_at_source(connection, min(slack, usual))), chords, finest)


def _longest_chords(law: GrainLaw, forward: Floats) -> tuple[float, Floats]:
    """How far the largest grain can carry a chain ahead; and if it turns, the directions in which it does so."""
    if law.shape is None:
        return 2 * law.sizes.largest, np.empty(0)
    corners = np.unique(shapely.get_coordinates(law.shape.convex_hull), axis=0)
    if not law.rotate:
        return law.sizes.largest * max(float(np.ptp(corners @ forward)), ROUNDING * law.reach), np.empty(0)
    chords = np.subtract.outer(corners @ [1, 1j], corners @ [1, 1j])
    longest = np.abs(chords).max()
    return law.sizes.largest * longest, np.angle(chords[np.abs(chords) >= (1 - CHORD_TOLERANCE) * longest])


def _at_source(connection: Connection, slack: float) -> list[Floats]:
    source, target = connection.ends
    start, end = connection.nearest_points
    if target.kind == BORDER:
        return [_aim(start, sign * axis, start[None]) for axis in np.eye(len(start)) for sign in (1, -1)]
    if SHAPE not in (source.kind, target.kind):
        half_sides = np.maximum(np.minimum(source.high, target.high) - np.maximum(source.low, target.low), 0) / 2
        return [_aim(start, end - start, start + np.vstack([np.diag(half_sides), -np.diag(half_sides)]))]

    here, there = (shapely.linestrings(place.segments[:, :4].reshape(-1, 2, 2)) for place in connection.ends)
    here, there = (np.where(shapely.length(lines) > 0, lines, shapely.get_point(lines, 0)) for lines in (here, there))
    reach = connection.distance + slack
    first, second = shapely.STRtree(there).query(here, "dwithin", reach)
    nearest = np.argsort(shapely.distance(here[first], there[second]), kind="stable")[:MOST_AIMS]
    aims = []
    for stretch, goal in zip(here[first[nearest]], there[second[nearest]], strict=True):
        start, end = shapely.get_coordinates(shapely.shortest_line(stretch, goal))
        in_reach = shapely.get_coordinates(stretch.intersection(goal.buffer(reach)))
        aims.append(_aim(start, end - start, np.vstack([start, in_reach])))
    return aims


def _aim(origin: Floats, forward: Floats, starts: Floats) -> Floats:
    """The aim from a flat source, which spans these ``starts``."""
    aim = np.zeros((len(origin) + AIM_ROWS, len(origin)))
    aim[0] = forward
    complete_basis(aim)
    aside = (starts - origin) @ aim[: len(origin)].T
    aim[ORIGIN] = origin
    aim[LOW] = aside.min(axis=0)
    aim[HIGH] = aside.max(axis=0)
    return aim
