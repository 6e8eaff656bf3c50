"""`design` on four towns: against the plain recipe, against its own bound, and against the time of one `analyze`."""

import csv
import sys
from pathlib import Path
from statistics import mean

from programs import Command, aachens, seconds_to_analyze_aachen, town
from timing import TOWNS, show, show_ratio

REFERENCE = Path(__file__).parent.parent / "tests" / "reference" / "design.csv"
RULES = ["--rules", TOWNS / "rules.toml", "--tolerance", "0", "--seed", "1"]


def design_of(name, *options):
    exchange = TOWNS / f"{name}_exchange.csv"
    return Command("design", *town(name), "--exchanges", exchange, *RULES, "--largest-component", *options).timed()


def towns():
    savings = []
    designs = {}
    for row in csv.DictReader(REFERENCE.read_text().splitlines()):
        name = row["town"]
        designs[name] = design_of(name)
        summary = designs[name].summary
        assert summary["customers"]["connected"] == int(row["customers"])
        total = summary["cost"]["total"]
        savings.append(100 * (1 - total / float(row["plain_cost"])))
        note = f"{total:,.0f}; {summary['sites']}; {savings[-1]:.1f}% below plain; {designs[name].seconds:.0f} s"
        show(f"{name}: cost / rerouted", total / float(row["rerouted_cost"]), at_most=1, note=note)
        show(f"{name}: % above the bound", 100 * summary["gap"], at_most=12)
    show("mean % below the plain recipe", mean(savings), at_least=8)
    times = {"design": designs["aachen"].seconds, "analyze": seconds_to_analyze_aachen()}
    show_ratio("Aachen: design / analyze", times, "design", "analyze", at_most=30)
    show("Aachen: GB", designs["aachen"].gigabytes, at_most=2)


def ten_aachens():
    """The search proper has a fixed amount of work for each customer. A low effort shows the rest more clearly."""
    designs = {}
    for copies in (1, 10):
        with aachens(copies) as (roads, premises, exchanges):
            designs[copies] = Command(
                "design", roads, "--customers", premises, "--exchanges", exchanges, *RULES, "--effort", "0.1"
            ).timed()
    show_ratio("Ten Aachens / one", {copies: run.seconds for copies, run in designs.items()}, 10, 1, at_most=15)
    costs = [run.summary["cost"]["total"] for run in designs.values()]
    show("Ten Aachens: GB", designs[10].gigabytes, note=f"{costs[1] / costs[0]:.2f} times the cost")


if __name__ == "__main__":
    if not TOWNS.exists():
        sys.exit(print("Skipped: set SPATIALNET_ROADS to a folder beside the folder towns."))
    design_of("kotka", "--effort", "0.01")  # Compiling is no part of the times.
    for part in sys.argv[1:] or ("towns", "ten_aachens"):
        globals()[part]()
