"""Synthetic tables that are no list of claims, or only part of one, and lists that look so."""

import numpy as np
import pandas as pd
import pytest

import largeloss as ll
from largeloss.findings import with_findings

CODES = {
    *("triangle-of-totals", "one-row-a-period", "event-loss-table", "simulated-years"),
    *("rows-of-several-claims", "closed-claims-only", "empty-years", "empty-years-at-end"),
}


def read(table, **options):
    return with_findings(lambda: ll.read_claims(table, **options)).result


def doubts(table, **options):
    return [doubt for doubt in read(table, **options).warnings if doubt.code in CODES]


def codes(table, **options):
    return [doubt.code for doubt in doubts(table, **options)]


def losses(size, seed=1):
    return (2e5 * np.random.default_rng(seed).random(size) ** -0.6).round()


def days(size, start="2012-01-01", years=10, seed=2):
    offsets = np.random.default_rng(seed).integers(0, 365 * years, size)
    return pd.Timestamp(start) + pd.to_timedelta(offsets, "D")


def table(**columns):
    return pd.DataFrame({name.replace("_", " "): cells for name, cells in columns.items()})


def totals(origins=range(2012, 2022), step=12, square=False):
    """A triangle of totals in long form."""
    size = len(origins)
    cells = [
        (origin, step * (age + 1), round(ultimate * (1 - 0.7 ** (age + 1))))
        for place, (origin, ultimate) in enumerate(zip(origins, 30 * losses(size), strict=True))
        for age in range(size if square else size - place)
    ]
    return pd.DataFrame(cells, columns=["Accident year", "Age", "Incurred"])


def wide(long, index="Accident year", columns="Age"):
    pivoted = long.pivot_table(index=index, columns=columns, values="Incurred")
    return pivoted.rename(columns=str).reset_index()


