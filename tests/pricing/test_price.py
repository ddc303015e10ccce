import io

import numpy as np
import pytest
from helpers import assert_near
from scipy import stats

import largeloss as ll
from largeloss import ExcessOfLoss as XL


def lomax(rate, a, b):
    return ll.Compound(rate, ll.GPD(b / a, 1 / a))


def row(source, treaties, position=0, **options):
    return ll.price(source, treaties, seed=1, **options).table.iloc[position]


@pytest.mark.parametrize(
    ("known", "layer", "recovery", "premium"),
    [
        (lomax(0.5, 1.2, 100), XL(100, 0, reinstatements=[]), 27.8476, 27.8476),
        (lomax(0.5, 1.2, 100), XL(100, 0, reinstatements=[1]), 31.9360, 24.9798),
        # GEMAct publishes 4.319350 and 16.887047, and Mata (2000) 6.6128 and 9.2173.
        (
            lomax(0.5, 1.2, 100),
            XL(100, 0, reinstatements=[1, 1], aggregate_deductible=100),
            4.5131,
            4.3194,
        ),
        (
            ll.Compound(0.5, ll.GPD(83.34, 0.834)),
            XL(100, 100, reinstatements=[0]),
            16.8870,
            16.8870,
        ),
        (lomax(10, 3, 10), XL(10, 10, reinstatements=[0]), 6.6151, 6.6151),
        (lomax(10, 3, 10), XL(20, 10, reinstatements=[0]), 9.2214, 9.2214),
        (lomax(10, 3, 10), XL(10, 10), 125 / 18, 125 / 18),
        (ll.Compound(1, ll.GPD(1, 1)), XL(9, 0), np.log(10), np.log(10)),
        (ll.Compound(1, ll.GPD(1, 1.5)), XL(9, 0), 2.876999, 2.876999),
    ],
)
def test_reference_prices(known, layer, recovery, premium):
    found = row(known, layer)
    assert found[["expected_recovery", "pure_premium"]].tolist() == pytest.approx(
        [recovery, premium], rel=1e-4
    )
    assert found["rate_on_line"] == found["pure_premium"] / layer.limit and found["error"] < 1e-3


def test_danish(danish_fit, danish):
    free, paid = (row(danish_fit(), XL(150, 50, reinstatements=r)) for r in (None, [1.0]))
    assert_near(free["expected_recovery"], "31.2", free["error"])
    assert_near(paid["expected_recovery"], "31.0", paid["error"])
    assert_near(paid["pure_premium"], "26.06", paid["error"])
    # A 5% or 95% quantile's error is about twice the mean's, and more on the long side.
    for name, exact, times in [
        ("lower", "12.7", 1),
        ("median", "28.6", 1.25),
        ("upper", "58.6", 4),
    ]:
        assert_near(free[name], exact, times * free["error"])
    assert free["burning_cost"] == pytest.approx(np.clip(danish.amounts - 50, 0, 150).sum() / 11)


def test_a_layer_under_the_threshold_counts_the_small_claims(danish_fit, danish):
    found = row(danish_fit(), XL(3, 2))
    assert_near(
        found["expected_recovery"], np.clip(danish.amounts - 2, 0, 3).sum() / 11, found["error"]
    )


@pytest.mark.parametrize(
    "layer",
    [
        XL(20, 5, share=0.5),
        XL(20, 5, franchise=12),
        XL(20, 5, franchise=30, aggregate_limit=30),
        XL(20, 5, franchise=12, aggregate_deductible=9, reinstatements=[1, 0.5], share=0.7),
        XL(np.inf, 5, aggregate_deductible=25),
        XL(np.inf, 5, aggregate_limit=40),
    ],
    ids=repr,
)
def test_exact_methods_agree_with_simulation(layer):
    known, n = ll.Compound([2, 5], ll.GPD(20, [0.1, 0.3])), 400_000
    treaties = [ll.QuotaShare(0.4), layer, ll.QuotaShare(0.5)]
    table = ll.price(known, treaties, seed=1, max_claim=300, n=1000).table
    paid = ll.simulate(known, n, seed=2, programme=treaties, max_claim=300).recoveries
    for name, found in table.iterrows():
        assert_near(paid[name].mean(), found["expected_recovery"], paid[name].std() / np.sqrt(n))
    found, own = table.iloc[1], paid[layer.name]
    assert own.std() == pytest.approx(found["sd"], rel=0.01)
    assert np.mean(own > 0) == pytest.approx(found["prob_attach"], abs=4 * np.sqrt(0.25 / n))
    assert np.mean(own >= layer.share * layer.cover - 1e-9) == pytest.approx(
        found["prob_exhaust"], abs=4 * np.sqrt(0.25 / n)
    )


