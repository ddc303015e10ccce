"""A company's job file: reading it, writing it with init, and the commands that take it."""

import json
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import pareto_rows
from packs import options, pack, premiums
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app
from largeloss.findings import with_findings
from largeloss.jobs.company.assembling import assembled, fitted_lines
from largeloss.jobs.company.file import company_job_for, company_job_of
from largeloss.options.job import Job
from largeloss.reporting import report
from largeloss.reporting.company import from_job

LINE = """[claims]
file = "{name}.csv"
floor = 1
premium = "premium.csv"
[model]
threshold = 1.5
year_effects = false
[sampling]
sampler = "direct"
draws = 250
[forecast]
max_claim = 60
"""
FIRE = """[quote]
loading = ["expected_value", 0.2]
[[treaty]]
layer = "10 xs 5"
rate = "2%"
[[option]]
name = "Low"
treaty = [{layer = "12 xs 3"}]
[[option]]
name = "Under the floor"
treaty = [{layer = "1 xs 0.5"}]
"""
MOTOR = """inflation = 0.1
[[option]]
name = "low"
treaty = [{layer = "20 xs 4", premium = 3}]
"""
LINES = """[[line]]
name = "Fire"
job = "fire.toml"
[[line]]
name = "Motor"
job = "motor.toml"
attritional = [30, "5%"]
"""
COMPANY = f"""seed = 1
correlation = 0.3
{LINES}[cover]
layer = "20 xs 90"
[[option]]
name = "No stop loss"
cover = false
"""


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def run(command):
    return CliRunner().invoke(app, command, catch_exceptions=False)


def record(command):
    result = run(f"{command} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def refusal(command):
    result = run(command)
    assert result.exit_code == 2, result.output
    return result.stderr


def job_of(text):
    return company_job_of(tomllib.loads(text), Path("company.toml"), Job())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"year": range(2015, 2026), "premium": 500}).to_csv("premium.csv", index=False)
    for seed, (name, rest) in enumerate({"fire": FIRE, "motor": MOTOR}.items()):
        rows = pareto_rows(dict.fromkeys(range(2015, 2025), 12), seed=seed)
        rows.to_csv(f"{name}.csv", index=False)
        write(f"{name}.toml", LINE.format(name=name) + rest)
    write("company.toml", COMPANY)


@pytest.mark.parametrize(
    "given",
    [
        '"30%"',
        "[[1, 0.3], [0.3, 1]]",
        "{Motor = {Fire = 0.3}}",
        '{Motor = {Fire = 0.3, Motor = 1}, Fire = {Motor = "30%"}}',
    ],
)
def test_a_correlation_is_a_number_or_rows_or_pairs(given):
    matrix = job_of(f"correlation = {given}\n{LINES}").correlation
    assert matrix.to_dict() == {
        "Fire": {"Fire": 1, "Motor": 0.3},
        "Motor": {"Fire": 0.3, "Motor": 1},
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("correlation = 0", "names no line"),
        ("correlation = {Fire = {Motor = 0.3}, Motor = {Fire = 0.2}}\n" + LINES, "not symmetric"),
        ("correlation = {Fire = {Moter = 0.3}}\n" + LINES, "Did you mean 'Motor'"),
        ("correlation = {Fire = {Fire = 1}}\n" + LINES, "nothing for 'Fire' with 'Motor'"),
        ("correlation = [[1, 0.3]]\n" + LINES, "2 rows of 2 numbers"),
        ('copula = "t"\n' + LINES, r'copula = \["t", 4\]'),
        ("attritional = 5\n" + LINES, "coefficient of variation"),
        ('rank_by = "cheapest"\n' + LINES, "Unknown rank_by"),
        ("max_claim = 5\n" + LINES, "that line's own job"),
        (LINES + "correlation = 0.3", "move it above the first table"),
        (LINES + '[[treaty]]\nlayer = "1 xs 2"', r"goes under \[cover\]"),
        (LINES + '[cover]\nlayer = "1 xs 2"\nrate = 0.1', "premium as an amount"),
        (LINES + '[cover]\nlayer = "1 xs 2"\nkind = "excess_of_loss"', "leave out kind"),
        (LINES + '[[option]]\nname = "A"\ntreaty = []', "a name and a cover"),
        (LINES + "[quote]\ndiscount = 0.1", "that line's own job"),
        (LINES.replace("Motor", "fire"), "Two lines have the name"),
        (LINES.replace("Motor", "Cover"), "a row of the results"),
        (LINES.replace("motor.toml", "./fire.toml"), "would count twice"),
        (LINES.replace("motor.toml", "motor.csv"), "needs a name and a job file"),
        (LINES.replace("motor.toml", "none.toml"), "In the line 'Motor': The file none.toml"),
        (LINES.replace("motor.toml", "company.toml"), "'Motor': company.toml is a company's job"),
        (LINES.replace(".toml", "-missing.toml") * 51, "at most 100 lines"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_fault_in_the_file_is_named(text, message):
    with pytest.raises(ll.InputError, match=message):
        job_of(text)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("report company.toml --max-claim 5", "--max-claim is for one line"),
        ("price company.toml --loading wang 0.1", "--loading is for one line"),
        ('check company.toml --layer "1 xs 2"', "takes no other treaties"),
        ("check company.toml --out marked.html", "largeloss check fire.toml --out marked.html"),
        ("fit company.toml", "is a company's job"),
        ("backtest company.toml", "is a company's job"),
        ("template company.toml", "is a company's job"),
        ("simulate company.toml", "is a company's job"),
        ("bridge company.toml company.toml", "is a company's job"),
        ("price fire.toml company.toml", "is a company's job"),
        ("init fire.toml motor.toml", "overwrites nothing"),
        ("init fire.toml motor.csv --out new.toml", "motor.csv is not one"),
        ("init fire.toml motor.toml --out new.toml --floor 2", "--floor is for reading one line"),
    ],
)
def test_what_cannot_apply_to_a_company_is_refused(command, message):
    assert message in refusal(command)


