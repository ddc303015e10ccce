from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_agree, assert_near, fewer_draws, gpd_claims, mcse, quietly
from scipy import stats

import largeloss as ll
from largeloss.inference.targets import has_direct_sampler

CLAIMS = gpd_claims(150, 0.4, floor=1)
LOW, HIGH = ll.ExcessOfLoss(10, 10), ll.ExcessOfLoss(60, 40, share=0.5)
VIEW = ll.Benchmark(HIGH, 0.4, within=2)
MODEL = ll.PointProcess(2)


def costs(fit, layer):
    return layer.share * fit.future().layer_total(layer.limit, layer.attachment)


def with_views(model, *views, **options):
    return quietly(ll.fit, replace(model, benchmarks=views), CLAIMS, seed=1, **options)


def assert_reweighted(fit, alone, weights):
    for ours, theirs in (
        (np.log(costs(fit, HIGH)), np.log(np.maximum(costs(alone, HIGH), 1e-300))),
        (fit.draws()["rate"], alone.draws()["rate"]),
    ):
        mean = np.average(theirs, weights=weights)
        noise = np.linalg.norm(weights * (theirs - mean)) / weights.sum()
        assert_near(ours.mean(), mean, np.hypot(mcse(ours.reshape(4, -1)), 2 * noise))


@pytest.fixture(scope="module")
def alone():
    return ll.fit(MODEL, CLAIMS, "direct", draws=25_000, seed=1)


@pytest.fixture(scope="module")
def blended():
    return with_views(MODEL, VIEW)


@pytest.mark.parametrize(
    "model", [MODEL, ll.Pareto(5), ll.Lognormal(), ll.KDEMixture([3.0, 5.0])], ids=repr
)
def test_the_posterior_is_that_of_importance_reweighting(model):
    sampler = "direct" if has_direct_sampler(model) else "nuts"
    plain = quietly(ll.fit, model, CLAIMS, sampler, draws=8000, seed=1)
    logs = np.log(np.maximum(costs(plain, HIGH), 1e-300))
    weights = stats.norm.pdf(np.log(0.4), logs, np.log(2) / stats.norm.ppf(0.95))
    assert_reweighted(with_views(model, VIEW), plain, weights)


def test_benchmarks_of_one_source_share_their_error(alone):
    views = [replace(VIEW, source="x"), ll.Benchmark(LOW, 5, source="x")]
    logs = np.log(np.maximum([costs(alone, view.layer) for view in views], 1e-300)).T
    covariance = (np.log(2) / stats.norm.ppf(0.95)) ** 2 * np.array([[1, 0.8], [0.8, 1]])
    weights = stats.multivariate_normal.pdf(logs, np.log([0.4, 5]), covariance)
    assert_reweighted(with_views(MODEL, *views), alone, weights)


def test_a_vague_one_changes_nothing_and_a_sharp_one_is_reproduced(alone):
    vague = with_views(MODEL, replace(VIEW, within=1e30))
    assert_agree(vague.tree.posterior["xi"], alone.tree.posterior["xi"])
    for threshold in (2, 5):
        sharp = with_views(ll.PointProcess(threshold), replace(VIEW, within=1.02), chains=2)
        priced = ll.price(sharp, HIGH).table["expected_recovery"].item()
        assert priced == pytest.approx(0.4, rel=0.005)


def test_it_is_of_next_year_with_every_effect_and_its_own_cap():
    view = ll.Benchmark(HIGH, 0.4, within=1.1, max_claim=70)
    model = ll.PointProcess(2, [ll.YearAR1(), ll.Trend(on=["rate", "sigma"])])
    fit = with_views(model, view, chains=2)
    priced = ll.price(fit, HIGH, seed=1, max_claim=70).table["expected_recovery"].item()
    assert priced == pytest.approx(0.4, rel=0.03)


def test_the_blend(blended, alone):
    found = ll.blend(blended)
    row = found.table.iloc[0]
    assert found.passed and 0.4 < row["combined"] < row["experience"]
    assert row["experience"] == pytest.approx(costs(alone, HIGH).mean(), rel=0.07)
    assert row["burning_cost"] == pytest.approx(0.05 * np.clip(CLAIMS.amounts - 40, 0, 60).sum())
    assert 0 < row["weight"] < 0.5 and ll.plots.blend(found).axes[0].has_data()


def test_a_conflict_is_never_averaged_away():
    model = ll.PointProcess(2, benchmarks=[ll.Benchmark(LOW, 150, within=1.5)])
    with pytest.warns(ll.LargeLossWarning, match="contradict the benchmark"):
        fit = ll.fit(model, CLAIMS, seed=1)
    (check,) = ll.blend(fit).checks
    assert not check.passed and "far above" in check.remedy


def test_it_carries_through_the_diagnostics_and_a_saved_fit(blended, tmp_path):
    assert ll.load(blended.save(tmp_path / "fit.nc")).model == blended.model
    assert list(blended.idata["log_likelihood"].data_vars) == ["claims"]
    table = ll.sensitivity(fewer_draws(blended), HIGH).table
    assert table["layer_price"].between(0.3, 0.9).all() and "threshold 4" in table.index
    backtest = ll.backtest(blended.model, CLAIMS, 9, seed=1, chains=2, n=1000)
    assert any("benchmark" in note for note in backtest.notes)


def test_a_threshold_over_a_benchmark_leaves_it_out_with_a_note():
    fit = with_views(ll.PointProcess(3), ll.Benchmark(ll.ExcessOfLoss(5, 4), 12))
    found = ll.sensitivity(fewer_draws(fit))
    assert found.table["loss"].notna().all() and "is left out" in " ".join(found.notes)


def test_a_market_alpha():
    for model, name in ((ll.Pareto(2), "alpha"), (MODEL, "xi"), (ll.KDEMixture(), "xi")):
        ends = ll.market_alpha(model, 1.5, 2.2).priors[name].scipy.ppf([0.05, 0.95])
        assert sorted(ends if name == "alpha" else 1 / ends) == pytest.approx([1.5, 2.2])
    fit = ll.fit(ll.market_alpha(MODEL, 1.5, 1.52), CLAIMS, "direct", seed=1)
    assert 1 / fit.draws()["xi"].mean() == pytest.approx(1.51, abs=0.005)


def test_refusals():
    for make, message in (
        (lambda: ll.Benchmark(HIGH, 0), "above 0"),
        (lambda: ll.Benchmark(HIGH, 1, within=0.5), "a factor"),
        (lambda: ll.Benchmark(ll.ExcessOfLoss(np.inf, 9), 1), "needs max_claim="),
        (lambda: with_views(ll.PointProcess(12), ll.Benchmark(LOW, 1)), "Lower the threshold"),
        (lambda: with_views(MODEL, VIEW, sampler="direct"), "benchmarks"),
        (lambda: ll.market_alpha(ll.Lognormal(), 1.5, 2), "no xi and no alpha"),
    ):
        with pytest.raises(ll.InputError, match=message):
            make()
