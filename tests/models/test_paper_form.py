import numpy as np
import pymc as pm
import pytest
from helpers import assert_agree, short_fit
from scipy import stats

import largeloss as ll
from largeloss.inference.samplers.steps import GammaNormal
from largeloss.models.effects.contract import Forecast
from largeloss.models.paper_form.forecast import future_values


@pytest.mark.parametrize("x", [np.ones(5), np.array([0, 0.3, -1, 2, 0.5])])
def test_the_conjugate_update_is_prior_times_likelihood(x):
    prior, y = GammaNormal(1.5, 0.7, 0.4, 2.0), np.array([0.3, -1, 2, 0.5, 1.1])
    centre, precision = np.random.default_rng(0).uniform(0.1, 3, (2, 20))

    def log_density(p):
        pair = stats.gamma.logpdf(precision, p.alpha, scale=1 / p.beta)
        return pair + stats.norm.logpdf(centre, p.mu, (p.kappa * precision) ** -0.5)

    likelihood = stats.norm.logpdf(y[:, None], np.outer(x, centre), precision**-0.5).sum(axis=0)
    assert np.ptp(log_density(prior) + likelihood - log_density(prior.given(y, x))) < 1e-10


def mild(sd, mu=0.0, kappa=0.01):
    return ll.Prior("GammaNormal", alpha=8, beta=8 * sd**2, mu=mu, kappa=kappa)


MILD = {"mu": mild(10), "psi": mild(0.7), "xi": mild(0.15), "year_effect": mild(0.7, kappa=8)}
MODEL = ll.PointProcess(10, [ll.ByType(), ll.YearAR1()], form="paper", priors=MILD)


@pytest.fixture(scope="module")
def large(danish):
    return ll.read_claims(danish.frame[danish.amounts > 10])


@pytest.fixture(scope="module")
def gibbs(large):
    return short_fit(MODEL, large, "gibbs", chains=1, thin=2)


@pytest.mark.slow
def test_gibbs_and_nuts_agree(large):
    gibbs = ll.fit(MODEL, large, "gibbs", seed=1)
    nuts = ll.fit(MODEL, large, seed=1, target_accept=0.95).tree.posterior
    for name, draws in gibbs.tree.posterior.data_vars.items():
        ours, theirs = (np.asarray(d).reshape(4, 1000, -1) for d in (draws, nuts[name]))
        for k in range(name == "year_effect", ours.shape[2]):
            assert_agree(ours[..., k], theirs[..., k])
    assert not nuts["year_effect"][..., 0].any()


def test_the_papers_form_saves_and_forecasts(gibbs, tmp_path):
    loaded = ll.load(gibbs.save(tmp_path / "fit.nc"))
    first, second = (ll.simulate(f, 5000, 3, seed=1) for f in (gibbs, loaded))
    np.testing.assert_array_equal(first.total, second.total)
    assert "were redrawn" in repr(first)


def test_forecast_years_without_a_rate_are_redrawn_and_counted(danish):
    n = 20_000
    draws = {
        k: np.full(n, v) for k, v in {"mu": 0, "psi": 1, "xi": 1, "rho": 0, "year_sd": 1.0}.items()
    }
    draws["year_effect"] = np.zeros((n, 11))
    series = ll.PointProcess(0, [ll.YearAR1()], form="paper").structure.large
    forecast = Forecast(danish, draws, 1, np.random.default_rng(1))
    (mu, _, _), (note,) = future_values(series, forecast, 0)
    # The rate is 1 / (1 - mu), which passes 10 at mu = 0.9.
    assert 0.89 < mu.max() <= 0.9
    assert float(note.partition("%")[0]) / 100 == pytest.approx(
        stats.norm.sf(0.9), abs=4 * np.sqrt(0.15 / n)
    )


def test_the_steps_run_in_pymc(large, gibbs):
    built, steps = ll.gibbs_steps(MODEL, large)
    options = {"progressbar": False, "compute_convergence_checks": False, "var_names": ["xi_sd"]}
    trace = pm.sample(
        800, tune=500, chains=2, cores=1, step=steps, model=built, random_seed=1, **options
    )
    assert_agree(trace.posterior["xi_sd"], gibbs.tree.posterior["xi_sd"])


def test_what_the_papers_form_refuses(large):
    with pytest.raises(ll.InputError, match="no conjugate steps"):
        ll.fit(ll.PointProcess(10), large, "gibbs")
    with pytest.raises(ll.InputError, match="must be a GammaNormal"):
        ll.PointProcess(10, [ll.ByType()], form="paper", priors={"xi": ll.Prior("Normal")})
    with pytest.raises(ll.InputError, match="'profits' lack them"):
        ll.PointProcess(10, [ll.ByType(pooling="none")], form="paper").build(large)


def test_undated_claims_keep_the_forms_own_parameters(danish, tmp_path):
    claims = ll.read_claims(danish.amounts)
    fit = short_fit(ll.PointProcess(10, form="paper"), claims, "nuts", 10, 1, tune=10)
    draws = ll.load(fit.save(tmp_path / "fit.nc")).idata["posterior"]
    np.testing.assert_allclose(draws["sigma"], draws["psi"] + draws["xi"] * (10 - draws["mu"]))
