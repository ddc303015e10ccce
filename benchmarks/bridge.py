"""A bridge between two synthetic renewals, as a multiple of one quote."""

import compileall
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from _timing import process, target

LARGELOSS = (sys.executable, "-m", "largeloss")
FLOOR = 500e3
TURNS = 3
JOB = """seed = 1
[claims]
file = "{name}.csv"
reported = "reported"
period = ["2015-01-01", "{as_at}"]
as_at = "{as_at}"
floor = 500_000
index = "{name}-index.csv"
premium = "{name}-premium.csv"
[[treaty]]
name = "Layer 1"
layer = "{first_layer}"
reinstatements = "2 free, 2 @ 100%"
[[treaty]]
name = "Layer 2"
layer = "5m xs 5m"
reinstatements = "2 @ 100%"
[[treaty]]
name = "Layer 3"
layer = "15m xs 10m"
reinstatements = "1 @ 100%"
"""


def write_job(folder, name, year, first_layer, revision=1.0):
    """Write one renewal. ``revision`` is a factor on the index and the premium of 2025."""
    rng = np.random.default_rng(1)
    size = 400
    dates = np.datetime64("2015-01-01") + np.sort(rng.integers(0, 4383, size))
    as_at = np.datetime64(f"{year - 1}-09-30")
    ultimate = 300e3 * rng.random(size) ** (-1 / 1.7)
    unsettled = np.clip(1 - (as_at - dates).astype(float) / 730, 0, 1)
    amounts = (ultimate * np.exp(unsettled * rng.normal(-0.1, 0.25, size))).round()
    reported = dates + rng.exponential(35, size).astype(int)
    rows = pd.DataFrame({"date": dates, "reported": reported, "amount": amounts})
    rows[(reported <= as_at) & (amounts >= FLOOR)].to_csv(folder / f"{name}.csv", index=False)
    years = np.arange(2015, year + 1)
    revised = np.where(years == 2025, revision, 1.0)
    tables = {
        "index": 100 * 1.03 ** (years - 2015) * revised,
        "premium": 80e6 * 1.05 ** (years - 2015) * revised**3,
    }
    for table, values in tables.items():
        frame = pd.DataFrame({"year": years, table: values})
        frame.to_csv(folder / f"{name}-{table}.csv", index=False)
    path = folder / f"{name}.toml"
    path.write_text(JOB.format(name=name, as_at=as_at, first_layer=first_layer), encoding="utf-8")
    return path


# An installed package has its bytecode, and a checkout may not.
compileall.compile_dir(str(files("largeloss")), quiet=1)
with tempfile.TemporaryDirectory() as out:
    last = write_job(Path(out), "2026", 2026, "3m xs 2m")
    this = write_job(Path(out), "2027", 2027, "2.5m xs 2.5m")
    restated = write_job(Path(out), "restated", 2027, "2.5m xs 2.5m", revision=1.02)
    commands = {
        "price": (*LARGELOSS, "price", this),
        "bridge": (*LARGELOSS, "bridge", last, this),
        "bridge, with the index and the premiums revised": (*LARGELOSS, "bridge", last, restated),
    }
    process(*commands["price"])
    # In turns, so that a drift in the machine's speed falls on all.
    turns = [{name: process(*run) for name, run in commands.items()} for _ in range(TURNS)]
taken = {name: median(turn[name]["process"] for turn in turns) for name in commands}
for name in commands:
    print(f"{name}: {taken[name]:.2f} s, {max(turn[name]['MB'] for turn in turns):.0f} MB")
    if name != "price":
        target("  over one quote", taken[name] / taken["price"], most=4)
target("The most MB", max(run["MB"] for turn in turns for run in turn.values()), most=1000)
