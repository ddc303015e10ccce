"""What every model must do. A new model is one more line in MODELS."""

import numpy as np
import pytest
from helpers import assert_near, fewer_draws

import largeloss as ll
from largeloss.inference.targets import has_direct_sampler

MODELS = [
    ll.PointProcess(10),
    ll.PointProcess(10, [ll.ByType(), ll.YearAR1(), ll.Season(on=["rate", "sigma"])]),
    ll.KDEMixture(),
    ll.Pareto(),
    ll.Pareto(threshold=5),
    ll.Exponential(),
    ll.Lognormal(),
    ll.Weibull(floor=2),
    ll.KDEMixture([4.0, 6.0, 10.0], effects=[ll.ByType(), ll.YearAR1()]),
    ll.Lognormal(5, effects=[ll.ByType(), ll.Season()]),
]


@pytest.fixture(scope="module", params=MODELS, ids=lambda model: model.call())
def whole(request, fit_of):
    model = request.param
    return fit_of(model, "direct" if has_direct_sampler(model) else "nuts")


@pytest.fixture(scope="module")
def fit(whole):
    return fewer_draws(whole, 8)


def test_the_past_accounts_for_the_claims(whole):
    past = whole.past()
    fitted = whole.claims.amounts > past.level
    assert past.expected().sum(axis=(1, 2, 3)).mean() == pytest.approx(fitted.sum(), rel=0.01)
    assert np.isfinite(past.thinned().log_intensity(fitted)).all()


def test_simulation_agrees_with_the_closed_forms(fit):
    losses = ll.simulate(fit, 10_000, seed=1, max_claim=100, inflation=0.05)
    assert_near(losses.total.mean(), float(losses.expected.mean()), losses.mean_error())
    level = np.median(losses.largest) * 0.9
    counts = fit.future().inflated(0.05).capped(100).count_over(level)
    assert_near(
        np.mean(losses.largest > level), np.mean(-np.expm1(-counts)), np.sqrt(0.25 / 10_000)
    )


def test_the_fft_agrees_with_simulation(fit):
    future = fit.future().thinned(20)
    losses = ll.simulate(future, 10_000, seed=1)
    for q, row in ll.loss_quantiles(future, [0.5, 0.99]).table.iterrows():
        assert_near(row["loss"], losses.quantile(q), losses.quantile_error(q))


def test_tail_questions_agree_with_each_other(fit):
    np.testing.assert_allclose(
        ll.return_level(fit, 1 / 0.3)[0, 0],
        ll.claim_quantile(fit, 1 - 0.3 / float(fit.future().count_over(-1)[0]))[0, 0],
        1e-6,
    )
    over = ll.tail_probability(fit, 3, max_claim=50)
    parts = over * ll.mean_claim_beyond(fit, 3, max_claim=50) + (1 - over) * ll.mean_claim_below(
        fit, 3
    )
    np.testing.assert_allclose(parts, ll.mean_claim_beyond(fit, 0, max_claim=50), 1e-6)


def test_saving(fit, tmp_path):
    loaded = ll.load(fit.save(tmp_path / "fit.nc"))
    assert loaded.model == fit.model == ll.Model.from_json(fit.model.to_json())
    np.testing.assert_array_equal(*(ll.simulate(f, 2000, 2, seed=1).total for f in (fit, loaded)))


def test_the_survival_plot(fit):
    fitted, observed = ll.plots.survival(fit).axes[0].lines
    assert observed.get_xdata().max() == fit.claims.amounts.max()
    assert (np.diff(fitted.get_ydata()) <= 0).all() and fitted.get_ydata()[0] > 0.5


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.call())
def test_equal_amounts_are_refused(model):
    with pytest.raises(ll.InputError, match="Every claim has the amount 20"):
        ll.fit(model, ll.read_claims([20.0] * 100))


def test_pricing(fit):
    layers = [
        ll.ExcessOfLoss(2, 2),
        ll.ExcessOfLoss(10, 5, aggregate_deductible=50, aggregate_limit=300),
    ]
    table = ll.price(fit, layers, seed=1).table
    paid = ll.simulate(fit, 10_000, seed=1, programme=layers).recoveries
    for name, row in table.iterrows():
        assert_near(paid[name].mean(), row["expected_recovery"], row["sd"] / np.sqrt(10_000))


def test_predictive_checks_fill_arviz_groups(fit):
    found, data = ll.predictive_check(fit), fit.idata
    assert found.table.loc["largest claim", "observed"] == fit.claims.amounts.max()
    counts = data.posterior_predictive["yearly_count"].sum("year")
    assert float(counts.mean()) == pytest.approx(int(data.observed_data["claims"].sum()), rel=0.02)
    assert (
        data.log_likelihood["claims"].shape
        == data.posterior_predictive["claims"].shape
        == (4, 125, 132)
    )
