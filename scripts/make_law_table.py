"""Make spatialnet/roadfit/tables/laws.json: the path lengths on each simple road model with dead ends."""

import json
from itertools import product
from pathlib import Path

from spatialnet.roadfit.candidates import SIMPLE, settings_of
from spatialnet.roadfit.law_table import DEAD_ENDS, KAPPAS, simulate_law, table_key

TARGET = Path(__file__).parent.parent / "spatialnet" / "roadfit" / "tables" / "laws.json"
ZONES = 6000


def laws(choice, placing, zones):
    return [
        [simulate_law(choice, placing, zones, ZONES, i, j).round(4).tolist() for j in range(len(KAPPAS))]
        for i in range(len(DEAD_ENDS))
    ]


if __name__ == "__main__":
    choices = [choice for name in SIMPLE for choice in settings_of(name) if choice.aligned in (0, 1)]
    cases = product(choices, ("edges", "even"), ("network", "euclidean"))
    table = {table_key(*case): laws(*case) for case in cases}
    TARGET.write_text(json.dumps(table, separators=(",", ":")).replace("],", "],\n") + "\n")
