"""A user's own terms: `next_year=`, the parameters that a forecast ignores, and extracted draws."""

import arviz
import numpy as np
import pytest
import xarray as xr
from helpers import quietly
from scipy import integrate, stats

import largeloss as ll

LAYER = ll.ExcessOfLoss(150, 50)
TYPED = ll.PointProcess(10, [ll.ByType(), ll.YearAR1()])


def posterior_of(fit, *added):
    """A fit's draws, with an independent normal variable for each name in ``added``."""
    posterior = fit.tree["posterior"].to_dataset()
    rng = np.random.default_rng(5)
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    return posterior.assign({n: (("chain", "draw"), rng.normal(0.3, 0.1, shape)) for n in added})


def adopt(fit, posterior, **next_year):
    groups = {"posterior": posterior, "sample_stats": fit.tree["sample_stats"].to_dataset()}
    idata = xr.DataTree.from_dict(groups)
    return ll.Fit.from_idata(fit.model, fit.claims, idata, next_year=next_year)


def cost(source, **scenario):
    return ll.price(source, LAYER, seed=1, **scenario).table["expected_recovery"].item()


def rates(fit, horizon):
    future = fit.future(horizon, np.random.default_rng(1))
    return np.broadcast_to(future.streams[0].rate, future.shape)


@pytest.fixture
def plain(danish_fit):
    return danish_fit(10, "direct")


def test_a_step_reaches_the_price_with_exposure_and_inflation(plain, tmp_path):
    posterior = posterior_of(plain, "step")
    rate = posterior["rate"] * np.exp(posterior["step"])
    xi = posterior["xi"] - 0.1
    fit = ll.load(adopt(plain, posterior, rate=rate, xi=xi).save(tmp_path / "fit.nc"))
    claim = stats.genpareto(xi.values, 10 * 1.05, posterior["sigma"].values * 1.05)
    right, _ = integrate.quad(lambda x: (1.2 * rate.values * claim.sf(x)).mean(), 50, 200)
    assert cost(fit, exposure=1.2, inflation=0.05) == pytest.approx(right, rel=1e-6)
    assert fit.converged and not fit.warnings
    np.testing.assert_array_equal(
        fit.past().compound.streams[0].rate, plain.past().compound.streams[0].rate
    )
    assert "next_year=" in fit.refit_notes[0]


def test_types_are_paired_by_name_and_year_effects_come_on_top(fit_of):
    typed = fit_of(TYPED)
    posterior = posterior_of(typed)
    growth = xr.DataArray([2.0, 1.0, 0.0], {"type": posterior["type"]})
    shuffled = (posterior["rate"] * growth).isel(type=[2, 0, 1], draw=slice(None, None, -1)).T
    fit = adopt(typed, posterior, rate=shuffled)
    np.testing.assert_allclose(rates(fit, 3), rates(typed, 3) * growth.values)
    assert "YearAR1 comes on top" in " ".join(fit.future(3).notes)


def test_values_by_year_start_in_the_forecast_year(plain):
    posterior = posterior_of(plain)
    growth = xr.DataArray([9.0, 3.0, 2.0], {"year": [1990, 1992, 1991]})
    fit = adopt(plain, posterior, rate=posterior["rate"] * growth)
    np.testing.assert_allclose(rates(fit, 2), rates(plain, 2) * np.reshape([2, 3], (2, 1, 1)))
    assert cost(fit) == pytest.approx(2 * cost(plain))
    with pytest.raises(ll.InputError, match="ends in 1992"):
        fit.future(3)


def test_a_familys_parameter_and_a_known_shape(fit_of, plain):
    pareto = fit_of(ll.Pareto(10), "direct")
    fit = adopt(pareto, posterior_of(pareto), alpha=3)
    assert cost(fit) == pytest.approx(pareto.draws()["rate"].mean() * 500 * (50**-2 - 200**-2))
    assert fit.future().has_moment(2) and not pareto.future().has_moment(1)


def test_a_lognormals_parameters_can_be_replaced(danish):
    draws = {"meanlog": 1.0, "sdlog": 1.0, "rate": 10.0, "small_rate": 190.0}
    posterior = xr.Dataset({name: ("sample", np.full(4, value)) for name, value in draws.items()})
    fit = quietly(ll.Fit.from_idata, ll.Lognormal(10), danish, posterior, next_year={"sdlog": 2})
    claim = stats.lognorm(2, scale=np.e)
    assert cost(fit) == pytest.approx(10 * integrate.quad(claim.sf, 50, 200)[0] / claim.sf(10))


def test_bare_arrays_and_thinning(plain):
    posterior = posterior_of(plain)
    doubled = 2 * posterior["rate"].values
    for values in (doubled, doubled.ravel()):
        fit = adopt(plain, posterior, rate=values)
        np.testing.assert_allclose(rates(fit, 1).ravel(), doubled.ravel())
    thinned = ll.Fit.from_idata(fit.model, fit.claims, fit.tree.sel(draw=slice(None, None, 2)))
    np.testing.assert_allclose(rates(thinned, 1).ravel(), doubled[:, ::2].ravel())


