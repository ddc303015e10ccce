import json
from pathlib import Path

import pandas as pd
import pytest
from books import LISTING, workbook
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app

DANISH = Path(ll.__file__).parent / "claims/data/danish.csv"


def run(*arguments):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)


def record(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout, parse_constant=pytest.fail)


def test_check():
    found = record("check", DANISH, "--period", 1979, 1990)
    assert (found["claims"], found["years"]) == (2167, 12)
    assert found["total"] == pytest.approx(pd.read_csv(DANISH)["amount"].sum())
    assert "set --period" in run("check", DANISH).stdout


def test_fit_then_simulate_gives_the_librarys_numbers(tmp_path, danish_fit):
    path, table = tmp_path / "fit.nc", tmp_path / "table.csv"
    fitted = record("fit", DANISH, "--threshold", 10, "--seed", 1, "--out", path)
    assert fitted["summary"]["xi"]["mean"] == pytest.approx(
        danish_fit().idata.posterior["xi"].mean()
    )
    found = record("simulate", path, "--seed", 2, "--horizon", 2, "--out", table)
    expected = ll.simulate(danish_fit(), horizon=2, seed=2).table()["loss"].tolist()
    assert [row["loss"] for row in found["losses"]] == expected
    assert pd.read_csv(table)["loss"].tolist() == pytest.approx(expected)
    assert found["mean"] == "inf"


@pytest.mark.slow
@pytest.mark.forks
def test_demo(tmp_path):
    result = run("demo", "--out", tmp_path)
    assert result.exit_code == 0 and "once in 200 years" in result.stdout
    assert "Not made" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(ll.load(tmp_path / "fit.nc").claims) == 2167


def test_an_unconverged_fit_exits_3_and_is_still_written(tmp_path):
    result = run("fit", DANISH, "--threshold", 10, "--draws", 20, "--out", tmp_path / "fit.nc")
    assert result.exit_code == 3 and "raise --draws" in result.stderr
    assert not ll.load(tmp_path / "fit.nc").converged


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, [], "does not exist"),
        ("", [], "empty"),
        ("amount,date\n", [], "empty"),
        ("amount,date\n1,2001\n", ["--amount", "paid"], "'amount', 'date'"),
        ("amount\n1\nmany\n", [], "Row 3"),
        ("amount\n1\n2\ninf\n", [], "Row 4"),
        ("amount,date\n1,2001\n2,2009\n", ["--period", 2001, 2005], "Row 3"),
        ("amount\n1\n2\n", [], "5 is at or above the largest claim, 2"),
        ("amount\n1\n7\n8\n", [], "at least 5"),
    ],
)
def test_bad_input_exits_2(tmp_path, content, options, message):
    path = tmp_path / "claims.csv"
    if content is not None:
        path.write_text(content, encoding="utf-8")
    result = run("fit", path, "--threshold", 5, "--out", tmp_path / "fit.nc", *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("command", ["check", "init", "template", "report"])
def test_excels_lock_file_is_named_for_what_it_is(tmp_path, command):
    lock = tmp_path / "~$claims.xlsx"
    lock.write_bytes(b"\x04user" + b" " * 160)
    result = run(command, lock, *([] if command == "check" else ["--out", tmp_path / "out"]))
    assert result.exit_code == 2 and "lock file" in result.stderr
    assert f"Give {tmp_path / 'claims.xlsx'} instead" in result.stderr
    assert not (tmp_path / "out").exists()


def test_a_workbook_with_the_name_of_a_lock_file_is_read(tmp_path):
    path = workbook(tmp_path / "~$claims.xlsx", Claims=LISTING)
    assert record("check", path)["claims"] == 40


def test_a_file_that_is_no_fit_exits_2():
    result = run("simulate", DANISH)
    assert result.exit_code == 2 and "not a saved fit" in result.stderr


def test_check_lists_what_was_set_aside_and_takes_tables_by_year(tmp_path):
    claims, table = tmp_path / "c.csv", tmp_path / "t.csv"
    claims.write_text(
        "Year;Line;Paid\n2001;a;1,5\n2001;a;0\n2003;b;1,5\n;Total;3\n", encoding="utf-8"
    )
    table.write_text("year,level\n2001,0.5\n2002,1\n2003,1\n", encoding="utf-8")
    found = record("check", claims, "--index", table, "--exposure", table, "--floor", table)
    assert found["columns"] == {"amount": "Paid", "date": "Year", "type": "Line"}
    assert [row["row"] for row in found["set_aside"]] == [3, 5]
    assert [row["total"] for row in found["by_year"]] == [3, 0, 1.5]
    text = run("check", claims, "--limit", 1.5, "--verbose").output
    assert "zero amount" in text and "Ties: 2 claims" in text and "Capped by a limit: 2" in text
    result = run("check", claims, "--index", table, "--period", 2000, 2003)
    assert result.exit_code == 2 and "--index lacks the year 2000" in result.stderr


def test_effect_flags(tmp_path):
    flags = ["--by-type", "--year-effects", "--trend", "--seed", 1, "--out", tmp_path / "f.nc"]
    summary = record("fit", DANISH, "--threshold", 10, *flags)["summary"]
    assert {"xi[profits]", "rho", "trend[t]"} <= set(summary)
    whole, part = (record("simulate", tmp_path / "f.nc", *o) for o in ([], ["--type", "profits"]))
    assert part["losses"][0]["loss"] < whole["losses"][0]["loss"] / 5


def test_other_models(tmp_path):
    wind, out = DANISH.with_name("wind-1977.csv"), ["--out", tmp_path / "f.nc", "--seed", 1]
    found = record("fit", wind, "--model", "pareto", "--rounding", 1, *out)
    assert found["summary"]["alpha"]["mean"] == pytest.approx(0.862, abs=0.02)
    for flags in (["--model", "mixture", "--threshold", 3], ["--model", "pareto", "--trend"], []):
        assert run("fit", wind, *flags, *out).exit_code == 2


def test_price(tmp_path, danish_fit):
    path, toml = danish_fit().save(tmp_path / "fit.nc"), tmp_path / "p.toml"
    (row,) = record("price", path, "--layer", "150 xs 50")["treaties"]
    assert row["expected_recovery"] == pytest.approx(31.2, abs=4 * row["error"] + 0.05)
    example = Path(__file__).parents[2] / "examples/programme.toml"
    toml.write_text(
        example.read_text(encoding="utf-8").replace('"first"', '"=SUM(A1)"'), encoding="utf-8"
    )
    printed = run("price", path, toml, "-n", 20000, "--out", tmp_path / "p.csv", "-v").stdout
    assert "Pure premium" in printed and "pure_premium" not in printed
    assert pd.read_csv(tmp_path / "p.csv")["treaty"][0] == "'=SUM(A1)"
    for flags in ([], ["--layer", "150 over 50"], ["--layer", "0 xs 50"]):
        assert run("price", path, *flags).exit_code == 2


def test_compare_and_backtest(tmp_path, danish_fit):
    paths = [danish_fit(u).save(tmp_path / f"{u}.nc") for u in (5, 10)]
    found = record("compare", *paths)
    assert found["level"] == 10 and found["models"][0]["elpd"] > found["models"][1]["elpd"]
    assert "PSIS k" in run("compare", *paths).stdout
    found = record("backtest", DANISH, "--threshold", 10, "--min-years", 9, "--seed", 1)
    assert [row["year"] for row in found["years"]] == [1989, 1990]
