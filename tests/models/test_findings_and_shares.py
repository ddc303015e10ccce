"""The models' cautions are findings, and their shares may be written as percentages."""

import numpy as np
import pytest

import largeloss as ll
from largeloss.findings import Level, with_findings

LAYER = ll.ExcessOfLoss(100, 100)
TAIL = ll.GPD(sigma=7, xi=0.5, threshold=10)
KNOWN = ll.Compound(10, TAIL)
AMOUNTS = 10 + np.random.default_rng(1).exponential(2, 100)

WITH_A_SHARE = {
    "shared": lambda x: ll.Benchmark(LAYER, 12, shared=x).shared,
    "inflation": lambda x: ll.Benchmark(LAYER, 12, inflation=x).inflation,
    "policy_limits": lambda x: ll.Benchmark(LAYER, 12, policy_limits={150: x, 500: 0.9}),
    "inflated": lambda x: KNOWN.inflated(x).count_over(50).item(),
    "inflated by year": lambda x: KNOWN.future(2).inflated([x, 0.2]).count_over(50).item(),
    "sure": lambda x: ll.market_alpha(ll.Pareto(10), 1.5, 2.2, sure=x),
    "isf": lambda x: ll.gpd.isf(x, 7, 0.5).item(),
    "quantile": lambda x: ll.gpd.quantile([x, 0.5], 7, 0.5).tolist(),
    "GPD.quantile": lambda x: TAIL.quantile(x).item(),
    "MBBEFD": lambda x: ll.MBBEFD(c=3)(x).item(),
}


@pytest.mark.parametrize("name", WITH_A_SHARE)
def test_a_percentage_is_its_share(name):
    assert WITH_A_SHARE[name]("10%") == WITH_A_SHARE[name](0.1)


@pytest.mark.parametrize(
    ("model", "options", "code"),
    [
        (ll.PointProcess(15), {}, "few-fitted-claims"),
        (ll.Pareto(15), {}, "few-fitted-claims"),
        (ll.PointProcess(1), {}, "gap-over-threshold"),
        (ll.PointProcess(1), {"floor": 10}, "threshold-under-floor"),
        (ll.KDEMixture(floor=10.3), {}, "under-mixture-floor"),
    ],
)
def test_a_models_caution_has_its_code(model, options, code):
    (finding,) = model.checked(ll.read_claims(AMOUNTS, years=10, **options))
    assert (finding.code, finding.level) == (code, Level.CAUTION)


def test_inflation_over_100_percent_is_warned_of_and_noted():
    grown, (finding,) = with_findings(lambda: KNOWN.inflated(3))
    assert [finding.code] == [note.code for note in grown.notes] == ["inflation-over-100-percent"]


def test_a_curved_trend_has_a_caution():
    (finding,) = ll.Trend(2).forecast_warnings()
    assert finding.code == "curved-trend-extrapolated"
