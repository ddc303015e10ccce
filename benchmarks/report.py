"""The whole Danish report, against a new process that makes one NUTS fit of types and years."""

import sys
import tempfile
from statistics import median

from _timing import process, target

FIT = """
import largeloss as ll
ll.fit(ll.PointProcess(10, [ll.ByType(), ll.YearAR1()]), ll.datasets.danish(), seed=1)
"""
with tempfile.TemporaryDirectory() as out:
    demo = (sys.executable, "-m", "largeloss", "demo", "--out", out)
    process(*demo)
    # In turns, so that a drift in the machine's speed falls on both.
    pairs = [(process(*demo), process(sys.executable, "-c", FIT)) for _ in range(5)]
report, fit = (median(pair[side]["process"] for pair in pairs) for side in (0, 1))
print(f"The report {report:.1f} s, {pairs[0][0]['MB']:.0f} MB; one fit {fit:.1f} s")
target("The report's time over the fit's", report / fit, most=4)
