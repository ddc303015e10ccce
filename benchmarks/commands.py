"""Whole commands on the Danish claims, as multiples of a process that only imports pandas."""

import sys
import tempfile
from importlib.resources import files
from statistics import median

from _timing import process, target

DANISH = files("largeloss") / "claims/data/danish.csv"
LARGELOSS = (sys.executable, "-m", "largeloss")

with tempfile.TemporaryDirectory() as out:
    fit = (*LARGELOSS, "fit", DANISH, "--threshold", 10, "--seed", 1, "--out", f"{out}/fit.nc")
    #: Each command, and its target.
    commands = {
        "import pandas": ((sys.executable, "-c", "import pandas"), None),
        "fit --sampler direct": ((*fit, "--sampler", "direct"), 3),
        "fit --year-effects": ((*fit, "--year-effects"), 9),
        "fit": (fit, 9),
        "price": ((*LARGELOSS, "price", f"{out}/fit.nc", "--layer", "150 xs 50"), 2.5),
        "report": ((*LARGELOSS, "report", DANISH, "--seed", 1, "--out", out), 25),
        "demo --renewal": ((*LARGELOSS, "demo", "--renewal", "--out", out), None),
    }
    # In turns, so that a drift in the machine's speed falls on all. The first turn warms up.
    turns = [{name: process(*run) for name, (run, _) in commands.items()} for _ in range(6)][1:]
taken = {name: median(turn[name]["process"] for turn in turns) for name in commands}
for name, (_, most) in commands.items():
    print(f"{name}: {taken[name]:.2f} s, {turns[0][name]['MB']:.0f} MB")
    if most:
        target("  over import pandas", taken[name] / taken["import pandas"], most=most)
target("The renewal's report over the Danish", taken["demo --renewal"] / taken["report"], most=2)
target("Its MB", max(turn["demo --renewal"]["MB"] for turn in turns), most=1000)
