"""What `plan` says, on top of the analysis of its placement."""

from typing import Any

from spatialnet.planning.plan import Plan, share_of
from spatialnet.report.wording import percent, plain_number
from spatialnet.text import counted


def plan_figures(plan: Plan, within: float, of: str) -> dict[str, Any]:
    """The keys that a plan adds to the summary. ``of`` is "road" or "customers"."""
    existing = int(plan.hubs["existing"].sum())
    goal = f"{100 * share_of(plan):g}% of the {of} within {plain_number(within)} m"
    hubs = counted(len(plan.hubs), "hub") + (f" ({existing:,} of them existing)" if existing else "")
    words = f"{goal} takes {hubs}, which cover {percent(plan.covered_share)}."
    if not plan.met:
        words = f"{goal} cannot be met. The best found is {percent(plan.covered_share)}, with {hubs}."
    if plan.random_hubs is None or plan.random_hubs_interval is None or plan.random_hubs_range is None:
        words += "" if plan.partial else " Hubs placed at random do not meet it."
    else:
        words += " Placed at random it takes {:,.0f} on average (95% interval {:,.0f} to {:,.0f}; ".format(
            plan.random_hubs, *plan.random_hubs_interval
        )
        words += "nine runs in ten need {:,.0f} to {:,.0f}).".format(*plan.random_hubs_range)
    if plan.model_hubs is not None:
        words += f" The road model predicts {plan.model_hubs:,} random hubs for that share of the road."
    if plan.partial:
        words += " The time limit cut this run short, so fewer hubs may do."
    return {
        "target": {"share": share_of(plan), "within_m": within, "of": of},
        "met": plan.met,
        "partial": plan.partial,
        "existing_hubs": existing,
        "covered_share": plan.covered_share,
        "random_hubs": plan.random_hubs,
        "random_hubs_interval": plan.random_hubs_interval,
        "random_hubs_range": plan.random_hubs_range,
        "model_hubs": plan.model_hubs,
        "curve": plan.curve.astype(object).where(plan.curve.notna(), None).to_dict("records"),
        "in_words": words,
    }
