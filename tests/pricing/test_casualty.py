"""Policy limits, expenses, terms that follow the losses, and discounting."""

import make_liability
import numpy as np
import pandas as pd
import pytest
from helpers import quietly
from scipy import integrate

import largeloss as ll

LOGNORMAL = ll.LognormalSeverity(7, 2.4)
KNOWN = ll.Compound(10, ll.GPD(1.0, 0.5, 2.0))  # 40 / x**2 claims over x


def classes(limit, attachment, costs, alphas):
    """Bear and Nemlick's: Pareto claims from the attachment, with a given cost to the layer."""
    alphas = np.reshape(alphas, (1, 1, 1, -1))
    severity = ll.GPD(attachment / alphas, 1 / alphas, attachment)
    names = list("abc"[: len(costs)])
    return ll.Compound(costs / severity.layer_moment(limit, attachment), severity, types=names)


def recovery(source, layer, **options):
    return ll.price(source, layer, seed=1, **options).table["expected_recovery"].item()


def offer(source, layer):
    return ll.price(source, layer, seed=1, n=20_000).offers.iloc[0]


def test_treaty_iii_has_a_corridor():
    layer = ll.ExcessOfLoss(400, 100, corridor=(350, 700))
    rate = recovery(classes(400, 100, [350], [1.1]), layer) * 100 / 70 / 10_000
    assert rate == pytest.approx(0.0367, abs=5e-5)


def test_treaty_iv_has_a_swing_rate():
    layer = ll.ExcessOfLoss(160, 40, swing=(100 / 75, 360, 1200))
    found = offer(classes(160, 40, [360, 90], [0.9, 0.95]), layer)
    assert found["expected_premium"] / 12_000 == pytest.approx(0.0520, abs=5e-5)
    assert found["expected_result"] == pytest.approx(found["expected_premium"] - 450)


def test_treaty_v_has_a_profit_commission():
    layer = ll.ExcessOfLoss(700, 300, share=0.8, premium=4500 / 0.8, profit_commission=(0.25, 0.2))
    found = offer(classes(700, 300, [600, 840, 1260], [1.5, 1.3, 1.1]), layer)
    assert found["expected_commission"] / 4500 == pytest.approx(0.0824, abs=5e-5)


def test_treaty_vi_has_a_sliding_commission():
    layer = ll.ExcessOfLoss(900, 100, premium=5000, commission={0.35: 0.4, 0.55: 0.25, 0.65: 0.2})
    found = offer(classes(900, 100, [2500], [1.05]), layer)
    assert found["expected_commission"] / 5000 == pytest.approx(0.3031, abs=5e-5)


@pytest.mark.parametrize(
    ("limit", "mean"), [(1e5, 8896), (5e5, 13626), (1e6, 15345), (2e6, 16738), (5e6, 18048)]
)
def test_bahnemanns_limited_means(limit, mean):
    ground_up = ll.ExcessOfLoss(np.inf, 0)
    capped = recovery(ll.Compound(1, LOGNORMAL), ground_up, policy_limits={limit: 1})
    rated = ll.exposure_rate({"limit": [limit], "premium": [mean]}, LOGNORMAL, loss_ratio=1)
    assert capped == pytest.approx(mean, abs=0.5)
    assert rated.bands["claims"].item() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("deductible", "removed"), [(1e3, 0.0741), (5e3, 0.2328), (1e4, 0.3534)])
def test_bahnemanns_deductibles(deductible, removed):
    profile = {"limit": [1e5 - deductible], "deductible": [deductible], "premium": [1]}
    claims = ll.exposure_rate(profile, LOGNORMAL, loss_ratio=1).bands["claims"].item()
    assert 1 - LOGNORMAL.sf(deductible) / claims / 8896 == pytest.approx(removed, abs=1e-4)


