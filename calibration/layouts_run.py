"""Reads 2,000 synthetic listings in random layouts. It exits with status 1 on any misread."""

import sys
import tempfile
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from layouts import verdict

import largeloss as ll


def one(seed):
    with tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", ll.LargeLossWarning)
        return verdict(seed, Path(folder))


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
    with ProcessPoolExecutor() as workers:
        found = list(workers.map(one, seeds, chunksize=20))
    for seed, (outcome, *details) in enumerate(found):
        if outcome != "right":
            print(seed, outcome, *details)
    counts = Counter(outcome for outcome, *_ in found)
    print(dict(counts))
    sys.exit(bool(counts["misread"] or counts["right"] < 0.9 * len(found)))
