"""The predictive checks by type, what a failure is blamed on, wide priors, and the fit's groups."""

import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_near, portfolio, quietly, short_fit
from scipy import stats

import largeloss as ll
from largeloss.diagnostics import blame, remedies, replicates
from largeloss.diagnostics.statistics import Statistic
from largeloss.inference.intensity import past_of

CORRELATION = "correlation of the types' counts"
DISPERSION = "dispersion of yearly counts"
SWINGS = [5, 35] * 6
STEADY = [20, 24, 15, 19, 26, 17, 21, 14, 23, 18, 25, 20]
OTHER_STEADY = [17, 22, 21, 26, 18, 13, 24, 20, 15, 23, 21, 25]


def listing(**counts_by_type):
    """Claims over 1 with exactly these yearly counts, from 2001."""
    frame = pd.concat(
        pd.DataFrame({"year": np.repeat(2001 + np.arange(len(counts)), counts), "type": name})
        for name, counts in counts_by_type.items()
    )
    frame["amount"] = stats.genpareto.rvs(0.3, 1, 2, len(frame), random_state=1)
    return quietly(ll.read_claims, frame, floor=1)


def checked(claims, *effects):
    fit = quietly(short_fit, ll.PointProcess(1, effects), claims, draws=100, tune=200, chains=1)
    return ll.predictive_check(fit)


def of_prior(claims, *effects, **priors):
    model = ll.PointProcess(1, effects, priors=priors)
    return quietly(ll.prior_predictive, model, 200, claims=claims)


def failures(result):
    named = zip(result.table.index, result.checks, strict=True)
    return {name: check.remedy for name, check in named if not check.passed}


def test_the_statistics_by_type_allow_for_exposure_part_years_gaps_and_floors():
    years = np.arange(2001, 2016)
    exposure = pd.Series(np.linspace(0.5, 2, 15), years)
    floor = pd.Series(np.linspace(3, 1, 15), years)
    sigmas = np.array([1.0, 2.0, 6.0])
    frame = portfolio(3, [60, 30, 15], sigmas, year_effects=np.log(exposure)).frame
    period = ("2001-07-01", "2015-03-31")
    is_listed = frame["date"].between(*period) & (frame["year"] != 2005)
    frame = frame[is_listed & (frame["amount"] >= frame["year"].map(floor))]
    claims = quietly(
        ll.read_claims,
        frame[["date", "amount", "type"]],
        period=period,
        gaps=[2005],
        exposure=exposure.to_dict(),
        floor=floor.to_dict(),
    )
    fit = quietly(short_fit, ll.PointProcess(1, [ll.ByType()]), claims, draws=100, chains=1)
    table = ll.predictive_check(fit).table

    volume = exposure.drop(2005) * np.r_[184 / 365, np.ones(12), 90 / 365]
    typical = fit.idata["posterior"].to_dataset().median(["chain", "draw"])
    deviations = []
    for name, counts in pd.crosstab(frame["year"], frame["type"]).items():
        xi, sigma = (float(typical[each].sel(type=name)) for each in ("xi", "sigma"))
        due = volume * stats.genpareto.sf(floor.drop(2005), xi, 1, sigma)
        expected = counts.sum() * due / due.sum()
        row = table.loc[f"dispersion of counts of {name}"]
        assert row["observed"] == pytest.approx(stats.chisquare(counts, expected)[0] / 13, rel=1e-3)
        assert row["median"] == pytest.approx(stats.chi2.median(13) / 13, abs=0.2)
        deviations.append((counts - expected) / np.sqrt(due / due.sum()))
    pairs = list(itertools.combinations(deviations, 2))
    weight = sum(np.linalg.norm(a) * np.linalg.norm(b) for a, b in pairs)
    correlation = sum(a @ b for a, b in pairs) / weight
    assert table.loc[CORRELATION, "observed"] == pytest.approx(correlation, abs=1e-3)
    assert table["calibrated"].iloc[-4:].between(0.001, 0.999).all()
    # The rows of the release keep their places.
    assert table.index[10] == "count of type 02"


