"""An average is a mixture: its means and chances are the weighted means of its parts'."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import CLIMATE, assert_near, fewer_draws, portfolio, quietly
from scipy import integrate, optimize, special, stats

import largeloss as ll
from largeloss.diagnostics.comparison import score_fits
from largeloss.diagnostics.criteria import pseudo_bma_plus, stacking_with_zeros
from largeloss.findings import has_code, with_findings
from largeloss.losses.sources import Composite, members_of

#: No number of draws holds this weight exactly.
ODD = 1 / np.pi
LIGHT = ll.Compound(3, ll.GPD(5, 0.1, 10))
HEAVY = ll.Compound(5, ll.GPD(8, 0.45, 10))
ENDLESS = ll.Compound(5, ll.GPD(8, 1.2, 10))
LAYER = ll.ExcessOfLoss(10, 5)
UNLIMITED = ll.ExcessOfLoss(np.inf, 50)


def mix(first, second, weight=ODD):
    return ll.average({"first": first, "second": second}, {"first": weight, "second": 1 - weight})


def mixed(figure, first, second, weight=ODD):
    return weight * figure(first) + (1 - weight) * figure(second)


def recovery(source, programme, **options):
    return ll.price(source, programme, seed=1, n=4000, **options).table["expected_recovery"]


def codes(result):
    notes = result.attrs["notes"] if hasattr(result, "attrs") else result.notes
    return {each.code for each in notes}


def direct(model, claims, draws=100):
    return quietly(ll.fit, model, claims, "direct", draws=draws, seed=1)


@pytest.fixture(scope="module")
def claims():
    return portfolio(1, [4, 3], xis=0.2)


@pytest.fixture(scope="module")
def fits(claims):
    """They have different numbers of draws."""
    return {
        "GPD": direct(ll.PointProcess(1), claims, 250),
        "exponential": direct(ll.Exponential(1), claims, 170),
    }


@pytest.fixture(scope="module")
def both(fits):
    return mix(*fits.values())


# The weights


def test_pseudo_bma_plus_agrees_with_quadrature():
    """With two units, the bootstrap's share of the first is uniform."""
    pointwise = np.array([[-1.0, -4.0], [-2.5, -1.0]])
    gap = pointwise[0] - pointwise[1]
    exact, _ = integrate.quad(lambda u: special.expit(2 * (u * gap[0] + (1 - u) * gap[1])), 0, 1)
    assert_near(pseudo_bma_plus(pointwise)[0], exact, 0.5 / np.sqrt(4000))


def test_stacking_gives_a_useless_model_exactly_nothing():
    densities = np.array([[0.9, 0.9, 0.1], [0.1, 0.1, 0.9], [0.3, 0.3, 0.3]])
    # The best mixture gives the first two units a density of 2/3: 0.1 + 0.8 w.
    weights = stacking_with_zeros(np.log(densities))
    assert weights[2] == 0
    assert weights[0] == pytest.approx((2 / 3 - 0.1) / 0.8, abs=1e-4)


def test_stacking_keeps_a_slight_weight_that_one_claim_needs():
    densities = np.tile([[1.0], [0.01]], 5000)
    densities[:, 0] = 1e-30, 1.0
    assert stacking_with_zeros(np.log(densities))[1] == pytest.approx(1 / 5000 / 0.99, rel=0.01)


def test_the_weights_come_from_the_sizes_and_repeat(fits):
    weights = ll.average(fits).weights
    assert weights.index.tolist() == list(fits)
    assert np.array_equal(weights, pseudo_bma_plus(score_fits(fits, of="sizes").pointwise))
    backwards = ll.average(dict(reversed(fits.items()))).weights
    assert np.allclose(backwards[weights.index], weights)
    stacked = ll.compare(fits, of="sizes", level=2)["weight"]
    assert np.allclose(
        ll.average(fits, "stacking", level=2).weights[stacked.index], stacked, 0, 1e-3
    )


@pytest.mark.parametrize("method", ["pseudo-bma+", "stacking"])
def test_a_model_under_which_a_claim_is_impossible_has_no_weight(fits, monkeypatch, method):
    scores = score_fits(fits, of="sizes")
    monkeypatch.setattr("largeloss.diagnostics.averaging.score_fits", lambda *_, **__: scores)
    scores.by_model["GPD"].elpd[0] = -np.inf
    assert ll.average(fits, method).weights.tolist() == [0, 1]
    scores.by_model["exponential"].elpd[1] = -np.inf
    with pytest.raises(ll.InputError, match="no finite score under 'GPD', 'exponential'"):
        ll.average(fits, method)