LONG = totals()
VALUED = LONG.assign(Age=LONG["Accident year"] + LONG["Age"] // 12 - 1)
BY_LINE = pd.concat(
    [LONG.assign(Line="Motor"), LONG.assign(Line="Fire", Incurred=LONG.Incurred * 2)]
)
QUARTERS = [f"{year}Q{quarter}" for year in (2019, 2020, 2021) for quarter in (1, 2, 3, 4)]
COUNTS = np.random.default_rng(3).integers(1, 7, 80)
SUMS = np.array([losses(count, seed).sum() for seed, count in enumerate(COUNTS)])
YEARS = days(80).year
SIZES = losses(200)
PERIODS = [2, 5, 10, 25, 50, 100, 200, 250]

TRIANGLES = {
    "long": LONG,
    "wide": wide(LONG),
    "shuffled": LONG.sample(frac=1, random_state=1),
    "other words": totals(step=1).set_axis(["Anfalljahr", "Stufe", "Aufwand"], axis=1),
    "development years": totals(step=1).rename(columns={"Age": "Development year"}),
    "calendar years": VALUED.rename(columns={"Age": "Calendar year"}),
    "wide by valuation year": wide(VALUED),
    "by line": BY_LINE,
    "wide by line": wide(BY_LINE, ["Line", "Accident year"]),
    "square": totals(square=True),
    "wide square": wide(totals(square=True)),
    "quarters": totals(QUARTERS, step=3),
    "fewer ages than years": LONG[LONG["Age"] <= 72],
    "numbered origins": totals(range(1, 11), step=1).set_axis(["origin", "dev", "Paid"], axis=1),
    "years across": wide(LONG, "Age", "Accident year"),
}
BY_PERIOD = {
    "totals": table(Year=range(2010, 2020), Loss=losses(10)),
    "dated maxima": table(
        Date=[f"{2000 + i}-{1 + 5 * i % 12:02}-17" for i in range(15)], Amount=losses(15)
    ),
    "months": table(Date=pd.date_range("2018-01-01", periods=40, freq="MS"), Amount=losses(40)),
    "quarters": table(Period=QUARTERS, Loss=losses(12)),
    "lines": table(Year=np.repeat(range(2010, 2018), 2), Line=["A", "B"] * 8, Loss=losses(16)),
}
EVENTS = {
    "rates": table(Event_id=range(200), Annual_rate=4e3 / SIZES, Loss=SIZES),
    "unnamed rates": table(EventId=range(200), Gewicht=300 / losses(200, 5), Loss=SIZES),
    "equal rates": table(Freq=[1e-4] * 200, Loss=SIZES),
    "return periods": table(Return_period=PERIODS, Loss=np.sort(losses(8))),
    "unnamed return periods": table(T=PERIODS, Loss=np.sort(losses(8))),
}
GROUPS = {
    **{
        name: pd.DataFrame({"Year": YEARS, name: COUNTS, "Amount": SUMS})
        for name in ("Number of claims", "No. of claims", "ClaimNb", "Anzahl", "n", "Kpl")
    },
    "undated": table(Claim_count=COUNTS, Amount=SUMS),
}
LISTINGS = {
    "claimants": table(Date=days(80), Claimants=COUNTS, Amount=SUMS),
    "earlier claims": table(Year=YEARS, Number_of_previous_claims=COUNTS, Amount=losses(80)),
    "rating class": table(Year=YEARS, Zone=COUNTS, Amount=losses(80)),
    "premium rates": table(Date=days(200), Rate=300 / losses(200, 5), Loss=SIZES),
    "damage ratios": table(Damage=SIZES / 1e8, Loss=SIZES),
    "part years": table(Exposure=np.linspace(0.05, 1, 200), Loss=SIZES),
    "numbered rows": table(N=range(1, 81), Year=YEARS, Amount=losses(80)),
    "few claims": table(Date=["2015-03-14", "2016-07-21", "2017-01-30"], Amount=losses(3)),
    "ages of buildings": table(Age_in_years=np.arange(200) % 120 + 1, Loss=SIZES),
}


@pytest.mark.parametrize(
    ("code", "cells"),
    [
        pytest.param(code, cells, id=f"{code}: {name}")
        for code, tables in {
            "triangle-of-totals": TRIANGLES,
            "one-row-a-period": BY_PERIOD,
            "event-loss-table": EVENTS,
            "rows-of-several-claims": GROUPS,
        }.items()
        for name, cells in tables.items()
    ],
)
def test_a_table_that_is_no_list_of_claims_is_doubted(code, cells):
    (doubt,) = doubts(cells)
    assert doubt.code == code
    assert not doubts(cells, ignore=list(doubt.subject))


@pytest.mark.parametrize("name", LISTINGS)
def test_a_list_of_claims_is_not_doubted(name):
    assert not codes(LISTINGS[name])


def test_simulated_years_are_doubted_until_their_number_is_given():
    simulated = table(Year=np.random.default_rng(1).integers(1, 201, 200), Loss=SIZES)
    assert codes(simulated) == ["simulated-years"]
    assert not codes(simulated, date=False, years=200)


def in_years(counts, first=2005):
    years = np.repeat(np.arange(first, first + len(counts)), counts)
    return table(Year=years, Loss=losses(len(years)))


@pytest.mark.parametrize(
    ("counts", "remedy"),
    [
        ([15] * 6 + [0] * 3 + [15] * 7, {"gaps": [2011, 2012, 2013]}),
        ([20, 24, 0, 19, 22, 25, 0, 18, 21], {"gaps": [2007, 2011]}),
        ([4, 3, 5, 4, 0, 0, 0, 0, 0, 3, 5, 4, 4], {"gaps": [2009, 2010, 2011, 2012, 2013]}),
        ([1, 0, 0, 0, 14, 17, 12, 15], {"period": (2009, 2012), "outside": "drop"}),
        ([14, 17, 12, 15, 0, 0, 0, 1], {"period": (2005, 2008), "outside": "drop"}),
    ],
)
def test_empty_years_are_doubted(counts, remedy):
    (doubt,) = doubts(in_years(counts))
    assert doubt.remedy.options == remedy


def test_years_that_are_empty_by_chance_are_seldom_doubted():
    rng = np.random.default_rng(1)
    books = [rng.poisson(rate * rng.gamma(5, 1 / 5, 15)) for rate in (1, 2, 3, 5) * 10]
    assert sum(bool(codes(in_years(counts))) for counts in books) <= 1


def test_years_with_little_exposure_may_be_empty():
    counts = [15] * 4 + [0] * 2 + [15] * 4
    exposure = {2005 + place: 100 if count else 2 for place, count in enumerate(counts)}
    assert not codes(in_years(counts), exposure=exposure)


def test_the_claims_of_one_storm_count_once():
    storms = [f"{year}-02-17" for year in (2005, 2006, 2007, 2011, 2012, 2013)]
    storms[1] = "2006-11-03"
    assert not codes(table(Date=storms * 20, Loss=losses(120)))


def book(name="Closed date"):
    """Claims of 1995 to 2019, at 60 a year, and the days on which they close."""
    loss = days(1500, "1995-01-01", years=25)
    closed = loss + pd.to_timedelta(np.random.default_rng(1).gamma(4, 250, 1500).round(), "D")
    return pd.DataFrame({"Date of loss": loss, name: closed, "Amount": losses(1500)}), closed.year


@pytest.mark.parametrize("name", ["Closed date", "Erledigt am", "Finalised", "Payment date"])
def test_a_list_of_closed_claims_is_doubted_and_its_remedy_gives_the_rate(name):
    claims, closed = book(name)
    listed = claims[closed.isin(range(2010, 2020))]
    (doubt,) = doubts(listed)
    assert (doubt.code, doubt.subject) == ("closed-claims-only", (name,))
    mended = read(listed, **doubt.remedy.options)
    assert len(mended) / mended.years == pytest.approx(60, rel=0.15)


def test_the_claims_closed_in_one_year_or_dated_by_years_are_doubted():
    claims, closed = book()
    assert codes(claims[closed == 2015]) == ["closed-claims-only"]
    by_year = table(Accident_year=claims["Date of loss"].dt.year, Year_closed=closed)
    assert codes(by_year.assign(Amount=claims["Amount"])[closed.isin(range(2010, 2020))])


def test_a_book_whose_old_claims_have_settled_is_not_doubted():
    claims, closed = book()
    assert not codes(claims)
    assert not codes(claims.assign(**{"Closed date": claims["Closed date"].where(closed < 2020)}))
    assert not codes(claims.assign(**{"Closed date": claims["Closed date"].where(closed > 2009)}))


def test_a_refusal_says_what_the_table_seems_to_be():
    events = table(Rate=300 / losses(200, 5), First=SIZES, Second=losses(200, 6))
    with pytest.raises(ll.InputError, match="'Rate'"):
        read(events)
    premium = dict.fromkeys([2005, 2006, 2007, 2010, 2011, 2012], 1e8)
    with pytest.raises(ll.InputError, match=r"gaps=\[2008, 2009\]"):
        read(in_years([15, 15, 15, 0, 0, 15, 15, 15]), premium=premium)
