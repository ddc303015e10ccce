"""Annual terms of any size, against closed forms."""

import tracemalloc

import numpy as np
import pytest
from helpers import assert_near
from scipy import integrate, stats

import largeloss as ll
from largeloss import ExcessOfLoss as XL

UNLIMITED = 999_999_999


def assert_columns(quote, right, position=0):
    for column, value in right.items():
        found, error = quote.table[column].iloc[position], quote.errors[column].iloc[position]
        assert abs(found - value) <= 4 * error + 1e-9 * abs(value), (column, found, value, error)
    mean = quote.table["expected_recovery"].iloc[position]
    assert mean == pytest.approx(right["expected_recovery"], rel=0.005)


def exponential_total(rate, deductible, cover, mean=10):
    """The columns for exponential claims, whose total given their number is a gamma."""
    n = np.arange(1, rate + 15 * rate**0.5 + 60)
    chance = stats.poisson.pmf(n, rate)

    def beyond(point, order):
        if point > 1e8:
            return 0.0
        tail = [stats.gamma.sf(point, n + k, scale=mean) for k in range(3)]
        first, second = mean * n * tail[1], mean**2 * n * (n + 1) * tail[2]
        moments = tail[0], first - point * tail[0], second - 2 * point * first + point**2 * tail[0]
        return chance @ moments[order]

    top = deductible + cover
    first = beyond(deductible, 1) - beyond(top, 1)
    second = beyond(deductible, 2) - beyond(top, 2) - 2 * min(cover, 1e9) * beyond(top, 1)
    return {
        "expected_recovery": first,
        "sd": np.sqrt(second - first**2),
        "prob_attach": beyond(deductible, 0),
        "prob_exhaust": beyond(top, 0),
    }


@pytest.mark.parametrize("limit", [999_999, UNLIMITED, np.inf])
@pytest.mark.parametrize(
    ("rate", "deductible", "cover"),
    [
        (5, 60, 999_999),
        (5, 60, 1e14),
        (5, 0.001, 80),
        (5, 300, np.inf),
        (0.01, 20, 5),
        (5, 60, 0.5),
        (3000, 30_000, 1000),
        (3000, 32_500, UNLIMITED),
        (3000, 0, UNLIMITED),
        (50_000, 503_000, 4000),
    ],
)
def test_terms_of_any_size(limit, rate, deductible, cover):
    layer = XL(limit, 0, aggregate_deductible=deductible, aggregate_limit=cover)
    quote = ll.price(ll.Compound(rate, ll.GPD(10, 0)), layer, seed=1)
    assert_columns(quote, exponential_total(rate, deductible, cover))
    assert quote.table["method"].item() == "FFT" and not quote.notes


def test_a_limit_never_reached_changes_nothing_and_takes_no_memory():
    known = ll.Compound(np.full(400, 2.0), ll.GPD(10, 0))
    tracemalloc.start()
    quotes = [ll.price(known, XL(30, 20, aggregate_limit=x), seed=1) for x in (UNLIMITED, 1e14)]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    plain = ll.price(known, XL(30, 20), seed=1).table["sd"].item()
    for quote in quotes:
        assert_columns(quote, {"expected_recovery": 20 * (np.exp(-2) - np.exp(-5)), "sd": plain})
    assert peak < 50e6


@pytest.mark.parametrize("xi", [0.6, 0.9, 1.3])
def test_a_heavy_tail_under_a_vast_annual_limit(xi):
    """So far out, one claim alone reaches the limit. A second treaty must see such claims too."""
    known, whole = ll.Compound(2, ll.GPD(10, xi)), XL(UNLIMITED, 0)
    right = 2 * 10 / (1 - xi) * (1 - (1 + xi * UNLIMITED / 10) ** (1 - 1 / xi))
    exact = ll.price(known, XL(np.inf, 0, aggregate_limit=UNLIMITED), seed=1)
    assert exact.table["expected_recovery"].item() == pytest.approx(right, rel=1e-4)
    behind = ll.price(known, [XL(1e-6, 0), ll.StopLoss(UNLIMITED, 0)], seed=1, n=50_000).table
    assert_near(behind["expected_recovery"].iloc[1], right, behind["error"].iloc[1])
    ceded = ll.simulate(known, 50_000, seed=1, programme=whole).ceded
    assert_near(ceded.mean(), right, ceded.mean_error())
    assert max(behind["error"].iloc[1], ceded.mean_error()) < 0.02 * right


