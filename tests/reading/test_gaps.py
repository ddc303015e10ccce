"""Reading ``gaps=``: years inside the period that were not recorded. The claims are synthetic."""

import numpy as np
import pandas as pd
import pytest

import largeloss as ll
from largeloss.reading.listing.period_gaps import IN_GAP

GAPS = [2011, 2012, 2013]
EVERY_YEAR = range(2005, 2021)
RECORDED = [year for year in EVERY_YEAR if year not in GAPS]


def listing(years=RECORDED):
    years = np.repeat(years, 15)
    amounts = 1e6 * np.random.default_rng(1).random(len(years)) ** -0.5
    return pd.DataFrame({"Year": years, "Loss": amounts.round()})


def growing(first, growth, years=RECORDED):
    return {year: first * growth ** (year - 2005) for year in years}


@pytest.mark.parametrize("gaps", [GAPS, range(2011, 2014), np.array(GAPS), "2013,2011,2012,2011"])
def test_gap_years_stay_in_the_calendar_and_have_no_weight(gaps):
    claims = ll.read_claims(listing(), gaps=gaps)
    assert claims.period.gaps == (2011, 2012, 2013)
    assert claims.years == 13 and claims.forecast_year == 2021
    assert claims.calendar[claims.weights().ravel() > 0].tolist() == RECORDED
    assert not claims.warnings
    assert ll.read_claims(listing(), period=claims.period).period.gaps == claims.period.gaps


@pytest.mark.parametrize(
    "gaps", [[1999], [2021], [2005], [2020], list(EVERY_YEAR), [2011.5], ["soon"], True, [None]]
)
def test_years_that_cannot_be_gaps_are_refused(gaps):
    with pytest.raises(ll.InputError, match="gaps"):
        ll.read_claims(listing(), gaps=gaps, outside="drop")


@pytest.mark.parametrize("options", [{}, {"years": 16}, {"period": (2005, 2020)}])
def test_gaps_need_dates(options):
    with pytest.raises(ll.InputError, match="gaps"):
        ll.read_claims(listing()[["Loss"]], gaps=GAPS, **options)


def test_a_claim_in_a_gap_is_refused_or_set_aside():
    table = listing([*RECORDED, 2012])
    with pytest.raises(ll.InputError, match="outside"):
        ll.read_claims(table, gaps=GAPS)
    with pytest.warns(ll.LargeLossWarning):
        claims = ll.read_claims(table, gaps=GAPS, outside="drop")
    assert len(claims) == 195 and claims.years == 13
    assert claims.set_aside["reason"].tolist() == [IN_GAP] * 15


def test_a_gap_is_a_treaty_year():
    days = pd.date_range("2005-07-01", "2012-06-30", freq="20D")
    days = days[(days < "2008-07-01") | (days >= "2009-07-01")]
    table = pd.DataFrame({"Date": days, "Loss": listing()["Loss"][: len(days)]})
    claims = ll.read_claims(table, year_starts=7, gaps=[2008])
    assert claims.weights().ravel().tolist() == [1, 1, 1, 0, 1, 1, 1]
    with pytest.raises(ll.InputError, match="gaps"):
        ll.read_claims(table, gaps=[2008])


def test_a_long_gap_makes_no_date_stray():
    table = pd.concat([listing([1980]).head(5), listing(range(2005, 2021))])
    claims = ll.read_claims(table, gaps=range(1981, 2005))
    assert claims.years == 17 and not claims.origin.warnings


@pytest.mark.parametrize("in_gap", ["no row", 0, None, np.nan, "n/a"])
def test_tables_need_no_usable_row_for_a_gap(in_gap):
    def with_rows(table):
        return table if in_gap == "no row" else table | dict.fromkeys(GAPS, in_gap)

    index = growing(100, 1.05, [*RECORDED, 2021])
    claims = ll.read_claims(
        listing(),
        gaps=GAPS,
        index=with_rows(index),
        premium=with_rows(growing(1e8, 1.05 * 1.02, [*RECORDED, 2021])),
        floor=with_rows(growing(9e5, 1.001)),
    )
    factors = 1.05 ** (2021 - listing()["Year"])
    np.testing.assert_allclose(claims.amounts, listing()["Loss"] * factors)
    volumes = [1.02 ** (year - 2020) * (year in RECORDED) for year in EVERY_YEAR]
    np.testing.assert_allclose(claims.weights().ravel(), volumes)
    assert claims.complete_from == pytest.approx(9e5 * 1.05**16)
    assert not claims.origin.warnings
    exposed = ll.read_claims(listing(), gaps=GAPS, exposure=with_rows(growing(50, 1.02)))
    np.testing.assert_allclose(exposed.weights().ravel(), volumes)


def test_a_gap_years_index_sets_no_floor():
    index = growing(100, 1.01, EVERY_YEAR) | {2012: 97}
    claims = ll.read_claims(listing(), gaps=GAPS, index=index, floor=1e6)
    assert claims.complete_from == pytest.approx(1e6 * 1.01**15)


@pytest.mark.parametrize(
    ("rates", "form"),
    [(dict.fromkeys(EVERY_YEAR, 0.03), "changes"), (growing(100, 1.03), "levels")],
)
def test_rates_move_on_through_a_gap(rates, form):
    claims = ll.read_claims(
        listing(),
        gaps=GAPS,
        index=0.0,
        premium=growing(1e8, 1.03),
        rate_change=rates,
        layout={"rate_change": {"values": form}},
    )
    np.testing.assert_allclose(claims.volumes, 1)


def test_prices_that_the_index_does_not_give_are_not_made_up():
    changes = {"layout": {"index": {"values": "changes"}}, "gaps": GAPS}
    claims = ll.read_claims(listing(), index=dict.fromkeys(EVERY_YEAR, 0.04), **changes)
    assert claims.index_factors[0] == pytest.approx(1.04**15)
    with pytest.raises(ll.InputError, match="2011"):
        ll.read_claims(listing(), index=dict.fromkeys(RECORDED, 0.04), **changes)
    with pytest.raises(ll.InputError, match="2012"):
        ll.read_claims(listing(), gaps=GAPS, index=growing(100, 1.05), money_year=2012)


@pytest.mark.parametrize("table", ["exposure", "premium"])
def test_a_volume_of_nothing_points_to_gaps(table):
    with pytest.raises(ll.InputError, match=r"gaps=\[2011, 2012, 2013\]"):
        ll.read_claims(listing(), **{table: growing(1e8, 1) | dict.fromkeys(GAPS, 0)})
