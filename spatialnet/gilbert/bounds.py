"""Probabilities that an event's cannot be below. They show that runs have missed its likeliest way to happen."""

import math

import numpy as np

from spatialnet.gilbert import rules
from spatialnet.gilbert.domain import TORUS
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.mean_edges import pair_probability
from spatialnet.gilbert.samplers import log_poisson
from spatialnet.montecarlo.estimate import Bound
from tessellations.geometry.windows import ball_volume

# With so many edges on average, the count is at least its mean with a chance that is well above this one.
MANY_EDGES = 20
CHANCE_OF_THE_USUAL = 0.1


def lower_bound(event: GraphEvent) -> Bound | None:
    """The largest of those that apply."""
    if event.kind >= rules.OWN:
        return None
    bounds = [_clump(event), _clump_and_the_usual(event)] if event.upper else [_few_devices(event)]
    return max((bound for bound in bounds if bound), default=None)


def _least_points(kind: int, threshold: int) -> int:
    """The fewest devices with which a statistic is above its threshold. But for missing edges, they are a clique."""
    if kind in (rules.EDGES, rules.MISSING_EDGES, rules.TRIANGLES):
        members = 3 if kind == rules.TRIANGLES else 2
        points = int((math.factorial(members) * threshold) ** (1 / members))
        while math.comb(points, members) <= threshold:
            points += 1
        return points
    return {rules.DEGREE: threshold + 2, rules.CYCLE: 3, rules.NOT_PLANAR: 5}.get(kind, threshold + 1)


def _few_devices(event: GraphEvent) -> Bound:
    most = min(_least_points(event.kind, event.threshold) - 1, event.most)
    return Bound(float(log_poisson(event.mean, np.array([most]), False)[0]), f"a sample of at most {most:,} devices")


def _clump(event: GraphEvent) -> Bound | None:
    """One of the balls of diameter 1 that fit side by side into a box holds a large enough clique."""
    balls = float(np.floor(event.domain.sides / event.reach).prod())
    if event.kind == rules.MISSING_EDGES or event.domain.kind > TORUS or not balls:
        return None
    points = _least_points(event.kind, event.threshold)
    log_mean = math.log(balls) + _log_in_one_ball(event, points)
    # If so many balls hold it on average, at least one does with a chance of 1 − exp(−mean) ≥ mean / (1 + mean).
    return Bound(-float(np.logaddexp(0, -log_mean)), f"one clump of {points:,} devices alone")


def _clump_and_the_usual(event: GraphEvent) -> Bound | None:
    """One ball's clique makes up for the edges that the other devices, at their usual count, leave missing."""
    domain = event.domain
    if event.kind != rules.EDGES or domain.kind > TORUS or domain.sides.min() < 3 * event.reach:
        return None
    others = event.mean * (1 - domain.neighbourhood(event.reach / 2))
    usual = int(others**2 / 2 * pair_probability(domain, event.reach))
    if not MANY_EDGES < usual < event.threshold:
        return None
    points = _least_points(rules.EDGES, event.threshold - usual) + 1
    log_value = _log_in_one_ball(event, points) + math.log(CHANCE_OF_THE_USUAL)
    return Bound(log_value, f"one clump of {points:,} devices among the usual ones")


def _log_in_one_ball(event: GraphEvent, points: int) -> float:
    dim = event.domain.dim
    mean = event.mean * ball_volume(dim) * (event.reach / 2) ** dim / event.domain.measure
    return float(log_poisson(mean, np.array([points]), True)[0])
