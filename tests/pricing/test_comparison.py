"""Programmes side by side, and ruin, where the premiums are quoted and where they are ours."""

import io

import numpy as np
import pytest
from helpers import assert_near, pareto_rows
from scipy import stats

import largeloss as ll
from largeloss.findings import has_code

XL = ll.ExcessOfLoss
#: Every claim is 10, and there is one a year on average. So a year is its Poisson count.
TENS = ll.Compound(1, ll.GPD(1e-9, 0, 10), counts_from=0)
COUNTS = np.arange(40)
CHANCES = stats.poisson.pmf(COUNTS, 1)
#: The count of 1 year in 200: 99.63% of years have at most 4 claims, and 98.1% at most 3.
WORST = 4
HEAVY = ll.Compound(2, ll.GPD(7, 1.2, 10))
QUICK = {"seed": 1, "n": 40_000}

RECOVERY = 6.0 * COUNTS
#: Layers of 6 xs 4, each with its whole recovery and its cost by the year's count.
QUOTED = {
    "flat": (XL(6, 4, premium=7, brokerage=0.1), RECOVERY, 7 + 0 * COUNTS),
    "part placed": (XL(6, 4, premium=7, share=0.5, commission=0.2), RECOVERY / 2, 2.8 + 0 * COUNTS),
    "reinstated": (
        XL(6, 4, premium=5, reinstatements=[0.5, 1]),
        np.minimum(RECOVERY, 18),
        5 + 2.5 * (COUNTS >= 1) + 5 * (COUNTS >= 2),
    ),
    "stop loss": (
        ll.StopLoss(100, 15, share=0.8, premium=4, our_share=0.1),
        0.8 * np.clip(10 * COUNTS - 15, 0, 100),
        3.2 + 0 * COUNTS,
    ),
    "swing": (XL(6, 4, swing=(1.25, 3, 20)), RECOVERY, np.clip(1.25 * RECOVERY, 3, 20)),
    "profit commission": (
        XL(6, 4, premium=10, profit_commission=(0.5, 0.1)),
        RECOVERY,
        10 - 0.5 * np.maximum(9 - RECOVERY, 0),
    ),
    "sliding": (
        XL(6, 4, premium=10, commission={0.3: 0.3, 0.9: 0.1}),
        RECOVERY,
        10 - 10 * np.interp(RECOVERY / 10, [0.3, 0.9], [0.3, 0.1]),
    ),
}


@pytest.fixture(scope="module")
def on_quoted():
    covers = {name: layer for name, (layer, _, _) in QUOTED.items()}
    return ll.compare_programmes(TENS, covers, loading=0.3, **QUICK)


@pytest.mark.parametrize("name", QUOTED)
def test_a_quoted_premium_is_the_cost_whatever_the_loading(on_quoted, name):
    _, recovery, cost = QUOTED[name]
    net = 10 * COUNTS - recovery
    row = on_quoted.table.loc[name]
    assert row["cost_basis"] == "quoted"
    exact = [CHANCES @ cost, CHANCES @ (net + cost), net[WORST], (net + cost)[WORST]]
    found = row[["cost", "total_mean", "net_var", "total_var"]].tolist()
    assert found == pytest.approx(exact, rel=1e-4)


@pytest.mark.parametrize("name", QUOTED)
def test_ruin_pays_the_quoted_premium(name):
    layer, recovery, cost = QUOTED[name]
    outgo = 10 * COUNTS - recovery + cost
    # The funds fall just short of a year of two claims.
    ruin = ll.ruin_probability(TENS, outgo[2] - 0.01, 0, 1, programme=layer, loading=0.3, **QUICK)
    found, error = ruin.table.iloc[0]
    assert_near(found, stats.poisson.sf(1, 1), error)
    assert any(has_code(note, "quoted-premium-paid") for note in ruin.notes)


def test_two_quotes_for_one_layer_differ_by_their_premiums_alone():
    cat = ll.Compound(1.4, ll.GPD(3, 0.9, 3), max_claim=250)
    covers = {premium: XL(90, 10, reinstatements=[1], premium=premium) for premium in (5, 20)}
    table = ll.compare_programmes(cat, covers, **QUICK).table
    assert table.loc[20, "cost"] == pytest.approx(4 * table.loc[5, "cost"])
    assert table.loc[20, "net_var"] == table.loc[5, "net_var"]
    assert table.loc[[5, 20], "efficient"].tolist() == [True, False]


def test_our_price_has_the_loading_and_the_brokerage_of_a_quote():
    layer = XL(6, 4, reinstatements=[1], brokerage=0.1, commission=0.2, payments=[0, 1])
    result = ll.compare_programmes(
        TENS, {"ours": layer}, loading=("standard_deviation", 0.5), discount=0.05, **QUICK
    )
    price = ll.price(TENS, layer, discount=0.05, **QUICK).steps("standard_deviation", 0.5)["price"]
    assert result.prices["price"].tolist() == price.tolist()
    kept = 0.8 * price.item()
    row = result.table.loc["ours"]
    assert row["cost"] == pytest.approx(kept * (1 + stats.poisson.sf(0, 1)), rel=1e-4)
    assert row["total_var"] == pytest.approx(10 * WORST - 12 + 2 * kept)


