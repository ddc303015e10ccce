"""A gap has no likelihood, and time runs on through it. The claims are synthetic.

Most tests compare claims that have gaps with the same claims in years that are closed up.
"""

from functools import cache

import numpy as np
import openpyxl
import pandas as pd
import pytest

import largeloss as ll
from largeloss.reporting.excel.fixed import NOT_REPRODUCED

GAPS = [2011, 2012, 2013]
RECORDED = [year for year in range(2005, 2021) if year not in GAPS]
LAYER = ll.ExcessOfLoss(5, 3)
WITH_ANNUAL_TERMS = ll.ExcessOfLoss(10, 8, aggregate_deductible=2)


def dated(years, counts, seed=1):
    rng = np.random.default_rng(seed)
    years = np.repeat(years, counts)
    months, days = rng.integers(1, [13, 29], (len(years), 2)).T
    dates = pd.to_datetime({"year": years, "month": months, "day": days})
    return pd.DataFrame({"Date": dates, "Loss": rng.random(len(years)) ** -0.5})


@cache
def both():
    """Claims with gaps, and the same claims and volumes in the years 2008 to 2020."""
    volumes = np.linspace(80, 120, 13)
    counts = np.random.default_rng(0).poisson(volumes / 4)
    return tuple(
        ll.read_claims(
            dated(years, counts),
            period=(years[0], 2020),
            floor=1,
            exposure=dict(zip(years, volumes, strict=True)),
            gaps=gaps,
        )
        for years, gaps in ((RECORDED, GAPS), (range(2008, 2021), None))
    )


@cache
def fits():
    return tuple(ll.fit(ll.PointProcess(1.5), claims, "direct", seed=1) for claims in both())


def test_the_rate_has_the_gamma_posterior_of_the_recorded_years():
    claims = ll.read_claims(dated(RECORDED, 15), period=(2005, 2020), floor=1, gaps=GAPS)
    model = ll.PointProcess(1, priors={"rate": ll.Prior("Gamma", alpha=2, beta=0.5)})
    rate = ll.fit(model, claims, "direct", seed=1).draws()["rate"]
    sd = np.sqrt(197) / 13.5
    assert rate.mean() == pytest.approx(197 / 13.5, abs=4 * sd / np.sqrt(len(rate)))
    assert rate.std() == pytest.approx(sd, rel=0.06)


def test_a_fit_is_that_of_the_closed_up_years():
    ours, closed = fits()
    for name, draws in closed.draws().items():
        np.testing.assert_allclose(ours.draws()[name], draws, rtol=1e-6)
    assert ours.warnings == closed.warnings == ()


@pytest.mark.parametrize(
    "estimator",
    [ll.classical.gev_mle, lambda claims: ll.classical.point_process_mle(claims, 1.5)],
)
def test_classical_estimates_are_those_of_the_closed_up_years(estimator):
    ours, closed = map(estimator, both())
    assert ours["mu"] == pytest.approx(closed["mu"], rel=1e-5)


def test_tables_by_year_have_only_the_recorded_years():
    for table_of in (ll.explore.yearly_counts, lambda claims: ll.burning_cost(claims, LAYER)):
        ours, closed = map(table_of, both())
        assert ours.index.tolist() == RECORDED
        np.testing.assert_allclose(ours, closed)


def test_the_burning_cost_of_a_price_is_that_of_the_closed_up_years():
    ours, closed = (ll.price(fit, [LAYER, WITH_ANNUAL_TERMS], seed=1) for fit in fits())
    assert ours.as_if.index.tolist() == RECORDED
    np.testing.assert_allclose(ours.as_if, closed.as_if)
    np.testing.assert_allclose(ours.table["burning_cost"], closed.table["burning_cost"])
    assert ours.notes == closed.notes


def test_the_checks_see_no_empty_years():
    ours, closed = (ll.predictive_check(fit).table for fit in fits())
    np.testing.assert_allclose(ours["observed"], closed["observed"])
    np.testing.assert_allclose(ours["median"], closed["median"], rtol=0.1)
    tree = fits()[0].idata
    assert tree["observed_data"]["year"].values.tolist() == RECORDED
    assert tree["log_likelihood"].sizes["unit"] == 13 * 12
    ours, closed = (ll.residuals(fit).table for fit in fits())
    # Leap days fall in other years.
    np.testing.assert_allclose(ours["z"], closed["z"], atol=0.1)


def test_a_backtest_neither_forecasts_nor_counts_a_gap():
    model = ll.PointProcess(1.5)
    ours, closed = (ll.backtest(model, claims, 5, seed=1, n=4000).table for claims in both())
    assert ours.index.tolist() == RECORDED[5:]
    np.testing.assert_allclose(ours["observed"], closed["observed"])
    for column in ("median", "plug_in_median"):
        np.testing.assert_allclose(ours[column], closed[column], rtol=0.04)
    with pytest.raises(ll.InputError, match="min_years"):
        ll.backtest(model, both()[0], 13)


@pytest.mark.parametrize(("year", "gaps", "years"), [(2011, (), 6), (2013, (2011, 2012), 6)])
def test_claims_cut_short_keep_their_gaps(year, gaps, years):
    earlier = both()[0].before(year)
    assert (earlier.period.gaps, earlier.years, earlier.forecast_year) == (gaps, years, year)
    assert not earlier.warnings


def test_a_gap_near_the_end_hides_no_thin_last_year():
    table = dated([2005, 2006, 2007, 2008, 2010], [60, 60, 60, 60, 8])
    claims = ll.read_claims(table, period=(2005, 2010), floor=1, gaps=[2009])
    assert [each.code for each in claims.warnings] == ["incomplete-year"]