def test_given_weights_go_by_name(fits):
    given = ll.average(fits, {"exponential": "30%", "GPD": 0.7})
    assert given.weights.to_dict() == pytest.approx({"GPD": 0.7, "exponential": 0.3})
    assert ll.average(fits, given.weights).weights.equals(given.weights)
    thirds = ll.average(dict.fromkeys("abc", LIGHT), dict.fromkeys("abc", "33.3%"))
    assert np.allclose(thirds.weights, 1 / 3)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ("bma", "Unknown value of weights"),
        ([0.5, 0.5], "a weight for each name"),
        ({"a": 1}, "No weight is given for 'b'"),
        ({"a": 0.5, "b": 0.5, "c": 0}, "Unknown model 'c'"),
        ({"a": 70, "b": 30}, "add up to 100"),
        ({"a": 0, "b": 0}, "add up to 0"),
        ({"a": 1.5, "b": -0.5}, "'b' must be at least 0"),
        ({"a": np.nan, "b": 1}, "'a' must be finite"),
        ({"a": "most", "b": 1}, "'a' must be a number"),
        ("stacking", "'a' is not a fit"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(ll.InputError, match=message):
        ll.average({"a": LIGHT, "b": HEAVY}, weights)


def test_bad_parts_are_refused(fits):
    for parts in ({}, list(fits.values()), {1: LIGHT}):
        with pytest.raises(ll.InputError, match="by name"):
            ll.average(parts)
    with pytest.raises(ll.InputError, match="'b': Expected a fit"):
        ll.average({"a": LIGHT, "b": ll.Pareto(1)})
    with pytest.raises(ll.InputError, match="need no scores"):
        ll.average({"a": LIGHT}, {"a": 1}, refit=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": (2001, 2016)}, "different claims, periods"),
        ({"forecast_year": 2018}, "different years, money"),
        ({"exposure": {year: year - 1990 for year in range(2001, 2016)}}, "different exposures"),
        ({"limit": "limit"}, "different policy limits"),
    ],
)
def test_fits_of_claims_that_differ_are_refused(claims, fits, options, message):
    rows = claims.frame[["date", "amount"]]
    if "limit" in options:
        rows = rows.assign(limit=1000)
    other = quietly(ll.read_claims, rows, **{"period": (2001, 2015), **options})
    parts = {"a": fits["GPD"], "b": replace(fits["GPD"], claims=other)}
    for weights in ("stacking", {"a": 0.5, "b": 0.5}):
        with pytest.raises(ll.InputError, match=message):
            ll.average(parts, weights)


# Prices


def test_a_price_agrees_with_quadrature():
    def exact(rate, sigma, xi):
        return rate * integrate.quad(stats.genpareto(xi, 10, sigma).sf, 50, 200)[0]

    expected = ODD * exact(3, 5, 0.1) + (1 - ODD) * exact(5, 8, 0.45)
    assert recovery(mix(LIGHT, HEAVY), ll.ExcessOfLoss(150, 50)).item() == pytest.approx(expected)


def test_every_route_gives_the_weighted_mean_and_the_burning_cost(fits, both):
    programme = [LAYER, ll.ExcessOfLoss(3, 2, reinstatements=[1]), ll.StopLoss(10, 20)]
    whole, first, second = (
        ll.price(each, programme, seed=1, n=4000) for each in (both, *fits.values())
    )
    assert whole.table["method"].tolist() == ["closed form", "FFT", "simulation"]
    for figure in (
        lambda quote: quote.table["expected_recovery"],
        lambda quote: quote.table["prob_attach"],
        lambda quote: quote.table["sd"] ** 2 + quote.table["expected_recovery"] ** 2,
        lambda quote: quote.premiums,
    ):
        assert np.allclose(figure(whole), mixed(figure, first, second), rtol=1e-9, atol=0)
    # One premium is paid under both models, and is set so that it meets the mean recovery.
    paid = whole.table["pure_premium"] * whole.premiums
    assert np.allclose(paid, whole.table["expected_recovery"])
    assert whole.table["burning_cost"].equals(first.table["burning_cost"])
    assert whole.as_if.equals(first.as_if)
    assert whole.basis.startswith(first.basis) and "'first' 31.8%" in whole.basis
    assert (whole.loaded("wang", 0.3) > whole.table["pure_premium"]).all()
    assert (whole.loaded("cost_of_capital", 0.06) > whole.table["pure_premium"]).all()


