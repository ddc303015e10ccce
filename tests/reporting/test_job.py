import json
import shutil
import tomllib
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from helpers import gpd_claims
from make_renewal import submission, true_cost
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app

WORKBOOK = Path(__file__).parents[2] / "examples/renewal.xlsx"
LAYERS = {"First": (2e6, 1e6), "Second": (7e6, 3e6), "Third": (20e6, 10e6)}

pytestmark = pytest.mark.forks


def run(*arguments):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)


def record(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = tmp_path_factory.mktemp("renewal")
    shutil.copy(WORKBOOK, folder)
    assert record("init", folder / WORKBOOK.name, "--out", folder / "job.toml")["doubts"] == []
    return folder / "job.toml"


@pytest.fixture(scope="module")
def quoted(job):
    return record("report", job, "--out", job.parent / "out", "--loading", "wang", 0.1)


def test_the_bundled_workbook_is_the_generators():
    assert WORKBOOK.read_bytes() == ll.datasets.RENEWAL.read_bytes()
    listed = pd.read_excel(WORKBOOK, header=2, engine="openpyxl")
    assert listed["Paid"].tolist() == submission(1).listing["Paid"].tolist()


@pytest.mark.slow
def test_init_and_report_quote_the_three_layers(quoted):
    prices = {row["treaty"]: row for row in quoted["tables"]["prices"]}
    for row in quoted["tables"]["quote"]:
        interval = prices[row["treaty"]]
        assert interval["lower"] < true_cost(*LAYERS.pop(row["treaty"])) < interval["upper"]
        assert row["rate_on_premium"] == pytest.approx(row["price"] / 120e6)
        assert row["brokerage"] == pytest.approx(0.1 * row["price"]) and row["risk_loading"] > 0
    assert not LAYERS and quoted["not_made"] == {}
    both = quoted["tables"]["with-and-without"][3]
    assert both["developed"] == prices["First"]["expected_recovery"] > 1.1 * both["as_reported"]
    assert len(quoted["tables"]["blend"]) == 3 and "hindsight" in quoted["tables"]


@pytest.mark.slow
def test_the_workbook_has_numbers(job, quoted):
    book = openpyxl.load_workbook(job.parent / "out/report.xlsx", data_only=True)
    assert all(sheet.max_row > 3 for sheet in book) and len(book.sheetnames) == 11
    claims = {row[0]: row[-1] for row in book["Claims"].iter_rows(min_row=3, values_only=True)}
    latest = submission(1).listing.groupby("Claim no")[["Paid", "Outstanding"]].last().sum(axis=1)
    assert claims == pytest.approx(latest[latest >= 4e5].to_dict())
    heading, first = book["Quote"].iter_rows(min_row=2, max_row=3)
    cells = dict(zip((cell.value for cell in heading), first, strict=True))
    assert cells["Price"].value == pytest.approx(quoted["tables"]["quote"][0]["price"])
    assert (cells["Price"].number_format, cells["Rate on line"].number_format) == ("#,##0", "0.00%")


@pytest.mark.slow
def test_each_layer_has_its_drivers_and_its_walk(job, quoted):
    drivers, walks, quote, prices = (
        pd.read_csv(job.parent / f"out/{name}.csv", index_col="treaty")
        for name in ("drivers", "walk", "quote", "prices")
    )
    assert len(quote) == 3
    for name, price in quote["price"].items():
        own = drivers.loc[name].set_index("change")
        assert len(own) >= 6 and own["effect"].abs().is_monotonic_decreasing
        assert list(own["price"]) == pytest.approx(list(price * (1 + own["effect"])))
        effect = own["effect"]
        assert effect["past inflation 2 points higher"] > effect["past inflation 2 points lower"]
        assert {"lognormal tail", "without drift", "without outside evidence"} < set(own.index)
        assert effect["without development"] < 0
        # The programme ends under the cap, so this row shows the error of the quick prices.
        assert effect["largest possible claim 80,000,000"] == pytest.approx(0, abs=0.01)

        walk = walks.loc[name].set_index("step")
        assert walk["change"].sum() == pytest.approx(price)
        recovery = prices.loc[name, "expected_recovery"]
        assert walk.loc["After annual terms", "amount"] == recovery
        brought_in = walk.loc["Less reinstatement premiums", "change"]
        assert brought_in == pytest.approx(quote.loc[name, "reinstatement_premiums"])

    profile, blend = (pd.read_csv(job.parent / f"out/{name}.csv") for name in ("profile", "blend"))
    assert list(profile.filter(like="Loss to").sum()) == pytest.approx(list(blend["benchmark"]))

    latest = submission(1).listing.groupby("Claim no")[["Paid", "Outstanding"]].last().sum(axis=1)
    years = 14 + 273 / 365
    by_hand = (latest - 1e6).clip(0, 2e6).sum() / years
    assert walks.loc["First", "amount"].iloc[0] == pytest.approx(by_hand)


@pytest.mark.slow
def test_price_and_simulate_take_the_job(job, quoted):
    fit = job.parent / "out/fit.nc"
    again = record("price", fit, job, "--seed", 1)["quote"]
    for ours, theirs in zip(again, quoted["tables"]["quote"], strict=True):
        assert ours["expected_recovery"] == pytest.approx(theirs["expected_recovery"])
    record("simulate", fit, "-n", 500, "--programme", job, "--out", job.parent / "years.parquet")
    assert {"gross: Industrial", "ceded: Third", "net"} < set(
        pd.read_parquet(job.parent / "years.parquet")
    )


@pytest.mark.slow
def test_check_and_fit_take_it_and_flags_override_it(job):
    assert record("check", job)["claims"] > record("check", job, "--floor", 8e5)["claims"]
    plain = job.with_name("plain.toml")
    text = job.read_text(encoding="utf-8").partition("[exposure_rating]")[0]
    plain.write_text(
        text + "by_type = false\nyear_effects = false\nthreshold = 9e5\n", encoding="utf-8"
    )
    flags = ["--sampler", "direct", "--out", job.with_name("fit.nc")]
    assert "with_and_without" in record("fit", plain, *flags)
    assert ll.load(flags[-1]).claims.completions is not None
    found = record("fit", plain, *flags, "--no-develop", "--threshold", 1e6)
    assert "--develop" in " ".join(found["warnings"])
    assert ll.load(flags[-1]).model.threshold == 1e6


def test_init_overwrites_nothing_and_says_what_it_doubts(tmp_path):
    file, job = tmp_path / 'my "claims".csv', tmp_path / "jobs/job.toml"
    gpd_claims(60, 0.3).frame[["year", "amount"]].to_csv(file, index=False)
    notes = " ".join(record("init", file, "--out", job)["notes"])
    assert all(word in notes for word in ("floor", "index", "history", "programme"))
    assert tomllib.loads(job.read_text(encoding="utf-8"))["claims"]["file"] == '../my "claims".csv'
    assert record("check", job)["claims"] == 60
    job.write_text("mine", encoding="utf-8")
    assert (
        run("init", file, "--out", job).exit_code == 2 and job.read_text(encoding="utf-8") == "mine"
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[claims]\nfile = 'c.csv'\nflor = 1", "'floor'"),
        ("[claims]\nfile = 'c.csv'\nthreshold = 1", r"belongs under \[model\]"),
        ("[modle]\nthreshold = 1", "'model'"),
        ("[model]\nthreshold = 1", "names no claims"),
        ("[claims]\nfile = 'c.csv'\n[model]\ntrend = 'no'", "true or false"),
    ],
)
def test_a_slip_in_the_job_is_named(tmp_path, text, message):
    (tmp_path / "job.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ll.InputError, match=message):
        ll.report(tmp_path / "job.toml", tmp_path / "out")


@pytest.mark.slow
def test_a_brokers_own_wording(tmp_path):
    made = submission(2)
    rows = made.listing.assign(
        Status=made.listing["Outstanding"].gt(0).map({True: "Open", False: "Closed"})
    )
    rows = rows.assign(Incurred=rows.pop("Paid") + rows.pop("Outstanding"))
    slip = {
        "Limit": ["GBP 1,000,000", "3.000.000 EUR"],
        "Priorität": ["£1m", "2 000 000"],
        "Wiederauffüllungen": ["4 frei", "2 zu 100%"],
    }
    with pd.ExcelWriter(tmp_path / "in.xlsx", engine="openpyxl") as book:
        rows.to_excel(book, sheet_name="Losses", index=False, startrow=2)
        book.sheets["Losses"]["A1"] = "Schäden ab 400.000 EUR"
        yearly = made.yearly.assign(premium=made.yearly["premium"] / 1000).rename_axis("Year")
        yearly.to_excel(book, sheet_name="Data")
        pd.DataFrame(slip).to_excel(book, sheet_name="Terms 2027", index=False)
    printed = record("init", tmp_path / "in.xlsx", "--out", tmp_path / "job.toml")
    (units,), (late,) = printed["doubts"], printed["warnings"]
    assert "in thousands" in units and "2026, looks incomplete" in late
    first, second = ll.Programme.from_toml(tmp_path / "job.toml").treaties
    assert (first.limit, first.attachment, first.reinstatements) == (1e6, 1e6, (0,) * 4)
    assert (second.limit, second.attachment, second.reinstatements) == (3e6, 2e6, (1, 1))
    assert record("check", tmp_path / "job.toml")["columns"]["outstanding"] == "Status"
    latest = rows.groupby("Claim no")["Incurred"].last()
    assert f"{latest[latest >= 4e5].sum():,.0f}" in run("check", tmp_path / "job.toml").stdout