def test_a_trend_runs_on_through_a_gap_and_a_covariate_needs_no_value_there():
    claims = both()[0]
    np.testing.assert_allclose(ll.Trend().data(claims).ravel(), np.arange(-15, 16, 2) / 16)
    values = dict(zip(RECORDED, np.arange(13.0), strict=True))
    for in_gap in ({}, {2012: np.nan}, {2012: 1e6}):
        design = ll.Covariate("heat", values | in_gap).data(claims).ravel()
        expected = (np.arange(13) - 6) / np.arange(13).std()
        np.testing.assert_allclose(design[claims.period.is_recorded], expected)


def test_gap_years_do_not_count_towards_an_effect():
    claims = ll.read_claims(dated([2005, 2009], 30), floor=1, gaps=[2006, 2007, 2008])
    with pytest.raises(ll.InputError, match="YearAR1"):
        ll.PointProcess(1, [ll.YearAR1()]).checked(claims)


def assert_standard_normal(values):
    assert abs(values.mean()) < 0.12 and abs(values.std() - 1) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("effect", [ll.YearAR1(), ll.Drift()], ids=["AR(1)", "drift"])
def test_a_gap_years_level_follows_its_prior_given_its_neighbours(effect):
    levels = np.exp(np.cumsum(np.random.default_rng(3).normal(0, 0.2, 13)))
    table = dated(RECORDED, (200 * levels).astype(int))
    claims = ll.read_claims(table, period=(2005, 2020), floor=1, gaps=GAPS)
    fit = ll.fit(ll.PointProcess(1, [effect]), claims, seed=1)
    assert fit.converged
    draws = fit.draws()
    if "drift" in draws:
        path, rho, innovation_sd = draws["drift"], 1.0, draws["drift_sd"]
        np.testing.assert_allclose(path[:, claims.period.is_recorded].mean(axis=1), 0, atol=1e-9)
    else:
        path, rho = draws["year_effect"], draws["rho"]
        innovation_sd = draws["year_sd"] * np.sqrt(1 - rho**2)
    for place in np.array(GAPS) - 2005:
        mean = rho * (path[:, place - 1] + path[:, place + 1]) / (1 + rho**2)
        assert_standard_normal((path[:, place] - mean) * np.sqrt(1 + rho**2) / innovation_sd)


@pytest.mark.slow
def test_the_papers_form_rules_out_no_value_of_a_gap_year():
    built = ll.PointProcess(1.5, [ll.YearAR1()], form="paper").build(both()[0])
    likelihood = built.compile_logp(built.observed_RVs, mode="FAST_COMPILE")
    point = built.initial_point()
    usual = likelihood(point)
    point["later_year_effect"][2012 - 2006] = 1e3
    assert np.isfinite(usual) and likelihood(point) == usual


def test_a_saved_fit_keeps_its_gaps(tmp_path):
    fit = fits()[0]
    loaded = ll.load(fit.save(tmp_path / "fit.nc"))
    assert loaded.claims.period == fit.claims.period
    pd.testing.assert_frame_equal(loaded.claims.balance, fit.claims.balance)
    np.testing.assert_array_equal(loaded.claims.weights(), fit.claims.weights())


def test_development_adds_no_claim_to_a_gap():
    claims = both()[0]
    pattern = np.linspace(0.4, 1, 12)
    developed = ll.develop(claims, seed=1, pattern=pattern, completions=20)
    assert not developed.completions["year"].isin(GAPS).any()
    table = developed.table()
    assert table.index.tolist() == RECORDED
    known = pattern[np.minimum(2020 - table.index, 11)]
    assert table["ultimate"].sum() == pytest.approx((table["reported"] / known).sum(), rel=0.04)


def test_plots_draw_nothing_in_a_gap():
    for figure in (ll.plots.yearly_counts(both()[0]), ll.plots.over_time(both()[0])):
        for line in (line for axes in figure.axes for line in axes.lines):
            x, y = line.get_xydata().T
            assert np.isnan(y[np.isin(np.floor(x), GAPS)]).all()
            is_joined = np.isfinite(y[:-1] + y[1:]) & (line.get_linestyle() != "None")
            assert not (is_joined & (x[:-1] < 2012) & (x[1:] > 2012)).any()


@pytest.mark.parametrize(("gaps", "is_hidden"), [([2017], False), ([2017, 2018], True)])
def test_development_tells_of_an_age_that_only_gap_years_passed(gaps, is_hidden):
    table = dated([year for year in range(2010, 2021) if year not in gaps], 10)
    table["Claim"] = "C" + table.index.astype(str)
    rows = pd.concat(
        table[table["Date"].dt.year <= year].assign(Valued=pd.Timestamp(year, 12, 31))
        for year in (2018, 2019, 2020)
    )
    columns = {"claim": "Claim", "valued": "Valued", "date": "Date"}
    claims = ll.read_claims(rows, floor=1, gaps=gaps, **columns)
    developed = ll.develop(claims, seed=1, completions=2)
    assert ("age-hidden-by-gaps" in [each.code for each in developed.remarks]) == is_hidden
    assert not developed.triangle().index.isin(gaps).any()


@pytest.mark.slow
def test_the_reports_workbook_follows_the_recorded_years(tmp_path):
    made = ll.report(fits()[0], tmp_path, programme=[LAYER, WITH_ANNUAL_TERMS])
    assert made.tables["as-if"].index.tolist() == RECORDED
    book = openpyxl.load_workbook(made.path.with_suffix(".xlsx"))
    cells = [cell.value for sheet in book for row in sheet for cell in row]
    assert not any(NOT_REPRODUCED in str(cell) or cell == 2012 for cell in cells)
