"""Each kind of sheet is declared once, and a new one needs three files."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import openpyxl
import pytest
from books import LISTING, init, record, workbook

import largeloss
from largeloss.findings import Level, with_findings
from largeloss.jobs.init_job import write_job
from largeloss.jobs.sheets.readers import readers
from largeloss.reading.sheet_kinds import SHEET_KINDS, SIDE_KINDS
from largeloss.reading.table_names import table_of
from largeloss.treaties.tables import TERMS

DECLARATIONS = """
    SheetKind(
        name="scenarios",
        called=r"scenario",
        reader="largeloss.jobs.sheets.scenarios:ScenarioReader",
        template=Template("Scenarios", "A row for each.", {"name": "Event", "share": "Damage"}),
    ),
    SheetKind(
        name="rainfall",
        called=r"rain",
        reader=_YEARLY_READER,
        parts=_YEARLY_PARTS,
        by_year=ByYear(),
        template=Template("Rainfall", "In millimetres.", {"year": "Year", "value": "Rain"}),
    ),
"""
READER = """
import pandas as pd

from largeloss.jobs.sheets.reader import SheetReader
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout, layout_of
from largeloss.reading.cells.shape import small_table
from largeloss.reading.cells.sources import located


class ScenarioReader(SheetReader):
    def read(self, reading):
        address = located(reading.value_of(self.option))
        cells = address.source.cells(address.sheet)
        proposed = Layout(header=[row + 1 for row in header_rows(cells.head, None, cells.name)])
        grid = small_table(cells, layout_of(reading.options, "scenarios").over(proposed))
        table = pd.DataFrame({"name": grid.cells[0], "share": grid.cells[1]})
        if table["share"].max() > 1:
            reading.log.doubt("A scenario passes 100%.", "scenarios", code="high-scenario")
        return table
"""
#: Runs each command of a JSON list in one process, and prints the list of their records.
RUNNER = """
import json, sys
from typer.testing import CliRunner
from largeloss.cli import app

