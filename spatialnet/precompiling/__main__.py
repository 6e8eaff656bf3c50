"""``python -m spatialnet.precompiling run|rehearse SAMPLE``: one of the processes that compile."""

import gc
import sys


def main(task: str, name: str) -> None:
    """To ``run`` a sample compiles all that it needs. To ``rehearse`` it compiles only what no other process has."""
    from spatialnet.errors import quietly
    from spatialnet.precompiling.samples import SAMPLES
    from tessellations.support.interpreting import Rehearsal, interpreted_by

    rehearsal = Rehearsal() if task == "rehearse" else None
    with quietly(), interpreted_by(rehearsal):
        SAMPLES[name]()
    if rehearsal is not None:
        rehearsal.compile()


if __name__ == "__main__":
    gc.disable()  # The process is short, and the collector would take a tenth of its time.
    main(*sys.argv[1:])
