"""One job by every route: what is set is used, or is warned of by name."""

import json
import re
import tomllib

import pandas as pd
import pytest
import typer.main
from helpers import pareto_rows
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app
from largeloss.jobs.job_file import job_for
from largeloss.options.job import TABLES, Job, by_name, fields_of

JOB = """seed = 1
[claims]
file = "c.csv"
floor = 1
[model]
threshold = 1.5
year_effects = false
[forecast]
inflation = 0.2
exposure = 2
max_claim = 30
[sampling]
sampler = "direct"
[[treaty]]
layer = "5 xs 5"
"""


def run(command):
    return CliRunner().invoke(app, command, catch_exceptions=False)


def record(command):
    result = run(f"{command} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def cost(command):
    return record(command)["treaties"][0]["expected_recovery"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pareto_rows(dict.fromkeys(range(2015, 2025), 12)).to_csv("c.csv", index=False)
    (tmp_path / "job.toml").write_text(JOB, encoding="utf-8")
    return tmp_path


def in_python(**scenario):
    claims = ll.read_claims("c.csv", floor=1)
    fit = ll.fit(ll.default_model(claims, 1.5, year_effects=False), claims, "direct", seed=1)
    return ll.price(fit, ll.ExcessOfLoss(5, 5), **scenario).table["expected_recovery"].item()


def test_a_flag_at_its_default_overrides_the_job():
    assert cost("price job.toml") == in_python(inflation=0.2, exposure=2, max_claim=30)
    assert cost("price job.toml --inflation 0 --exposure 1 --max-claim inf") == in_python()
    record("fit job.toml")
    assert cost("price fit.nc job.toml --inflation 0 --exposure 1") == in_python(max_claim=30)


def test_false_and_zero_are_set_and_none_is_not(folder):
    (folder / "job.toml").write_text(
        JOB.replace("[model]", "[development]\npattern = [0.5, 1]\n[model]\ntrend = true"),
        encoding="utf-8",
    )
    names = by_name(*TABLES)
    given = {"trend": False, "seed": 0, "threshold": None, "develop": False}
    job = job_for("job.toml", Job.of_arguments(None, given, names))
    assert job.model == {"threshold": 1.5, "year_effects": False, "trend": False}
    assert (job.top, job.development) == ({"seed": 0}, {"develop": False})
    assert record("fit job.toml --no-trend --no-develop")["model"] == "PointProcess(threshold=1.5)"


def test_every_field_is_a_flag_an_argument_and_described():
    flags = {w for p in typer.main.get_command(app).commands["report"].params for w in p.opts}
    for name, each in by_name(*TABLES).items():
        assert f"--{name.replace('_', '-')}" in flags or name in ("covariates", "alternatives")
        assert each.option.help[:30] in " ".join(ll.report.__doc__.split())
    assert len(by_name(*TABLES)) == len(fields_of())


def test_simulate_takes_the_jobs_forecast_and_seed():
    record("fit job.toml")
    found = record("simulate fit.nc --programme job.toml -n 2000")
    scenario = {"inflation": 0.2, "exposure": 2, "max_claim": 30}
    right = ll.simulate(ll.load("fit.nc"), 2000, seed=1, **scenario)
    assert [row["loss"] for row in found["losses"]] == right.table()["loss"].tolist()
    assert found["basis"] == right.basis and found["warnings"] == []


def test_what_a_command_leaves_out_is_named(folder):
    record("fit job.toml")
    assert record("price fit.nc job.toml")["warnings"] == []
    (said,) = record("price fit.nc --layer 5xs5 --inflation 0.2")["warnings"]
    assert "--exposure and --max-claim" in said
    (folder / "job.toml").write_text(
        JOB.replace("1.5", "2").replace("floor = 1", ""), encoding="utf-8"
    )
    (said,) = record("price fit.nc job.toml")["warnings"]
    assert "'threshold', 'floor'" in said
    (said,) = record("check c.csv --programme job.toml")["warnings"]
    assert "'seed', 'threshold'" in said and "'max_claim'" in said
    said = " ".join(record("backtest job.toml --min-years 9")["warnings"])
    assert "'exposure', 'inflation', 'max_claim'" in said
    flags = "--model lognormal --sampler nuts"
    assert "'threshold'" in " ".join(record(f"fit job.toml {flags}")["warnings"])
    assert "settled --threshold" in run("price fit.nc --layer 5xs5 --threshold 2").stderr


def test_fit_many_fits_each_jobs_own_model(folder):
    (folder / "b.toml").write_text(
        JOB.replace("1.5", "2").replace("seed = 1", "seed = 7"), encoding="utf-8"
    )
    fits = record("fit-many job.toml b.toml")["fits"]
    assert [(f["model"], f["settings"]["seed"]) for f in fits.values()] == [
        ("PointProcess(threshold=1.5)", 1),
        ("PointProcess(threshold=2.0)", 7),
    ]


def test_a_remedy_is_spelt_for_the_route(folder):
    with pytest.raises(ll.InputError, match=r'Widen period=, .* with outside="drop"'):
        ll.read_claims("c.csv", period=(2020, 2024))
    assert re.search(
        "Widen --period, .* --outside drop", run("check c.csv --period 2020 2024").stderr
    )
    (folder / "job.toml").write_text(
        JOB.replace("floor = 1", "period = [2020, 2024]"), encoding="utf-8"
    )
    keys = r'Widen `period = ...`, .* `outside = "drop"`'
    assert re.search(keys, run("check job.toml").stderr)
    assert "Widen --period" in run("check job.toml --period 2021 2024").stderr
    with pytest.raises(ll.InputError, match=keys):
        ll.report("job.toml")


@pytest.mark.parametrize("command", ["check c.csv", "check job.toml"])
def test_the_users_text_is_not_respelt(command):
    names = ["Fire limit= 5m", "add YearAR1 --floor", "date=False"]
    rows = pd.read_csv("c.csv")
    rows.assign(type=[names[i % 3] for i in rows.index]).to_csv("c.csv", index=False)
    assert all(name in run(command).stdout for name in names)


def test_a_flag_is_named_as_this_command_has_it():
    assert "--next-exposure" in run("check c.csv --exposure 1.1").stderr
    assert "--exposure-table takes" in run("price c.csv --layer 5xs5 --exposure-table 2").stderr


def test_init_writes_its_flags_into_the_job(folder):
    rows = pd.read_csv("c.csv")
    with pd.ExcelWriter("b.xlsx", engine="openpyxl") as book:
        rows.to_excel(book, sheet_name="Motor", index=False)
        rows[:60].to_excel(book, sheet_name="Liability", index=False)
    assert "`sheet = ...`" in " ".join(record("init b.xlsx --out a.toml")["doubts"])
    (folder / "i.csv").write_text(
        "year,index\n" + "".join(f"{y},1\n" for y in range(2015, 2026)), encoding="utf-8"
    )
    flags = "--sheet Liability --floor 1 --index i.csv --no-type --period 2015 2021"
    record(f"init b.xlsx --out jobs/b.toml {flags}")
    keys = tomllib.loads((folder / "jobs/b.toml").read_text(encoding="utf-8"))["claims"]
    assert (keys["index"], keys["type"]) == ("../i.csv", False)
    by_job, by_flags = record("check jobs/b.toml"), record(f"check b.xlsx {flags}")
    assert by_job["claims"] == 60 and by_job["by_year"] == by_flags["by_year"]


@pytest.mark.parametrize("encoding", ["utf-16", "utf-8-sig"])
def test_a_job_from_notepad(folder, encoding):
    (folder / "job.toml").write_bytes(JOB.replace("\n", "\r\n").encode(encoding))
    assert record("check job.toml")["floor"] == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (r'index = "C:\Users\i.csv"', "backslash"),
        (r'index = "data\tables.csv"', "backslash"),
        ("index = \u201ci.csv\u201d", "curly"),
        ("index = 7%", "0.07"),
        ("limit = 400,000", "400_000"),
        ("movements = True", "lower case"),
        ("amount = Paid", "in quotes"),
        ("seed = 2", "at the top"),
    ],
)
def test_a_slip_of_typing_is_named(folder, line, cause):
    (folder / "job.toml").write_text(JOB.replace("floor = 1", line), encoding="utf-8")
    result = run("check job.toml")
    assert result.exit_code == 2 and cause in result.stderr
