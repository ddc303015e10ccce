"""Reading: a million clean rows against pandas, a workbook against the release, and stray cells."""

import compileall
import datetime as dt
import io
import subprocess
import sys
import tarfile
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import xlsxwriter
from _timing import in_turns, process, seconds, target

import largeloss as ll

ROWS = 1_000_000
CLAIMS = 20_000
RELEASE = "431d236"
ROOT = Path(__file__).resolve().parents[1]
#: Times one reading, after another that pays for the imports.
READ = """
import json, sys, time, warnings
import largeloss as ll
warnings.simplefilter("ignore")
ll.read_claims(sys.argv[1])
start = time.perf_counter()
ll.read_claims(sys.argv[2])
print(json.dumps({"seconds": time.perf_counter() - start}))
"""
#: The number formats that the rows of each workbook take in turn.
FORMATS = {
    "plain": ["General"],
    "one currency": ["[$EUR] #,##0.00"],
    "two currencies": ["[$EUR] #,##0.00", "[$USD] #,##0.00"],
}


def text_file(folder):
    """A million synthetic rows, against pandas.read_csv with its dates parsed."""
    rng = np.random.default_rng(1)
    synthetic = pd.DataFrame(
        {
            "date": pd.Timestamp("2000-01-01") + pd.to_timedelta(rng.integers(0, 7305, ROWS), "D"),
            "type": rng.choice(["building", "contents", "profits"], ROWS),
            "amount": (1000 * (1 + rng.pareto(1.5, ROWS))).round(2),
        }
    )
    path = folder / "claims.csv"
    synthetic.to_csv(path, index=False)
    ours, theirs = in_turns(
        lambda: ll.read_claims(path), lambda: pd.read_csv(path, parse_dates=["date"])
    )
    print(f"largeloss {ours:.2f} s, pandas {theirs:.2f} s")
    target("Time over pandas", ours / theirs, most=3.5)


def workbook(path, claims, formats=("General",), cells=None):
    """Write a workbook of synthetic claims, with any further ``cells``, and return its path."""
    rng = np.random.default_rng(1)
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet("Claims")
        styles = [book.add_format({"num_format": each}) for each in formats]
        sheet.write_row(0, 0, ["Claim", "Date of loss", "Cause", "Paid", "Outstanding", "Incurred"])
        for row in range(1, claims + 1):
            day = dt.date(2000, 1, 1) + dt.timedelta(int(rng.integers(7305)))
            paid, reserve = (1e5 * (1 + rng.pareto(1.5)) * rng.dirichlet([1, 1])).round(2)
            sheet.write_row(row, 0, [f"C{row}", day, ("Fire", "Storm", "Flood")[row % 3]])
            sheet.write_row(row, 3, [paid, reserve, paid + reserve], styles[row % len(styles)])
        for name, cell in (cells or {}).items():
            sheet.write(name, cell)
    return path


def large_workbooks(folder):
    """Each version reads in a process of its own, and the two take turns."""
    released = folder / "released"
    archive = subprocess.check_output(["git", "archive", RELEASE, "largeloss"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(released, filter="data")
    for code in (ROOT, released):
        compileall.compile_dir(code / "largeloss", quiet=1)
    small = workbook(folder / "small.xlsx", 60)
    for name, formats in FORMATS.items():
        path = workbook(folder / "large.xlsx", CLAIMS, formats)
        # With -P, the package in the working folder does not hide the one that is asked for.
        read = partial(process, sys.executable, "-P", "-c", READ, small, path)
        turns = [[read(PYTHONPATH=str(code)) for code in (ROOT, released)] for _ in range(5)]
        versions = zip(*turns, strict=True)
        ours, release = (median(run["seconds"] for run in runs) for runs in versions)
        print(f"{CLAIMS:,} claims, {name}: {ours:.2f} s, against {release:.2f} s")
        target("  over the release", ours / release, most=1.5)
        target("  peak MB", max(turn[0]["MB"] for turn in turns), most=500)


def stray_cells(folder):
    """Sixty claims with one odd cell, as a multiple of the time without it."""
    plain = seconds(partial(ll.read_claims, workbook(folder / "small.xlsx", 60)))
    odd_cells = {"A1048576": "x", "XFD300": "x", "ALL70": 5, "C7": f"Fire{' ' * 30_000}damage"}
    for name, cell in odd_cells.items():
        path = workbook(folder / "stray.xlsx", 60, cells={name: cell})
        target(f"An odd cell in {name}", seconds(partial(ll.read_claims, path)) / plain, most=1.5)


warnings.simplefilter("ignore", ll.LargeLossWarning)
with tempfile.TemporaryDirectory() as scratch:
    for benchmark in (text_file, large_workbooks, stray_cells):
        benchmark(Path(scratch))
