"""Whole commands, as multiples of a process that only imports pandas."""

import compileall
import sys
import tempfile
from importlib.resources import files
from statistics import median

from _timing import process, target

DATA = files("largeloss") / "claims/data"
SECOND_QUOTE = "price job.toml, a second time"
DANISH = DATA / "danish.csv"
LARGELOSS = (sys.executable, "-m", "largeloss")

# An installed package has its bytecode, and a checkout may not.
compileall.compile_dir(str(files("largeloss")), quiet=1)
with tempfile.TemporaryDirectory() as out:
    fit = (*LARGELOSS, "fit", DANISH, "--threshold", 10, "--seed", 1, "--out", f"{out}/fit.nc")
    process(*LARGELOSS, "init", DATA / "renewal.xlsx", "--out", f"{out}/job.toml")
    #: Each command, and its target.
    commands = {
        "import pandas": ((sys.executable, "-c", "import pandas"), None),
        "fit --sampler direct": ((*fit, "--sampler", "direct"), 3),
        "fit --year-effects": ((*fit, "--year-effects"), None),
        "fit": (fit, 7),
        "price": ((*LARGELOSS, "price", f"{out}/fit.nc", "--layer", "150 xs 50"), 2),
        "price job.toml": ((*LARGELOSS, "price", f"{out}/job.toml"), 15),
        SECOND_QUOTE: ((*LARGELOSS, "price", f"{out}/job.toml"), 7),
        "report": ((*LARGELOSS, "report", DANISH, "--seed", 1, "--out", out), 22),
        "demo --renewal": ((*LARGELOSS, "demo", "--renewal", "--out", out), 40),
    }
    # Only the second quote uses a cache of draws, which the first turn fills.
    environments = {SECOND_QUOTE: {"LARGELOSS_NO_CACHE": "0", "LARGELOSS_CACHE_DIR": out}}
    # In turns, so that a drift in the machine's speed falls on all. The first turn warms up.
    turns = [
        {name: process(*run, **environments.get(name, {})) for name, (run, _) in commands.items()}
        for _ in range(6)
    ][1:]
taken = {name: median(turn[name]["process"] for turn in turns) for name in commands}
for name, (_, most) in commands.items():
    print(f"{name}: {taken[name]:.2f} s, {turns[0][name]['MB']:.0f} MB")
    if most:
        target("  over import pandas", taken[name] / taken["import pandas"], most=most)
target("The most MB", max(run["MB"] for turn in turns for run in turn.values()), most=1000)
