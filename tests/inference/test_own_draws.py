"""`Fit.from_idata`, on draws laid out as PyMC leaves them; and the groups that ArviZ reads."""

import arviz
import numpy as np
import pytest
import xarray as xr
from helpers import fewer_draws, quietly, short_fit
from scipy import stats

import largeloss as ll

LAYER = ll.ExcessOfLoss(150, 50)
TYPED = ll.PointProcess(10, [ll.ByType(), ll.YearAR1()])


def as_pymcs(fit, without=(), **fixed):
    posterior = fit.tree["posterior"].to_dataset().drop_vars([*without, *fixed])
    groups = {"posterior": posterior, "sample_stats": fit.tree["sample_stats"].to_dataset()}
    return xr.DataTree.from_dict(groups | {"constant_data": xr.Dataset(fixed)})


def cost(source):
    return ll.price(source, LAYER, seed=1).table["expected_recovery"].item()


def test_our_own_draws_come_back_the_same_in_any_order(fit_of, tmp_path):
    fit = fit_of(TYPED)
    shuffled = as_pymcs(fit)
    shuffled["posterior"] = shuffled["posterior"].to_dataset().isel(type=[2, 0, 1]).transpose()
    again = ll.Fit.from_idata(TYPED, fit.claims, shuffled)
    assert cost(ll.load(again.save(tmp_path / "fit.nc"))) == cost(fit)
    assert again.convergence == fit.convergence


def test_a_fixed_shape_prices_as_known_parameters_and_has_a_mean(danish_fit, tmp_path):
    fit = danish_fit()
    own = ll.Fit.from_idata(fit.model, fit.claims, as_pymcs(fit, xi=0.4))
    own = ll.load(own.save(tmp_path / "fit.nc"))
    draws = fit.draws()
    assert cost(own) == pytest.approx(
        cost(ll.Compound(draws["rate"], ll.GPD(draws["sigma"], 0.4, 10)))
    )
    assert own.converged and own.future().has_moment(2) and not fit.future().has_moment(1)
    assert "xi" not in own.idata["log_prior"]


def test_draws_beyond_the_prior_decide_the_verdict_on_the_mean(danish_fit):
    model = ll.PointProcess(10, priors={"xi": ll.Prior("Uniform", upper=0.5)})
    assert (
        not ll.Fit.from_idata(model, danish_fit().claims, as_pymcs(danish_fit()))
        .future()
        .has_moment(1)
    )


def test_a_refit_says_that_the_changes_are_not_in_it(danish_fit):
    fit = fewer_draws(danish_fit(), 8)
    own = quietly(ll.Fit.from_idata, fit.model, fit.claims, as_pymcs(fit, xi=0.2))
    found = ll.sensitivity(own)
    assert "such as fixing 'xi', are not in it" in " ".join(found.notes)
    assert found.table.loc["without your changes", "change"] == 0
    assert found.table.loc["as fitted", "change"] < -0.2


def test_bad_draws_are_judged_as_usual(danish_fit):
    idata = as_pymcs(danish_fit()).copy(deep=True)
    idata["posterior"]["xi"].values[0] += 0.3
    with pytest.warns(ll.ConvergenceWarning, match="R-hat"):
        assert not ll.Fit.from_idata(ll.PointProcess(10), danish_fit().claims, idata).converged


def test_draws_that_do_not_suit_are_refused(danish_fit, fit_of, danish):
    fit = danish_fit()
    other = as_pymcs(fit)
    other["observed_data"] = xr.Dataset({"claim": ("claim_number", danish.amounts[:109])})
    cases = {
        "lacks 'sigma', 'small_rate'": as_pymcs(fit, ["sigma", "small_rate"]),
        "'psi' is only worked out": as_pymcs(fit, psi=20.0),
        "another observed 'claim'": other,
        "this model's dimensions": as_pymcs(fit_of(TYPED)),
        "no posterior": fit,
    }
    for message, idata in cases.items():
        with pytest.raises(ll.InputError, match=message):
            ll.Fit.from_idata(fit.model, danish, idata)


def test_undated_draws_keep_their_names(danish):
    fit = ll.fit(ll.PointProcess(10), ll.read_claims(danish.amounts), "direct", seed=1)
    again = ll.Fit.from_idata(fit.model, fit.claims, as_pymcs(fit))
    assert ll.claim_quantile(again, 0.99).equals(ll.claim_quantile(fit, 0.99))
    assert set(again.idata["log_prior"]) == {"count", "small_count", "sigma", "xi"}


@pytest.mark.filterwarnings("ignore:.*DataTree.ds.*:FutureWarning:arviz_stats")  # ArviZ's own call
def test_the_log_prior_is_scipys(fit_of, danish_fit):
    idata = fewer_draws(fit_of(TYPED), 20).idata
    posterior, found = idata["posterior"], idata["log_prior"]
    cut = stats.truncnorm(-3, np.inf, 0.5, 0.5)
    np.testing.assert_allclose(found["xi_centre"], cut.logpdf(posterior["xi_centre"]))
    np.testing.assert_allclose(found["rho"], stats.beta.logpdf(posterior["rho"], 2, 2, -1, 2))
    assert "xi" not in found
    firm = ll.PointProcess(10, priors={"xi": ll.Prior("Normal", mu=0.1, sigma=0.1)})
    fits = danish_fit(10, "direct"), fit_of(firm, "direct")
    vague, conflicting = (arviz.psense_summary(f.idata).loc["xi", "prior"] for f in fits)
    assert vague < 0.05 < conflicting


def test_the_papers_pairs_have_a_log_prior(danish):
    model = ll.PointProcess(10, [ll.ByType(on="psi")], form="paper")
    idata = short_fit(model, danish, "gibbs", 10, 1, tune=10, thin=1).idata
    precision, centre = (idata["posterior"][f"psi_{name}"] for name in ("precision", "centre"))
    right = stats.lognorm.logpdf(centre, (0.001 * precision) ** -0.5)
    np.testing.assert_allclose(idata["log_prior"]["psi_centre"], right)


def test_a_prior_predictive_before_any_fit(danish_fit):
    fit = danish_fit(10, "direct")
    before = ll.prior_predictive(fit.model, 100, claims=fit.claims)
    assert before.table.equals(ll.prior_predictive(fewer_draws(fit), 100).table)
    with pytest.raises(ll.InputError, match="a model with claims="):
        ll.prior_predictive(fit.model)
