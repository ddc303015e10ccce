"""The burning cost beside a price is on the price's basis. The right values are by pandas."""

import numpy as np
import pandas as pd
import pytest
from helpers import pareto_rows, portfolio, quietly

import largeloss as ll
from largeloss import ExcessOfLoss as XL

YEARS = range(2009, 2024)
VOLUME = pd.Series({year: 1.25 ** (year - 2023) for year in YEARS})
LEVEL = pareto_rows(dict.fromkeys(YEARS, 400))


def fitted(rows, threshold=3, **options):
    claims = ll.read_claims(rows, **options)
    return quietly(ll.fit, ll.PointProcess(threshold), claims, "direct", 200, 1, 1)


def burnt(fit, treaties, **scenario):
    quote = ll.price(fit, treaties, seed=1, n=1000, **scenario)
    return quote.table["burning_cost"].tolist(), " ".join(quote.notes)


def test_volume_money_and_cap_come_before_annual_terms():
    rows = pareto_rows((400 * VOLUME).to_dict())
    fit = fitted(rows, exposure=VOLUME, floor=1)
    amounts = (1.1 * rows["amount"]).clip(upper=9)
    gross, layer = (
        x.groupby(rows["year"]).sum() * 1.2 for x in (amounts, (amounts - 5).clip(0, 5))
    )
    right = {
        XL(5, 5): layer.sum() / VOLUME.sum(),
        XL(5, 5, reinstatements=[1] * 8): np.average((layer / VOLUME).clip(0, 45), weights=VOLUME),
        ll.StopLoss(200, 900): np.average((gross / VOLUME - 900).clip(0, 200), weights=VOLUME),
    }
    for treaty, cost in right.items():
        found, _ = burnt(fit, treaty, exposure=1.2, inflation=0.1, max_claim=9)
        assert found == pytest.approx([cost])


def test_it_counts_the_claims_that_the_price_does():
    floors = {year: 3 if year < 2011 else 1 for year in YEARS}
    rows = LEVEL[LEVEL["amount"] >= LEVEL["year"].map(floors)]
    half = rows[rows["amount"] >= 3].groupby("year")["amount"].sum() / 2
    treaties = [ll.QuotaShare(0.5), ll.StopLoss(200, 120)]
    found, _ = burnt(fitted(rows, 4, floor=floors), treaties, max_claim=1e6)
    assert found == pytest.approx([half.mean(), (half - 120).clip(0, 200).mean()])
    found, notes = burnt(fitted(rows, 2, floor=floors), XL(1, 2))
    later = rows[rows["year"] >= 2011]
    assert found == pytest.approx([(later["amount"] - 2).clip(0, 1).sum() / 13])
    assert "floor is too high: 2009, 2010" in notes


def test_capped_claims_give_no_figure_where_their_size_matters():
    fit = fitted(LEVEL.assign(amount=LEVEL["amount"].clip(upper=7)), limit=7, floor=1)
    found, notes = burnt(fit, [XL(2, 4), XL(20, 6)])
    assert found[0] == pytest.approx((LEVEL["amount"] - 4).clip(0, 2).sum() / 15)
    assert np.isnan(found[1]) and "for '20 xs 6': it depends on the full size" in notes
    found, _ = burnt(fit, XL(20, 6), max_claim=7)
    assert found == pytest.approx([(LEVEL["amount"] - 6).clip(0, 1).sum() / 15])


def test_types_and_groups():
    claims = portfolio(1, [8, 6, 4])
    model = ll.PointProcess(1, [ll.ByType(groups={"both": ["type 00", "type 01"]})])
    fit, rows = ll.fit(model, claims, seed=1), claims.frame
    right = (rows["amount"] - 3).clip(0, 5).groupby(rows["type"] == "type 02").sum() / 15
    assert burnt(fit, XL(5, 3, types=["both"]))[0] == pytest.approx([right[False]])
    assert burnt(fit, XL(5, 3), type="type 02")[0] == pytest.approx([right[True]])


def test_annual_terms_need_dates():
    undated = fitted(LEVEL[["amount"]], years=15)
    found, notes = burnt(undated, [XL(5, 5), XL(5, 10, reinstatements=[])])
    assert found[0] == pytest.approx((LEVEL["amount"] - 5).clip(0, 5).sum() / 15)
    assert np.isnan(found[1]) and "need claims with dates" in notes
