import warnings

import arviz
import numpy as np
import pytest
from helpers import fewer_draws
from scipy import stats
from scipy.special import logsumexp

import largeloss as ll
from largeloss.diagnostics import comparison, criteria, left_out
from largeloss.inference.likelihood import log_likelihood
from largeloss.inference.targets import has_direct_sampler

# From R's loo 2.5.1, on MATRIX: loo(m, r_eff = rep(1, 8)) and waic(m).
# With 900 draws both take a tail of 90; at other sizes R rounds its length up and ArviZ down.
MU = 0.4 * stats.norm.ppf((np.arange(1, 901) * 383 % 900 + 0.5) / 900)
MATRIX = stats.norm.logpdf([-2, -1, -0.3, 0.1, 0.5, 1.2, 2.5, 4], MU[:, None])
R_LOO = [
    -3.3836066,
    -1.6014628,
    -1.0596877,
    -1.0119596,
    -1.1550246,
    -1.8631742,
    -4.7169392,
    -10.4641000,
]
R_K = [0.3879091, 0.2708339, 0.2221142, 0.2102322, 0.2304758, 0.2917057, 0.4539542, 0.6651613]
R_WAIC = [
    -3.3697663,
    -1.5966792,
    -1.0588785,
    -1.0115999,
    -1.1534359,
    -1.8567198,
    -4.6997438,
    -10.4657300,
]
R_SE = 9.1326714


def test_against_r():
    elpd, k = criteria.psis_loo(MATRIX, MATRIX)
    np.testing.assert_allclose(elpd, R_LOO, atol=1e-5)
    np.testing.assert_allclose(k, R_K, atol=1e-4)
    np.testing.assert_allclose(criteria.waic(MATRIX, MATRIX)[0], R_WAIC, atol=1e-7)
    assert comparison._se(elpd) == pytest.approx(R_SE, abs=1e-4)
    assert criteria.psis_loo(np.full((100, 1), -2.0), np.full((100, 1), -2.0))[0] == pytest.approx(
        -2
    )


def test_stacking_finds_the_mixture():
    assert criteria.stacking(np.log([[1, 1, 1, 1e-9], [1e-9, 1e-9, 1e-9, 1]])) == pytest.approx(
        [0.75, 0.25], abs=1e-4
    )


@pytest.mark.parametrize("level", [10, 20])
def test_psis_matches_brute_force_refits(danish, level):
    fit = ll.fit(ll.PointProcess(10), ll.read_claims(danish.frame, date="year"), seed=1)
    fitted, scored = log_likelihood(fit.past()), log_likelihood(fit.past(), level)
    elpd, k = criteria.psis_loo(fitted, scored)
    for unit in np.flatnonzero(k < 0.7):
        # The error of an importance-weighted mean; the refit's own is no larger.
        weight = np.exp(-fitted[:, unit] - logsumexp(-fitted[:, unit]))
        error = np.sqrt(
            weight**2 @ np.expm1(scored[:, unit] - elpd[unit]) ** 2 * 4000 / fit.convergence.ess
        )
        assert abs(left_out.exact_loo(fit, unit, level) - elpd[unit]) < 4 * np.sqrt(2) * error


def test_one_table_for_every_model(danish_fit, fit_of):
    models = {
        "types and years": ll.PointProcess(10, [ll.ByType(), ll.YearAR1()]),
        "mixture": ll.KDEMixture(),
        "Pareto": ll.Pareto(),
        "lognormal": ll.Lognormal(),
    }
    fits = {"over 5": danish_fit(5), "over 10": danish_fit(10)}
    fits |= {
        name: fit_of(model, "direct" if has_direct_sampler(model) else "nuts")
        for name, model in models.items()
    }
    fits = {name: fewer_draws(fit) for name, fit in fits.items()}
    loo = ll.compare(fits)
    with pytest.warns(ll.LargeLossWarning, match="WAIC's penalty"):
        waic = ll.compare(fits, "waic")
    assert loo["elpd"].is_monotonic_decreasing and loo["weight"].sum() == pytest.approx(1)
    assert (loo["elpd"] - waic["elpd"]).abs().max() < 0.3 and loo.attrs["level"] == 10
    assert loo.loc["over 10", "elpd"] == pytest.approx(
        arviz.loo(fits["over 10"].idata).elpd, abs=0.01
    )
    assert loo.loc["over 10", "p"] == pytest.approx(3, abs=0.6)


def test_unreliable_units_are_flagged_and_refitted(danish):
    claims = ll.read_claims(danish.frame[danish.frame["year"] < 1984], date="year")
    fits = {"years": ll.fit(ll.PointProcess(3, [ll.YearAR1()]), claims, seed=1)}
    with pytest.warns(ll.LargeLossWarning, match="penalty is above 0.4.*refit="):
        assert ll.compare(fits, "waic")["unreliable"].item() > 0
    assert ll.compare(fits, "waic", refit=True)["unreliable"].item() == 0


def test_undated_claims_are_scored_one_by_one():
    wind = ll.datasets.wind()
    fits = {m: ll.fit(getattr(ll, m)(rounding=1), wind, seed=1) for m in ("Exponential", "Pareto")}
    assert ll.compare(fits).index[0] == "Pareto"
    ll.predictive_check(fits["Pareto"])
    # ArviZ itself still uses a name that recent versions of xarray have deprecated.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert arviz.loo_pit(fits["Pareto"].idata, var_names="claims")["claims"].shape == (40,)
    assert all("DataTree.ds" in str(warning.message) for warning in caught)


def test_fits_of_different_claims_are_refused(danish, danish_fit):
    for other in (
        ll.read_claims(danish.frame[1:]),
        ll.read_claims(danish.frame, period=(1979, 1990)),
    ):
        with pytest.raises(ll.InputError, match="different claims"):
            ll.compare(
                {"a": danish_fit(), "b": ll.fit(ll.PointProcess(10), other, "direct", 100, seed=1)}
            )
    with pytest.raises(ll.InputError, match="at least 10"):
        ll.compare({"a": danish_fit()}, level=5)
