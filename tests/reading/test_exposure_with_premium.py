"""An exposure as the measure of volume, together with a premium as the base of the rate."""

import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import pareto_rows, quietly
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app

YEARS = np.arange(2014, 2025)
PAST = YEARS[:-1]
INDEX = pd.Series(1.05 ** (YEARS - 2024.0), YEARS)
VEHICLES = pd.Series(620e3 * 1.1 ** (YEARS - 2024.0), YEARS)
CHANGE = pd.Series(0.08 * np.sin(YEARS), YEARS)
#: Deflated and at constant rates it grows by 2% a year, and so it is no measure of the vehicles.
PREMIUM = 3e8 * 1.02 ** (YEARS - 2024.0) * INDEX * (1 + CHANGE).cumprod() / (1 + CHANGE).prod()
REAL = pareto_rows((VEHICLES[PAST] / 2e4).to_dict())
ROWS = REAL.assign(amount=1e6 * REAL["amount"] * REAL["year"].map(INDEX))
LAYER = ll.ExcessOfLoss(3e6, 2e6)


def read(**options):
    """The claims, and the texts of the warnings that reading gave."""
    usual = {"floor": 1e6 * INDEX, "index": INDEX, "exposure": VEHICLES, "premium": PREMIUM}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        claims = ll.read_claims(ROWS, **usual | options)
    return claims, [str(each.message) for each in caught]


def fitted(claims):
    return ll.fit(ll.Pareto(1e6), claims, "direct", seed=1)


@pytest.fixture(scope="module")
def fit():
    return fitted(read(rate_change=CHANGE)[0])


@pytest.mark.parametrize("multiple", [1, 1.5])
def test_the_price_is_that_of_the_exposure_and_its_rate_is_on_the_premium(fit, multiple):
    alone = fitted(read(premium=None, forecast_year=2024)[0])
    ours, theirs = (
        quietly(ll.price, each, LAYER, seed=1, exposure=multiple).table.iloc[0]
        for each in (fit, alone)
    )
    assert ours["expected_recovery"] == pytest.approx(theirs["expected_recovery"])
    assert ours["rate_on_premium"] == pytest.approx(ours["pure_premium"] / 3e8 / multiple)
    burnt = (1e6 * REAL["amount"] - 2e6).clip(0, 3e6).sum()
    assert ours["burning_cost"] == pytest.approx(burnt / VEHICLES[PAST].sum() * 620e3 * multiple)


def test_a_saved_fit_keeps_both(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    claims = ll.load(tmp_path / "fit.nc").claims
    assert claims.premium == fit.claims.premium and not claims.premium.measures_volume
    assert claims.forecast_basis == fit.claims.forecast_basis


def test_rate_changes_are_said_to_have_no_effect(fit):
    (text,) = [note for note in fit.claims.origin.notes if note.code == "exposure-with-premium"]
    assert "rate_change= has no effect on the price" in text
    assert f"{1.1**10:.2f} times" in text and f"{1.02**10:.2f} times" in text


@pytest.mark.parametrize(
    ("options", "year", "volume", "premium", "warned"),
    [
        ({}, 2024, 1.1, 3e8, []),
        ({"premium": {2024: 3e8}}, 2024, 1.1, 3e8, []),
        ({"index": INDEX[PAST]}, 2024, 1.1, 3e8, []),
        ({"exposure": VEHICLES.reindex([*YEARS, 2025], fill_value=7e5)}, 2024, 1.1, 3e8, []),
        ({"exposure": VEHICLES[PAST], "rate_change": CHANGE}, 2024, 1.02, 3e8, ["1.02 times"]),
        ({"exposure": VEHICLES[PAST], "premium": {2024: 3e8}}, 2024, 1, 3e8, ["be that of 2023"]),
        ({"premium": PREMIUM[PAST], "forecast_year": 2024}, 2024, 1.1, None, ["no rate on"]),
        ({"premium": PREMIUM[PAST]}, 2024, 1, None, ["no rate on", "forecast_year=2024"]),
        ({"exposure": 1e3 * VEHICLES}, 2024, 1.1, 3e8, ["deflate it, or leave it out"]),
        ({"premium": PREMIUM / 1e3}, 2024, 1.1, 3e5, ["in thousands"]),
    ],
)
def test_the_basis_where_the_two_tables_differ(options, year, volume, premium, warned):
    claims, texts = read(**options)
    basis = claims.forecast_basis
    assert (basis.year, basis.volume) == (year, pytest.approx(volume))
    assert basis.premium == (premium and pytest.approx(premium))
    assert claims.volumes == pytest.approx(VEHICLES[PAST] / VEHICLES[2023])
    assert len(texts) == len(warned)
    assert all(any(words in text for text in texts) for words in warned)


def test_neither_table_needs_a_gap_year():
    tables = {"exposure": VEHICLES.drop(2018), "premium": PREMIUM.drop([2017, 2018])}
    rows = ROWS[ROWS["year"] != 2018]
    claims = ll.read_claims(rows, gaps=[2018], index=INDEX, **tables)
    assert claims.forecast_basis.volume == pytest.approx(1.1)
    assert claims.exposure[2019] == pytest.approx(VEHICLES[2019])


def test_a_premium_with_no_year_in_reach_is_refused():
    with pytest.raises(ll.InputError, match="no year up to 2024"):
        read(premium={2025: 3e8}, forecast_year=2024)


@pytest.mark.parametrize(
    ("heading", "is_standard", "is_used"),
    [
        ("Vehicle years", False, True),
        ("Payroll", False, False),
        ("Policies", False, False),
        ("Exposure", True, True),
    ],
)
def test_init_takes_a_count_of_units_beside_the_premium(heading, is_standard, is_used, tmp_path):
    volumes = {"Year": YEARS, heading: VEHICLES.round(), "GNPI": PREMIUM, "Rate change": CHANGE}
    with pd.ExcelWriter(tmp_path / "motor.xlsx") as book:
        ROWS[["year", "amount"]].to_excel(book, sheet_name="Claims", index=False)
        pd.DataFrame(volumes).to_excel(book, sheet_name="Portfolio", index=False)
        pd.DataFrame({"Year": YEARS, "Index": INDEX}).to_excel(
            book, sheet_name="Index", index=False
        )
        if is_standard:
            settings = pd.DataFrame(columns=["largeloss setting", "Value", "Meaning"])
            settings.to_excel(book, sheet_name="Settings", index=False)
    job = tmp_path / "job.toml"
    CliRunner().invoke(app, ["init", str(tmp_path / "motor.xlsx"), "--out", str(job)])
    text = job.read_text(encoding="utf-8")
    options = tomllib.loads(text)["claims"]
    assert "DOUBT" not in text and 'exposure = "Portfolio"' in text
    assert ("exposure" in options) == is_used
    claims = quietly(ll.read_claims, tmp_path / options.pop("file"), **options)
    assert claims.forecast_basis.volume == pytest.approx(1.1 if is_used else 1.02, rel=1e-4)
    assert claims.forecast_basis.premium == pytest.approx(3e8)