@pytest.mark.parametrize("limit", [10, np.inf])
def test_a_stop_loss_on_exponential_claims(limit):
    k = np.arange(1, 80)

    def excess(d):
        each = 2 * k * stats.gamma.sf(d, k + 1, scale=2) - d * stats.gamma.sf(d, k, scale=2)
        return stats.poisson.pmf(k, 3) @ each

    found = row(ll.Compound(3, ll.GPD(2, 0)), ll.StopLoss(limit, 8))
    assert_near(found["expected_recovery"], excess(8) - excess(min(8 + limit, 1e3)), found["error"])
    assert found["method"] == "FFT" and found["error"] < 0.01


@pytest.mark.parametrize("xi", [1, 1.5])
@pytest.mark.parametrize(
    "cover",
    [
        XL(np.inf, 5),
        XL(np.inf, 5, aggregate_deductible=3),
        ll.QuotaShare(0.3),
        ll.StopLoss(np.inf, 5),
    ],
)
def test_unlimited_cover_has_an_infinite_price_with_its_reason(xi, cover):
    known = ll.Compound(1, ll.GPD(1, xi))
    with pytest.warns(ll.LargeLossWarning, match=r"infinite, because .* xi >= 1 .*max_claim"):
        assert row(known, cover, n=5000)["pure_premium"] == np.inf
    assert np.isfinite(row(known, cover, n=5000, max_claim=100)["pure_premium"])


def test_unlimited_cover_leaves_a_finite_net():
    known, treaties = ll.Compound(2, ll.GPD(1, 1)), [XL(np.inf, 9), ll.QuotaShare(0.5)]
    result = ll.simulate(known, seed=1, programme=treaties)
    assert_near(result.net.mean(), np.log(10), result.net.mean_error())
    assert "net" in repr(result) and "Net total" in repr(result.net)
    with pytest.warns(ll.LargeLossWarning, match="infinite"):
        share = row(known, treaties, 1)
    assert_near(share["expected_recovery"], np.log(10), share["error"])


@pytest.mark.parametrize("reinstatements", [None, [1]])
def test_a_layer_above_the_endpoint_costs_nothing(reinstatements):
    found = row(ll.Compound(3, ll.GPD(2, -0.5)), XL(5, 4, reinstatements=reinstatements))
    assert not found[["expected_recovery", "pure_premium", "sd", "prob_attach"]].any()


def test_types():
    known = ll.Compound(np.reshape([1, 3], (1, 1, 1, 2)), ll.GPD(1, 1), types=["a", "b"])
    layer = XL(9, 0, types="b")
    assert row(known, layer)["expected_recovery"] == pytest.approx(3 * np.log(10))
    ceded = ll.simulate(known, seed=1, programme=layer).ceded
    assert_near(ceded.mean(), 3 * np.log(10), ceded.mean_error())


def test_loadings_on_a_poisson_count_of_full_limits():
    quote = ll.price(ll.Compound(4, ll.GPD(1, 0, 50), counts_from=0), XL(10, 0), seed=1)
    principles = ("expected_value", "standard_deviation", "variance", "cost_of_capital")
    capital = 10 * stats.poisson.ppf(0.995, 4) - 40
    assert [quote.loaded(p, 0.1).item() for p in principles] == pytest.approx(
        [44, 42, 80, 40 + 0.1 * capital]
    )
    assert quote.table["prob_full_limit"].item() == pytest.approx(1 - np.exp(-4))


