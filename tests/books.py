"""Small synthetic workbooks, and the commands that read them."""

import datetime as dt
import json
import re
import tomllib

import numpy as np
import openpyxl
from typer.testing import CliRunner

from largeloss.cli import app

YEARS = range(2016, 2024)
HEAD = ["Claim no", "Date of loss", "Incurred"]
IDS = [f"C{100 + 7 * i}" for i in range(40)]
DAYS = [dt.date(2016 + i // 5, 1 + 5 * i % 12, 13 + i % 15) for i in range(40)]
AMOUNTS = (5e5 * np.random.default_rng(1).random(40) ** -0.65).round().tolist()
ROWS = [list(row) for row in zip(IDS, DAYS, AMOUNTS, strict=True)]
LISTING = [["Claims over 500,000"], HEAD, *ROWS]


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path)
    return path


def with_column(name, cells):
    return [[*HEAD, name], *([*row, cell] for row, cell in zip(ROWS, cells, strict=True))]


def record(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def init(path, *flags):
    """The job file, its contents, and its doubts and cautions."""
    job = path.with_suffix(".toml")
    job.unlink(missing_ok=True)
    printed = record("init", path, "--out", job, *flags)
    return job, tomllib.loads(job.read_text("utf-8")), [*printed["doubts"], *printed["warnings"]]


def remedies(message):
    """Each option with a value in a message of Python's, as arguments."""
    written = re.findall(
        r'\b([a-z_]+)=("[^"]*"|\[.*?\](?=[.,] |\.$)|\{.*?\}+(?=[.,] |\.$| or )|[\d.]*\d|True)',
        message,
    )
    return [{name: eval(value)} for name, value in written]