def test_shared_swings_ask_for_year_effects_which_mend_them():
    effects = np.random.default_rng(2).normal(0, 0.5, 15)
    claims = portfolio(1, [25, 15], year_effects=effects)
    result = checked(claims, ll.ByType())
    counts = pd.crosstab(claims.frame["year"], claims.frame["type"])
    assert result.table.loc[CORRELATION, "observed"] == pytest.approx(counts.corr().iloc[0, 1])
    by_type = list(result.table.index[-3:])
    for name in by_type:
        assert "add YearAR1" in failures(result)[name]
        assert failures(result)[name].remedy.options["year_effects"]
    assert not failures(checked(claims, ll.ByType(), ll.YearAR1())).keys() & set(by_type)


def test_one_types_swings_are_not_sent_to_shared_year_effects():
    failed = failures(checked(listing(storm=SWINGS, fire=STEADY), ll.ByType()))
    assert "dispersion of counts of fire" not in failed and CORRELATION not in failed
    remedy = failed["dispersion of counts of storm"]
    assert remedy.code == "type-varies" and "separate line" in remedy and not remedy.remedy


@pytest.mark.parametrize(
    ("more_correlated", "named"),
    [(0.01, ["YearAR1"]), (0.07, ["YearAR1", "separate line"]), (0.5, ["separate line"])],
)
def test_a_types_swings_get_both_remedies_if_the_correlation_passes_narrowly(
    more_correlated, named
):
    evidence = blame.Evidence(
        observed={"storm": Statistic(np.array(3.0), remedies.TYPE_VARIES)},
        shares_above={"storm": 0.005, CORRELATION: more_correlated, DISPERSION: 0.3},
        share_with_more_claims=0.5,
        counts_rise_or_fall=False,
        recorded_years=12,
    )
    model = ll.PointProcess(1, [ll.ByType()])
    remedy = blame.of_model("storm", evidence).remedy("storm", model, listing(storm=SWINGS))
    assert ("year_effects" in remedy.remedy.options) == ("YearAR1" in named)
    assert ("separate line" in remedy) == ("separate line" in named)


def test_types_that_move_apart_are_sent_to_separate_lines():
    claims = listing(storm=SWINGS, fire=SWINGS[::-1])
    failed = failures(checked(claims, ll.ByType(), ll.YearAR1()))
    for name in (CORRELATION, "dispersion of counts of storm", "dispersion of counts of fire"):
        assert "separate line" in failed[name] and "YearAR1" not in failed[name]


def test_absent_checks_by_type_are_explained():
    def codes(result):
        assert CORRELATION not in result.table.index
        return {getattr(each, "code", "") for each in result.notes}

    assert "types-not-checked" in codes(of_prior(listing(a=STEADY, b=OTHER_STEADY)))
    assert "types-need-years" in codes(of_prior(listing(a=[9, 9], b=[5, 8]), ll.ByType()))
    assert not codes(of_prior(listing(a=STEADY))) & {"types-not-checked", "types-need-years"}


def test_a_type_with_one_claim_or_none_passes():
    claims = listing(a=STEADY, b=[0, 1] + [0] * 10, c=[1] + [0] * 11)
    frame = claims.frame
    frame.loc[frame["type"] == "c", "amount"] = 1.0
    result = of_prior(claims.with_rows(frame), ll.ByType())
    assert result.table["observed"].iloc[-3:-1].tolist() == [1, 1]
    assert all(check.passed for check in result.checks[-4:])


TIGHT = ll.Prior("HalfNormal", sigma=0.01)