def test_programmes_side_by_side(danish_fit):
    options = {"high": XL(2000, 200), "$low_$": XL(30, 5), "share": ll.QuotaShare(0.3)}
    result = ll.compare_programmes(danish_fit(), options, seed=1, n=50_000)
    table = result.table
    assert table["net_var"].is_monotonic_increasing
    assert table.loc["share", "net_var"] == pytest.approx(
        0.7 * table.loc["no reinsurance", "net_var"]
    )
    assert table["efficient"].to_dict() == {
        "high": True,
        "share": False,
        "$low_$": False,
        "no reinsurance": True,
    }
    assert table.loc["share", ["cost", "cost_basis"]].tolist() == [np.inf, "unlimited"]
    ll.plots.frontier(result).savefig(io.BytesIO())


def test_the_lowest_attachment_averages_the_count():
    level = ll.lowest_attachment(ll.Compound([1, 9], ll.GPD(2, 0.5, 10)), 20)
    assert level == pytest.approx(stats.genpareto.isf(1 / 100, 0.5, 10, 2))


def test_an_unlimited_layer_is_not_priced_at_its_median(danish_fit):
    with pytest.warns(ll.LargeLossWarning, match="Give max_claim="):
        quote = ll.price(danish_fit(), XL(np.inf, 50), seed=1)
    assert np.isinf(quote.table["expected_recovery"].item())
    assert any("median is too low" in note for note in quote.notes)


@pytest.mark.parametrize("expenses", ["included", "pro_rata"])
def test_ruin_recovers_no_expenses_that_it_does_not_pay(expenses):
    rng = np.random.default_rng(3)
    loss = np.round(1e6 * rng.random(300) ** -0.4)
    rows = {"Year": rng.integers(2016, 2026, 300), "Loss": loss, "ALAE": loss / 2}
    claims = ll.read_claims(rows, amount="Loss", expenses="ALAE", floor=1e6)
    fit = ll.fit(ll.PointProcess(1e6), claims, "direct", 250, seed=1)
    cover = {"programme": XL(9e6, 1.5e6, expenses=expenses), "max_claim": 1e7, "n": 20_000}
    years = ll.simulate(fit, seed=2, **cover)
    net = np.asarray(years.net.total)
    # These funds are exceeded by the net in three years of ten, once the cover is paid for.
    premium = np.quantile(net, 0.7) + np.asarray(years.ceded.total).mean()
    ruin = ll.ruin_probability(fit, 0, premium, horizon=1, seed=1, **cover)
    assert_near(ruin.table["ruin_probability"].item(), 0.3, 2 * ruin.table["error"].item())
    assert any("expenses" in note for note in ruin.notes)


def test_ruin_against_poisson_sums():
    tens = ll.Compound(1, ll.GPD(1e-9, 0, 10), counts_from=0)
    table = ll.ruin_probability(tens, 10, 12, 2, seed=1, investment_return=0.2).table
    # Year 1 ends with 26.4 - 10 k, and year 2 with 46.08 - 12 k - 10 j.
    survive = [
        stats.poisson.cdf(2, 1),
        stats.poisson.pmf([0, 1, 2], 1) @ stats.poisson.cdf([4, 3, 2], 1),
    ]
    for (found, error), exact in zip(table.to_numpy(), survive, strict=True):
        assert_near(found, 1 - exact, error)
    # The layer takes two claims whole, and the first of them costs the premium P again.
    layer = XL(10, 0, reinstatements=[1])
    premium = 1.5 * row(tens, layer)["pure_premium"]
    for capital, exact in [
        (2 * premium - 0.1, stats.poisson.sf(0, 1)),
        (2 * premium + 0.1, stats.poisson.sf(2, 1)),
    ]:
        found, error = ll.ruin_probability(
            tens, capital, 0, 1, 1, programme=layer, loading=0.5
        ).table.iloc[0]
        assert_near(found, exact, error)
