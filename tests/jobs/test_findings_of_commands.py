"""What the commands show of their findings: doubts apart from notes, and each once."""

import pickle
import re
import shlex
import tomllib

from books import HEAD, LISTING, ROWS, init, record, workbook
from typer.testing import CliRunner

from largeloss.cli import app
from largeloss.findings import Remedy, merged
from largeloss.reading.log import ReadingLog

SLIP = [
    ["Layer", "Limit", "Retention", "Reinstatements", "Index clause"],
    *([f"L{i}", 1e6, i * 1e6, "1@100%", "Full, AWE"] for i in range(1, 5)),
]


def printed(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    return result.stdout + result.stderr


def test_what_is_routine_is_a_note(tmp_path):
    path = workbook(tmp_path / "c.xlsx", Claims=[HEAD, *ROWS])
    shown = record("init", path, "--out", tmp_path / "a.toml")
    assert shown["doubts"] == [] and len(shown["notes"]) == 4
    assert not set(shown["notes"]) & set(shown["warnings"])
    text = (tmp_path / "a.toml").read_text(encoding="utf-8")
    assert "DOUBT" not in text and all(f"# {note[:40]}" in text for note in shown["notes"])
    assert "Doubt" not in printed("init", path, "--out", tmp_path / "b.toml")


def test_one_doubt_covers_all_layers_and_is_shown_once(tmp_path):
    path = workbook(tmp_path / "c.xlsx", Claims=LISTING, Programme=SLIP)
    job, _, doubts = init(path, "--index", "3%")
    assert len(doubts) == 1 and all(f"'L{i}'" in doubts[0] for i in range(1, 5))
    assert printed("check", job).count("Full, AWE") == 1


def test_findings_with_one_code_become_one():
    log = ReadingLog(ignored=("Old",))
    for row, name in enumerate("AB"):
        remedy = Remedy({"exclude": {"rows": [row]}})
        log.doubt(f"{name} is odd. Look at it.", name, code="odd", remedy=remedy, rows=[row])
    log.doubt("C is new.", "C", code="new")
    both, other = pickle.loads(pickle.dumps(merged(log.doubts)))
    assert (both.subject, both.rows, both.ignore) == (("A", "B"), (0, 1), ("Old", "A", "B"))
    assert both.remedy.options == {"exclude": {"rows": [0, 1]}}
    assert both.count("Look at it.") == both.count("ignore=") == 1 and other == log.doubts[-1]


def test_init_names_a_flag_that_ends_its_refusal(tmp_path):
    rows = [[day, amount, amount * (1 + i % 7)] for i, (_, day, amount) in enumerate(ROWS)]
    path = workbook(tmp_path / "c.xlsx", Claims=[["Date of loss", "Alpha", "Beta"], *rows])
    _, _, (refusal,) = init(path)
    flag = shlex.split(re.search(r"init's (--[^)]*)\)", refusal)[1])
    _, job, _ = init(path, *flag, *["Alpha"][: 2 - len(flag)])
    assert "floor" in job["claims"]


def test_init_passes_on_the_flags_for_gaps_and_undated_claims(tmp_path):
    rows = [row for row in ROWS if row[1].year not in (2018, 2019)]
    path = workbook(tmp_path / "c.xlsx", Claims=[HEAD, *rows])
    job, *_ = init(path, "--gaps", "2018,2019", "--undated", "drop")
    claims = tomllib.loads(job.read_text(encoding="utf-8"))["claims"]
    assert (claims["gaps"], claims["undated"]) == ([2018, 2019], "drop")