def test_wrong_values_are_refused(plain, fit_of):
    rate = posterior_of(plain)["rate"]
    cases = {
        "Did you mean 'rate'": {"rates": rate},
        "Unknown parameter in next_year=: 'psi'": {"psi": rate},
        "has the shape": {"rate": rate.values.T},
        "do not match": {"rate": rate.isel(draw=slice(10))},
        "by chain and draw": {"rate": rate.mean("chain")},
        "not finite": {"rate": rate * np.nan},
        "must lie between 0": {"sigma": -rate},
        "must be numbers": {"rate": "step"},
        "dimension 'type', which": {"rate": rate.expand_dims(type=["a"])},
        "start in 1991": {"rate": rate.expand_dims(year=[1990])},
    }
    for message, next_year in cases.items():
        with pytest.raises(ll.InputError, match=message):
            adopt(plain, posterior_of(plain), **next_year)
    typed = fit_of(TYPED)
    posterior = posterior_of(typed)
    with pytest.raises(ll.InputError, match="needs the dimension 'type'"):
        adopt(typed, posterior, rate=posterior["rate"].sum("type"))
    with pytest.raises(ll.InputError, match="has the types"):
        adopt(typed, posterior, rate=posterior["rate"].isel(type=[0, 1]))


def test_each_ignored_parameter_is_named_and_no_other(plain, tmp_path):
    posterior = posterior_of(plain, "step", "widening")
    posterior["rate_log__"] = np.log(posterior["rate"])
    posterior["alpha"] = 1 / posterior["xi"]
    posterior["multiple"] = 1 + np.tanh(posterior["step"])
    with pytest.warns(ll.LargeLossWarning, match="ignores 'step', 'widening', 'multiple',"):
        fit = adopt(plain, posterior)
    assert "'step'" in " ".join(ll.price(ll.load(fit.save(tmp_path / "a.nc")), LAYER).notes)
    rate = posterior["rate"] * posterior["multiple"]
    with pytest.warns(ll.LargeLossWarning, match="ignores 'widening', which"):
        adopt(plain, posterior, rate=rate)
    sigma = posterior["sigma"] + posterior["widening"]
    assert not adopt(plain, posterior, rate=rate, sigma=sigma).warnings


def test_a_term_with_fresh_noise_is_noted_and_not_warned_of(plain):
    posterior = posterior_of(plain, "spread")
    noise = np.random.default_rng(1).standard_normal(posterior["rate"].shape)
    fit = adopt(plain, posterior, rate=posterior["rate"] * np.exp(posterior["spread"] * noise))
    assert "'spread' only as far as" in " ".join(fit.future().notes)


@pytest.mark.parametrize("size", [None, 4000, 300])
def test_extracted_draws_price_and_are_not_called_converged(fit_of, size, tmp_path):
    typed = fit_of(TYPED)
    extract = arviz.extract(typed.tree, num_samples=size, random_seed=1)
    rate = 2 * typed.tree["posterior"]["rate"]
    with pytest.warns(ll.ConvergenceWarning, match="CANNOT BE JUDGED"):
        fit = ll.Fit.from_idata(TYPED, typed.claims, extract, next_year={"rate": rate})
    fit = ll.load(fit.save(tmp_path / "fit.nc"))
    assert not fit.converged and "cannot be judged" in fit.notes[0]
    assert fit.settings.chains == (1 if size == 300 else 4)
    np.testing.assert_allclose(np.sort(fit.draws()["xi"], 0), np.sort(extract["xi"].T, 0))
    np.testing.assert_allclose(fit.tree["next_year"]["rate"], 2 * fit.tree["posterior"]["rate"])


def test_extracted_chains_that_disagree_still_fail(plain):
    posterior = posterior_of(plain)
    posterior["xi"] = posterior["xi"] + 0.3 * (posterior["chain"] == 0)
    fit = quietly(ll.Fit.from_idata, plain.model, plain.claims, arviz.extract(posterior))
    assert repr(fit.convergence).startswith("NOT CONVERGED")
    assert "divergences unknown" in repr(fit.convergence)


def test_variational_draws_are_not_called_converged(plain):
    """``pm.fit(...).sample()`` gives one chain, and a group of statistics that is empty."""
    stats = xr.Dataset(attrs={"inference_library": "pymc"})
    posterior = posterior_of(plain).isel(chain=[0])
    idata = xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats})
    with pytest.warns(ll.ConvergenceWarning, match="variational"):
        fit = ll.Fit.from_idata(plain.model, plain.claims, idata)
    assert not fit.converged and "CANNOT BE JUDGED" in repr(fit)
    assert fit.summary()[["r_hat", "ess_bulk"]].isna().all(axis=None)


def test_a_comparison_and_a_failed_check_say_that_they_leave_out_the_terms(plain):
    posterior = posterior_of(plain)
    # With four times the rate, the observed years are far too quiet.
    fit = adopt(plain, posterior.assign(rate=4 * posterior["rate"]), rate=posterior["rate"])
    failed = [check for check in ll.predictive_check(fit).checks if not check.passed]
    assert failed and all("leaves out your own terms" in str(check) for check in failed)
    with pytest.warns(ll.LargeLossWarning, match="The scores of 'mine' leave out your own terms"):
        ll.compare({"mine": fit, "plain": plain}, of="sizes")
