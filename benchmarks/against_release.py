"""Whole commands, as multiples of the last release's time. The two versions run in turns."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from _timing import in_turns, target

RELEASE = "431d236"
#: Two medians of the same code differ by about this share on a shared machine.
NOISE = 0.05
ROOT = Path(__file__).resolve().parents[1]
DANISH = ROOT / "largeloss/claims/data/danish.csv"
RENEWAL = ROOT / "largeloss/claims/data/renewal.xlsx"
FIT = ["fit", DANISH, "--threshold", "10", "--seed", "1"]
#: Each command's arguments, and how often it is timed. Each uses what those above it wrote.
COMMANDS = {
    "--help": (["--help"], 15),
    "check": (["check", DANISH], 15),
    "check job.toml": (["check", "job.toml"], 9),
    "fit --sampler direct": ([*FIT, "--sampler", "direct"], 9),
    "fit": (FIT, 5),
    "price": (["price", "fit.nc", "--layer", "150 xs 50"], 9),
    "price job.toml": (["price", "job.toml"], 3),
    "report": (["report", DANISH, "--seed", "1"], 3),
    "demo --renewal": (["demo", "--renewal"], 3),
}


def run(code, folder, arguments):
    """Run a command in ``folder``, with the package that is in ``code``."""
    subprocess.run(
        [sys.executable, "-m", "largeloss", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(code)},
        capture_output=True,
        check=True,
    )


with tempfile.TemporaryDirectory() as scratch:
    released = Path(scratch, "released")
    archive = subprocess.check_output(["git", "archive", RELEASE, "largeloss"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(released, filter="data")
    versions = []
    for code in (ROOT, released):
        # An installed package has its bytecode, and a checkout may not.
        compileall.compile_dir(code / "largeloss", quiet=1)
        versions.append(partial(run, code, tempfile.mkdtemp(dir=scratch)))
        versions[-1](["init", RENEWAL])
    for name, (arguments, repeats) in COMMANDS.items():
        tasks = [partial(version, arguments) for version in versions]
        ours, release = in_turns(*tasks, repeats=repeats)
        print(f"{name}: {ours:.2f} s, against {release:.2f} s")
        target("  over the release", ours / release, most=1 + NOISE)