@pytest.mark.parametrize(
    ("counts", "effects", "priors", "code", "named"),
    [
        (SWINGS, [], {}, "years-differ", "add YearAR1"),
        (SWINGS, [ll.Trend()], {"trend": ll.Prior("Normal", sigma=0.01)}, "years-differ", "AR1"),
        (SWINGS, [ll.YearAR1(on="sigma")], {}, "years-differ", 'add "rate" to the on='),
        (SWINGS, [ll.YearAR1()], {"year_sd": TIGHT}, "years-prior-narrow", "widen"),
        (range(2, 50, 4), [], {}, "years-differ", "add Drift or Trend"),
        ([20] * 12, [], {"rate": ll.Prior("Gamma", alpha=20, beta=1)}, "years-alike", "cut"),
    ],
)
def test_the_prior_is_blamed_only_for_what_it_can_mend(counts, effects, priors, code, named):
    remedy = failures(of_prior(listing(a=counts), *effects, **priors))[DISPERSION]
    assert remedy.code == code and named in remedy


def test_a_prior_with_the_right_rate_is_not_blamed_for_a_busy_year():
    claims = listing(a=[2, 2, 56] * 4)
    busiest = "busiest year's count"
    right = failures(of_prior(claims, rate=ll.Prior("Gamma", alpha=400, beta=20)))
    assert right[busiest].code == "years-differ"
    wrong = failures(of_prior(claims, rate=ll.Prior("Gamma", alpha=400, beta=200)))
    assert wrong[busiest].code == "prior-far-off" and wrong[DISPERSION].code == "years-differ"


def test_a_misfit_of_the_tail_names_types_only_where_they_can_move_sizes():
    def remedy(model, claims):
        return remedies.TAIL_MISFIT.remedy("largest claim", model, claims)

    typed = listing(a=STEADY, b=STEADY)
    assert "add ByType" in remedy(ll.PointProcess(1), typed)
    assert "ByType" not in remedy(ll.PointProcess(1, [ll.ByType()]), typed)
    assert "ByType" not in remedy(ll.PointProcess(1), listing(a=STEADY))
    assert "ByType" not in remedy(ll.Lognormal(), typed)


@pytest.mark.slow
def test_the_default_hierarchy_has_a_prior_check():
    model = ll.PointProcess(2.5, [ll.ByType()])
    result = ll.prior_predictive(model, claims=ll.datasets.synthetic_portfolio())
    assert result.replicates.sizes["replicate"] == 500 and result.table.notna().all(axis=None)
    assert result.replicates["yearly_count"].sum("year").max() > 1e6
    assert "prior-far-off" not in {remedy.code for remedy in failures(result).values()}


def test_replicates_of_a_billion_claims_have_the_exact_laws():
    claims = quietly(ll.read_claims, listing(a=STEADY).frame[["year", "amount"]], floor=1)
    n, rate, years = 300, 1e8, len(STEADY)
    parameters = {"rate": rate, "sigma": 2.0, "xi": 0.3, "small_rate": 10 * rate}
    draws = {name: np.full(n, value) for name, value in parameters.items()}
    # The first draw is not crowded, and must keep its place.
    draws["rate"][0] = 10
    summaries = replicates.replicated(past_of(ll.PointProcess(2), draws, claims), seed=1)
    assert summaries.yearly_count[0].max() < 40
    law = stats.genpareto(0.3, 2, 2.0)
    scores = (summaries.yearly_count[1:].ravel() - rate) / np.sqrt(rate)
    assert stats.kstest(scores, "norm").pvalue > 1e-3
    assert summaries.yearly_total[1:].mean() == pytest.approx(rate * law.mean(), rel=1e-3)
    small = (summaries.yearly_total_of_all - summaries.yearly_total).mean()
    assert small == pytest.approx(10 * rate * claims.amounts[claims.amounts <= 2].mean(), rel=0.025)
    # The number of claims expected over the k-th largest is a Gamma(k).
    for rank in range(3):
        expected_over = years * rate * law.sf(summaries.largest[1:, rank])
        assert stats.kstest(expected_over, "gamma", (rank + 1,)).pvalue > 1e-3
    amounts = replicates.tail_amounts(past_of(ll.PointProcess(2), draws, claims))
    for count, amount in zip(summaries.count_over[1:].mean(axis=0), amounts, strict=True):
        expected = years * rate * law.sf(amount)
        assert_near(count, expected, np.sqrt(expected / n))


