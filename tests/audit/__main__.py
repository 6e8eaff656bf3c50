"""`make audit`: every case on many seeds. It prints the tables of docs/audit.md, and fails if a promise is broken.

A worker process that is not forked cannot import this module, so the functions that the workers run stand elsewhere.
"""

import argparse
import sys

from audit import lengths, probabilities, thresholds

COVERAGE = (0.92, 0.98)
# Critical values are few, and their errors lean to the high side on purpose.
LEAST_COVERAGE = 0.88
MOST_ERRORS_OUT = 5


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--only", default="", help="the cases whose name holds this text")
    parser.add_argument("--times", action="store_true", help="add the median seconds of a run")
    options = parser.parse_args()
    passed = probabilities.audit(options, COVERAGE, MOST_ERRORS_OUT)
    if options.only:
        return passed
    others = lengths.audit(options.seeds, COVERAGE), thresholds.audit(options.seeds, LEAST_COVERAGE, MOST_ERRORS_OUT)
    return passed and all(others)


if __name__ == "__main__":
    sys.exit(0 if main() else "The audit failed.")