@pytest.mark.parametrize(("how", "paid"), [("excluded", 7.5), ("pro_rata", 8.25), ("included", 9)])
def test_exam_2016_question_19(how, paid):
    rows = {"year": [2015, 2015], "amount": [7.5, 10], "alae": [1.5, 0.5]}
    claims = ll.read_claims(rows, amount="amount", expenses="alae")
    found = ll.burning_cost(claims, ll.ExcessOfLoss(5, 5, name="x", expenses=how)).iloc[0]
    assert (found["gross"], found["x"]) == pytest.approx((17.5, paid))
    assert found["net"] == pytest.approx(17.5 - 4 / 1.2 - 5 / 1.05 if how == "included" else 10)


def test_exam_2014_question_20():
    rows = {"year": [2012], "amount": [4e6], "over": [3e6], "limit": [10e6]}
    index = {2012: 1, 2013: 1.045**1.25}
    claims = ll.read_claims(rows, amount="amount", deductible="over", limit="limit", index=index)
    assert claims.amounts.item() == pytest.approx(4_395_940, abs=0.5)


def test_exam_2016_question_21():
    profile = {"sum_insured": [2.5e6, 6e6], "premium": [25e6, 5e6]}
    rated = ll.exposure_rate(profile, ll.MBBEFD(c=4), loss_ratio=0.4)
    assert recovery(rated, ll.ExcessOfLoss(4e6, 4e6)) == pytest.approx(163_148, abs=0.5)


def test_a_limits_profile_against_quadrature():
    law = ll.LognormalSeverity(12, 2)
    profile = pd.DataFrame({"limit": [1e6, 3e6], "deductible": [0, 5e5], "premium": [2e6, 3e6]})
    rated = ll.exposure_rate(profile, law, loss_ratio=0.7)
    layer = ll.ExcessOfLoss(2e6, 5e5)

    def between(low, high):
        return integrate.quad(law.sf, low, high, limit=200)[0]

    right = sum(
        0.7 * premium * between(d + 5e5, d + min(2.5e6, limit)) / between(d, d + limit)
        for limit, d, premium in profile.to_numpy()
    )
    assert recovery(rated, layer) == pytest.approx(right, rel=1e-6)
    ceded = ll.simulate(rated, 20_000, seed=1, programme=layer).ceded
    assert ceded.mean() == pytest.approx(right, abs=4 * ceded.mean_error())
    grown = ll.LognormalSeverity(12 + np.log(1.1), 2)
    counts = rated.bands["claims"] / law.sf(profile["deductible"])
    widths = np.minimum(profile["limit"], 2.5e6) - 5e5
    right = counts.to_numpy() @ grown.layer_moment(widths, profile["deductible"] + 5e5)
    assert recovery(rated, layer, inflation=0.1) == pytest.approx(right)
    with pytest.raises(ll.InputError, match="one severity"):
        ll.exposure_rate(profile, ll.MBBEFD(c=3), loss_ratio=0.7)


def test_limits_cap_every_answer_and_do_not_inflate():
    options = {"policy_limits": {4: 0.75, 10: 0.25}, "inflation": 0.1}
    over = 40 * 1.1**2
    assert ll.expected_count(KNOWN, [3, 5, 10], **options).values.ravel() == pytest.approx(
        [over / 9, over / 25 / 4, 0]
    )
    right = over * ((1 / 3 - 1 / 4) + (1 / 4 - 1 / 8) / 4)
    assert recovery(KNOWN, ll.ExcessOfLoss(5, 3), **options) == pytest.approx(right)
    losses = ll.simulate(KNOWN, 40_000, seed=1, **options)
    exact = ll.loss_quantiles(KNOWN, 0.9, **options).table["loss"].item()
    assert losses.largest.max() == 10
    assert losses.quantile(0.9) == pytest.approx(exact, abs=4 * losses.quantile_error(0.9))


def test_the_discount_and_the_commission_are_steps_that_add_up():
    layer = ll.ExcessOfLoss(4, 4, payments=[0.4, 0.6], commission=0.25, brokerage=0.05)
    quote = ll.price(KNOWN, layer, seed=1, discount=0.04)
    steps = quote.steps().iloc[0]
    present = 0.4 / 1.04**0.5 + 0.6 / 1.04**1.5
    assert quote.table["expected_recovery"].item() == pytest.approx(5)
    assert (steps["discount"], steps["price"]) == pytest.approx(
        (5 * present - 5, 5 * present / 0.7)
    )
    assert steps[:"brokerage"].sum() == pytest.approx(steps["price"])
    with pytest.raises(ll.InputError, match="payments"):
        ll.price(KNOWN, ll.ExcessOfLoss(4, 4), discount=0.04)


