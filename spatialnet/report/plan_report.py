"""What `plan` says, on top of the analysis of its placement."""

from typing import Any

from spatialnet.io.summaries import known
from spatialnet.planning.result import Plan, quality_in_words, request_of
from spatialnet.report.wording import percent, plain_number
from spatialnet.text import counted, metres, unescaped


def plan_figures(plan: Plan) -> dict[str, Any]:
    """The keys that a plan adds to the summary."""
    request = request_of(plan)
    sentences = [_answer(plan), _quality(plan), _obstacles(plan), _comparison(plan)]
    if plan.partial:
        sentences.append("This run was cut short, so a longer one may do better.")
    reasons = {} if plan.customers is None else plan.customers["reason"].value_counts().to_dict()
    return {
        "objective": plan.objective,
        "target": {"share": request.share, "within_m": request.within, "of": request.of},
        "met": plan.met,
        "partial": plan.partial,
        "existing_hubs": int(plan.hubs["existing"].sum()),
        "covered_share": plan.covered_share,
        "mean_length_m": plan.mean_length,
        "lower_bound": plan.lower_bound,
        "upper_bound": plan.upper_bound,
        "gap": known(plan.gap),
        "optimal": plan.optimal,
        "bound_holds_for": plan.bound_holds_for,
        "not_covered": {reason: int(count) for reason, count in reasons.items()},
        "random_hubs": plan.random_hubs,
        "random_hubs_interval": plan.random_hubs_interval,
        "random_hubs_range": plan.random_hubs_range,
        "model_hubs": plan.model_hubs,
        "curve": plan.curve.astype(object).where(plan.curve.notna(), None).to_dict("records"),
        "in_words": " ".join(filter(None, sentences)),
    }


def _answer(plan: Plan) -> str:
    request = request_of(plan)
    existing = int(plan.hubs["existing"].sum())
    hubs = counted(len(plan.hubs), "hub") + (f" ({existing:,} of them existing)" if existing else "")
    covered = percent(plan.covered_share)
    if request.within is None:
        whose = f"the {request.of}" if covered == "100%" else f"the {covered} of the {request.of} that they serve"
        return f"With {hubs}, the mean length of {whose} is {metres(plan.mean_length)}."
    reach = f"of the {request.of} within {plain_number(request.within)} m"
    if request.share is None:
        return f"With {hubs}, the plan brings {covered} {reach}."
    if plan.met:
        return f"{100 * request.share:g}% {reach} takes {hubs}, which cover {covered}."
    return f"{100 * request.share:g}% {reach} cannot be met. The best found is {covered}, with {hubs}."


def _quality(plan: Plan) -> str:
    places = f"with new hubs chosen from {plan.bound_holds_for}"
    if plan.objective == "count" and not plan.met:
        is_capped = plan.lower_bound > len(plan.hubs)
        return f"It takes at least {counted(int(plan.lower_bound), 'hub')}, {places}." if is_capped else ""
    if plan.gap == 0:
        return f"This is the best possible, {places}."
    if plan.objective == "count":
        limit = f"has fewer than {plan.lower_bound:,}"
    elif plan.objective == "mean":
        limit = f"has a mean below {plan.lower_bound:,.1f} m"
    else:
        limit = f"covers more than {plan.lower_bound:.2%}"
    return f"This is {quality_in_words(plan.gap)}: no plan {places} {limit}."


def _obstacles(plan: Plan) -> str:
    is_told = not plan.met or plan.objective == "mean"
    return unescaped(request_of(plan).obstacles) if is_told else ""


def _comparison(plan: Plan) -> str:
    words = ""
    if plan.random_hubs_interval is not None and plan.random_hubs_range is not None:
        low, high = plan.random_hubs_interval
        fewest, most = plan.random_hubs_range
        words = (
            f"Placed at random it takes {plan.random_hubs:,.0f} on average (95% interval {low:,.0f} to {high:,.0f}; "
            f"nine runs in ten need {fewest:,.0f} to {most:,.0f})."
        )
    elif request_of(plan).was_compared:
        words = "Hubs placed at random do not meet it."
    if plan.model_hubs is not None:
        words += f" The road model predicts {plan.model_hubs:,} random hubs for that share of the road."
    return words.strip()
