"""`plan` against the time of one `analyze`: for the roads of Liège, and for the premises of Aachen."""

import sys

from programs import Command, aachens, seconds_to_analyze_aachen, town
from timing import ROADS, TOWNS, in_turns, show, show_ratio

TARGET = ["--within", "400", "--share", "0.95", "--seed", "1", "-n", "0"]
COUNTS = "{hubs} hubs; bound {lower_bound} for {bound_holds_for}"


def liege():
    roads = ROADS / "liege.parquet"
    times = in_turns(1, analyze=Command("analyze", roads, "--hubs", ROADS / "liege_hubs.csv"))
    plan = Command("plan", roads, "--within", "1000", "--share", "0.95", "--seed", "1").timed()
    show_ratio("Liège: plan / analyze", times | {"plan": plan.seconds}, "plan", "analyze", at_most=20)
    note = (COUNTS + "; random {random_hubs:.0f}; model {model_hubs}").format(**plan.summary)
    show("Liège: planned / random hubs", plan.summary["hubs"] / plan.summary["random_hubs"], at_most=0.5, note=note)


def aachen():
    analyze = seconds_to_analyze_aachen()
    for name, limit in (("Aachen", []), ("Aachen, capacity 192", ["--capacity", "192"])):
        plan = Command("plan", *town("aachen"), *TARGET, *limit).timed()
        show(f"{name}: % above the bound", 100 * plan.summary["gap"], at_most=3, note=COUNTS.format(**plan.summary))
        show_ratio(f"{name}: plan / analyze", {"plan": plan.seconds, "analyze": analyze}, "plan", "analyze", at_most=10)
        show(f"{name}: GB", plan.gigabytes, at_most=2)


def ten_aachens():
    plans = {}
    for copies in (1, 10):
        with aachens(copies) as (roads, premises, _):
            plans[copies] = Command("plan", roads, "--customers", premises, *TARGET).timed()
    show_ratio("Ten Aachens / one", {copies: plan.seconds for copies, plan in plans.items()}, 10, 1, at_most=15)
    show("Ten Aachens: GB", plans[10].gigabytes, note=COUNTS.format(**plans[10].summary))


if __name__ == "__main__":
    if not (ROADS / "liege.parquet").exists() or not TOWNS.exists():
        sys.exit(print("Skipped: set SPATIALNET_ROADS to the folder with liege.parquet, beside the folder towns."))
    for capacity in ([], ["--capacity", "48"]):  # Compiling is no part of the times.
        Command("plan", *town("kotka"), *TARGET, *capacity)()
    Command("plan", TOWNS / "kotka_roads.parquet", "--within", "1000", "-n", "2")()
    for part in sys.argv[1:] or ("liege", "aachen", "ten_aachens"):
        globals()[part]()
