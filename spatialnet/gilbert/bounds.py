"""Probabilities that an event's cannot be below. They show that runs have missed its likeliest way to happen."""

import math

import numpy as np
import shapely

from spatialnet.gilbert.domain import SEGMENTS
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.mean_edges import pair_probability
from spatialnet.gilbert.samplers import log_poisson
from spatialnet.gilbert.statistic import fewest_with_more_subsets
from spatialnet.montecarlo.sampling import Bound
from tessellations.geometry.windows import ball_volume, polygon_of

# With so many edges on average, the count is at least its mean with a chance that is well above this one.
MANY_EDGES = 20
CHANCE_OF_THE_USUAL = 0.1


def lower_bound(event: GraphEvent) -> Bound | None:
    """The largest of those that apply."""
    points = event.statistic.least_points(event.threshold)
    if points is None:
        return None
    if event.upper:
        bounds = [_clump(event, points), _densest_clump(event, points), _clump_and_the_usual(event)]
    else:
        bounds = [_few_devices(event, points), _no_link(event)]
    return max(filter(None, bounds), default=None)


def _few_devices(event: GraphEvent, points: int) -> Bound:
    most = min(points - 1, event.most)
    return Bound(float(log_poisson(event.mean, np.array([most]), False)[0]), f"a sample of at most {most:,} devices")


def _no_link(event: GraphEvent) -> Bound | None:
    """The events that each pair of places has no link all fall with more devices. So by Harris's inequality they happen
    together at least as often as if they were independent: with the chance exp(−mean edges)."""
    if event.statistic.is_zero_in_a_clique or event.domain.kind == SEGMENTS:
        return None
    return Bound(-(event.mean**2) / 2 * event.domain.neighbourhood(event.reach), "a sample without any link")


def _densest_clump(event: GraphEvent, points: int) -> Bound | None:
    """In a polygon or on streets, the fullest ball of diameter 1 around a corner has a large enough clique."""
    domain = event.domain
    if event.statistic.is_zero_in_a_clique or domain.is_box:
        return None
    around = event.surroundings
    corners = around.corners
    densest = corners[around.shares_inside(corners, 0.5).argmax()]
    share = around.share(densest, 0.5)
    if domain.region is not None:
        disc = shapely.Point(domain.box.low + densest * event.reach).buffer(event.reach / 2)
        share = disc.intersection(polygon_of(domain.region)).area / domain.measure
    log_value = float(log_poisson(event.mean * share, np.array([points]), True)[0])
    return Bound(log_value, f"one clump of {points:,} devices in the densest patch")


def _clump(event: GraphEvent, points: int) -> Bound | None:
    """One of the balls of diameter 1 that fit side by side into a box holds a large enough clique."""
    balls = float(np.floor(event.domain.sides / event.reach).prod())
    if event.statistic.is_zero_in_a_clique or not event.domain.is_box or not balls:
        return None
    log_mean = math.log(balls) + _log_in_one_ball(event, points)
    # If so many balls hold it on average, at least one does with a chance of 1 − exp(−mean) ≥ mean / (1 + mean).
    return Bound(-float(np.logaddexp(0, -log_mean)), f"one clump of {points:,} devices alone")


def _clump_and_the_usual(event: GraphEvent) -> Bound | None:
    """One ball's clique makes up for the edges that the other devices, at their usual count, leave missing."""
    domain = event.domain
    if not event.counts_edges or not domain.is_box or domain.sides.min() < 3 * event.reach:
        return None
    others = event.mean * (1 - domain.neighbourhood(event.reach / 2))
    usual = int(others**2 / 2 * pair_probability(domain, event.reach))
    if not MANY_EDGES < usual < event.threshold:
        return None
    points = fewest_with_more_subsets(2, event.threshold - usual) + 1
    log_value = _log_in_one_ball(event, points) + math.log(CHANCE_OF_THE_USUAL)
    return Bound(log_value, f"one clump of {points:,} devices among the usual ones")


def _log_in_one_ball(event: GraphEvent, points: int) -> float:
    dim = event.domain.dim
    mean = event.mean * ball_volume(dim) * (event.reach / 2) ** dim / event.domain.measure
    return float(log_poisson(mean, np.array([points]), True)[0])
