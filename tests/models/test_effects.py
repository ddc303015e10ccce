import numpy as np
import pandas as pd
import pytest
from helpers import (
    CLIMATE,
    assert_agree,
    assert_near,
    assert_recovers,
    mcse,
    portfolio,
    short_fit,
    thinned_claims,
)

import largeloss as ll

TYPES_AND_YEARS = [ll.ByType(), ll.YearAR1()]


@pytest.fixture(scope="module")
def fit(fit_of):
    return fit_of(ll.PointProcess(10, TYPES_AND_YEARS))


def test_types_and_years_converge(fit):
    model = ll.PointProcess(2.5, TYPES_AND_YEARS)
    for each in (fit, ll.fit(model, ll.datasets.synthetic_portfolio(), seed=2)):
        assert each.converged
        assert tuple(each.tree.posterior["type"].values) == each.claims.types


@pytest.mark.slow
def test_danish_matches_jags_and_metropolis_agrees(fit, danish):
    large = ll.read_claims(danish.frame[danish.amounts > 10])
    nuts = ll.fit(fit.model, large, seed=1).tree.posterior
    walk = ll.fit(fit.model, large, "metropolis", seed=1, thin=3).tree.posterior
    # The reference values come from MCMC too, with about our own error.
    for kind, printed in {"building": "1.08", "contents": "1.89", "profits": "-1.51"}.items():
        log_rate, xi = np.log(nuts["rate"].sel(type=kind)), nuts["xi"].sel(type=kind)
        assert_near(float(log_rate.mean()), printed, np.sqrt(2) * mcse(log_rate))
        assert abs(xi.mean() - 0.545) < 0.01 + 4 * mcse(xi)
        for name in ("rate", "sigma", "xi"):
            assert_agree(nuts[name].sel(type=kind), walk[name].sel(type=kind))
    for name, printed in {"year_sd": "0.17", "rho": "0.14"}.items():
        assert_near(float(nuts[name].mean()), printed, np.sqrt(2) * mcse(nuts[name]))
        assert_agree(nuts[name], walk[name])


def test_each_types_part(fit):
    losses = ll.simulate(fit, seed=1, max_claim=100)
    np.testing.assert_allclose(losses.by_type.sum(axis=1), losses.total)
    alone = ll.simulate(fit, seed=1, max_claim=100, type="Contents")
    assert_near(losses.by_type["contents"].mean(), alone.mean(), np.sqrt(2) * alone.mean_error())
    parts = sum(ll.expected_count(fit, 50, type=kind) for kind in fit.claims.types)
    np.testing.assert_allclose(parts, ll.expected_count(fit, 50))
    with pytest.raises(ll.InputError, match="'building', 'contents', 'profits'"):
        ll.simulate(fit, type="motor")


def test_a_light_and_a_heavy_type():
    claims = portfolio(1, rates=[30, 30], xis=[-0.3, 0.6])
    fit = ll.fit(ll.PointProcess(1, [ll.ByType()]), claims, seed=1)
    assert np.isfinite(fit.past().log_intensity(claims.amounts > 1)).all()
    for kind, xi in zip(claims.types, [-0.3, 0.6], strict=True):
        assert_recovers(fit.tree.posterior["xi"].sel(type=kind), xi)


def test_type_and_year_effects_are_recovered_and_the_path_continues():
    rng, path = np.random.default_rng(3), np.zeros(40)
    for t in range(1, 37):
        path[t] = 0.8 * path[t - 1] + 0.18 * rng.normal()
    path[-3:] = [0.55, 0.7, 0.75]
    claims = portfolio(2, rates=[40, 10, 3], sigmas=[1, 2, 4], year_effects=path)
    fit = ll.fit(ll.PointProcess(1, TYPES_AND_YEARS), claims, seed=1)
    p = fit.tree.posterior
    for j, (rate, sigma) in enumerate(zip([40, 10, 3], [1, 2, 4], strict=True)):
        assert_recovers(p["rate"][..., j], rate)
        assert_recovers(p["sigma"][..., j], sigma)
    assert_recovers(p["rho"], 0.8)
    assert np.corrcoef(p["year_effect"].mean(("chain", "draw")), path)[0, 1] > 0.85
    ahead = np.log(
        fit.future(10).rate.sum(axis=3)[..., 0] / p["rate"].sum("type").values.reshape(-1, 1)
    )
    rho, sd, last = (x.values.ravel() for x in (p["rho"], p["year_sd"], p["year_effect"][..., -1]))
    assert ahead[:, 0].mean() > 0.4 and abs(ahead[:, 9].mean()) < ahead[:, 0].mean() / 3
    for k in (1, 10):
        z = (ahead[:, k - 1] - rho**k * last) / (sd * np.sqrt(1 - rho ** (2 * k)))
        assert_near(z.mean(), 0, 1 / np.sqrt(4000))
        assert_near(z.std(), 1, 1 / np.sqrt(8000))


