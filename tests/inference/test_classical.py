import numpy as np
import pandas as pd
import pytest
from helpers import half_digit, portfolio, quietly, thinned_claims
from scipy import stats

import largeloss as ll
from largeloss import classical, explore

# McNeil's (1997) tables, recomputed: parameters, three quantiles, and 150 xs 50 per claim.
MCNEIL = [
    (classical.gpd_mle, 3, 0, "2.1892 0.6676 44.0 129.4 602.9 0.2077"),
    (classical.gpd_mle, 4, 0, "2.6316 0.7205 46.3 146.8 769.8 0.2396"),
    (classical.gpd_mle, 5, 0, "3.8091 0.6315 43.3 121.6 523.8 0.1929"),
    (classical.gpd_mle, 10, 0, "6.9755 0.4970 40.3 94.6 305.7 0.1325"),
    (classical.gpd_mle, 20, 0, "9.6351 0.6842 38.1 102.6 472.9 0.1491"),
    (classical.gpd_mle, 1, 0, "0.9464 0.6042 37.9 101.2 408.3 0.1459"),
    (classical.gpd_mle, 10, -1, "7.2297 0.3899 37.0 76.8 200.8 0.0848"),
    (classical.gpd_mle, 10, 1, "6.7833 0.5969 44.1 117.4 468.1 0.1867"),
    (classical.pareto_mle, 1, 0, "1.2643 66.1 236.0 1458 0.4128"),
    (classical.lognormal_mle, 1, 0, "-4.210 2.114 35.6 81.4 238.0 0.0978"),
]


def assert_printed(values, printed):
    for value, text in zip(values, printed.split(), strict=True):
        assert abs(value - float(text)) <= 3 * half_digit(text), (value, text)


@pytest.mark.parametrize(("estimator", "threshold", "change", "printed"), MCNEIL)
def test_mcneils_tables(danish, estimator, threshold, change, printed):
    amounts = np.sort(danish.amounts[danish.amounts > 1])
    amounts = {0: amounts, -1: amounts[:-1], 1: np.append(amounts, 350)}[change]
    found = estimator(ll.read_claims(amounts, years=1), threshold)
    quantiles = ll.claim_quantile(found.known, [0.995, 0.999, 0.9999]).values.ravel()
    layer = ll.price(found.known, ll.ExcessOfLoss(150, 50)).table["expected_recovery"].item()
    assert_printed([*found.values.values(), *quantiles, layer / len(amounts)], printed)


def test_hill_and_wind(danish):
    found, wind = classical.hill(danish, 109), ll.datasets.wind()
    assert_printed([found["alpha"], ll.claim_quantile(found.known, 0.99).item()], "1.5842 27.40")
    assert 1 / explore.hill_curve(danish).loc[109, "xi"] == pytest.approx(found["alpha"])
    # Measured from the 109th largest, that claim adds a zero to the sum.
    assert_printed([classical.hill(danish, 108)["alpha"] * 109 / 108], "1.6173")
    pareto, exponential = classical.pareto_mle(wind), classical.exponential_mle(wind)
    chances = [ll.tail_probability(f.known, 29.5).item() for f in (pareto, exponential)]
    assert_printed([pareto["alpha"], *chances], "0.9763 0.0723 0.0222")
    assert pareto.errors["alpha"] == pytest.approx(pareto["alpha"] / np.sqrt(40), rel=1e-4)


def test_profile_intervals_and_the_other_estimators(danish):
    tail, excess = classical.gpd_mle(danish, 10), danish.amounts[danish.amounts > 10] - 10
    for xi in tail.table.loc["xi", ["lower", "upper"]]:
        best = stats.genpareto.logpdf(excess, *stats.genpareto.fit(excess, fc=xi, floc=0)).sum()
        assert 2 * (tail.log_likelihood - best) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-3)
    process = classical.point_process_mle(danish, 10)
    assert process["psi"] == pytest.approx(tail["sigma"] * (109 / 11) ** tail["xi"], rel=1e-5)
    assert process.table.loc["xi"].tolist() == pytest.approx(
        tail.table.loc["xi"].tolist(), abs=1e-3
    )
    maxima = danish.frame.groupby(danish.frame["date"].dt.to_period("Q"))["amount"].max()
    c, mu, psi = stats.genextreme.fit(maxima, -0.5, loc=20, scale=10)
    assert list(classical.gev_mle(danish, 3).values.values()) == pytest.approx(
        [mu, psi, -c], rel=1e-3
    )
    for found, xi in [
        (classical.gpd_pwm(portfolio(1, [200], xis=0.1), 1), 0.1),
        (classical.gpd_mle(thinned_claims(1), 10), 0.5),
    ]:
        assert abs(found["xi"] - xi) < 4 * found.errors["xi"] < 0.25