def test_an_offer_at_the_price_breaks_even_under_a_sliding_scale():
    terms = {"commission": {0.4: 0.4, 0.8: 0.1}, "profit_commission": (0.2, 0.1), "share": 0.5}
    terms |= {"reinstatements": [1, 0.5], "brokerage": 0.1}
    price = ll.price(KNOWN, ll.ExcessOfLoss(4, 4, **terms), seed=1, n=100_000).steps()["price"]
    found = offer(KNOWN, ll.ExcessOfLoss(4, 4, premium=price.item() / 0.5, **terms))
    assert found["expected_result"] == pytest.approx(0, abs=0.005 * price.item())


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"swing": (1.25, 1, 2), "reinstatements": [1]}, "swing rate and paid reinstatements"),
        ({"swing": (125, 1, 2)}, "1.25"),
        ({"swing": (1.25, 2, 1)}, "least premium first"),
        ({"corridor": (2, 1)}, "end above its start"),
        ({"corridor": (9, 10), "reinstatements": [1]}, "none of its cover"),
        ({"commission": 25}, "0.25"),
        ({"commission": {0.3: 0.2, 0.6: 0.4}}, "no higher"),
        ({"commission": 0.6, "brokerage": 0.4}, "whole premium"),
        ({"profit_commission": 0.25}, "share, expenses"),
        ({"payments": [0.4, 0.8, 1]}, "paid so far"),
        ({"expenses": "prorated"}, "pro_rata"),
    ],
)
def test_terms_without_a_meaning_are_refused(terms, said):
    with pytest.raises(ll.InputError, match=said):
        ll.ExcessOfLoss(4, 4, **terms)


@pytest.fixture(scope="module")
def fit():
    rows = pd.concat(map(make_liability.listing, range(12)), ignore_index=True)
    claims = quietly(ll.read_claims, rows, **make_liability.READING)
    return ll.fit(ll.default_model(claims, year_effects=False), claims, "direct", 200, 2, seed=1)


@pytest.mark.parametrize("how", ["excluded", "pro_rata", "included"])
@pytest.mark.parametrize(("width", "attachment"), [(1e6, 1e6), (3e6, 2e6), (5e6, 5e6)])
def test_a_long_listing_gives_the_true_price(fit, width, attachment, how):
    layer = ll.ExcessOfLoss(width, attachment, expenses=how)
    row = ll.price(fit, layer, seed=1, policy_limits="listed").table.iloc[0]
    truth = 12 * make_liability.true_cost(width, attachment, how)
    sd = (row["upper"] - row["lower"]) / 3.29
    assert row["expected_recovery"] == pytest.approx(truth, abs=3 * sd) and sd < 0.1 * truth


def test_a_saved_fit_keeps_its_limits_and_expenses(fit, tmp_path):
    layer = ll.ExcessOfLoss(3e6, 2e6, expenses="included")
    again = ll.load(fit.save(tmp_path / "fit.nc"))
    one, other = (ll.price(f, layer, seed=1, policy_limits="listed").table for f in (fit, again))
    assert one.equals(other)


def test_a_forecast_without_the_limits_says_so(fit):
    layer = ll.ExcessOfLoss(3e6, 2e6)
    for options, is_said in (
        ({}, True),
        ({"max_claim": 1e7}, True),
        ({"policy_limits": "listed"}, False),
    ):
        notes = " ".join(ll.price(fit, layer, seed=1, **options).notes)
        assert ("policy_limits=" in notes) == is_said


