"""One rule for the burning cost, with annual terms or without. The right values are by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import quietly

import largeloss as ll
from largeloss import ExcessOfLoss as XL

LAYER = XL(2.5, 2.5)
#: Each year has three claims under the layer, and each but the last has one that puts 1 into it.
ROWS = [
    *((f"{year}-0{month}-15", 1 + month / 4) for year in range(2017, 2027) for month in (1, 2, 3)),
    *((f"{year}-06-15", 3.5) for year in range(2017, 2026)),
    ("2026-01-20", 5),
    ("2026-07-15", 6),
]
TO_SEPTEMBER = 273 / 365


def fitted(rows=ROWS, start="2017-01-01", end="2026-09-30", **options):
    table = pd.DataFrame(rows, columns=["date", "amount"]).query("@start <= date <= @end")
    claims = quietly(ll.read_claims, table, floor=1, period=(start, end), **options)
    return quietly(ll.fit, ll.PointProcess(1), claims, "direct", 50, 1, 1)


def quoted(fit, treaties):
    return ll.price(fit, treaties, seed=1, n=1000, max_claim=50)


def burnt(fit, treaties):
    """The last treaty's burning cost, which must be the mean of its as-if years by volume."""
    quote = quoted(fit, treaties)
    cost = quote.table["burning_cost"].iloc[-1]
    years = quote.as_if.dropna(subset=quote.table.index[-1])
    assert cost == pytest.approx(np.average(years.iloc[:, -1], weights=years["volume"]))
    return cost


@pytest.fixture(scope="module")
def september():
    return fitted()


def test_the_last_part_year_counts_with_reinstatements_too(september):
    for layer in (LAYER, replace(LAYER, reinstatements="4@100%")):
        assert burnt(september, layer) == pytest.approx(14 / (9 + TO_SEPTEMBER))


GROWING = {year: 1.05 ** (year - 2026) for year in range(2017, 2027)}
LISTINGS = {
    "one month, with a total loss": ({"end": "2026-01-31"}, 11.5 / (9 + 31 / 365)),
    "both ends in part": ({"start": "2017-06-01"}, 14 / (214 / 365 + 8 + TO_SEPTEMBER)),
    "a gap": (
        {"rows": [row for row in ROWS if row[0][:4] != "2020"], "gaps": [2020]},
        13 / (8 + TO_SEPTEMBER),
    ),
    "growth": ({"exposure": GROWING}, 14 / (sum(GROWING.values()) - 1 + TO_SEPTEMBER)),
}


@pytest.mark.parametrize("name", LISTINGS)
def test_a_term_that_never_bites_changes_nothing(name):
    options, right = LISTINGS[name]
    fit = fitted(**options)
    assert burnt(fit, LAYER) == pytest.approx(right)
    for term in ({"reinstatements": "2@100%"}, {"corridor": (8, 9)}):
        assert burnt(fit, replace(LAYER, **term)) == pytest.approx(right)
    # Nor does it change a treaty that reads the net.
    after = [
        burnt(fit, [x, ll.QuotaShare(0.5)]) for x in (LAYER, replace(LAYER, aggregate_limit=7))
    ]
    assert after[0] == pytest.approx(after[1])


def test_terms_that_bite_in_every_year_or_in_none(september):
    plain = burnt(september, LAYER)
    assert burnt(september, replace(LAYER, aggregate_deductible=0.4)) == pytest.approx(plain - 0.4)
    assert burnt(september, replace(LAYER, aggregate_limit=0.7)) == pytest.approx(0.7)
    gross = burnt(september, ll.QuotaShare(1))
    assert burnt(september, ll.StopLoss(100, 5)) == pytest.approx(gross - 5)
    assert burnt(september, ll.StopLoss(100, 19)) == 0


def test_a_term_that_bites_only_in_the_part_year(september):
    years = 9 + TO_SEPTEMBER
    missing = (1 - TO_SEPTEMBER) * 14 / years
    # The filled year loses 5 + missing, and the average year 14 / years.
    deducted = replace(LAYER, aggregate_deductible=2)
    assert burnt(september, deducted) == pytest.approx((5 + missing - 2) / years)
    limited = replace(LAYER, reinstatements=[1])
    assert burnt(september, limited) == pytest.approx((9 + 5 - missing) / years)


def test_developed_claims():
    claims = quietly(ll.develop, ll.datasets.renewal(), completions=2, seed=1)
    assert claims.years % 1
    fit = quietly(ll.fit, ll.PointProcess(1e6), claims, "direct", 50, 1, 1)
    tower = [XL(2e6, 2e6, name=str(most), share=0.5, aggregate_limit=most) for most in (None, 1e8)]
    plain, limited = ll.price(fit, tower, seed=1).table["burning_cost"]
    assert limited == pytest.approx(plain)
