"""Synthetic rows that look like claims and are none, and claims that look like something else."""

import numpy as np
import pandas as pd
import pytest

import largeloss as ll
from largeloss.findings import with_findings


def read(table, **options):
    return with_findings(lambda: ll.read_claims(table, **options)).result


def codes(claims):
    return [doubt.code for doubt in claims.warnings]


@pytest.mark.parametrize(("name", "mean"), [("Claims", 0.5), ("Claims", 30), ("K", 4)])
def test_a_count_that_is_nil_with_the_amount_shows_a_table_of_policies(name, mean):
    rng = np.random.default_rng(1)
    counts = rng.poisson(mean * rng.exponential(size=300))
    table = pd.DataFrame({name: counts, "Amount": rng.gamma(2 * counts, 2500).round()})
    assert "rows-of-several-claims" in codes(read(table))


def test_a_claim_that_is_the_sum_of_its_neighbours_by_chance_is_kept():
    amounts = [110_000, 122_500, 47_300, None, 5000, 6000, 11_000, 83_100, 29_700, 64_900]
    table = pd.DataFrame(
        {
            "Year": [2018, 2018, 2018, 2019, 2019, 2019, 2019, 2020, 2020, 2020],
            "Case": [f"Case {letter}" for letter in "ABCDEFGHIJ"],
            "Court": ["High", "Low"] * 3 + [None] + ["High"] * 3,
            "Amount": amounts,
        }
    )
    claims = read(table)
    assert 11_000 in claims.amounts
    assert "may-be-totals" in codes(claims)


@pytest.mark.parametrize("blank", ["", "0"])
def test_a_triangle_without_a_header_is_doubted(tmp_path, blank):
    rows = [
        [str(5_946_975 + 91_317 * year + 713_003 * age**2) for age in range(7 - year)]
        + [blank] * year
        for year in range(7)
    ]
    path = tmp_path / "triangle.csv"
    path.write_text("\n".join(map(";".join, rows)), encoding="utf-8")
    claims = read(path, layout={"claims": {"header": []}}, amount="unnamed 2")
    assert "triangle-of-totals" in codes(claims)


def test_days_of_the_month_are_no_development_years():
    days = pd.date_range("2019-01-01", periods=60, freq="5D").repeat(2)
    table = pd.DataFrame({"date": days, "dy": days.day, "loss": [5000, 20_000, 75_000] * 40})
    claims = read(table)
    assert len(claims.amounts) == 120
    assert claims.as_at is None


def test_year_ends_with_two_digit_years_are_valuation_dates():
    rows = [
        (f"C{loss}", f"{3 * loss - 50}-May-{loss}", f"31-Dec-{valued}", 1000 * loss + valued)
        for loss in range(19, 25)
        for valued in range(loss, 26)
    ]
    claims = read(pd.DataFrame(rows, columns=["CLAIM_ID", "LOSS_DT", "EVAL_DT", "INC_AMT"]))
    assert sorted(claims.amounts) == [1000 * loss + 25 for loss in range(19, 25)]


def test_a_count_of_the_latest_years_gives_the_floor_that_it_counts_from():
    years = np.repeat(np.arange(2016, 2026), 10)
    amounts = np.where(years < 2024, 900_000, 300_000) + 137 * np.arange(100)
    floors = {year: 456_000 if year == 2016 else 250_000 for year in range(2016, 2026)}
    claims = read(pd.DataFrame({"Year": years, "Amount": amounts}), floor=floors)
    (short,) = [doubt for doubt in claims.warnings if doubt.code == "latest-years-short"]
    assert "456,000" in short


@pytest.mark.parametrize(
    ("name", "is_count"),
    [("INCIDENTS", True), ("No. of fires", True), ("Open Losses", True), ("Deaths", False)],
)
def test_a_count_of_events_shows_totals_by_place(name, is_count):
    rng = np.random.default_rng(2)
    counts = rng.poisson(30 * rng.exponential(size=80))
    amounts = (counts * rng.lognormal(9, 1, 80) * (rng.random(80) < 0.8)).round()
    table = pd.DataFrame({"Place": [f"Town {n}" for n in range(80)], name: counts, "Paid": amounts})
    assert ("rows-of-several-claims" in codes(read(table, amount="Paid"))) == is_count


def test_a_count_that_is_mostly_nil_shows_policies_even_without_money():
    weights = np.random.default_rng(3).random(100)
    table = pd.DataFrame({"Clm_Count": [0] * 9 + [1] + [0] * 90, "Weight": weights})
    assert "rows-of-several-claims" in codes(read(table, amount="Weight"))


@pytest.mark.parametrize("in_full", ["Date", "Year", None])
def test_two_digit_years_give_way_to_full_ones_or_are_doubted(in_full):
    days = pd.date_range("2011-01-05", "2024-12-20", periods=90).normalize()
    amounts = np.random.default_rng(4).lognormal(11, 1, 90).round()
    table = pd.DataFrame({"Accident Year": days.year % 100, "Amount": amounts})
    if in_full:
        table[in_full] = days if in_full == "Date" else days.year
    claims = read(table)
    assert ("2011" in str(claims.period)) == (in_full is not None)
    assert ("years-without-century" in codes(claims)) == (in_full is None)


def long_listing():
    return pd.DataFrame(
        {
            "Year": np.repeat(np.arange(2010, 2020), 30),
            "Case": [f"Case {number}" for number in range(300)],
            "River": "Loire",
            "Amount": np.random.default_rng(5).lognormal(11, 1, 300).round(),
        }
    )


@pytest.mark.parametrize(("part", "is_doubted"), [(50_000, False), (51_237, True)])
def test_only_a_round_sum_is_expected_by_chance_in_a_long_listing(part, is_doubted):
    table = long_listing()
    table.loc[100:103, "Amount"] = [0, 619_000, part, 619_000 + part]
    table.loc[103, "Case"] = None
    table["Remark"] = [f"Flood {number}" for number in range(300)]
    claims = read(table)
    assert 619_000 + part in claims.amounts
    assert ("may-be-totals" in codes(claims)) == is_doubted


@pytest.mark.parametrize(("case", "is_doubted"), [("Flood at Abbeville", False), (None, True)])
def test_a_word_for_a_total_may_be_a_name_in_a_described_claim(case, is_doubted):
    table = long_listing()
    table.loc[100, ["Case", "River"]] = [case, "Somme"]
    assert ("may-be-totals" in codes(read(table))) == is_doubted


@pytest.mark.parametrize(("name", "step", "is_panel"), [("K", 7, True), ("Rank", 1, False)])
def test_a_nearly_complete_grid_of_a_key_by_the_year_shows_totals(name, step, is_panel):
    rows = [(step * key, year) for year in range(2015, 2022) for key in range(1, 13 - year % 2)]
    table = pd.DataFrame(rows, columns=[name, "Year"])
    table["Loss"] = np.random.default_rng(6).lognormal(11, 1, len(table)).round()
    assert ("one-row-a-period" in codes(read(table))) == is_panel


@pytest.mark.parametrize(
    ("amounts", "is_doubted"),
    [([0, 1] * 10, True), ([1, 1, 2, 5, 31] * 6, True), (ll.datasets.wind().amounts, False)],
)
def test_small_whole_amounts_with_many_ones_are_counts_or_flags(amounts, is_doubted):
    claims = read(pd.DataFrame({"Place": "North", "Amount": amounts}))
    assert ("amounts-are-counts" in codes(claims)) == is_doubted
