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
    path.write_text("\n".join(map(";".join, rows)))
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
