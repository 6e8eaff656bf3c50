"""How a pilot run sets up the particle system: where it starts, how it moves, and how many particles it has."""

import math

import numpy as np
from scipy.special import logsumexp

from spatialnet.errors import InputError
from spatialnet.gilbert.domain import SEGMENTS
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.particle_moves import LevelSchedule
from spatialnet.gilbert.samplers import Particles, log_poisson
from spatialnet.montecarlo.runner import Job
from spatialnet.montecarlo.sampling import group_size
from tessellations.support.arrays import Ints

# The system starts at a number of points at which nine pilot runs in ten were in the event.
UPPER_START = 0.9
LOWER_START = 0.1
# In more dimensions a ball is so tiny a part of its cube that drawing from it by rejection does not pay.
MOST_DIMENSIONS_NEAR = 6
# Where streets meet, so many times more street may be in range than along one.
STREETS_IN_RANGE = 10
# Counts above this threshold get all their moves, and other events this share of them.
LARGE_COUNT = 10
SLIGHT_EFFORT = 0.1
# There is a particle for each unit of the probability's logarithm, within these bounds; a user's function gets fewer.
LEAST_PARTICLES = 100
LEAST_OWN_PARTICLES = 30
MOST_USUAL_PARTICLES = 1000
MOST_PARTICLES = 5000
MEMORY_BUDGET = 3e8


def particles_for(event: GraphEvent, counts: Ints, job: Job) -> Particles:
    """The particle system for an event whose conditional pilot runs ended at these counts."""
    schedule = _schedule(event, counts)
    depth = -float(logsumexp(log_poisson(event.mean, counts, event.upper)) - math.log(len(counts)))
    usual = int(np.clip(depth, LEAST_OWN_PARTICLES if event.holds else LEAST_PARTICLES, MOST_USUAL_PARTICLES))
    fitting = int(MEMORY_BUDGET / _bytes_per_particle(schedule.start, len(event.space.around)))
    return Particles(event, schedule.start, schedule, group_size(job, usual, max(2, min(fitting, MOST_PARTICLES))))


def _schedule(event: GraphEvent, counts: Ints) -> LevelSchedule:
    start = int(np.quantile(counts, UPPER_START if event.upper else LOWER_START))
    if start > event.most:
        raise InputError(f"No graph of up to {event.most:,} points was in this event, so it seems impossible.")
    domain = event.domain
    share = domain.neighbourhood(event.reach)
    favours_clumps = event.upper != event.statistic.is_zero_in_a_clique
    can_draw_near = share < 1 and domain.dim <= MOST_DIMENSIONS_NEAR and not event.surroundings.overlap_themselves
    in_range = event.mean * share * (STREETS_IN_RANGE if domain.kind == SEGMENTS else 1)
    with event.rule() as rule:
        is_large_count = rule.is_count and event.threshold > LARGE_COUNT
    return LevelSchedule(
        upper=event.upper,
        mean=event.mean,
        start=start,
        log_start=float(log_poisson(event.mean, np.array([start]), event.upper)[0]),
        least=int(in_range) if favours_clumps else 0,
        most=event.most,
        near=share if favours_clumps and can_draw_near else 0.0,
        effort=1.0 if is_large_count else SLIGHT_EFFORT,
    )


def _bytes_per_particle(points: int, cells: int) -> int:
    """It has room for twice its points, at 40 bytes each, and for a few more; and its own grid."""
    return 2 * 40 * points + 4 * cells + 5000
