"""The bundled renewal with five options, as a multiple of the same job without them."""

import compileall
import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from statistics import median

from _timing import process, target

LARGELOSS = (sys.executable, "-m", "largeloss")
TURNS = 3
# The job's own layers, as the bundled programme has them.
FIRST = 'layer = "2m xs 1m"'
SECOND = 'layer = "7m xs 3m", reinstatements = "2@50%, 2@100%"'
THIRD = 'layer = "20m xs 10m", reinstatements = "1@100%"'
#: Five options with seven new layers. Six of those have annual terms, and so need the FFT.
OPTIONS = {
    "Higher retention": ['layer = "1m xs 2m", premium = 1_500_000', SECOND, THIRD],
    "Deductible": [f"{FIRST}, aggregate_deductible = 2_000_000", SECOND, THIRD],
    "More cover": [FIRST, SECOND, 'layer = "30m xs 10m", reinstatements = "1@100%"'],
    "Two layers": [
        'layer = "3m xs 2m", reinstatements = "3@100%"',
        'layer = "25m xs 5m", reinstatements = "2@100%", rate = "1.2%"',
    ],
    "Split at 5m": [
        FIRST,
        'layer = "2m xs 3m", reinstatements = "4@50%"',
        'layer = "5m xs 5m", reinstatements = "2@100%"',
        THIRD,
    ],
}


def as_table(name, layers):
    """An option as a job file has it."""
    treaties = ", ".join(f"{{{terms}, brokerage = 0.1}}" for terms in layers)
    return f'\n[[option]]\nname = "{name}"\ntreaty = [{treaties}]\n'


# An installed package has its bytecode, and a checkout may not.
compileall.compile_dir(str(files("largeloss")), quiet=1)
with tempfile.TemporaryDirectory() as folder:
    alone = Path(folder, "job.toml")
    with_options = Path(folder, "options.toml")
    process(*LARGELOSS, "init", files("largeloss") / "claims/data/renewal.xlsx", "--out", alone)
    tables = "".join(as_table(name, layers) for name, layers in OPTIONS.items())
    with_options.write_text(alone.read_text(encoding="utf-8") + tables, encoding="utf-8")
    # This run fills numba's cache.
    process(*LARGELOSS, "price", with_options)
    for command, *flags in (["price"], ["report", "--out", Path(folder, "report")]):
        # In turns, so that a drift in the machine's speed falls on both.
        turns = [
            [process(*LARGELOSS, command, job, *flags) for job in (alone, with_options)]
            for _ in range(TURNS)
        ]
        one, five = (median(run["process"] for run in runs) for runs in zip(*turns, strict=True))
        print(f"{command} job.toml: {one:.1f} s, and {five:.1f} s with five options")
        target("  five options over one quote", five / one, most=1.5)
        target("  the most MB with options", max(turn[1]["MB"] for turn in turns), most=1000)
