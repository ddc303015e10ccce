import numpy as np
import pandas as pd
import pytest
from helpers import pareto_rows, quietly

import largeloss as ll

YEARS = np.arange(2010, 2024)
INDEX = pd.Series(1.05 ** (YEARS - 2023.0), YEARS)
VOLUME = pd.Series(1.1 ** (YEARS - 2021.0), YEARS)
CHANGE = pd.Series(0.08 * np.sin(YEARS), YEARS)
PREMIUM = (5e3 * VOLUME * INDEX * (1 + CHANGE).cumprod()).drop(2022)
REAL = pareto_rows((40 * VOLUME.loc[:2021]).to_dict())
ROWS = REAL.assign(amount=REAL["amount"] * REAL["year"].map(INDEX))
LAYER = ll.ExcessOfLoss(3, 2)


def read(**options):
    usual = {"floor": INDEX, "index": INDEX, "premium": PREMIUM, "rate_change": CHANGE}
    return ll.read_claims(ROWS, **usual | options)


def fitted(claims, *effects):
    return ll.fit(ll.Pareto(1, effects=effects), claims, "nuts" if effects else "direct", seed=1)


def test_premium_gives_the_price_of_the_true_volume():
    fit = fitted(read())
    right = fitted(ll.read_claims(REAL, floor=1, exposure=VOLUME.loc[:2021]))
    for multiple in (1, 1.5):
        ours = ll.price(fit, LAYER, seed=1, exposure=multiple).table.iloc[0]
        theirs = ll.price(right, LAYER, seed=1, exposure=1.21 * multiple).table.iloc[0]
        for column in ("expected_recovery", "burning_cost"):
            assert ours[column] == pytest.approx(theirs[column], rel=1e-3)
        assert ours["rate_on_premium"] == pytest.approx(
            ours["pure_premium"] / PREMIUM[2023] / multiple
        )


def test_the_as_if_table():
    years = ll.price(fitted(read()), LAYER, seed=1).as_if
    volume = VOLUME.loc[:2021] / VOLUME[2023]
    loss = (REAL["amount"] - 2).clip(0, 3).groupby(REAL["year"]).sum() / volume
    assert years["premium"].tolist() == pytest.approx(PREMIUM.loc[:2021].tolist())
    assert years["volume"].tolist() == pytest.approx(volume.tolist())
    assert years[LAYER.name].tolist() == pytest.approx(loss.tolist())


def test_premium_has_an_index_of_its_own():
    claims = read(premium=PREMIUM * INDEX.drop(2022), premium_index=INDEX**2)
    assert list(claims.premium.volumes.values()) == pytest.approx(
        (PREMIUM[2023] * VOLUME.drop(2022) / VOLUME[2023]).tolist()
    )


def test_a_trend_steps_across_the_gap():
    fit = fitted(read(), ll.Trend())
    draws = fit.draws()
    # Time runs from -1 to 1 over twelve years, and the middle of 2023 is 13.5 years in.
    right = 1.21 * draws["rate"] * np.exp(draws["trend"][:, 0] * (2 * 13.5 / 12 - 1))
    assert float(ll.expected_count(fit, 1).mean()) == pytest.approx(right.mean())


def test_slips_are_warned_of():
    with pytest.warns(ll.LargeLossWarning, match="counted twice"):
        read(premium=None, rate_change=None, exposure=PREMIUM.loc[:2021])
    with pytest.warns(ll.LargeLossWarning, match="row of exposure= for 2022.* is not used"):
        ll.read_claims(REAL, exposure=VOLUME)
    with pytest.warns(ll.LargeLossWarning, match="not deflated"):
        ll.read_claims(REAL, premium=PREMIUM)
    with pytest.warns(ll.LargeLossWarning, match="inflation="):
        ll.price(fitted(read()), LAYER, inflation=0.05)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"premium": None}, "corrects premium="),
        ({"rate_change": 100 * CHANGE.abs()}, "as 0.05"),
        ({"premium": PREMIUM.drop(2015)}, "2015"),
        ({"index": INDEX.loc[:2021]}, "lacks the year 2023"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ll.InputError, match=message):
        quietly(read, **options)


def test_a_premium_a_year_past_the_index_has_a_way_out():
    rows = {"Year": [2020, 2021, 2022], "Incurred": [5e5, 7e5, 6e5]}
    tables = {
        "index": {2020: 100, 2021: 105, 2022: 110.25},
        "premium": {year: 1e7 * 1.05 ** (year - 2020) for year in range(2020, 2024)},
    }
    with pytest.raises(ll.InputError, match=r"premium_index=0\.05"):
        ll.read_claims(rows, **tables)
    claims = ll.read_claims(rows, **tables, premium_index=0.05)
    assert claims.forecast_year == 2023 and claims.volumes == pytest.approx(1)
