"""The long differential test of whole jobs: synthetic jobs, by every route and by brute force.

It needs ``tests`` on the path, and exits with status 1 if there is a disagreement.
"""

import argparse
import re
import sys
import traceback
from collections import Counter

from random_jobs import comparing


def kind_of(refusal):
    """A refusal's first sentence, without the figures that differ from job to job."""
    return re.sub(r"\d[\d,.]*\d|\d", "N", refusal.split(". ")[0])


def outcome_of(seed):
    """A crash counts as one job's fault, so that the run goes on."""
    try:
        return comparing.run(seed)
    except Exception:
        return comparing.Outcome(checks={"crash": [traceback.format_exc()]})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first one")
    given = parser.parse_args()
    outcomes = []
    for seed in range(given.first, given.first + given.jobs):
        outcomes.append(outcome_of(seed))
        for text in outcomes[-1].faults:
            print(f"{seed}: {text}", flush=True)

    made = Counter(name for outcome in outcomes for name in outcome.checks)
    for name, count in sorted(made.items()):
        failed = sum(bool(outcome.checks.get(name)) for outcome in outcomes)
        print(f"{name}: {count - failed} of {count} agree")
    refusals = Counter(kind_of(outcome.refusal) for outcome in outcomes if outcome.refusal)
    for kind, count in refusals.most_common():
        print(f"{count} refused: {kind}")
    retried = sum(outcome.retried for outcome in outcomes)
    faulty = sum(bool(outcome.faults) for outcome in outcomes)
    print(
        f"{given.jobs} jobs, {refusals.total()} refused, {retried} tried again, {faulty} disagree"
    )
    sys.exit(bool(faulty))