def test_deviance_tests(danish):
    frame = danish.frame[danish.frame["type"] != "profits"]
    parts = [frame, *(part for _, part in frame.groupby("type"))]
    pooled, *each = (classical.gpd_mle(ll.read_claims(p), 10).log_likelihood for p in parts)
    found = classical.deviance_test(ll.read_claims(frame), 10, [ll.ByType()])
    assert found.value == pytest.approx(stats.chi2.sf(2 * (sum(each) - pooled), 2), abs=1e-4)
    rising = portfolio(1, [20], year_effects=np.linspace(-0.5, 0.5, 15))
    assert not classical.deviance_test(rising, 1, [ll.Trend()]).passed
    with pytest.raises(ll.InputError, match="proper part"):
        classical.deviance_test(rising, 1, [ll.Trend()], [ll.Trend(2)])


def test_exploration_tables(danish):
    x, row = danish.amounts, explore.mean_excess(danish).iloc[-50]
    assert row["mean_excess"] == pytest.approx(x[x > row.name].mean() - row.name)
    assert row["upper"] - row["mean_excess"] == pytest.approx(
        stats.norm.ppf(0.95) * stats.sem(x[x > row.name])
    )
    assert explore.max_to_sum(danish).iloc[-1][2] == pytest.approx(x.max() ** 2 / (x**2).sum())
    assert explore.yearly_counts(danish, [10, 20]).sum().tolist() == [109, 36]
    assert explore.over_time(danish)["cumulative_amount"].iloc[-1] == pytest.approx(x.sum())
    assert explore.log_histogram(danish)["claims"].sum() == len(explore.qq(danish)) == 2167


def test_a_sweep_marks_a_failure_and_goes_on(danish):
    table = explore.threshold_sweep(danish, [5, 10, 200], layer=ll.ExcessOfLoss(150, 50))
    assert_printed(table.loc[10, ["xi", "layer_price"]], "0.4970 26.0")
    assert pd.isna(table.loc[200, "xi"]) and "leaves 1 claim" in table.loc[200, "failure"]
    assert list(ll.plots.threshold_sweep(table).axes[0].lines[1].get_xdata()) == [200]


def test_the_plug_in_counts_the_same_claims_as_the_fit(danish):
    claims = ll.read_claims(danish.amounts[danish.amounts > 1.5], floor=1.4, years=11)
    fit = ll.fit(ll.PointProcess(10), claims, "direct", seed=1)
    assert ll.classical.plug_in(claims, 10).counts_from == fit.future().counts_from == 1.4


@pytest.mark.parametrize("estimator", [ll.classical.lognormal_mle, ll.classical.exponential_mle])
@pytest.mark.slow
def test_an_estimate_speaks_of_no_other_law_and_of_no_prior(estimator):
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"Year": rng.integers(2012, 2022, 60), "Loss": rng.lognormal(13, 1, 60)})
    floor = {year: 1e5 if year < 2017 else 8e5 for year in range(2012, 2022)}
    listed = rows[rows["Loss"] >= rows["Year"].map(floor)]
    claims = quietly(ll.read_claims, listed, floor=floor)
    estimate = estimator(claims, 8e5)
    assert {"under-highest-floor", "few-fitted-claims"} <= {note.code for note in estimate.notes}
    printed = str(estimate)
    assert "Pareto" not in printed and "prior" not in printed
    for threshold in (1e5, 1e9):
        with pytest.raises(ll.InputError, match=r"^(Lognormal|Exponential) "):
            estimator(claims, threshold)
