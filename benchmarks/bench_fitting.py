"""`fit` of Liège with its test, against one `analyze`."""

from programs import Command
from timing import ROADS, in_turns, show_ratio

if __name__ == "__main__":
    roads = ROADS / "liege.parquet"
    if not roads.exists():
        print("Skipped: set SPATIALNET_ROADS to the folder with liege.parquet and liege_hubs.csv.")
    else:
        analyze = Command("analyze", roads, "--hubs", ROADS / "liege_hubs.csv")
        times = in_turns(3, fit=Command("fit", roads, "--seed", "1"), analyze=analyze)
        show_ratio("fit of Liège, with its test / analyze", times, "fit", "analyze", at_most=3)