def test_init_writes_a_job_that_check_reads_from_another_folder():
    assert "Next: largeloss report" in run("init fire.toml motor.toml --out board/all.toml").stdout
    assert "doubts about the reading" not in Path("board/all.toml").read_text(encoding="utf-8")
    checked = record("check board/all.toml")
    assert {name: line["claims"] for name, line in checked["lines"].items()} == {
        name: len(pd.read_csv(f"{name}.csv")) for name in ("fire", "motor")
    }
    assert checked["options"]["Low"] == {"fire": ["12 xs 3"], "motor": ["20 xs 4"], "cover": []}
    assert any("taken to be independent" in warning for warning in checked["warnings"])


def test_init_names_the_lines_that_are_still_in_doubt():
    rows = pd.read_csv("motor.csv")
    rows["No. of claims"] = 1 + rows.index % 7
    rows.to_csv("motor.csv", index=False)
    (doubt,) = record("init fire.toml motor.toml --out all.toml")["doubts"]
    assert "reading of 'motor.toml', which" in doubt


def test_lines_of_different_years_are_refused_before_any_fit():
    write(
        "motor.toml",
        LINE.format(name="motor").replace('premium = "premium.csv"', "forecast_year = 2027"),
    )
    assert "2025 for 'Fire', and 2027 for 'Motor'" in refusal("report company.toml --out out")
    assert not Path("out").exists()


def test_each_line_has_its_own_jobs_forecast_treaties_and_loading():
    write("fire.toml", LINE.format(name="fire") + "exposure = 2\n[selection]\nalpha = 3\n" + FIRE)
    job = company_job_for("company.toml", Job())
    fits = with_findings(lambda: fitted_lines(job, 1)).result
    company, by_option, terms, findings = assembled(job, fits, 1)

    fire, motor = company.lines.values()
    assert fits["Fire"].settings.seed != fits["Motor"].settings.seed
    assert fire.forecast.alpha == 3
    assert fire.programme.written[0].premium == pytest.approx(0.02 * 2 * 500)
    assert dict(motor.scenario) == {"max_claim": 60, "inflation": 0.1}
    assert motor.attritional == (30, 0.05)
    assert company.correlation.loc["Fire", "Motor"] == 0.3
    assert [terms[name].loading for name in company.lines] == [("expected_value", 0.2), None]
    names = {
        option: [treaties and treaties.names for treaties in parts.values()]
        for option, parts in by_option.items()
    }
    assert names == {
        "main programme": [["10 xs 5"], None, ["stop loss 20 xs 90"]],
        "Low": [["12 xs 3"], ["20 xs 4"], ["stop loss 20 xs 90"]],
        "No stop loss": [["10 xs 5"], None, None],
    }
    assert findings[0].code == "option-not-priced"
    assert "'Under the floor'" in findings[0] and "In the line 'Fire'" in findings[0]