results = [CliRunner().invoke(app, [*each, "--json"]) for each in json.loads(sys.argv[1])]
assert not any(each.exit_code for each in results), [(r.stderr, r.exception) for r in results]
print(json.dumps([json.loads(each.stdout) for each in results]))
"""
SCENARIOS = [("Event", "Damage"), ("Flood", 0.4), ("Quake", 1.5), ("Storm", 0.2)]
RAIN = [("Year", "Rain"), *((year, year - 1300) for year in range(2016, 2024))]


def insert(file, text, after):
    source = file.read_text(encoding="utf-8")
    assert source.count(after) == 1
    file.write_text(source.replace(after, after + text), encoding="utf-8")


def add_two_kinds(package):
    """Follow the recipe of sheet_kinds.py, for a table of its own and for a table by year."""
    insert(package / "reading/sheet_kinds.py", DECLARATIONS, after="\nSIDE_KINDS = (")
    field = '\n    {}: Annotated[Any, Option(kinds.TABLE, "A new table.")]'
    tables = package / "options/tables.py"
    # The third file of the first kind is its reader, and that of the second is stages.py.
    insert(tables, field.format("scenarios"), after='"""Exposure rating"""')
    (package / "jobs/sheets/scenarios.py").write_text(READER, encoding="utf-8")
    insert(tables, field.format("rainfall"), after='"""Reading the claims"""')
    stages = package / "reading/stages.py"
    lines = stages.read_text(encoding="utf-8").splitlines(keepends=True)
    (place,) = [i for i, line in enumerate(lines) if "= read_exposure(" in line]
    lines.insert(place, lines[place].partition("exposure")[0] + 'tables.read("rainfall")\n')
    stages.write_text("".join(lines), encoding="utf-8")


def rows_of(file, sheet):
    return list(openpyxl.load_workbook(file)[sheet].iter_rows(min_row=3, values_only=True))


def test_a_new_kind_of_sheet_needs_three_files(tmp_path):
    package = tmp_path / "source" / "largeloss"
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(largeloss.__file__).parent, package, ignore=ignored)
    add_two_kinds(package)
    workbook(tmp_path / "c.xlsx", Claims=LISTING, Scenarios=SCENARIOS, Rainfall=RAIN)
    commands = [
        ["init", "c.xlsx", "--layout", "scenarios.header=1"],
        ["check", "c.xlsx", "--floor", "500000"],
        ["check", "job.toml"],
        ["template", "--out", "blank.xlsx"],
        ["template", "c.xlsx", "--scenarios", "Scenarios", "--rainfall", "Rainfall"],
    ]
    done = subprocess.run(
        [sys.executable, "-c", RUNNER, json.dumps(commands)],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(package.parent)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    _, unused, used, _, _ = json.loads(done.stdout)

    job = tomllib.loads((tmp_path / "job.toml").read_text(encoding="utf-8"))
    assert job["exposure_rating"] == {"scenarios": "Scenarios"}
    assert job["claims"]["rainfall"] == "Rainfall"
    (both,) = unused["warnings"]
    assert "Give --scenarios Scenarios." in both
    assert "Give --rainfall Rainfall." in both
    (doubt,) = used["warnings"]
    assert doubt.startswith("A scenario passes 100%.")
    for sheet, rows in {"Scenarios": SCENARIOS, "Rainfall": RAIN}.items():
        assert rows_of(tmp_path / "blank.xlsx", sheet) == rows[:1]
        assert rows_of(tmp_path / "template.xlsx", sheet) == rows


@pytest.mark.parametrize("kind", SIDE_KINDS, ids=lambda kind: kind.name)
def test_a_declaration_is_consistent(kind):
    assert readers()[kind.name].option.name == kind.name
    assert table_of(kind.template.sheet) == kind.name
    assert kind.needs in ("", *(each.name for each in SIDE_KINDS[: SIDE_KINDS.index(kind)]))
    assert not kind.alternative or SHEET_KINDS[kind.alternative].alternative == kind.name
    assert {*kind.template.shares, *kind.template.rare} <= kind.template.headings.keys()


def test_the_manual_names_every_kind():
    manual = (Path(__file__).parents[2] / "docs/layouts.md").read_text(encoding="utf-8")
    assert [name for name in SHEET_KINDS if f"`{name}`" not in manual] == []


def test_the_programmes_sheet_has_a_column_for_every_term():
    assert list(readers()["programme"].template(None).headings) == ["name", "kind", *TERMS]


def test_what_a_workbook_lacks_is_a_note(tmp_path):
    path = workbook(tmp_path / "c.xlsx", Claims=LISTING)
    doubts, findings = with_findings(lambda: write_job(path, tmp_path / "job.toml", {}))
    assert doubts == []
    assert [(each.code, *each.subject, each.level) for each in findings] == [
        ("table-not-found", "index", "premium", Level.NOTE),
        ("no-history", "pattern", Level.NOTE),
        ("programme-not-found", "programme", Level.NOTE),
    ]


def test_no_doubt_asks_for_what_is_given(tmp_path):
    bands = [["From", "To", "Risks", "Premium"], [0, 1e6, 4000, 4e6], [1e6, 2e7, 900, 5e6]]
    figures = [["Region", "Sites", "Staff"], ["North", 4, 70], ["South", 9, 31]]
    path = workbook(tmp_path / "c.xlsx", Claims=LISTING, Profile=bands, Other=figures)
    profile, other = record("check", path, "--index", "3%", "--curve", 3)["warnings"]
    assert "Give --profile Profile, with its loss_ratio." in profile
    assert "as in --premium Other." in other


def test_init_asks_for_no_pattern_that_the_workbook_sets(tmp_path):
    settings = [["largeloss setting", "Value"], ["pattern", "[0.6, 1]"]]
    job, document, _ = init(workbook(tmp_path / "c.xlsx", Claims=LISTING, Settings=settings))
    assert document["development"] == {"pattern": [0.6, 1]}
    assert "no history" not in job.read_text(encoding="utf-8")
