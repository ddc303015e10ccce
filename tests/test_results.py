"""Every result repeats what reading and fitting warned of, and survives pickling."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import portfolio, quietly

import largeloss as ll

LAYER = ll.ExcessOfLoss(5, 6, reinstatements=[1])
READING, FITTING = "claims are exactly 9", "Capped under the threshold"
RESULTS = {
    "fit": lambda fit: fit,
    "future": lambda fit: fit.future(),
    "simulate": lambda fit: ll.simulate(fit, 1000, seed=1),
    "reinsured": lambda fit: ll.simulate(fit, 1000, seed=1, programme=LAYER).net,
    "loss_quantiles": lambda fit: ll.loss_quantiles(fit, 0.9, seed=1),
    "price": lambda fit: ll.price(fit, [LAYER, ll.StopLoss(9, 80)], seed=1, n=1000),
    "price of the future": lambda fit: ll.price(fit.future(), LAYER, seed=1),
    "compare_programmes": lambda fit: ll.compare_programmes(fit, {"a": LAYER}, 1, n=2000),
    "ruin": lambda fit: ll.ruin_probability(fit, 50, 100, 2, 1, programme=LAYER, n=100),
    "expected_count": lambda fit: ll.chance_of_claim(fit, [6, 7]),
    "interval": lambda fit: ll.interval(ll.claim_quantile(fit, 0.9)),
    "predictive_check": ll.predictive_check,
    "sensitivity": ll.sensitivity,
    "backtest": lambda fit: ll.backtest(fit.model, fit.claims, 14, 1, n=100, draws=50),
    "compare": lambda fit: ll.compare({"only": fit}),
}


@pytest.fixture(scope="module")
def claims():
    rows = portfolio(1, [30]).frame[["date", "amount"]]
    limit = np.where(rows.index % 9, np.inf, 1.5)
    rows = rows.assign(amount=np.minimum(rows["amount"].clip(upper=9), limit), limit=limit)
    with pytest.warns(ll.LargeLossWarning, match=READING):
        return ll.read_claims(rows, limit="limit", floor=1)


@pytest.fixture(
    scope="module",
    params=[ll.PointProcess(2), ll.Exponential(2), ll.Weibull(2), ll.KDEMixture([3, 4], floor=2)],
    ids=lambda model: type(model).__name__,
)
def fit(request, claims):
    return quietly(ll.fit, request.param, claims, draws=50, chains=2, tune=100, seed=1)


def said(result):
    if isinstance(result, ll.Fit):
        return repr(result)
    return " ".join(result.attrs["notes"] if hasattr(result, "attrs") else result.notes)


@pytest.mark.parametrize("name", RESULTS)
def test_warnings_reach_it_and_it_pickles(fit, name):
    result = quietly(RESULTS[name], fit)
    assert READING in said(result) and FITTING in said(result)
    assert "not converge" in said(result).lower()
    again = pickle.loads(pickle.dumps(result))
    assert repr(again) == repr(result) and said(again) == said(result)


def test_results_without_notes_warn_again(fit, claims):
    for result in (
        lambda: ll.lowest_attachment(fit, 10),
        lambda: ll.compare({"only": fit}),
        lambda: ll.burning_cost(claims, LAYER),
        lambda: ll.explore.threshold_sweep(claims, [3]),
    ):
        with pytest.warns(ll.LargeLossWarning) as warned:
            result()
        assert any(READING in str(warning.message) for warning in warned)


@pytest.mark.parametrize("name", ["pareto_mle", "exponential_mle", "lognormal_mle", "gpd_mle"])
def test_classical_estimates(claims, name):
    estimate = getattr(ll.classical, name)(claims, 1.6)
    for result in (estimate, ll.price(estimate.known, LAYER)):
        assert READING in said(result) and FITTING in said(result)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(estimate)).table, estimate.table)


def test_a_pickled_quote_can_still_be_loaded():
    quote = ll.price(ll.Compound(2, ll.GPD(10, 0.2)), LAYER, seed=1, n=5000)
    again = pickle.loads(pickle.dumps(quote))
    assert again.loaded("cost_of_capital", 0.06).equals(quote.loaded("cost_of_capital", 0.06))
