"""`to_arviz` and the comparison of sizes, against SciPy and quadrature, on synthetic claims."""

import warnings

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import gpd_claims, midpoints, pareto_rows, quietly, short_fit, thinned_claims
from scipy import stats
from scipy.special import logsumexp

import largeloss as ll
from largeloss.diagnostics import arviz_tree, comparison, left_out, replicated_sizes

SIGMA_PRIOR = ll.Prior("LogNormal", mu=0.7, sigma=0.5)
XI_PRIOR = ll.Prior("Uniform", lower=0, upper=1)
CAP = 7.0


@pytest.fixture(autouse=True)
def few_prior_draws(monkeypatch):
    monkeypatch.setattr(arviz_tree, "_PRIOR_DRAWS", 60)


@pytest.fixture(scope="module")
def small_fit():
    """Thirty claims over 1, some of which are capped."""
    frame = gpd_claims(30, 0.4).frame
    rows = pd.DataFrame({"year": frame["year"], "amount": frame["amount"].clip(upper=CAP)})
    rows["capped"] = rows["amount"] == CAP
    claims = ll.read_claims(rows, censored="capped", floor=1, period=(2001, 2010))
    assert claims.censored.sum() >= 3
    model = ll.PointProcess(1, priors={"sigma": SIGMA_PRIOR, "xi": XI_PRIOR})
    return ll.fit(model, claims, "direct", seed=1)


@pytest.fixture(scope="module")
def typed_fit():
    """Two types, with floors, exposure and policy limits."""
    model = ll.PointProcess(10, [ll.ByType()])
    return quietly(short_fit, model, thinned_claims(1, rate=40), draws=100, tune=150, chains=2)


@pytest.fixture(scope="module")
def rounded_fit():
    """A Pareto with a flat prior and an unknown threshold, of undated whole numbers."""
    amounts = np.round(5 * pareto_rows({2001: 60})["amount"].to_numpy())
    return quietly(short_fit, ll.Pareto(rounding=1), ll.read_claims(amounts), draws=100, chains=2)


def flat(values):
    """A variable by ``(draw, place)``, with its chains end to end."""
    return values.to_numpy().reshape(values.sizes["chain"] * values.sizes["draw"], -1)


def gpd_log_likelihood(claims, sigma, xi, threshold):
    law = stats.genpareto(xi, threshold, sigma)
    return np.where(claims.censored, law.logsf(claims.amounts), law.logpdf(claims.amounts))


def assert_uniform(values):
    assert stats.kstest(np.ravel(values), "uniform").pvalue > 1e-4


def test_loo_of_sizes_agrees_with_leaving_out_each_claim(small_fit):
    log_sigma, xi = (
        grid.reshape(-1, 1) for grid in np.meshgrid(midpoints(-2, 3.5, 80), midpoints(0, 1, 60))
    )
    pointwise = gpd_log_likelihood(small_fit.claims, np.exp(log_sigma), xi, 1)
    with_all = stats.norm.logpdf(log_sigma, 0.7, 0.5) + pointwise.sum(axis=1, keepdims=True)
    exact = logsumexp(with_all) - logsumexp(with_all - pointwise, axis=0)

    tree = ll.to_arviz(small_fit)
    weights = np.exp(-flat(tree["log_likelihood"]["amount"]))
    error = weights.std(axis=0) / weights.mean(axis=0) / np.sqrt(len(weights))
    by_arviz = az.loo(tree, pointwise=True).elpd_i.to_numpy()
    (by_compare,) = comparison.score_fits({"only": small_fit}, of="sizes").pointwise
    assert (np.abs(by_arviz - exact) < 4 * error).all()
    assert (np.abs(by_compare - exact) < 4 * error).all()
    # Claims that the fit has seen score better by more than that, so the test can fail.
    assert (np.log((1 / weights).mean(axis=0)) - exact > 4 * error).any()

    capped = int(np.argmax(small_fit.claims.censored))
    refitted = left_out.exact_size_loo(small_fit, capped, 1.0)
    assert refitted == pytest.approx(exact[capped], abs=4 * np.sqrt(2) * error[capped])


def test_the_tree_is_complete_and_shares_nothing_with_the_fit(small_fit, tmp_path):
    before = small_fit.idata.copy(deep=True)
    tree = ll.to_arviz(small_fit, of="counts")
    assert set(tree.children) == {
        *("posterior", "sample_stats", "prior", "observed_data", "constant_data"),
        *("log_likelihood", "posterior_predictive", "prior_predictive"),
    }
    assert tree["observed_data"]["year"].to_numpy().tolist() == list(range(2001, 2011))
    assert_uniform(tree["prior"]["xi"])
    assert_uniform(SIGMA_PRIOR.scipy.cdf(tree["prior"]["sigma"]))
    xr.testing.assert_equal(tree, ll.to_arviz(ll.load(small_fit.save(tmp_path / "a.nc")), "counts"))
    tree.to_netcdf(tmp_path / "tree.nc")
    tree["posterior"]["xi"].values[:] = 0
    xr.testing.assert_identical(small_fit.idata, before)


