"""The long differential test: random combinations of features, each set against brute force.

It needs ``tests`` on the path, and exits with status 1 if a disagreement survives a second try.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor

from differential import comparing


def run(seed):
    """A crash is a fault too, and the other sources still run."""
    try:
        return comparing.run(seed)
    except Exception as error:
        return 1, [f"{comparing.PER_SOURCE * seed} or one of the next: {error!r}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--combinations", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the number of the first one")
    given = parser.parse_args()
    first, sources = (x // comparing.PER_SOURCE for x in (given.first, given.combinations))
    flagged = stood = 0
    with ProcessPoolExecutor() as workers:
        for retried, found in workers.map(run, range(first, first + sources)):
            flagged += retried
            stood += len(found)
            for text in found:
                print(text, flush=True)
    print(f"{sources * comparing.PER_SOURCE} combinations, {flagged} tried again, {stood} faults")
    sys.exit(bool(stood))