def test_a_trend_a_covariate_and_a_season_are_recovered():
    time = (np.arange(20) + 0.5) / 10 - 1
    climate = np.array([CLIMATE[year] for year in range(2001, 2021)])
    effects = 0.5 * time - 0.3 * (climate - climate.mean()) / climate.std()
    claims = portfolio(1, rates=[80], year_effects=effects, season=0.4)
    model = ll.PointProcess(1, [ll.Trend(), ll.Season(), ll.Covariate("el niño/a", CLIMATE)])
    fit = ll.fit(model, claims, seed=1)
    p = fit.tree.posterior
    for draws, truth in [
        (p["trend"], 0.5),
        (p["covariate_el_niño_a"], -0.3),
        (p["season"][..., 0], 0.4),
        (p["season"][..., 1], 0),
    ]:
        assert_recovers(draws, truth)
        assert draws.std() < 0.06
    usual = ll.expected_count(fit, 2, covariates={"el niño/a": climate.mean()})
    assert_recovers(usual, 80 * np.exp(0.5 * 1.05) * np.i0(0.4) * 1.15 ** (-1 / 0.3))
    high = ll.expected_count(
        fit, 2, covariates={"el niño/a": {2021: climate.mean() + climate.std()}}
    )
    np.testing.assert_allclose(high / usual, np.exp(p["covariate_el_niño_a"][..., 0]))
    with pytest.raises(ll.InputError, match="no value for 2021"):
        ll.simulate(fit)
    with pytest.raises(ll.InputError, match="no covariate 'rain'"):
        ll.simulate(fit, covariates={"rain": 1})


def test_extrapolating_a_quadratic_warns(danish):
    fit = short_fit(ll.PointProcess(10, [ll.Trend(2)]), danish, draws=50, chains=1)
    with pytest.warns(ll.LargeLossWarning, match="degree 2"):
        fit.future()


@pytest.mark.parametrize(
    "effect",
    [
        ll.ByType(pooling="none"),
        ll.ByType(),
        ll.YearAR1(on=["rate", "sigma"]),
        ll.Trend(on=["rate", "sigma", "xi"]),
        ll.Season(on=["rate", "sigma"]),
        ll.Covariate("c/d", CLIMATE, on="xi"),
    ],
    ids=repr,
)
@pytest.mark.slow
def test_every_effect_with_floors_caps_exposure_both_samplers_and_saving(effect, tmp_path):
    claims, model = thinned_claims(1, rate=30), ll.PointProcess(10, [effect])
    nuts = ll.fit(model, claims, seed=1)
    walk = ll.fit(model, claims, "metropolis", seed=1, thin=4)
    assert_agree(*(ll.expected_count(f, 20) for f in (nuts, walk)))
    assert_recovers(ll.expected_count(nuts, 20), 30 * 2.0**-2)
    loaded = ll.load(nuts.save(tmp_path / "fit.nc"))
    assert loaded.model == model
    first, second = (ll.simulate(f, 2000, 2, seed=1) for f in (nuts, loaded))
    np.testing.assert_array_equal(first.total, second.total)


def test_groups_and_a_shared_shape(danish):
    effect = ll.ByType(on=["rate", "sigma"], groups={"other": ["Contents", "profits"]})
    p = ll.fit(ll.PointProcess(10, [effect]), danish, seed=1).tree.posterior
    assert list(p["type"].values) == ["building", "other"]
    np.testing.assert_array_equal(p["xi"][..., 0], p["xi"][..., 1])
    assert_recovers(
        p["rate"][..., 1], ((danish.frame["type"] != "building") & (danish.amounts > 10)).sum() / 11
    )


def test_overridden_priors_take_effect(danish):
    priors = {
        "rho": ll.Prior("Uniform", lower=0.5, upper=0.6),
        "xi": ll.Prior("Uniform", lower=0.2, upper=0.9),
    }
    fit = short_fit(ll.PointProcess(10, TYPES_AND_YEARS, priors=priors), danish, chains=1)
    p = fit.tree.posterior
    assert all(p[name].min() > 0.5 and p[name].max() < 0.6 for name in ("rho", "small_rho"))
    assert p["xi"].min() > 0.2 and p["xi"].max() < 0.9
    assert np.isfinite(ll.simulate(fit, 1000).mean())


YEARS_ONLY = pd.DataFrame({"amount": np.arange(2.0, 42), "date": [2001, 2002] * 20})


@pytest.mark.parametrize(
    ("effects", "period", "message"),
    [
        (lambda: [ll.ByType()], None, "at least 2 claim types.*type="),
        (lambda: [ll.YearAR1()], None, "at least 3 years"),
        (lambda: [ll.Season()], None, "only years"),
        (lambda: [ll.Trend(), ll.Trend(2)], None, "given twice"),
        (lambda: [ll.Covariate("c", {2001: 1, 2003: 2})], (2001, 2003), "lacks the year 2002"),
        (lambda: [ll.Trend(on="mu")], None, "'rate', 'sigma', 'xi'"),
        (lambda: [ll.ByType], None, "takes a list"),
        (lambda: [ll.ByType(groups={"a": ["x"]})], None, "Unknown claim type"),
    ],
)
def test_bad_effects(effects, period, message):
    with pytest.raises(ll.InputError, match=message):
        ll.fit(ll.PointProcess(1, effects()), ll.read_claims(YEARS_ONLY, period=period))
