"""The pilot runs that choose a method for a Gilbert event, and tune it."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spatialnet.errors import InputError
from spatialnet.gilbert.attaching import Attached, can_attach
from spatialnet.gilbert.domain import SEGMENTS
from spatialnet.gilbert.events import GraphEvent
from spatialnet.gilbert.graph import GilbertGraph, inner_coordinates
from spatialnet.gilbert.isolating import MOST_ISOLATED, IsolationSampler, isolation_proposal
from spatialnet.gilbert.monotonicity import counter_example
from spatialnet.gilbert.particle_tuning import particles_for
from spatialnet.gilbert.planting import Planted, crowded_places, least_degree
from spatialnet.gilbert.samplers import (
    RUN_OVERHEAD,
    Conditional,
    Crude,
    Importance,
    RunByRun,
    Sequential,
    poisson_counts,
    uniform_points,
)
from spatialnet.gilbert.separating import DisconnectionSampler
from spatialnet.montecarlo.runner import Job
from spatialnet.montecarlo.sampling import Sampler, refuse_format_1
from spatialnet.montecarlo.weights import Weights
from tessellations.support.arrays import Ints
from tessellations.support.streams import derive

METHODS = ("exact", "crude", "conditional", "importance", "particles", "planted", "attached", "sequential", "symmetric")
# Conditional Monte Carlo is the default while the variance of its weights is below so many times their squared mean.
MOST_RELATIVE_VARIANCE = 150
# Planting and attaching are for events below this probability, if so many pilot runs are worth so many of equal weight.
LOG_RARE = math.log(0.01)
PILOT_RUNS = 400
PILOT_WORTH = 4
# Attaching starts from a graph without links, which with more links than this on average is seldom drawn.
SPARSE_EDGES = 2
# An example is drawn by weight from at least so many effective runs, or is given up after so many batches.
EXAMPLE_RUNS = 100
EXAMPLE_BATCHES = 200
# All but this share of the runs get past the points that are counted at one go.
SURE_QUANTILE = 0.005
# After the first few, pilot runs place about so many points in all, but are no fewer and no more than these.
FIRST_PILOT_RUNS = 4
PILOT_POINTS = 100_000
LEAST_PILOT_RUNS = 12
# A point costs so many times as much with a user's function.
OWN_FUNCTION_COST = 100
# Log-weights that spread more than this are uneven for sure. Otherwise a second pilot has up to so many runs.
WIDE_SPREAD = 12
LONG_PILOT_RUNS = 8000
# The pilot run that finds a tilt has at most so many runs.
MOST_RUNS_FOR_A_TILT = 1000
# A network that falls apart is left to crude runs if so many hit, in a pilot run of about so many points and at least
# so many runs; or if this share of them does.
CRUDE_HITS = 20
CRUDE_PILOT_POINTS = 1_000_000
LEAST_CRUDE_RUNS = 20
COMMON_SHARE = 0.1
# A run that plants a cut costs about as much as so many crude ones, given that a short pilot run flatters its weights.
PLANTING_COST = 50
NOT_MONOTONE = "its method needed a monotone `statistic`, which this one is not"


def choose(event: GraphEvent, method: str | None, tilt: float | None, job: Job) -> tuple[Sampler, str]:
    """The sampler of this method, or of the best. ``tilt`` is the γ of Hirsch, Moka, Taimre and Kroese."""
    if method == "crude":
        return Crude(event, event.mean), method
    if _falls_apart(event) and (method == "planted" or (method is None and not job.resumes_format_1_or_2)):
        return (_planting_a_cut(event, job), "planted") if method else _crude_or_a_cut(event, job)
    if cause := not_monotone(event, job):
        return crude_instead(event, cause, method)

    if method in ("sequential", "symmetric"):
        if not (event.on_interval and event.counts_edges and not event.upper):
            raise InputError(f"The `method` {method!r} is for 'edges' `at_most` a number, on an interval.")
        if tilt is not None:
            rate = event.mean / float(event.space.axes[0].side) / tilt
            return Sequential(event, event.mean, method == "symmetric", rate), method
        return Sequential.tuned(event, method == "symmetric", job.pilot_seed), method
    if method in ("planted", "attached"):
        return _forcing(event, method, job), method
    # Checkpoint format 1 had neither of the two, and its sums go on as they began.
    if method is None and not job.resumes_format_1 and (found := _good_forcing(event, job)):
        return found

    counts = pilot_counts(event, job.pilot_seed)
    job.tick()
    conditional = Conditional(event, float(counts.mean()), int(np.quantile(counts, SURE_QUANTILE)))
    if method is None:
        method = "conditional" if _has_even_weights(conditional, counts, job.pilot_seed) else "particles"
    if method == "importance":
        return _importance(conditional, tilt, job), method
    return conditional if method == "conditional" else particles_for(event, counts, job), method


def crude_instead(event: GraphEvent, cause: str, method: str | None) -> tuple[Sampler, str]:
    """The sampler for a statistic that is not monotone, unless another ``method`` was asked for."""
    if method:
        methods = "'crude' or 'planted'" if _falls_apart(event) else "'crude'"
        raise InputError(f"`statistic` is not monotone: {cause}. Only the `method` {methods} can take it.")
    remark = f"`statistic` is not monotone: {cause}. So the `method` is 'crude', which cannot reach rare events."
    return Crude(event, event.mean, remark if event.holds else None), "crude"


def example_of(event: GraphEvent, seed: int) -> GilbertGraph:
    """One configuration given the event."""
    if (certain := event.log_certain()) is not None:
        if certain:
            raise InputError("This event is impossible, so there is no example of it.")
        return event.graph(uniform_points(event, int(poisson_counts(event.mean, seed, 0, 1)[0]), seed, 0))
    event.check_size()
    job = Job({}, rng=seed % 2**63)
    if _falls_apart(event):
        sampler, method = _crude_or_a_cut(event, job)
        return drawn_by_weight(sampler, job.seed, 1 if method == "crude" else EXAMPLE_RUNS)
    if not_monotone(event, job):
        return drawn_by_weight(Crude(event, event.mean), job.seed, 1)
    if found := _good_forcing(event, job):
        return drawn_by_weight(found[0], job.seed, EXAMPLE_RUNS)
    return particles_for(event, pilot_counts(event, job.pilot_seed), job).example(job.seed)


def drawn_by_weight(sampler: Crude | RunByRun, seed: int, runs: int) -> GilbertGraph:
    weights = sampler(seed, 0, sampler.size)
    while weights.effective < runs and weights.n < EXAMPLE_BATCHES * sampler.size:
        weights += sampler(seed, weights.n, sampler.size)
    if not weights.hits:
        raise InputError(f"None of {weights.n:,} runs met this event, so there is no example of it.")
    return sampler.event.graph(inner_coordinates(sampler.rebuild(seed, weights.pick, 1, weights.pick)))


def not_monotone(event: GraphEvent, job: Job) -> str | None:
    """What shows that the statistic is not monotone, if it is not."""
    if event.statistic.is_monotone:
        return None
    cause = counter_example(event, job) if event.holds else "it both rises and falls as points are added"
    if cause:
        refuse_format_1(job, NOT_MONOTONE)
    return cause


def _falls_apart(event: GraphEvent) -> bool:
    """Whether it is an event whose isolated devices or whose cut can be planted."""
    has_few_isolated = event.is_of("isolated") and event.upper and event.threshold < MOST_ISOLATED
    return (has_few_isolated or event.is_of("disconnected")) and event.surroundings.largest_radius > 1


def _planting_a_cut(event: GraphEvent, job: Job) -> RunByRun:
    if event.is_of("isolated"):
        return IsolationSampler(event, event.mean, isolation_proposal(event, job))
    return DisconnectionSampler.tuned(event, job)


def _crude_or_a_cut(event: GraphEvent, job: Job) -> tuple[Crude | RunByRun, str]:
    """Crude runs if they hit often, or if planting would take longer."""
    crude = Crude(event, event.mean)
    counted = crude(job.pilot_seed, 0, max(int(CRUDE_PILOT_POINTS / (event.mean + RUN_OVERHEAD)), LEAST_CRUDE_RUNS))
    if counted.hits >= min(CRUDE_HITS, COMMON_SHARE * counted.n):
        return crude, "crude"
    planting = _planting_a_cut(event, job)
    pilot = _pilot(planting, job)
    hit_share = max(counted.hits / counted.n, math.exp(min(pilot.log_mean, 0)))
    if hit_share * PLANTING_COST > pilot.effective / pilot.n:
        return crude, "crude"
    return planting, "planted"


def _forcing(event: GraphEvent, method: str, job: Job) -> Planted | Attached:
    if method == "attached" and can_attach(event):
        return _attached(event, job)
    if method == "planted" and (degree := least_degree(event)):
        return _planted(event, degree, job)
    scope = "a small `at_least`" if method == "attached" else "`at_least`"
    raise InputError(
        f"The `method` {method!r} is for edges, degrees, components, triangles and cliques, with {scope}. "
        "On a torus, the sides must be two ranges long."
    )


def _planted(event: GraphEvent, degree: int, job: Job) -> Planted:
    return Planted(event, event.mean, degree, crowded_places(event, job) if event.domain.kind == SEGMENTS else None)


def _attached(event: GraphEvent, job: Job) -> Attached:
    """A box has no dense patch. Checkpoint format 2 planted no anchors, and its sums go on as they began."""
    plants_anchors = not (event.domain.is_box or job.resumes_format_1_or_2)
    return Attached(event, event.mean, crowded_places(event, job) if plants_anchors else None)


def _forcing_candidates(event: GraphEvent, job: Job) -> Iterator[tuple[Planted | Attached, str]]:
    on_streets = event.domain.kind == SEGMENTS
    if (degree := least_degree(event)) and not (on_streets and job.resumes_format_1_or_2):
        planted = _planted(event, degree, job)
        if on_streets or planted.log_most < LOG_RARE:
            yield planted, "planted"
    if can_attach(event) and event.mean**2 / 2 * event.domain.neighbourhood(event.reach) < SPARSE_EDGES:
        yield _attached(event, job), "attached"


def _good_forcing(event: GraphEvent, job: Job) -> tuple[Planted | Attached, str] | None:
    """Planting or attaching, if the event is rare and one of them does well in a pilot run."""
    for sampler, method in _forcing_candidates(event, job):
        pilot = _pilot(sampler, job)
        if pilot.effective >= PILOT_WORTH and pilot.log_mean < LOG_RARE:
            return sampler, method
    return None


def _pilot(sampler: RunByRun, job: Job) -> Weights:
    pilot = sampler(job.pilot_seed, 0, 1)
    while pilot.n < PILOT_RUNS and pilot.effective < 5 * PILOT_WORTH:
        job.tick()
        pilot += sampler(job.pilot_seed, pilot.n, 1)
    return pilot


def _importance(conditional: Conditional, tilt: float | None, job: Job) -> Importance:
    event = conditional.event
    shares = event.domain.cell_shares(event.space, event.reach) if event.upper else np.empty(0)
    sampler = Importance(event, 3 * max(conditional.points, event.mean), shares)
    pilot = derive(job.pilot_seed, -1), min(10 * sampler.size, MOST_RUNS_FOR_A_TILT)
    if tilt is None:
        return sampler.tuned(*pilot)
    refuse_format_1(job, "its `tilt` was set by a pilot run")
    return sampler.tuned(*pilot).with_tilt(math.log(tilt), *pilot)


def pilot_counts(event: GraphEvent, seed: int) -> Ints:
    """The counts of a few conditional runs: fewer where one is costly."""
    sampler = Conditional(event, event.mean)
    counts = sampler.counts(seed, 0, FIRST_PILOT_RUNS)
    affordable = PILOT_POINTS / (counts.mean() + RUN_OVERHEAD) / (OWN_FUNCTION_COST if event.holds else 1)
    more = int(np.clip(affordable, LEAST_PILOT_RUNS, PILOT_RUNS))
    sampler = replace(sampler, usual_count=int(counts.min() - 2 * counts.std()))
    return np.append(counts, sampler.counts(seed, FIRST_PILOT_RUNS, more))


def _has_even_weights(sampler: Conditional, counts: Ints, seed: int) -> bool:
    """The first pilot run settles the clear cases. It takes a longer one to measure a large variance."""
    pilot = Weights.of(sampler.tail(counts), 0, 0)
    if not pilot.hits or pilot.effective > max(pilot.n / 5, 10):
        return True
    if np.std(sampler.tail(counts).clip(-1e6)) > WIDE_SPREAD:
        return False
    pilot += sampler(seed, pilot.n, min(10 * sampler.size, LONG_PILOT_RUNS))
    return pilot.effective > max(pilot.n / MOST_RELATIVE_VARIANCE, 20)
