import dataclasses
import io

import numpy as np
import pytest
from helpers import assert_near, fewer_draws, portfolio, short_fit, thinned_claims
from scipy import stats

import largeloss as ll


def fitted(claims, effects=(), threshold=1):
    sampler = "nuts" if effects else "direct"
    return fewer_draws(ll.fit(ll.PointProcess(threshold, effects), claims, sampler, seed=1))


def p_value(found, name):
    return next(check.value for check in found.checks if check.name.startswith(name))


def test_a_planted_trend_trips_z_until_it_is_modelled():
    claims = portfolio(1, [20], year_effects=np.linspace(-0.6, 0.6, 15))
    assert p_value(ll.residuals(fitted(claims)), "Z over time") < 1e-3
    assert p_value(ll.residuals(fitted(claims, [ll.Trend()])), "Z over time") > 0.05


def test_a_wrong_tail_trips_w():
    frame = portfolio(1, [20]).frame
    frame["amount"] = 1 + np.random.default_rng(1).lognormal(0, 0.5, len(frame))
    found = ll.residuals(fitted(ll.read_claims(frame, floor=1)))
    assert p_value(found, "W distribution") < 0.01 and not found.passed


def test_residuals_are_exponential_through_floors_caps_and_exposure():
    fit = fitted(thinned_claims(2), [ll.ByType()], 10)
    found = ll.residuals(fit)
    assert fit.claims.frame["date"].duplicated().any() and found.table["z"].min() > 0
    assert all(stats.kstest(found.table[name], "expon").pvalue > 1e-3 for name in "zw")
    assert min(check.value for check in ll.predictive_check(fit).checks) > 1e-3
    assert len(ll.plots.residuals(found).axes) == 6


def test_planted_year_effects_trip_the_dispersion_check_and_win():
    claims = portfolio(1, [25], year_effects=np.random.default_rng(1).normal(0, 0.5, 15))
    fits = {"steady": fitted(claims), "years": fitted(claims, [ll.YearAR1()])}
    assert p_value(ll.predictive_check(fits["steady"]), "dispersion") < 0.01
    assert p_value(ll.predictive_check(fits["years"]), "dispersion") > 0.05
    table = ll.compare(fits)
    assert table.index[0] == "years" and table["elpd_diff"].iloc[1] < -2 * table["se_diff"].iloc[1]
    ll.plots.compare(table).savefig(io.BytesIO())


def test_the_prior_predictive(danish, fit_of):
    fit = ll.fit(
        ll.PointProcess(10, priors={"rate": ll.Prior("Gamma", alpha=100, beta=2)}), danish, seed=1
    )
    found = ll.prior_predictive(fit, 1000)
    counts = fit.idata.prior_predictive["yearly_count"][0, :, 0]
    assert_near(float(counts.mean()), 50, np.sqrt(75 / 1000))
    assert p_value(found, "busiest") < 0.01
    ll.plots.predictive_check(found).savefig(io.BytesIO())
    for model in (
        ll.PointProcess(10, [ll.ByType(), ll.YearAR1(), ll.Trend()]),
        ll.KDEMixture([4, 8]),
    ):
        fit = short_fit(model, danish, draws=50, chains=1)
        assert p_value(ll.prior_predictive(fit, 100), "largest") > 0.05
    for model in (ll.PointProcess(10, priors="flat"), ll.Pareto()):
        with pytest.raises(ll.InputError, match="is flat"):
            ll.prior_predictive(fit_of(model, "direct"))


def test_sensitivity(danish_fit):
    found = ll.sensitivity(fewer_draws(danish_fit(), 2), ll.ExcessOfLoss(150, 50))
    table = found.table
    for case, exact in {
        "as fitted": "1784.3",
        "threshold 5": "2542",
        "threshold 20": "3280",
    }.items():
        assert_near(table.loc[case, "loss"], exact, table.loc[case, "loss_error"])
    prices = table["layer_price"].iloc[[-2, -3, 0, -1]]
    assert prices.is_monotonic_increasing
    assert (
        table.filter(like="light", axis=0)["change"].item()
        < 0
        < table.filter(like="heavy", axis=0)["change"].item()
    )
    ll.plots.sensitivity(found).savefig(io.BytesIO())


def test_a_backtest_sees_only_the_past(danish):
    found = ll.backtest(ll.PointProcess(10), danish, min_years=5, seed=1)
    frame = danish.frame
    observed = frame[frame["amount"] > 10].groupby("year")["amount"].sum()
    assert found.table["observed"].tolist() == pytest.approx(observed.loc[1985:].tolist())
    frame.loc[frame["year"] >= 1988, "amount"] *= 5
    changed = ll.backtest(ll.PointProcess(10), dataclasses.replace(danish, _frame=frame), seed=1)
    forecasts = ["lower", "median", "upper", "plug_in_upper"]
    assert changed.table.loc[:1988, forecasts].equals(found.table.loc[:1988, forecasts])
    assert changed.table.loc[1988, "pit"] > 0.99
    gap = (found.table["observed"] - found.table["median"]).abs()
    assert found.summary.loc["posterior", "score_50%"] == pytest.approx(gap.mean() / 2)
    ll.plots.backtest(found).savefig(io.BytesIO())


def test_a_backtest_allows_for_exposure_and_floors():
    claims = thinned_claims(1)
    table = ll.backtest(ll.PointProcess(10), claims, min_years=11, seed=1, n=4000).table
    for year, row in table.iterrows():
        level = max(10, claims.floor[year])
        truth = ll.Compound(
            200 * claims.exposure[year] * stats.genpareto.sf(level, 0.5, 10, 5),
            ll.GPD(5 + 0.5 * (level - 10), 0.5, level),
        )
        assert row["median"] == pytest.approx(
            ll.simulate(truth, 4000, seed=1).quantile(0.5), rel=0.25
        )


def test_the_other_checks_fire(danish):
    light = ll.predictive_check(ll.fit(ll.Exponential(threshold=1), danish, "direct", 250, seed=1))
    for name in ("largest", "third largest", "worst year"):
        assert p_value(light, name) < 0.05
    equal = ll.predictive_check(fitted(danish, [ll.ByType(on="sigma")], 10))
    assert p_value(equal, "count of profits") < 0.01
    bursts = fitted(portfolio(1, [15], year_effects=[0] * 12 + [2] * 3))
    found = ll.residuals(bursts)
    assert p_value(found, "Z distribution") < 0.01 and p_value(found, "Z serial") < 0.01
    found = ll.predictive_check(bursts)
    assert p_value(found, "median year") < 0.01 and p_value(found, "busiest year") < 0.01
    frame = portfolio(1, [20]).frame
    frame["amount"] = 1 + (frame["amount"] - 1) * 1.25 ** (frame["year"].astype(int) - 2001)
    found = ll.residuals(fitted(ll.read_claims(frame, floor=1)))
    assert p_value(found, "W over time") < 0.01 and p_value(found, "W serial") < 0.01


def test_a_sensitivity_case_equals_a_whole_fit_of_it(danish):
    model = ll.PointProcess(20, [ll.Trend()])
    fit = fewer_draws(ll.fit(model, danish, seed=1))
    row = ll.sensitivity(fit).table.loc["largest claim dropped"]
    rest = ll.fit(model, danish.where(danish.amounts < danish.amounts.max()), seed=2)
    whole = ll.loss_quantiles(rest, 0.9).table.iloc[0]
    assert_near(row["one_in_10"], whole["loss"], np.hypot(row["error_10"], whole["error"]))