@pytest.mark.parametrize(
    "scenario",
    [
        {"max_claim": 9},
        {"inflation": "5%", "exposure": 1.3},
        {"policy_limits": {8: 0.4, 12: 0.6}},
    ],
    ids=str,
)
def test_each_option_reaches_every_part(fits, both, scenario):
    expected = mixed(lambda fit: recovery(fit, LAYER, **scenario).item(), *fits.values())
    assert recovery(both, LAYER, **scenario).item() == pytest.approx(expected, rel=1e-12)


def test_listed_limits_expenses_and_sliding_premiums(claims):
    rows = claims.frame[["date", "amount"]]
    limit = np.where(rows.index % 2, 8.0, 20.0)
    rows = rows.assign(amount=np.minimum(rows["amount"], limit), limit=limit, alae=0.3)
    casualty = quietly(ll.read_claims, rows, amount="amount", limit="limit", expenses="alae")
    parts = [direct(kind(1), casualty, 25) for kind in (ll.PointProcess, ll.Exponential)]
    layer = ll.ExcessOfLoss(10, 5, expenses="pro_rata", swing=(1.25, 2, 12))

    def figures(source):
        quote = ll.price(source, layer, seed=1, n=2000, policy_limits="listed")
        return np.append(quote.table["expected_recovery"], quote.offers["expected_premium"])

    assert figures(quietly(mix, *parts)) == pytest.approx(mixed(figures, *parts))


def test_known_parameters_take_the_basis_and_burning_cost_of_the_fit(fits):
    layer = ll.ExcessOfLoss(10, 10)
    alone = ll.price(fits["GPD"], layer)
    quote = ll.price(mix(LIGHT, fits["GPD"]), layer)
    assert quote.basis.startswith(alone.basis)
    assert quote.table["burning_cost"].item() == alone.table["burning_cost"].item() > 0


def test_an_average_can_be_a_part():
    nested = mix(mix(LIGHT, HEAVY, 0.5), HEAVY, 0.4)
    flat = mix(LIGHT, HEAVY, 0.2)
    assert recovery(nested, UNLIMITED).item() == pytest.approx(recovery(flat, UNLIMITED).item())


def test_a_composite_of_its_own_can_change_an_average():
    class Doubled(Composite):
        def members(self):
            members = members_of(mix(LIGHT, HEAVY))
            return [member.changed(lambda future, _: future.scaled(2)) for member in members]

    plain = recovery(mix(LIGHT, HEAVY), ll.ExcessOfLoss(20, 15)).item()
    assert recovery(Doubled(), ll.ExcessOfLoss(40, 30)).item() == pytest.approx(2 * plain)


# Totals


def gamma_exceedance(amount, rate, scale):
    """The chance that a Poisson number of exponential claims adds up to over ``amount``."""
    n = np.arange(1, 200)
    return stats.poisson.pmf(n, rate) @ stats.gamma.sf(amount, n, scale=scale)


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_curve_is_the_weighted_mean_and_one_model_holds_for_a_run(horizon):
    average = mix(ll.Compound(2, ll.GPD(1, 0)), ll.Compound(5, ll.GPD(3, 0)))

    def exact(amount):
        first = gamma_exceedance(amount, 2 * horizon, 1)
        return ODD * first + (1 - ODD) * gamma_exceedance(amount, 5 * horizon, 3)

    losses = ll.simulate(average, 40_000, horizon, seed=1)
    for amount in horizon * np.array([2, 8, 20]):
        assert_near(losses.exceedance(amount), exact(amount), losses.exceedance_error(amount))
    assert_near(losses.mean(), horizon * (2 * ODD + 15 * (1 - ODD)), losses.mean_error())
    quantile = optimize.brentq(lambda amount: exact(amount) - 0.005, 1, 500)
    by_fft = ll.loss_quantiles(average, 0.995, horizon).table["loss"].item()
    assert by_fft == pytest.approx(quantile, rel=5e-4)
    assert_near(losses.quantile(0.995), quantile, losses.quantile_error(0.995))


def test_a_summary_and_threads_give_the_same_tail(both):
    options = {"n": 120_000, "seed": 1, "programme": LAYER, "max_claim": 100}
    whole = ll.simulate(both, threads=1, **options)
    assert np.array_equal(ll.simulate(both, threads=2, **options).net.total, whole.net.total)
    summary = ll.simulate(both, keep=100_000, **options)
    assert summary.net.quantile(0.995) == whole.net.quantile(0.995)
    exact = recovery(both, LAYER, max_claim=100).item()
    for result in (whole, summary):
        assert_near(result.ceded.mean(), exact, result.ceded.mean_error())