def test_options_share_their_years_and_their_prices():
    known = ll.Compound(5, ll.GPD(7, 0.3, 10), max_claim=400)
    low, high, stop = XL(20, 15), XL(50, 35, reinstatements=[1]), ll.StopLoss(50, 150)
    covers = {
        "whole": [low, high, stop],
        "high": [XL(50, 35, reinstatements=[1], name="renamed", premium=9), stop],
        "out of reach": XL(10, 400),
    }
    result = ll.compare_programmes(known, covers, **QUICK)
    table = result.table
    assert table.loc["out of reach", "net_var"] == table.loc["no reinsurance", "net_var"]
    for name, cover in covers.items():
        net = ll.simulate(known, programme=cover, **QUICK).net
        assert table.loc[name, "net_var"] == net.quantile(0.995)
        assert table.loc[name, "net_tvar"] == pytest.approx(net.tvar(0.995))
        alone = ll.price(known, cover, **QUICK).table["expected_recovery"]
        assert result.prices.loc[name, "expected_recovery"].to_dict() == alone.to_dict()
    assert table.loc["high", "cost_basis"] == "quoted and mean"
    assert any(has_code(note, "costs-mixed") for note in result.notes)


def test_unlimited_cover_costs_its_quoted_premium_and_never_a_median():
    covers = {
        "ours": XL(np.inf, 50),
        "quoted": XL(np.inf, 50, premium=40),
        "swing": XL(np.inf, 50, swing=(1, 10, 60)),
    }
    result = ll.compare_programmes(HEAVY, covers, **QUICK)
    table = result.table
    assert table.loc["ours", ["cost", "total_var", "cost_basis"]].tolist() == [
        np.inf,
        np.inf,
        "unlimited",
    ]
    assert table.loc["quoted", "total_var"] == pytest.approx(table.loc["quoted", "net_var"] + 40)
    recovery = np.asarray(ll.simulate(HEAVY, programme=covers["ours"], **QUICK).ceded.total)
    swing = np.clip(recovery, 10, 60)
    assert_near(table.loc["swing", "cost"], swing.mean(), stats.sem(swing))
    assert any(has_code(note, "cost-unlimited") for note in result.notes)
    assert any(has_code(note, "infinite-moment") for note in result.notes)
    assert "inf " not in repr(result)
    ll.plots.frontier(result).savefig(io.BytesIO())
    with pytest.raises(ll.InputError, match=r"is unlimited.*max_claim.*quoted premium"):
        ll.ruin_probability(HEAVY, 100, 100, 1, programme=covers["ours"], **QUICK)
    ruin = ll.ruin_probability(HEAVY, 0, 40.1, 1, programme=covers["quoted"], **QUICK)
    assert_near(ruin.table.iloc[0, 0], stats.poisson.sf(0, 2), ruin.table.iloc[0, 1])


def test_a_selected_pareto_needs_no_caution_under_the_threshold():
    claims = ll.read_claims(pareto_rows(dict.fromkeys(range(2015, 2025), 20)), floor=1)
    fit = ll.fit(ll.PointProcess(2), claims, "direct", 250, seed=1)

    def is_cautioned(source):
        result = ll.compare_programmes(source, {"low": XL(3, 1.5)}, 1, n=2000, max_claim=100)
        return any(has_code(note, "option-under-threshold") for note in result.notes)

    assert is_cautioned(fit)
    assert not is_cautioned(ll.select(fit, alpha=2, over=1.5))


def test_a_programme_that_cannot_be_priced_is_named():
    with pytest.raises(ll.InputError, match="In the programme 'low': The attachment"):
        ll.compare_programmes(HEAVY, {"high": XL(5, 20), "low": XL(5, 5)}, **QUICK)


def like_for_like_cautions(result):
    return [note for note in result.notes if has_code(note, "costs-not-like-for-like")]


def test_our_price_replaces_each_kind_of_quote():
    covers = {name: cover for name, (cover, _, _) in QUOTED.items()}
    table = ll.compare_programmes(TENS, covers, 1, n=2000, loading=0.5).table
    expected = {"flat": 9 / 0.9, "part placed": 4.5, "swing": 9, "no reinsurance": 0}
    assert table["cost_at_our_price"][list(expected)].to_dict() == pytest.approx(expected, rel=1e-3)
    assert table.loc["flat", "total_mean_at_our_price"] == pytest.approx(4 + 10, rel=1e-3)
    assert np.isfinite(table["cost_at_our_price"]).all()


@pytest.mark.parametrize(
    ("premium", "other", "words"),
    [
        # At our price of 9 the main layer leaves a mean of 13. The wider one leaves 13.5.
        (10, XL(7, 3), "'other' looks better than 'main', but is worse"),
        (13.5, XL(3, 7), "cost 150% of our price"),
        (9.2, XL(7, 3), None),
        (13.5, XL(7, 3, premium=11), None),
    ],
)
def test_a_comparison_of_quotes_with_our_price_is_cautioned(premium, other, words):
    covers = {"main": XL(6, 4, premium=premium), "other": other}
    cautions = like_for_like_cautions(ll.compare_programmes(TENS, covers, 1, n=2000, loading=0.5))
    assert [words in text for text in cautions] == ([True] if words else [])