def limited(limit, size=1.0):
    rng = np.random.default_rng(3)
    year = np.arange(2015, 2025).repeat(60)
    limits = limit(year, rng.random(len(year)))
    amount = np.minimum(rng.random(len(year)) ** (-0.6 * np.where(limits > 5, size, 1)), limits)
    claims = ll.read_claims(
        {"year": year, "amount": amount, "limit": limits}, limit="limit", floor=1
    )
    return ll.fit(ll.PointProcess(1), claims, "direct", 200, 2, seed=1)


def test_a_mix_that_moved_follows_the_latest_years():
    moved = limited(lambda year, luck: np.where(luck < np.where(year < 2021, 0.1, 0.8), 20, 4))
    counts = [ll.expected_count(moved, 5, policy_limits=x) for x in ("listed", None)]
    assert "has moved" in str(counts[0].attrs["notes"])
    assert (counts[0] / counts[1]).mean() == pytest.approx(0.8, abs=0.12)
    assert 0.01 < (counts[0] / counts[1]).std() < 0.1


def test_a_size_that_depends_on_the_limit_is_noted():
    dependent = limited(lambda year, luck: np.where(luck < 0.5, 20, 4), size=1.6)
    assert "claims are larger" in str(ll.simulate(dependent, 10, policy_limits="listed").notes)


@pytest.mark.parametrize("how", [{"limit": "limit"}, {"censored": "capped"}])
def test_claims_capped_under_the_threshold_make_no_trend(how):
    """The index lifts the old years' limits over the threshold, and not the recent years'."""
    rng = np.random.default_rng(1)
    year = np.arange(2013, 2025).repeat(3000)
    true = 0.2 * rng.random(len(year)) ** (-1 / 1.2) * 1.08 ** (year - 2025)
    limit = rng.choice([1.0, 20.0], len(year), p=[0.6, 0.4])
    rows = pd.DataFrame({"year": year, "amount": np.minimum(true, limit), "limit": limit})
    rows = rows.assign(capped=true >= limit)[true >= 0.5]
    claims = quietly(ll.read_claims, rows, amount="amount", floor=0.5, index=0.08, **how)
    fit = quietly(ll.fit, ll.PointProcess(2, [ll.Trend()]), claims, "nuts", 300, 2, seed=1)
    counts = ll.expected_count(fit, [1.3, 2]).mean(["chain", "draw"])
    assert counts.values == pytest.approx(3000 * (0.2 / counts["amount"].values) ** 1.2, rel=0.1)


def test_a_benchmark_under_policy_limits_is_the_price_under_them(fit):
    layer = ll.ExcessOfLoss(8e6, 1.5e6)
    mix = {1e6: 0.3, 2e6: 0.3, 5e6: 0.2, 1e7: 0.2}
    view = ll.Benchmark(layer, 1e8, policy_limits=mix)
    blended = quietly(
        ll.fit, ll.PointProcess(1e6, benchmarks=[view]), fit.claims, "nuts", 100, 2, seed=1
    )
    right = recovery(blended, layer, policy_limits=mix)
    assert blended.draws()["benchmark_cost"].mean() == pytest.approx(right)
    assert ll.Model.from_json(blended.model.to_json()).benchmarks == (view,)


def test_development_keeps_limits_and_expenses():
    rows = make_liability.listing(1).assign(ALAE=lambda rows: 0.2 * rows["Indemnity"])
    claims = quietly(ll.read_claims, rows, **make_liability.READING)
    developed = ll.develop(claims, seed=1, pattern=[0.4, 0.7, 1], completions=10)
    layers = [ll.ExcessOfLoss(3e6, 2e6, expenses=how) for how in ("excluded", "pro_rata")]
    plain, with_expenses = (ll.burning_cost(developed, x)[x.name] for x in layers)
    assert with_expenses.to_numpy() == pytest.approx(1.2 * plain.to_numpy())
    assert developed.table(layers[1])["ultimate"].to_numpy() == pytest.approx(
        with_expenses.to_numpy()
    )
    assert plain.sum() > ll.burning_cost(claims, layers[0]).iloc[:, 1].sum()
    assert not ll.burning_cost(developed, ll.ExcessOfLoss(1e7, 1e7)).iloc[:, 1].any()
