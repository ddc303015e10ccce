"""The figures for a board, against closed forms and a simulation that is written out here."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import largeloss as ll
from largeloss.findings import has_code
from largeloss.plots import company as plots
from largeloss.pricing.ranking import NO_COVER
from largeloss.reporting.company.figures import CURRENT, board_figures

N = 100_000
NOISY = "interval-widened-by-noise"
FIRE = ll.Compound(4, ll.GPD(sigma=6, xi=0.2, threshold=5))
STORM = ll.Compound(1, ll.GPD(sigma=25, xi=0.2, threshold=10))
LAYER = ll.ExcessOfLoss(60, 40, reinstatements=[1.0], premium=12)
STOP = ll.StopLoss(30, 200, premium=2)
OPTIONS = {"layer": {"storm": LAYER}, "both": {"storm": LAYER, "cover": STOP}}


@pytest.fixture(scope="module")
def known():
    lines = {"fire": ll.Line(FIRE), "storm": ll.Line(STORM)}
    company = ll.Company(lines, correlation=0.3, attritional=(50, 0.1))
    return board_figures(company, OPTIONS, seed=1, n=N)


def brute_force(correlation, n=300_000):
    """The years of the company of ``known`` under the option "both"."""
    rng = np.random.default_rng(5)

    def claims(rate, sigma, threshold):
        year = np.repeat(np.arange(n), rng.poisson(rate, n))
        return year, stats.genpareto(0.2, threshold, sigma).rvs(len(year), rng)

    fire = np.bincount(*claims(4, 6, 5), n)
    year, amounts = claims(1, 25, 10)
    storm = np.bincount(year, amounts, n)
    recovered = np.minimum(np.bincount(year, np.clip(amounts - 40, 0, 60), n), 120)
    parameter = 2 * np.sin(np.pi * correlation / 6)
    first, second = rng.standard_normal((2, n))
    second = parameter * first + np.sqrt(1 - parameter**2) * second
    of_fire = np.argsort(fire)[first.argsort().argsort()]
    of_storm = np.argsort(storm)[second.argsort().argsort()]
    spread = np.sqrt(np.log(1.01))
    years = pd.DataFrame({"fire": fire[of_fire], "storm": (storm - recovered)[of_storm]})
    years["attritional"] = 50 * rng.lognormal(-(spread**2) / 2, spread, n)
    before_cover = years.sum(axis=1)
    years["before_cover"] = before_cover
    years["gross"] = before_cover + recovered[of_storm]
    years["net"] = before_cover - np.clip(before_cover - 200, 0, 30)
    years["with_premiums"] = years["net"] + 14 + 12 * np.minimum(recovered[of_storm] / 60, 1)
    return years


@pytest.fixture(scope="module")
def truth():
    return brute_force(0.3)


def test_the_curves_and_the_one_in_200_agree_with_brute_force(known, truth):
    assert known.chosen == "both"
    for measure, row in known.one_in_200.iterrows():
        assert abs(row["value"] - truth[measure].quantile(0.995)) < 4 * row["error"]
        assert row["error"] < 0.015 * row["value"]
    for option, column in {NO_COVER: "gross", "layer": "before_cover", "both": "net"}.items():
        curve = known.curves.loc[option]
        expected = truth[column].quantile(1 - 1 / curve.index).to_numpy()
        assert (abs(curve["loss"] - expected) <= 4 * curve["error"] + 1e-9).all()
        assert curve.loc[200, "loss"] == pytest.approx(known.decision.table.loc[option, "net_var"])


def test_known_parameters_have_no_interval(known):
    assert known.parameters is None
    assert known.one_in_200[["lower", "median", "upper"]].isna().all(axis=None)


def test_the_allocation_agrees_with_brute_force(known, truth):
    allocation = known.allocation.loc["both"]
    worst = truth.nlargest(len(truth) // 100, "before_cover")
    expected = (worst.mean() - truth.mean())[["fire", "storm", "attritional"]]
    assert (abs(allocation["excess"] - expected) < 4 * allocation["error"]).all()
    assert allocation["share"].to_numpy() == pytest.approx(expected / expected.sum(), abs=0.03)
    tvar = ll.simulate(known.company, N, seed=1).gross.tvar(0.99)
    assert known.allocation.loc[NO_COVER, "tail_mean"].sum() == pytest.approx(tvar)


@pytest.mark.parametrize("correlation", [0.0, 1.0])
@pytest.mark.slow
def test_another_correlation_agrees_with_brute_force(known, correlation):
    years = brute_force(correlation)
    row = known.by_correlation.loc["both", correlation]
    assert abs(row["net_var"] - years["net"].quantile(0.995)) < 4 * row["net_var_error"]
    expected = years["with_premiums"].quantile(0.995)
    assert abs(row["total_var"] - expected) < 4 * row["total_var_error"]


def test_the_asked_correlation_gives_the_table_of_options(known):
    at_asked = known.by_correlation.xs(0.3, level="correlation")
    assert at_asked.to_numpy() == pytest.approx(known.decision.table[list(at_asked)].to_numpy())
    pair = known.correlations.loc["fire", "storm"]
    assert pair["asked"] == 0.3
    # The storms' many years without a claim take a little off.
    assert 0.27 < pair["reached"] < 0.3


def chance_over(amount, rate, scales):
    """For Poisson counts of exponential claims, averaged over some scales."""
    counts = np.arange(1, 60)[:, None]
    return (stats.poisson.pmf(counts, rate) * stats.gamma.sf(amount / scales, counts)).sum(0).mean()


def one_in_200(rate, scales):
    return optimize.brentq(lambda x: chance_over(x, rate, np.atleast_1d(scales)) - 0.005, 0, 1e4)


def lognormal_scales(spread, draws=400):
    return np.exp(spread * stats.norm.ppf((np.arange(draws) + 0.5) / draws))


def exponential(rate, scales):
    return ll.Compound(rate, ll.GPD(sigma=scales, xi=0.0, threshold=0.0))


def test_the_interval_and_the_share_of_an_uncertain_scale_agree_with_the_closed_form():
    scales = np.random.default_rng(1).permutation(lognormal_scales(0.4))
    line = ll.Line(exponential(3, scales), ll.QuotaShare(0.5))
    figures = board_figures(ll.Company({"only": line}), {}, seed=1, n=N)
    assert figures.chosen == CURRENT and figures.by_correlation.empty

    at_median = one_in_200(3, 1.0)
    expected = at_median * np.exp(0.4 * stats.norm.ppf([0.05, 0.5, 0.95]))
    intervals = figures.one_in_200[["lower", "median", "upper"]]
    assert intervals.loc["gross"].to_numpy() == pytest.approx(expected, rel=0.05)
    assert intervals.loc["net"].to_numpy() == pytest.approx(expected / 2, rel=0.05)
    share = 1 - (at_median - 3) / (one_in_200(3, scales) - 3 * scales.mean())
    assert figures.parameters.share == pytest.approx(share, abs=0.03)
    assert figures.parameters.error < 0.04
    assert not any(has_code(each, NOISY) for each in figures.notes)


@pytest.mark.slow
def test_the_interval_of_an_average_follows_its_weights():
    models = {"light": exponential(3, 1.0), "heavy": exponential(3, 2.0)}
    average = ll.average(models, weights={"light": 0.8, "heavy": 0.2})
    figures = board_figures(ll.Company({"only": ll.Line(average)}), {}, seed=1, n=4000)
    assert figures.chosen == NO_COVER and list(figures.decision.table.index) == [NO_COVER]
    ends = figures.one_in_200.loc["gross", ["median", "upper"]].to_numpy()
    assert ends == pytest.approx(one_in_200(3, 1.0) * np.array([1, 2]), rel=0.06)


class WithYearEffect(ll.Compound):
    """Parameters that are the same in every draw. Only the luck of the coming year differs."""

    def future(self, horizon=1, rng=None, **scenario):
        luck = (rng or np.random.default_rng(0)).lognormal(0, 0.4, 2000)
        return exponential(3, luck).future(horizon, **scenario)


@pytest.mark.slow
def test_a_year_effect_is_not_an_uncertain_parameter():
    line = ll.Line(WithYearEffect(3, ll.GPD(1.0, 0.0, 0.0)))
    figures = board_figures(ll.Company({"only": line}), {}, seed=1, n=N)
    lower, median, upper = figures.one_in_200.loc["gross", ["lower", "median", "upper"]]
    assert median == pytest.approx(one_in_200(3, lognormal_scales(0.4)), rel=0.04)
    # If the year effect were held fixed, this ratio would be 3.7.
    assert upper / lower < 1.3
    assert any(has_code(each, NOISY) for each in figures.notes)
    assert abs(figures.parameters.share) < 3 * figures.parameters.error


@pytest.fixture(scope="module")
def uncapped():
    wild = ll.Compound(1, ll.GPD(sigma=5, xi=np.array([0.6, 1.1]), threshold=10))
    lines = {"fire": ll.Line(FIRE), "$wild$": ll.Line(wild)}
    company = ll.Company(lines, correlation=0.2, copula=("t", 4))
    options = {"$some$": {"$wild$": LAYER}, "_all": {"$wild$": ll.ExcessOfLoss(np.inf, 40)}}
    return board_figures(company, options, seed=1, n=4000)


def test_an_infinite_mean_has_no_finite_share(uncapped):
    allocation = uncapped.allocation.loc["$some$"]
    assert np.isinf(allocation.loc["$wild$", ["mean", "tail_mean", "excess"]]).all()
    assert allocation["share"].isna().all()
    assert uncapped.allocation.loc["_all", "share"].sum() == pytest.approx(1)
    assert np.isinf(uncapped.by_correlation.loc["_all", "total_var"]).all()
    assert uncapped.parameters is None
    assert np.isfinite(uncapped.one_in_200).all(axis=None)
    assert any(has_code(each, "infinite-moment") and "$wild$" in each for each in uncapped.notes)
    assert any(has_code(each, "uncorrelated-not-independent") for each in uncapped.notes)


@pytest.mark.slow
def test_the_interval_of_a_very_heavy_tail_keeps_its_upper_end():
    scales = lognormal_scales(0.8)
    line = ll.Line(ll.Compound(0.05, ll.GPD(sigma=scales, xi=1.0, threshold=0.0)))
    figures = board_figures(ll.Company({"only": line}), {}, seed=1, n=4000)
    # Two claims in a year are rare, so the 1-in-200 is close to the claim of that rarity.
    expected = stats.genpareto(1.0, scale=np.quantile(scales, [0.05, 0.5, 0.95])).isf(0.1)
    ends = figures.one_in_200.loc["gross", ["lower", "median", "upper"]].to_numpy()
    assert ends == pytest.approx(expected, rel=0.25)


def drawn_lines(figure):
    return {line.get_label(): line.get_ydata() for line in figure.axes[0].lines}


def bar_widths(figure):
    return [bar.get_width() for bar in figure.axes[0].patches]


def test_the_plots_draw_their_tables(known):
    curves = drawn_lines(plots.loss_curves(known.curves))
    assert list(curves["Gross: no reinsurance"]) == list(known.curves.loc[NO_COVER, "loss"])
    assert list(curves["Net: both"]) == list(known.curves.loc["both", "loss"])
    moved = drawn_lines(plots.by_correlation(known.by_correlation, asked=0.3))
    assert list(moved["layer"]) == list(known.by_correlation.loc["layer", "total_var"])
    table = known.decision.table
    assert bar_widths(plots.options(table)) == [*table["total_var"], *table["total_mean"]]


def test_the_smallest_of_many_lines_share_a_bar():
    excess = pd.Series(np.arange(1.0, 13), [f"line {number}" for number in range(1, 13)])
    figure = plots.capital_by_line(pd.DataFrame({"excess": excess, "share": excess / 78}))
    assert bar_widths(figure) == pytest.approx(np.array([12, 11, 10, 9, 8, 7, 6, 5, 4, 6]) / 78)
    names = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert (names[0], names[-1]) == ("line 12", "3 others")
    assert figure.axes[0].texts[0].get_text() == "15%"


def test_the_plots_name_what_is_infinite(uncapped):
    capital = plots.capital_by_line(uncapped.allocation.loc["$some$"])
    assert [text.get_text() for text in capital.axes[0].texts] == ["no limit", ""]
    assert capital.axes[0].get_yticklabels()[0].get_text() == r"\$wild\$"
    options = plots.options(uncapped.decision.table)
    assert options.axes[0].texts[-1].get_text() == "no price"
    options.savefig(io.BytesIO())