def test_ruin_is_the_weighted_mean():
    def last_year(source):
        return ll.ruin_probability(source, 60, 90, 3, 1, n=20_000).table.iloc[-1]

    whole, first, second = map(last_year, (mix(LIGHT, HEAVY), LIGHT, HEAVY))
    expected = mixed(lambda row: row["ruin_probability"], first, second)
    error = np.linalg.norm([whole["error"], ODD * first["error"], (1 - ODD) * second["error"]])
    assert_near(whole["ruin_probability"], expected, error)


def test_decisions_and_plots_take_an_average():
    average = mix(LIGHT, HEAVY)
    layer = ll.ExcessOfLoss(50, 30)
    table = ll.compare_programmes(average, {"layer": layer}, 1, n=4000).table
    assert table.loc["layer", "cost"] == pytest.approx(recovery(average, layer).item())
    ruin = ll.ruin_probability(average, 60, 90, 2, 1, programme=layer, n=2000, inflation="3%")
    assert "Models averaged" in ruin.basis
    attachment = ll.lowest_attachment(average, 10)
    count = mixed(lambda part: ll.expected_count(part, attachment).item(), LIGHT, HEAVY)
    assert count == pytest.approx(0.1)
    curve = ll.plots.loss_curve(average).axes[0].lines[0].get_ydata()
    assert curve[0] == pytest.approx(ll.loss_quantiles(average, 0.5).table["loss"].item(), rel=0.02)


@pytest.mark.parametrize(
    ("question", "point"),
    [
        (ll.tail_probability, 5),
        (ll.expected_count, 5),
        (ll.chance_of_claim, 10),
        (ll.return_level, 10),
        (ll.claim_quantile, 0.9),
        (ll.mean_claim_beyond, 5),
        (ll.mean_claim_below, 5),
    ],
)
def test_single_claims(fits, both, question, point):
    answer = question(both, point)
    expected = mixed(lambda fit: question(fit, point).mean().item(), *fits.values())
    assert answer.mean().item() == pytest.approx(expected, rel=2e-3)
    assert (answer["model"] == "first").mean().item() == pytest.approx(ODD, abs=1e-4)
    assert len(ll.interval(answer)) == 1


# Slight weights


def test_a_tiny_weight_on_an_infinite_mean_is_infinite():
    average = mix(ENDLESS, LIGHT, 1e-12)
    with pytest.warns(ll.LargeLossWarning, match="'first', whose weight is 1e-10%"):
        assert recovery(average, UNLIMITED).item() == np.inf
    with pytest.warns(ll.LargeLossWarning, match="'first', whose weight"):
        assert ll.simulate(average, 1000, seed=1).mean() == np.inf
    assert "model-without-draws" in codes(ll.mean_claim_beyond(average, 50))


def test_a_model_too_slight_for_a_run_still_moves_the_mean():
    huge = ll.Compound(3, ll.GPD(5e7, 0.1, 10))
    losses = ll.simulate(mix(huge, LIGHT, 1e-6), 10_000, seed=1)
    exact = 3 * (10 + 5 / 0.9) + 1e-6 * 3 * 5e7 / 0.9
    assert_near(losses.mean(), exact, losses.mean_error())
    assert losses.mean_error() < 0.05 * exact


def test_a_weight_of_zero_leaves_the_model_out_and_says_so():
    quote = ll.price(mix(ENDLESS, LIGHT, 0), UNLIMITED)
    assert quote.table["expected_recovery"].item() == recovery(LIGHT, UNLIMITED).item()
    assert "model-without-weight" in codes(quote)


# Parts that differ


def test_models_that_count_from_different_sizes_answer_only_above_both():
    higher = ll.Compound(1, ll.GPD(10, 0.3, 20))
    average = mix(LIGHT, higher)
    expected = mixed(lambda part: recovery(part, UNLIMITED).item(), LIGHT, higher)
    assert recovery(average, UNLIMITED).item() == pytest.approx(expected)
    for ask in (
        lambda: ll.simulate(average),
        lambda: ll.loss_quantiles(average),
        lambda: ll.tail_probability(average, 30),
        lambda: ll.expected_count(average, 15),
        lambda: ll.price(average, ll.StopLoss(10, 50)),
        lambda: ll.price(average, ll.ExcessOfLoss(10, 15)),
    ):
        with pytest.raises(ll.InputError, match="'second'"):
            ask()


