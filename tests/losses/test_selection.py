"""`select`, against the Pareto's closed forms, SciPy's quadrature and plain simulation."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import largeloss as ll
from largeloss.distributions import Empirical
from largeloss.distributions.between import Between
from largeloss.findings import has_code, with_findings

X = ll.ExcessOfLoss
KNOWN = ll.Compound(10, ll.GPD(7, 0.3, 10))
KNOWN_LAW = stats.genpareto(0.3, 10, 7)
TYPED = ll.Compound(
    np.reshape([6.0, 4.0], (1, 1, 1, 2)),
    ll.GPD(np.reshape([5.0, 10.0], (1, 1, 1, 2)), 0.3, 10),
    types=["fire", "wind"],
)


def pareto_layer(limit, attachment, alpha, count, over):
    """The expected total of a layer that starts at or above ``over``."""
    if alpha == 1:
        return count * over * np.log1p(limit / attachment)
    ends = np.array([attachment, attachment + limit], dtype=float)
    return count * over**alpha * -np.diff(ends ** (1 - alpha)).item() / (alpha - 1)


def recovery(source, layer, **scenario):
    return ll.price(source, layer, 1, **scenario).table["expected_recovery"].item()


def counts(source, level, **scenario):
    return ll.expected_count(source, level, **scenario).to_numpy().ravel()


def codes(result):
    return {getattr(finding, "code", "") for finding in result.notes}


@pytest.fixture(scope="module")
def fit(danish):
    return ll.fit(ll.PointProcess(10), danish, "direct", 100, seed=1)


@pytest.mark.parametrize("alpha", [0.7, 1, 1.8, 2, 3.5])
def test_a_full_selection_is_the_paretos_closed_form(alpha, fit):
    mine = with_findings(lambda: ll.select(fit, alpha=alpha, count=3.5, over=20)).result
    quote = ll.price(mine, [X(10, 20), X(150, 50, share=0.8)], 1).table
    expected = [pareto_layer(10, 20, alpha, 3.5, 20), 0.8 * pareto_layer(150, 50, alpha, 3.5, 20)]
    assert list(quote["expected_recovery"]) == pytest.approx(expected, rel=1e-12)
    assert list(quote["lower"]) == pytest.approx(list(quote["upper"]), rel=1e-12)
    of_model = ll.price(fit, [X(10, 20), X(150, 50, share=0.8)], 1).table
    assert list(quote["burning_cost"]) == list(of_model["burning_cost"])


def test_annual_terms_agree_with_a_plain_simulation():
    rng = np.random.default_rng(0)
    years = 300_000
    n = rng.poisson(4.5, years)
    claims = np.minimum(20 * rng.random(n.sum()) ** (-1 / 1.8), 500)
    total = np.bincount(np.repeat(np.arange(years), n), np.clip(claims - 50, 0, 50), years)
    paid = np.clip(total - 10, 0, 100)
    layer = X(50, 50, aggregate_deductible=10, reinstatements=[1])
    ours = recovery(ll.select(KNOWN, alpha=1.8, count=4.5, over=20), layer, max_claim=500)
    assert ours == pytest.approx(paid.mean(), abs=4 * paid.std() / np.sqrt(years))


@pytest.mark.parametrize("over", [5, 20])
def test_what_is_left_out_stays_the_models_draw_by_draw(over, fit):
    def selected(**figures):
        return with_findings(lambda: ll.select(fit, over=over, **figures)).result

    only_alpha = selected(alpha=1.8)
    only_count = selected(count=3.5)
    model = counts(fit, over)
    assert counts(only_alpha, 60) == pytest.approx(model * (over / 60) ** 1.8)
    assert counts(only_count, over) == pytest.approx(3.5)
    assert counts(only_count, 60) == pytest.approx(3.5 * counts(fit, 60) / model)
    for mine in (only_alpha, only_count):
        between = counts(mine, 2) - counts(mine, over)
        assert between == pytest.approx(counts(fit, 2) - model)


def test_a_layer_across_the_selection_has_the_models_claims_under_it():
    quote = ll.price(ll.select(KNOWN, alpha=2.5, count=2, over=30), X(25, 15), 1).table

    def count_over(x):
        if x >= 30:
            return 2 * (30 / x) ** 2.5
        return 2 + 10 * (KNOWN_LAW.sf(x) - KNOWN_LAW.sf(30))

    mean = integrate.quad(count_over, 15, 40, points=[30])[0]
    variance = integrate.quad(lambda x: 2 * (x - 15) * count_over(x), 15, 40, points=[30])[0]
    assert quote["expected_recovery"].item() == pytest.approx(mean)
    assert quote["sd"].item() == pytest.approx(np.sqrt(variance))


AMOUNTS = np.array([1.0, 2.0, 3.0, 5.0, 8.0, 13.0])


@pytest.mark.parametrize(("low", "high"), [(0, 5), (2, 8), (3, np.inf), (20, np.inf)])
@pytest.mark.parametrize(("limit", "attachment"), [(np.inf, 0), (3, 1), (4, 4), (1, 9), (1, 0.5)])
def test_the_part_of_a_severity_has_the_moments_of_its_claims(low, high, limit, attachment):
    part = Between(Empirical([AMOUNTS]), np.array(float(low)), np.array(float(high)))
    inside = AMOUNTS[(low < AMOUNTS) & (high >= AMOUNTS)]
    losses = np.clip(inside - attachment, 0, limit)
    for order in (1, 2):
        expected = (losses**order).sum() / max(len(inside), 1)
        assert part.layer_moment(limit, attachment, order) == pytest.approx(expected)


SOURCES = {
    "gpd": KNOWN,
    "lognormal": ll.Compound(10, ll.LognormalSeverity(2.5, 0.8, 10)),
    "weibull": ll.Compound(10, ll.WeibullSeverity(0.8, 10, 10)),
    "resampled": ll.Compound(4, ll.GPD(7, 0.3, 30), small=(9, Empirical([3 * AMOUNTS[:5]]))),
}


@pytest.mark.parametrize("figures", [{"alpha": 2.5}, {"count": 3}], ids=["alpha", "count"])
@pytest.mark.parametrize("name", SOURCES)
def test_simulation_and_fft_agree_with_the_closed_forms(name, figures):
    mine = ll.select(SOURCES[name], over=14, **figures)
    scenario = {"max_claim": 200, "inflation": [0, 0.1]}
    years = ll.simulate(mine, 30_000, 2, seed=1, **scenario)
    assert years.mean() == pytest.approx(years.expected.item(), abs=4 * years.mean_error())
    by_fft = ll.loss_quantiles(mine, [0.9], 2, **scenario).table["loss"].item()
    assert years.quantile(0.9) == pytest.approx(by_fft, abs=4 * years.quantile_error(0.9))


def test_a_treaty_on_simulated_claims_sees_both_parts():
    mine = ll.select(KNOWN, alpha=2.5, count=2, over=30)
    ceded = ll.simulate(mine, 30_000, seed=1, programme=X(25, 15)).ceded
    assert ceded.mean() == pytest.approx(recovery(mine, X(25, 15)), abs=4 * ceded.mean_error())


def test_a_selection_pickles_and_any_executor_gives_one_result():
    mine = ll.select(KNOWN, alpha=2.5, over=30)
    here = ll.simulate(mine, 1000, seed=1).total
    with ThreadPoolExecutor(1) as pool:
        there = ll.simulate(pickle.loads(pickle.dumps(mine)), 1000, seed=1, executor=pool).total
    assert np.array_equal(here, there)


def test_types_share_the_count_as_in_the_model():
    mine = ll.select(TYPED, alpha=2, count=3, over=30)
    fire = 3 * counts(TYPED, 30, type="fire").item() / counts(TYPED, 30).item()
    assert counts(mine, 30, type="fire") == pytest.approx(fire)
    assert counts(mine, 30, type="wind") == pytest.approx(3 - fire)
    expected = pareto_layer(50, 50, 2, fire, 30)
    assert recovery(mine, X(50, 50, types=["fire"])) == pytest.approx(expected)
    by_option = ll.price(mine, X(50, 50), type="fire")
    assert by_option.table["expected_recovery"].item() == pytest.approx(expected)
    assert "selected-count-of-all-types" in codes(by_option)


def test_the_figures_are_those_of_the_first_forecast_year():
    mine = ll.select(KNOWN, alpha=2, count=3, over=30)
    quote = ll.price(mine, X(50, 50), exposure=1.5, inflation=0.1)
    assert quote.table["expected_recovery"].item() == pytest.approx(pareto_layer(50, 50, 2, 3, 30))
    assert "selected-count-not-grown" in codes(quote)
    only_alpha = ll.select(KNOWN, alpha=2, over=30)
    grown = counts(only_alpha, 30, exposure=1.5, inflation=0.1)
    assert grown == pytest.approx(15 * KNOWN_LAW.sf(30 / 1.1))


def test_later_years_follow_the_volume_and_inflation():
    mine = ll.select(KNOWN, alpha=2, count=3, over=30)
    scenario = {"exposure": [2, 3], "inflation": 0.1, "max_claim": 1e4}
    ceded = ll.simulate(mine, 30_000, 2, seed=1, programme=X(50, 50), **scenario).ceded
    expected = pareto_layer(50, 50, 2, 3, 30) + pareto_layer(50, 50, 2, 4.5, 33)
    assert ceded.mean() == pytest.approx(expected, abs=4 * ceded.mean_error())


def test_policy_limits_and_the_cap_cut_the_selected_claims():
    mine = ll.select(KNOWN, alpha=1.5, count=3, over=30)
    quote = ll.price(mine, X(np.inf, 50), policy_limits={25: 0.2, 80: 0.3, 500: 0.5}, max_claim=200)
    expected = pareto_layer(30, 50, 1.5, 0.9, 30) + pareto_layer(150, 50, 1.5, 1.5, 30)
    assert quote.table["expected_recovery"].item() == pytest.approx(expected)
    assert "selected-count-before-limits" in codes(quote)
    assert "selection-over-cap" in codes(ll.price(mine, X(5, 15), max_claim=25))


def test_the_selected_alpha_decides_whether_the_mean_is_finite(fit):
    mine = ll.select(fit, alpha=1.8, count=3.5, over=20)
    expected = pareto_layer(np.inf, 50, 1.8, 3.5, 20)
    assert recovery(mine, X(np.inf, 50)) == pytest.approx(expected)
    with pytest.warns(ll.LargeLossWarning, match="the selected alpha is 1 "):
        assert recovery(ll.select(KNOWN, alpha=1, over=20), X(np.inf, 50)) == np.inf


def test_draws_whose_tail_ends_under_the_selection_still_have_the_count():
    # The first two draws end at 24, and the others are exponential.
    bounded = ll.Compound(10, ll.GPD(7, np.array([-0.5, -0.5, 0.0, 0.0]), 10))
    mine = ll.select(bounded, count=2, over=30)
    assert counts(mine, 37) == pytest.approx(2 / np.e)
    assert "selection-past-some-tails" in codes(ll.price(mine, X(10, 30)))
    assert counts(ll.select(bounded, alpha=2, over=30), 30) == pytest.approx(counts(bounded, 30))
    ended = ll.Compound(10, ll.GPD(7, -0.5, 10))
    assert counts(ll.select(ended, alpha=2, count=2, over=30), 60) == pytest.approx(0.5)
    assert "selection-without-claims" in codes(
        ll.price(ll.select(ended, alpha=2, over=30), X(5, 15))
    )
    with pytest.raises(ll.InputError, match="cannot supply their sizes"):
        ll.select(ended, count=2, over=30)


def test_the_default_amount_is_the_threshold_in_the_forecasts_money(fit):
    mine = ll.select(fit, alpha=1.7)
    assert mine.over == 10
    assert counts(mine, 22, inflation=0.1) == pytest.approx(counts(fit, 10) * 0.5**1.7)


def test_only_a_full_selection_can_start_under_the_models_claims():
    mine = ll.select(KNOWN, alpha=2, count=40, over=5)
    assert recovery(mine, X(5, 6)) == pytest.approx(pareto_layer(5, 6, 2, 40, 5))
    assert ll.simulate(mine, 100, seed=1).counts_from == 5
    position = mine.position()
    assert position.attrs["over"] == 10
    assert position.loc["count", "selected"] == pytest.approx(10)
    for figures in ({"alpha": 2}, {"count": 40}):
        with pytest.raises(ll.InputError, match="counts claims only from 10 up"):
            ll.select(KNOWN, over=5, **figures)
    with pytest.raises(ll.InputError, match="only from 11 up"):
        recovery(ll.select(KNOWN, alpha=2, over=10), X(50, 50), inflation=0.1)


def test_selections_of_averages_and_averages_of_selections():
    heavy = ll.Compound(10, ll.GPD(7, 0.6, 10))
    both = ll.average({"light": KNOWN, "heavy": heavy}, {"light": 0.3, "heavy": 0.7})
    count = 0.3 * counts(KNOWN, 30).item() + 0.7 * counts(heavy, 30).item()
    expected = pareto_layer(50, 50, 2, count, 30)
    assert recovery(ll.select(both, alpha=2, over=30), X(50, 50)) == pytest.approx(expected)

    mine = ll.select(KNOWN, alpha=2, count=3, over=30)
    blend = ll.average({"mine": mine, "model": KNOWN}, {"mine": 0.4, "model": 0.6})
    quote = ll.price(blend, X(50, 50))
    expected = 0.4 * pareto_layer(50, 50, 2, 3, 30) + 0.6 * recovery(KNOWN, X(50, 50))
    assert quote.table["expected_recovery"].item() == pytest.approx(expected)
    assert quote.basis.count("Selected") == quote.basis.count("'mine': Selected") == 1


def test_a_second_selection_bends_the_first():
    first = ll.select(KNOWN, alpha=1.5, count=3, over=30)
    higher = ll.select(first, alpha=3, over=120)
    assert counts(higher, 240) == pytest.approx(3 * 0.25**1.5 / 8)
    lower = ll.select(first, count=10, over=20)
    years = ll.simulate(lower, 30_000, seed=1, max_claim=200)
    assert counts(lower, 20) == pytest.approx(10)
    assert years.mean() == pytest.approx(years.expected.item(), abs=4 * years.mean_error())


def test_decisions_take_a_selection_as_they_take_its_pareto():
    mine = ll.select(KNOWN, alpha=2.5, count=8, over=10)
    same = ll.Compound(8, ll.GPD(4, 0.4, 10))
    options = {"cover": X(50, 30)}
    ours, theirs = (ll.compare_programmes(each, options, n=5000, seed=1) for each in (mine, same))
    pd.testing.assert_frame_equal(ours.table, theirs.table)
    ruins = [
        ll.ruin_probability(each, 100, 150, 2, n=5000, seed=1, programme=X(50, 30)).table
        for each in (mine, same)
    ]
    pd.testing.assert_frame_equal(*ruins)


def test_the_position_is_that_among_the_draws():
    alphas = np.linspace(1.0025, 2.9975, 400)
    rates = np.linspace(8.01, 15.99, 400)
    draws = ll.Compound(rates, ll.GPD(10 / alphas, 1 / alphas, 10))
    position = ll.select(draws, alpha=1.5, count=14, over=10).position()
    assert list(position["percentile"]) == pytest.approx([25, 75])
    assert list(position.loc["alpha", ["lower", "upper"]]) == pytest.approx([1.1, 2.9], abs=0.005)
    doubled = ll.select(draws, count=14, over=10).position(exposure=1.4)
    assert doubled.loc["count", "percentile"] == pytest.approx(25)


def test_the_models_alpha_is_that_of_the_closest_pareto():
    mean_log = KNOWN_LAW.expect(lambda x: np.log(x / 30), lb=30, conditional=True)
    position = ll.select(KNOWN, alpha=2, over=30).position()
    assert position.loc["alpha", "median"] == pytest.approx(1 / mean_log, rel=1e-3)
    assert np.isnan(position.loc["alpha", "percentile"])


@pytest.mark.parametrize(
    ("figures", "effect"),
    [({"alpha": 3}, "low"), ({"alpha": 1}, "high"), ({"count": 1}, "low"), ({"count": 7}, "high")],
)
def test_a_figure_that_the_claims_contradict_gets_a_caution(figures, effect, fit):
    with pytest.warns(ll.LargeLossWarning, match=f"contradict.*too {effect}"):
        mine = ll.select(fit, over=20, **figures)
    for result in (mine, ll.price(mine, X(50, 50))):
        (finding,) = (each for each in result.notes if has_code(each, "selection-contradicted"))
        assert finding.subject == tuple(figures)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "Nothing is selected"),
        ({"over": 20, "reason": "None"}, "Nothing is selected"),
        ({"alpha": 0}, "alpha must be at least"),
        ({"alpha": np.nan}, "alpha must be finite"),
        ({"alpha": [1.5, 2]}, "alpha must be a number"),
        ({"count": -1}, "count must be above 0"),
        ({"count": True}, "count must be a number"),
        ({"alpha": 2, "over": "much"}, "must be a number"),
        ({"alpha": 2, "over": np.inf}, "must be finite"),
        ({"alpha": 2, "reason": 3}, "takes text"),
    ],
)
def test_bad_values_are_refused(arguments, message):
    with pytest.raises(ll.InputError, match=message):
        ll.select(KNOWN, **arguments)


def test_what_needs_a_fit_or_a_period_says_so(fit):
    with pytest.raises(ll.InputError, match="needs a single fit"):
        ll.select(fit, alpha=1.7).summary()
    with pytest.raises(ll.InputError, match="Expected a fit"):
        ll.select(fit.claims, alpha=2)
    with pytest.raises(ll.InputError, match="have no dates"):
        ll.select(KNOWN.having(annual=False), count=2)
    with pytest.raises(ll.InputError, match="no threshold"):
        ll.select(ll.Compound(3, ll.LognormalSeverity(0, 1)), alpha=2)