@pytest.mark.parametrize("rate", [3, 4000])
@pytest.mark.parametrize("how", ["limit", "max_claim", "narrow"])
def test_atoms_that_meet_the_terms(how, rate):
    """Every claim puts 7 into the layer, and the terms are multiples of 7."""
    severity = ll.GPD(1e-9, 0, 10) if how == "narrow" else ll.GPD(1, 0.2, 10)
    cap = {"max_claim": 10} if how == "max_claim" else {}
    terms = {"aggregate_deductible": 7 * (rate - 1), "aggregate_limit": 14}
    layer = XL(7 if how == "limit" else np.inf, 3, **terms)
    quote = ll.price(ll.Compound(rate, severity, counts_from=0), layer, seed=1, n=4000, **cap)
    first, second = stats.poisson.sf([rate - 1, rate], rate)
    right = {"expected_recovery": 7 * (first + second), "prob_attach": first}
    assert_columns(quote, right | {"prob_exhaust": second})


def test_an_atom_beside_a_smooth_part():
    """One reinstatement of 10 xs 0 on exponential claims: the cover ends at two full limits."""
    rate, full = 2, 2 * np.exp(-1)
    quote = ll.price(ll.Compound(rate, ll.GPD(10, 0)), XL(10, 0, reinstatements=[1]), seed=1)

    def under(x):
        """``P(partial losses add up to under x)``, by inclusion and exclusion of those over 10."""
        n = np.arange(1, 40)
        ways = stats.gamma.cdf(x, n, scale=10) - n * np.exp(-1) * stats.gamma.cdf(
            x - 10, n, scale=10
        )
        return np.exp(full) * (np.exp(-rate) + stats.poisson.pmf(n, rate) @ ways)

    def reaches(x):
        return 1 - np.exp(-full) * (under(x) + full * (x > 10) * under(x - 10))

    mean = sum(integrate.quad(reaches, low, low + 10)[0] for low in (0, 10))
    assert_columns(quote, {"expected_recovery": mean, "prob_exhaust": reaches(20)})


def test_nothing_is_negative_far_out(danish_fit):
    known = ll.Compound(10, ll.GPD(5, 0.2, 10))
    ceded = ll.simulate(known, seed=5, programme=XL(np.inf, 1000)).ceded
    assert ceded.mean() == pytest.approx(10 * 203 / 0.8 * (1 + 0.2 * 990 / 5) ** -5, rel=0.05)
    # The FFT and the planted claims of the simulation have nothing in common.
    stop = ll.StopLoss(np.inf, 1000)
    exact = ll.price(known, stop, seed=1).table.iloc[0]
    planted = ll.price(known, [XL(1e-6, 10), stop], seed=1)
    assert planted.table["expected_recovery"].iloc[1] == pytest.approx(exact.iloc[0], rel=0.15)
    assert "is not known to 0.5%" in planted.notes[-1]
    remote = [XL(20, 50), ll.StopLoss(np.inf, 10_000)]
    table = ll.price(danish_fit(), remote, seed=1, n=20_000, max_claim=10_000).table
    assert table[["expected_recovery", "lower", "pure_premium"]].min(axis=None) >= 0


@pytest.mark.parametrize(
    ("rates", "alphas", "layer", "premium", "loading", "printed"),
    [
        ([5.15408, 1.342508], [0.9, 0.95], XL(160, 40, aggregate_deductible=360), 12_000, 75, 1.58),
        (
            [0.737011, 0.923621, 1.234221],
            [1.5, 1.3, 1.1],
            XL(700, 300, reinstatements=[0, 0, 0], share=0.8),
            6000,
            60,
            19.89,
        ),
    ],
    ids=["I", "II"],
)
def test_the_treaties_of_bear_and_nemlick(rates, alphas, layer, premium, loading, printed):
    """Their (1990) rates in percent, with the inputs as the manual of aggregate restates them."""
    rates, xi = np.reshape(rates, (1, 1, 1, -1)), 1 / np.reshape(alphas, (1, 1, 1, -1))
    pareto = ll.GPD(layer.attachment * xi, xi, layer.attachment)
    quote = ll.price(ll.Compound(rates, pareto, types=list("abc")[: xi.size]), layer, seed=1)
    rate = 100 * quote.table["expected_recovery"].item() * 100 / loading / premium
    assert rate == pytest.approx(printed, abs=0.005)


@pytest.mark.parametrize("severity", [ll.LognormalSeverity(2, 1), ll.WeibullSeverity(0.7, 9)])
def test_a_tiny_deductible_takes_itself_off_each_year_that_pays(severity):
    known = ll.Compound(12, severity)
    plain, less = (
        ll.price(known, XL(10, 53, aggregate_deductible=d), seed=1).table.iloc[0] for d in (0, 1e-3)
    )
    saved = plain["expected_recovery"] - less["expected_recovery"]
    assert saved == pytest.approx(1e-3 * plain["prob_attach"], rel=1e-3)