@pytest.mark.parametrize("level", [10, 26])
def test_types_floors_and_limits_against_scipy(typed_fit, level):
    tree = ll.to_arviz(typed_fit, level=level)
    claims = typed_fit.claims.where(typed_fit.claims.amounts > level)
    draws = typed_fit.draws()
    kind = (claims.frame["type"] == "b").to_numpy(int)
    law = stats.genpareto(draws["xi"][:, kind], 10, draws["sigma"][:, kind])
    start = np.maximum(claims.floors[claims.cells()[0]], level)
    expected = gpd_log_likelihood(claims, draws["sigma"][:, kind], draws["xi"][:, kind], 10)
    np.testing.assert_allclose(flat(tree["log_likelihood"]["amount"]), expected - law.logsf(start))

    replicates = flat(tree["posterior_predictive"]["amount"])
    limits = claims.rows["policy_limit"].to_numpy()
    assert (replicates <= limits).all()
    # A replicate at its limit stands for any larger amount.
    spread = np.where(replicates == limits, np.random.default_rng(0).random(replicates.shape), 1)
    assert_uniform(spread * law.sf(replicates) / law.sf(start))

    # By year, type and draw: the expected count over the level and the year's floor.
    starts = np.maximum(claims.floors, level)[:, None, None]
    rates = draws["rate"].T * stats.genpareto.sf(starts, draws["xi"].T, 10, draws["sigma"].T)
    monthly = (rates.sum(axis=1).T[..., None] * claims.weights(12)).reshape(len(replicates), -1)
    counted = ll.to_arviz(typed_fit, of="counts", level=level)
    months = counted["observed_data"]["month"].to_numpy()
    counts = claims.frame["date"].dt.strftime("%Y-%m").value_counts().reindex(months, fill_value=0)
    np.testing.assert_allclose(
        flat(counted["log_likelihood"]["count"]), stats.poisson.logpmf(counts, monthly)
    )
    total = counted["posterior_predictive"]["count"].sum().item()
    assert abs(total - monthly.sum()) < 4 * np.sqrt(monthly.sum())


def test_the_comparison_of_sizes_sums_the_types(typed_fit):
    level = 26
    claims = typed_fit.claims.where(typed_fit.claims.amounts > level)
    sigma, xi, rate = (typed_fit.draws()[name][..., None] for name in ("sigma", "xi", "rate"))
    intensity = (rate * np.exp(gpd_log_likelihood(claims, sigma, xi, 10))).sum(axis=1)
    density = intensity / (rate * stats.genpareto.sf(level, xi, 10, sigma)).sum(axis=1)
    scores = comparison.score_fits({"only": typed_fit}, of="sizes", level=level)
    np.testing.assert_allclose(scores.by_model["only"].in_sample, np.log(density.mean(axis=0)))


def test_limits_that_only_capped_claims_show(small_fit):
    tree = ll.to_arviz(small_fit, log=True)
    assert (
        tree["posterior_predictive"]["log10_amount"].max(["chain", "draw"]) == np.log10(CAP)
    ).all()
    # Of the three claims that reached 2, one stopped there. Only a capped claim reached 4.
    listed = np.array([1.0, 2, 3, 4])
    limits = replicated_sizes._likely_limits(
        listed, listed % 2 == 0, 4000, np.random.default_rng(0)
    )
    assert set(limits[:, 0]) == {2, 4}
    assert np.mean(limits[:, 0] == 2) == pytest.approx(1 / 3, abs=4 * np.sqrt(2 / 9 / 4000))
    assert (limits[:, 2] == 4).all()


def test_rounding_and_a_flat_prior(rounded_fit):
    tree = ll.to_arviz(rounded_fit)
    amounts = rounded_fit.claims.amounts
    law = stats.pareto(flat(tree["posterior"]["alpha"]), 0, flat(tree["posterior"]["threshold"]))
    chances = law.sf(amounts - 0.5) - law.sf(amounts + 0.5)
    np.testing.assert_allclose(flat(tree["log_likelihood"]["amount"]), np.log(chances))
    replicates = flat(tree["posterior_predictive"]["amount"])
    assert (replicates % 1 == 0).all()
    assert_uniform(
        np.random.default_rng(0).uniform(law.cdf(replicates - 0.5), law.cdf(replicates + 0.5))
    )
    assert tree["prior"]["alpha"].isnull().all()
    assert tree["prior"]["count"].notnull().all()
    assert "prior_predictive" not in tree.children
    assert "alpha" in tree.attrs["notes"]