@cache
def claims_with_a_gap():
    frame = listing(a=STEADY).frame.query("year != 2005")[["year", "amount"]]
    return quietly(ll.read_claims, frame, floor=1, gaps=[2005])


def fit_holding(group, draws=50, chains=2, name="count"):
    """A fit whose ``group`` has a variable as PyMC's are: with a place for the gap year too."""
    fit = short_fit(ll.PointProcess(1), claims_with_a_gap(), "direct", 50, 2)
    coords = {"chain": range(chains), "draw": range(draws), "year": range(2001, 2013)}
    values = np.arange(chains * draws * 12).reshape(chains, draws, 12)
    theirs = xr.Dataset({name: (tuple(coords), values)}, coords, attrs={"made_by": "PyMC"})
    fit.idata[group] = theirs
    return fit, theirs


def test_a_check_adds_to_the_groups_and_replaces_only_its_own_variables(tmp_path):
    fit, theirs = fit_holding("posterior_predictive")
    fit.idata["observed_data"] = xr.Dataset({"claim": ("claim_number", fit.claims.amounts)})
    for seed in (1, 2):
        result = ll.predictive_check(fit, seed)
        group = fit.idata["posterior_predictive"].to_dataset()
        xr.testing.assert_identical(group[["count"]], theirs)
        counts = group["yearly_count"].dropna("year").to_numpy().reshape(100, 11)
        np.testing.assert_array_equal(counts, result.replicates["yearly_count"])
    assert {"claim", "claims"} <= set(fit.idata["observed_data"].data_vars)
    fit.save(tmp_path / "fit.nc")
    assert "count" in ll.load(tmp_path / "fit.nc").idata["posterior_predictive"]


@pytest.mark.parametrize("clash", [{"draws": 7}, {"name": "largest"}])
def test_variables_that_clash_with_a_checks_are_kept(clash):
    fit, theirs = fit_holding("prior_predictive", **{"chains": 1, "draws": 20} | clash)
    result = ll.prior_predictive(fit, 20)
    xr.testing.assert_identical(fit.idata["prior_predictive"].to_dataset(), theirs)
    assert fit.idata["prior_predictive_of_check"]["yearly_count"].shape == (1, 20, 11)
    assert result.notes[-1].code == "check-in-own-group"


def test_a_second_prior_check_may_have_other_draws():
    fit = short_fit(ll.PointProcess(1), claims_with_a_gap(), "direct", 50, 2)
    for draws in (20, 30):
        ll.prior_predictive(fit, draws)
        assert fit.idata["prior_predictive"].sizes["draw"] == draws


@pytest.mark.slow
def test_a_check_keeps_pymcs_replicates(danish):
    import pymc as pm

    model = ll.PointProcess(10)
    fit = short_fit(model, danish, "direct", draws=20, chains=1)
    pm.sample_posterior_predictive(
        fit.idata,
        model=model.build(danish),
        extend_inferencedata=True,
        progressbar=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    before = fit.idata.copy(deep=True)
    ll.predictive_check(fit)
    for group in ("posterior_predictive", "observed_data"):
        assert "yearly_count" in fit.idata[group]
        for name in ("claim", "count"):
            xr.testing.assert_identical(fit.idata[group][name], before[group][name])


@pytest.mark.slow
def test_every_picture_draws_a_wide_prior_by_type():
    result = of_prior(listing(a=STEADY, b=OTHER_STEADY), ll.ByType())
    for kind, panels in {None: 3, "types": 2, "statistics": len(result.table)}.items():
        figure = ll.plots.prior_predictive(result, kind=kind)
        assert len(figure.axes) == panels
    drawn = [axes.lines[0].get_xdata()[0] for axes in figure.axes]
    assert drawn == result.table["observed"].tolist()
