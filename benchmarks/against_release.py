"""Whole commands, and the jobs that peers do, beside the last release. The two run in turns."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from _timing import in_turns, process, target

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
#: The jobs of `against_peers.py`. Each is run so many times in each of so many processes.
PEER_JOBS = ("types and years", "pooled", "mixture", "annual terms", "layer")
PEER_REPEATS = 20
PEER_TURNS = 3


def speed(code, job):
    """A job's runs a second, with the package in ``code``. A sampler's are effective draws."""
    script = ROOT / "benchmarks/_ours.py"
    result = process(sys.executable, script, job, PEER_REPEATS, 1, PYTHONPATH=str(code))
    return result.get("ess", 1) / median(result["seconds"][1:])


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

    # A peer takes the same time whichever version it is set against. So a ratio against a peer is
    # worse only if our job is slower than the release's.
    for job in PEER_JOBS:
        turns = [[speed(code, job) for code in (ROOT, released)] for _ in range(PEER_TURNS)]
        ours, release = map(median, zip(*turns, strict=True))
        target(f"{job}: speed over the release's", ours / release, least=1 - NOISE)
