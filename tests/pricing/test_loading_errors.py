"""The error of a loaded price is how far it moves between samples."""

import numpy as np
import pytest

import largeloss as ll
from largeloss._display import with_error
from largeloss.findings import with_findings
from largeloss.pricing.distortions import DISTORTIONS, SLOPES, distorted_mean, influence

SEVERITY = ll.GPD(7, 0.3, 10)
LAYER = ll.ExcessOfLoss(30, 15, brokerage=0.2)


def stated_over_spread(quotes, loading):
    steps = [with_findings(lambda q=q: q.steps(*loading)).result.iloc[0] for q in quotes]
    stated = np.sqrt(np.mean([each["price_error"] ** 2 for each in steps]))
    return stated / np.std([each["price"] for each in steps], ddof=1)


def test_the_error_of_a_price_is_its_spread_between_posterior_samples():
    rates = np.random.default_rng(1).gamma(3, size=(24, 400))
    quotes = [ll.price(ll.Compound(rate, SEVERITY), LAYER, seed=1) for rate in rates]
    for loading in [("standard_deviation", 1), ("variance", 0.03), ("expected_value", 1)]:
        assert 0.7 < stated_over_spread(quotes, loading) < 1.5


def test_the_error_of_a_simulated_loading_is_its_spread_between_seeds():
    quotes = [ll.price(ll.Compound(3, SEVERITY), LAYER, seed, n=4000) for seed in range(10)]
    for loading in [("cost_of_capital", 0.1), ("wang", 0.5)]:
        assert 0.5 < stated_over_spread(quotes, loading) < 2


@pytest.mark.parametrize("principle", DISTORTIONS)
def test_influence_is_the_derivative_by_a_weight(principle):
    values = np.array([5.0, 0.0, 40.0, 12.0, 5.0])
    weights = np.array([0.3, 0.4, 0.05, 0.15, 0.1])
    before = distorted_mean(values, weights, DISTORTIONS[principle], 0.6)
    nudged = weights + 1e-7 * np.eye(5)
    after = np.array([distorted_mean(values, w, DISTORTIONS[principle], 0.6) for w in nudged])
    added = influence(values, weights, SLOPES[principle], 0.6)
    assert added - weights @ added == pytest.approx((after - before) / 1e-7, rel=1e-4)


def test_one_extreme_draw_is_kept_and_shows_in_the_error():
    rates = np.append(np.full(1999, 3.0), 80.0)
    # Every claim takes the whole layer, so the recovery is 5 times a mixed Poisson count.
    quote = ll.price(ll.Compound(rates, SEVERITY, counts_from=0), ll.ExcessOfLoss(5, 5), seed=1)
    with pytest.warns(ll.LargeLossWarning, match="few extreme posterior draws"):
        steps = quote.steps("standard_deviation", 0.1).iloc[0]
    assert steps["price"] == pytest.approx(
        5 * (rates.mean() + 0.1 * (rates.mean() + rates.var()) ** 0.5)
    )
    without_it = 5 * (3 + 0.1 * 3**0.5)
    assert steps["price_error"] == pytest.approx(steps["price"] - without_it, rel=0.2)
    with pytest.warns(ll.LargeLossWarning, match="few extreme posterior draws"):
        quote.loaded("variance", 0.01)


def test_draws_that_are_all_alike_have_no_error():
    alike = ll.Compound(np.full(4001, 4.2), ll.GPD(7e5 / 3, 0.3, 1e6))
    quote = ll.price(alike, ll.ExcessOfLoss(3e6, 2e6), seed=1)
    assert (quote.errors == 0).all(axis=None)
    assert quote.steps("standard_deviation", 0.1)["price_error"].item() == 0


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (987_914.928590327, 1.5e-11, "987,915"),
        (987_914.928590327, 1234, "987,900 ± 1,200"),
        (2.346e-12, 1.5e-13, "2.35e-12 ± 1.5e-13"),
    ],
)
def test_rounding_is_not_shown_as_an_error(value, error, shown):
    assert with_error(value, error) == shown
