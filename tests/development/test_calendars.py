"""Development on any calendar of valuations, and late claims that belong to their own year."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import quietly

import largeloss as ll

ENDS = [f"{year}-12-31" for year in range(2012, 2025)]
RNG = np.random.default_rng(0)
YEAR = np.arange(2012, 2025).repeat(200)
LOSS = pd.to_datetime(YEAR.astype(str)) + pd.to_timedelta(RNG.integers(0, 365, len(YEAR)), "D")
KNOWN = LOSS + pd.to_timedelta(np.minimum(RNG.exponential(365, len(YEAR)), 1500).round(), "D")
ULTIMATE = (100 * RNG.random(len(YEAR)) ** -0.5).round(2)
CLAIMS = pd.DataFrame({"claim": np.arange(len(YEAR)), "date": LOSS})


def valued(days):
    """A claim is listed at 80% of its ultimate amount, and reaches that in three years."""
    parts = []
    for day in pd.to_datetime(list(days)):
        left = np.clip(1 - (day - KNOWN).days.to_numpy() / 1096, 0, 1)
        rows = CLAIMS.assign(valued=day, amount=ULTIMATE * 0.8**left, reserve=left)
        parts.append(rows[day >= KNOWN])
    return pd.concat(parts)


def read(listing, **options):
    columns = {"amount": "amount", "claim": "claim", "valued": "valued", "outstanding": "reserve"}
    return quietly(ll.read_claims, listing, floor=80, **columns, **options)


@pytest.mark.parametrize(
    "days",
    [
        [pd.offsets.BDay().rollback(day) for day in ENDS],
        pd.date_range("2018", "2024-09-30", freq="QE"),
        ENDS[:8] + [f"{year}-06-30" for year in range(2021, 2025)],
        ENDS[:9] + ENDS[11:],
        ENDS[::2],
        [*ENDS[:-1], "2024-05-31"],
        [f"{year}-{9 + year % 3:02}-15" for year in range(2016, 2025)],
    ],
    ids=["working days", "quarters", "moved", "a gap", "biennial", "mid-year", "autumn"],
)
def test_any_calendar_develops_to_the_truth(days):
    claims = read(valued(days))
    assert len(claims.history.calendar.days) == len(days)
    layer = ll.ExcessOfLoss(200, 100)
    young = (YEAR >= 2021) & (pd.Timestamp(claims.as_at) >= LOSS)
    developed = ll.develop(claims, seed=1, completions=25)
    assert developed.table()["ultimate"].loc[2021:].sum() == pytest.approx(young.sum(), rel=0.05)
    truth = layer.of_claims(ULTIMATE[young]).sum()
    assert developed.table(layer)["ultimate"].loc[2021:].sum() == pytest.approx(truth, rel=0.08)


def test_a_stray_row_makes_no_valuation_day(tmp_path):
    listing = pd.concat([valued(ENDS[:1]).head(1), valued(ENDS[-4:])])
    assert f"valued on 4 days: {', '.join(ENDS[-4:])}." in repr(read(listing))
    given = read(listing, valuations=ENDS[-3:])
    fit = quietly(ll.fit, ll.Pareto(80), given, "direct", 50, seed=1)
    again = ll.load(fit.save(tmp_path / "fit.nc")).claims
    assert list(map(str, again.history.calendar.days)) == ENDS[-3:]


def test_a_calendar_that_cannot_be_told_is_doubted():
    listing = valued(ENDS[-6:]).reset_index(drop=True)
    earlier = pd.to_timedelta(RNG.integers(10, 60, len(listing)), "D")
    is_own = (RNG.random(len(listing)) < 0.4) & (listing["valued"] - earlier > listing["date"])
    listing["valued"] -= earlier * is_own.to_numpy(int)
    assert "valuations=" in read(listing).warnings[0]
    assert not read(listing, valuations=ENDS[-6:]).origin.warnings


def test_todays_reserve_is_no_past_status():
    listing = valued(ENDS)
    todays = listing.assign(reserve=listing.groupby("claim")["reserve"].transform("last"))
    unknown = listing.assign(reserve=0.0)
    tables = [ll.develop(read(rows), seed=1, completions=5).table() for rows in (todays, unknown)]
    pd.testing.assert_frame_equal(*tables)


PATTERN = [0.3, 0.55, 0.75, 0.9, 1]
YEARS = np.arange(2015, 2025)


def test_a_trend_survives_development():
    ultimate = 400 * 1.1 ** (YEARS - 2024.0)
    year = YEARS.repeat((ultimate * np.array(PATTERN + [1] * 5)[2024 - YEARS]).round().astype(int))
    claims = ll.read_claims({"year": year, "amount": RNG.random(len(year)) ** -0.5}, floor=1)
    table = ll.develop(claims, seed=1, pattern=PATTERN).table()
    assert table["ultimate"].tolist() == pytest.approx(ultimate, rel=0.04)


def test_a_late_claim_has_its_own_years_floor_and_limit():
    year = YEARS.repeat(3000)
    known = RNG.random(len(year)) < np.array(PATTERN + [1] * 5)[2024 - year]
    limit = np.where(year < 2021, 1000, 3000)
    amount = np.minimum(100 + 500 * (RNG.random(len(year)) ** -0.3 - 1), limit)
    rows = pd.DataFrame({"year": year, "amount": amount, "limit": limit})[known]
    floor = {each: 100 if each < 2021 else 200 for each in YEARS.tolist()}
    claims = quietly(ll.read_claims, rows, floor=floor, limit="limit")
    developed = ll.develop(claims, seed=1, pattern=PATTERN, completions=10)
    assert developed.completions["amount"].max() == 3000
    layer = ll.ExcessOfLoss(2000, 1000)
    late = developed.table(layer)["late"].sum()
    assert late == pytest.approx(layer.of_claims(amount[~known]).sum(), rel=0.15)


def remarks(listing):
    return " ".join(ll.develop(read(listing), seed=1, completions=2).remarks)


def test_what_makes_the_past_a_poor_guide_is_said():
    listing = valued(ENDS).assign(type=lambda rows: np.where(rows["claim"] % 2, "a", "b"))
    assert remarks(listing) == ""
    is_purged = (listing["claim"] < 600) & (listing["claim"] % 3 == 0)
    assert "enter the listing on 2024-12-31" in remarks(
        listing[~is_purged | (listing["valued"] == ENDS[-1])]
    )
    is_slow = (np.arange(len(YEAR)) % 200 < 15 * (YEAR - 2011))[listing["claim"]]
    is_listed = ~is_slow | (listing["valued"] > listing["date"] + pd.Timedelta(days=550))
    assert "The share of" in remarks(listing.assign(type=np.where(is_slow, "a", "b"))[is_listed])


def test_a_completion_may_lack_the_small_claims_that_most_have():
    year = YEARS.repeat(8)
    claims = ll.read_claims(
        {"year": year, "amount": 2 / np.linspace(0.02, 0.9, 80) ** 0.5}, floor=1
    )
    developed = ll.develop(claims, seed=1, pattern=PATTERN, completions=10)
    rows = developed.completions
    is_small = ~rows["completion"].duplicated() & (rows["completion"] < 9)
    rows = rows.assign(amount=rows["amount"].mask(is_small, 1.5))
    mixed = replace(developed, completions=rows, standard=None)
    fit = quietly(ll.fit, ll.PointProcess(2), mixed, "direct", seed=1)
    large = rows[~is_small].groupby("completion").size().mean() / len(YEARS)
    assert fit.draws()["rate"].mean() == pytest.approx(large, rel=0.03)