def test_the_claim_that_bounds_an_unknown_threshold_is_refitted():
    amounts = np.append(4.9, 5 * pareto_rows({2001: 30})["amount"].to_numpy())
    fit = ll.fit(ll.Pareto(), ll.read_claims(amounts), seed=1)
    alpha = midpoints(0, 8, 4000)

    def log_evidence(x):
        """With flat priors, the threshold integrates out in closed form."""
        powers = len(x) * alpha + 1
        log_density = len(x) * np.log(alpha) - (alpha + 1) * np.log(x).sum()
        return logsumexp(log_density + powers * np.log(x.min()) - np.log(powers))

    exact = log_evidence(amounts) - log_evidence(amounts[1:])
    smallest = np.argmin(fit.claims.amounts)
    scores = comparison.score_fits({"only": fit}, of="sizes")
    assert scores.pointwise[0, smallest] > exact + 0.5
    assert np.flatnonzero(scores.by_model["only"].is_unreliable).tolist() == [smallest]
    assert [each.code for each in scores.cautions] == ["unreliable-score"]
    refitted = comparison.score_fits({"only": fit}, of="sizes", refit=True)
    # Over a tenth of 4,000 draws allow the claim, which leaves an error of under 0.05.
    assert refitted.pointwise[0, smallest] == pytest.approx(exact, abs=4 * 0.05)


def test_own_draws_keep_a_fixed_value_and_name_an_added_variable(small_fit):
    posterior = small_fit.tree["posterior"].to_dataset().isel(draw=slice(100))
    posterior["step"] = posterior["rate"] * 0.1
    groups = {"posterior": posterior.drop_vars("xi"), "constant_data": xr.Dataset({"xi": 0.4})}
    with warnings.catch_warnings(action="ignore"):
        idata = xr.DataTree.from_dict(groups)
        fit = ll.Fit.from_idata(small_fit.model, small_fit.claims, idata)
    with pytest.warns(ll.LargeLossWarning, match="leave out 'step'"):
        tree = ll.to_arviz(fit)
    assert (tree["prior"]["xi"] == 0.4).all()
    assert tree["prior"]["step"].isnull().all()
    assert tree["prior_predictive"]["amount"].notnull().all()


def test_bad_arguments(small_fit, monkeypatch):
    for options, words in [
        ({"of": "claims"}, "sizes"),
        ({"level": 0.5}, "at least 1"),
        ({"of": "counts", "log": True}, "Leave it out"),
    ]:
        with pytest.raises(ll.InputError, match=words):
            ll.to_arviz(small_fit, **options)
    with pytest.raises(ll.InputError, match="not PointProcess"):
        ll.to_arviz(small_fit.model)
    monkeypatch.setattr(arviz_tree, "MOST_VALUES", 1000)
    with pytest.raises(ll.InputError, match="too many"):
        ll.to_arviz(small_fit)
    monkeypatch.setattr(ll.Claims, "is_developed", True)
    with pytest.raises(ll.InputError, match="mature"):
        ll.to_arviz(small_fit)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [ll.KDEMixture([3, 5], floor=1), ll.Weibull(floor=1)], ids=["mixture", "Weibull"]
)
def test_replicates_follow_each_family_over_a_level(model):
    fit = quietly(short_fit, model, gpd_claims(150, 0.4), draws=100, chains=2)
    replicates = flat(ll.to_arviz(fit, level=2)["posterior_predictive"]["amount"])
    future = fit.future()
    chances = [future.count_over(amounts) / future.count_over(2) for amounts in replicates.T]
    assert_uniform(chances)


@pytest.mark.slow
def test_the_claim_that_bounds_an_unknown_top_is_unreliable():
    fit = quietly(short_fit, ll.TruncatedPareto(1), gpd_claims(40, 0.4), draws=200, chains=2)
    score = comparison.score_fits({"only": fit}, of="sizes").by_model["only"]
    assert score.is_unreliable[np.argmax(fit.claims.amounts)]
    tree = ll.to_arviz(fit)
    for draws in ("prior", "posterior"):
        assert (tree[f"{draws}_predictive"]["amount"] <= tree[draws]["top"]).all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:::arviz_stats", "ignore:::arviz_plots", "ignore:::arviz_base")
@pytest.mark.parametrize("name", ["small_fit", "rounded_fit"])
def test_arviz_draws_its_plots(request, name):
    fit = request.getfixturevalue(name)
    sizes, counts = (ll.to_arviz(fit, of) for of in ("sizes", "counts"))
    assert np.isfinite(az.loo(counts).elpd)
    plots = [az.plot_prior_posterior(sizes), az.plot_ppc_rootogram(counts)]
    for tree in (sizes, counts):
        plots += [az.plot_loo_pit(tree), az.plot_ppc_dist(tree, num_samples=3)]
    for criterion in ("loo", "waic"):
        table = quietly(ll.compare, {"a": fit, "b": fit}, criterion, of="sizes")
        plots.append(az.plot_compare(table))
    for plot in plots:
        assert plot.viz["figure"].item().axes[0].has_data()
    plt.close("all")