def test_price_loads_each_line_and_the_cover_in_its_own_way():
    write("company.toml", COMPANY + '[quote]\nloading = ["expected_value", "50%"]')
    priced = record("price company.toml -n 4000 --out prices.csv")
    prices = pd.read_csv("prices.csv").set_index(["option", "line"]).loc["Low"]
    loadings = prices["price"] / prices["expected_recovery"]
    assert loadings.to_dict() == pytest.approx({"Fire": 1.2, "Motor": 1, "cover": 1.5})
    results = pd.DataFrame(priced["options_net"]).set_index("option")
    assert results.loc["Low", "cost"] == pytest.approx(prices["price"][["Fire", "cover"]].sum() + 3)
    assert results["total_var"].is_monotonic_increasing
    assert "Capital saved" in run("price company.toml -n 1000").stdout


def test_a_lines_folder_is_inside_the_reports_whatever_its_name():
    folders = from_job._line_folders(Path("board.html"), ["../a b", "A/B", "nul", "?"])
    assert [path.as_posix() for path in folders.values()] == [
        f"board-lines/{name}" for name in ("a-b", "A-B-2", "nul-2", "line")
    ]


@pytest.fixture
def short_line_reports(monkeypatch):
    """A line's report with its headline alone. Its sections have tests of their own."""
    monkeypatch.setattr(report, "SECTIONS", [])


@pytest.mark.slow
@pytest.mark.usefixtures("short_line_reports")
def test_a_workbook_goes_to_the_boards_report_by_the_commands_that_init_gives():
    Path("company.toml").unlink()
    workbook = pack(
        Path(),
        Premiums=premiums(["Property premium", "Cat premium"]),
        Plan=[["Attritional claims 2024", 35e6], ["Attritional CV", "6%"]],
        Options=[row for row in options() if row[1] != "Liability"],
        **{"Liability claims": None},
    )
    commands = re.findall(r"^  largeloss (.*)", refusal(f"init {workbook}"), re.MULTILINE)
    for command in commands:
        printed = run(command).stdout
    for name in ("property", "cat"):
        text = Path(f"{name}.toml").read_text(encoding="utf-8")
        text = text.replace("[model]", "[model]\nthreshold = 700_000\nyear_effects = false")
        write(f"{name}.toml", text.replace("# max_claim", "max_claim"))
    write("company.toml", "simulations = 4000\n" + Path("company.toml").read_text(encoding="utf-8"))

    last_command = printed.rpartition("Next: largeloss ")[2].strip()
    made = record(f"{last_command} --out out --sampler direct --draws 250")
    assert list(made["line_reports"]) == ["Property", "Cat"]
    page = Path("out/report.html").read_text(encoding="utf-8")
    for name in made["line_reports"]:
        assert f'href="lines/{name}/report.html"' in page
        assert Path(f"out/lines/{name}/report.html").is_file()
    prices = pd.read_csv("out/options.csv").set_index(["option", "line"])
    assert prices["quoted_premium"].loc["B"].to_dict() == {
        "Property": 1.2e6,
        "Cat": 1.4e6,
        "cover": 2e6,
    }
    results = pd.read_csv("out/options-net.csv", index_col=0)
    assert set(results.index) == {"A", "B", "no reinsurance"}
    assert results.loc["no reinsurance", "net_mean"] > 35e6


@pytest.mark.slow
@pytest.mark.usefixtures("short_line_reports")
def test_a_failure_names_its_line_and_loses_no_fit():
    # The discount is refused only after the sampling, since no treaty says when it pays.
    write("fire.toml", LINE.format(name="fire") + "[quote]\ndiscount = 0.03")
    write("motor.toml", LINE.format(name="motor"))
    with pytest.raises(ll.InputError, match=r"(?s)^In the line 'Fire'.*discount.*lines.Motor$"):
        with_findings(lambda: ll.report("company.toml", "out"))
    for path, name in {"Fire/unreported-fit.nc": "fire", "Motor/fit.nc": "motor"}.items():
        amounts = ll.load(f"out/lines/{path}").claims.amounts
        np.testing.assert_allclose(amounts.sum(), pd.read_csv(f"{name}.csv")["amount"].sum())
    assert not Path("out/report.html").exists()