def test_types_are_matched_by_name():
    def typed(rates, names):
        return ll.Compound(np.reshape(rates, (1, 1, 1, 2)), ll.GPD(1, 0), types=names)

    first = typed([1, 9], ["fire", "wind"])
    by_type = ll.simulate(mix(first, typed([9, 1], ["wind", "fire"])), 4000, seed=1).by_type
    assert_near(by_type["fire"].mean(), 1, by_type["fire"].sem())
    with_pooled = mix(first, ll.Compound(10, ll.GPD(1, 0)))
    assert ll.simulate(with_pooled, 100, seed=1).by_type is None
    with pytest.raises(ll.InputError, match="'second': This model does not tell"):
        ll.simulate(with_pooled, type="fire")


@pytest.mark.slow
def test_a_covariate_goes_to_the_models_that_have_it(claims, fits):
    model = ll.PointProcess(1, [ll.Covariate("climate", CLIMATE), ll.YearAR1()])
    with_climate = fewer_draws(quietly(ll.fit, model, claims, draws=200, tune=300, seed=1))
    average = quietly(mix, with_climate, fits["GPD"])
    future = {"covariates": {"climate": 2.0}}
    without = recovery(fits["GPD"], LAYER)
    expected = ODD * recovery(with_climate, LAYER, **future) + (1 - ODD) * without
    assert recovery(average, LAYER, **future).item() == pytest.approx(expected.item())
    with pytest.raises(ll.InputError, match="no covariate 'rain'"):
        recovery(average, LAYER, covariates={"rain": 1.0})


@pytest.mark.slow
def test_developed_claims_need_given_weights():
    listing = quietly(ll.datasets.renewal)
    developed = quietly(ll.develop, listing, seed=1)
    threshold = float(np.quantile(listing.amounts, 0.6))
    first, second = (
        direct(kind(threshold), developed) for kind in (ll.PointProcess, ll.Exponential)
    )
    with pytest.raises(ll.InputError, match="Give them yourself"):
        ll.average({"first": first, "second": second})
    with pytest.raises(ll.InputError, match="developed and undeveloped"):
        mix(first, replace(second, claims=listing))
    with pytest.raises(ll.InputError, match="are fits of"):
        mix(first, replace(second, claims=quietly(ll.develop, listing, seed=2)))
    layer = ll.ExcessOfLoss(threshold, 2 * threshold)
    expected = mixed(lambda fit: recovery(fit, layer).item(), first, second)
    assert recovery(quietly(mix, first, second), layer).item() == pytest.approx(expected)


# What an average says


def test_an_unreliable_score_reaches_the_price_until_it_is_refitted(claims):
    rows = claims.frame[["date", "amount"]]
    rows.loc[0, "amount"] = 150
    with_outlier = quietly(ll.read_claims, rows, period=(2001, 2015))
    fits = {"a": direct(ll.Exponential(1), with_outlier), "b": direct(ll.Pareto(1), with_outlier)}
    average, warned = with_findings(lambda: ll.average(fits))
    assert any(has_code(each, "unreliable-score") for each in warned)
    assert "unreliable-score" in codes(ll.price(average, LAYER))
    assert "unreliable-score" not in codes(quietly(ll.average, fits, refit=True))


def test_a_part_that_did_not_converge_is_named(fits):
    stuck = replace(fits["GPD"], settings=replace(fits["GPD"].settings, sampler="nuts"))
    stuck = replace(stuck, tree=stuck.tree.isel(draw=slice(10)))
    with pytest.warns(ll.ConvergenceWarning, match="'first': The fit did not converge"):
        average = mix(stuck, fits["exponential"])
    for result in (average, ll.price(average, LAYER), ll.expected_count(average, 5)):
        assert "not-converged" in codes(result)


def test_it_shows_itself_and_pickles():
    average = ll.average({"<b>": LIGHT, "heavy": HEAVY}, {"<b>": 0.25, "heavy": 0.75})
    assert "25%" in repr(average) and "<b>" not in average._repr_html_()
    assert isinstance(average.weights, pd.Series)
    assert repr(pickle.loads(pickle.dumps(average))) == repr(average)


@pytest.mark.parametrize(
    "use",
    [
        lambda average: average.save("average.nc"),
        lambda average: average.idata,
        lambda average: ll.compare({"average": average}),
        lambda average: ll.report(average, "report"),
        lambda average: ll.burning_cost(average, LAYER),
        ll.blend,
        ll.residuals,
        ll.predictive_check,
        ll.prior_predictive,
        ll.sensitivity,
        ll.plots.survival,
        ll.plots.parameters_by_type,
        ll.plots.year_effects,
        ll.plots.threshold_posterior,
        ll.plots.xi_by_threshold,
    ],
)
def test_what_needs_a_real_fit_says_so(both, use, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ll.InputError, match=r"\bfits?\b"):
        use(both)
