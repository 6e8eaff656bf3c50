"""`plan` on Liège, against random placement and against the time of one `analyze`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import ROADS, in_turns, show, show_ratio

if __name__ == "__main__":
    if not (roads := ROADS.resolve() / "liege.parquet").exists():
        sys.exit(print("Skipped: set SPATIALNET_ROADS to the folder with liege.parquet and liege_hubs.csv."))
    with tempfile.TemporaryDirectory() as folder:

        def command(name, *options):
            arguments = [sys.executable, "-m", "spatialnet", name, roads, *options, "-o", Path(folder, name)]
            return lambda: subprocess.run(arguments, check=True, capture_output=True)

        times = in_turns(
            1,
            plan=command("plan", "--within", "1000", "--share", "0.95", "--seed", "1"),
            analyze=command("analyze", "--hubs", roads.with_name("liege_hubs.csv")),
        )
        summary = json.loads(Path(folder, "plan", "summary.json").read_text())
    show_ratio("plan / analyze", times, "plan", "analyze", at_most=20)
    counts = f"{summary['hubs']} / {summary['random_hubs']:.0f}; the model predicts {summary['model_hubs']}"
    show("planned hubs / random hubs", summary["hubs"] / summary["random_hubs"], at_most=0.5, note=counts)
