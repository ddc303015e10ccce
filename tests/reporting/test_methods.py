"""The methods side by side: each step against a closed form, SciPy, or the public function."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import gpd_claims, thinned_claims
from scipy import integrate, optimize, stats

import largeloss as ll
from largeloss.options.job import Job
from largeloss.reporting.analysis import next_year, refits
from largeloss.reporting.analysis.analyse import begin, work_out
from largeloss.reporting.analysis.changes import Purpose, changes
from largeloss.reporting.analysis.methods import EXPOSURE_RATE, METHODS, OWN_TAIL, STEPS
from largeloss.reporting.analysis.next_year import NEXT_YEAR
from largeloss.reporting.analysis.plain_tails import PlainTails
from largeloss.reporting.parts import Note, Picture
from largeloss.reporting.sections import methods as section

pytestmark = pytest.mark.filterwarnings("ignore::largeloss.LargeLossWarning")

THRESHOLD, YEARS = 2.0, 10
LAYER = ll.ExcessOfLoss(10, 10, name="Layer")


@pytest.fixture(autouse=True)
def only_the_work_that_the_steps_read(monkeypatch):
    wanted = (Purpose.CLAIMS_ALONE, Purpose.DEFAULT_PRIORS, Purpose.CONTROL)

    def fewer(analysis):
        return [each for each in changes(analysis) if getattr(each, "purpose", None) in wanted]

    monkeypatch.setattr(refits, "changes", fewer)
    # No step reads the year's total, gross or net, which would take most of the time.
    monkeypatch.setattr(next_year, "loss_curve", lambda *given: None)
    monkeypatch.setattr(next_year, "simulate", lambda *given, **options: None)


@pytest.fixture(scope="module")
def fit():
    return ll.fit(ll.PointProcess(THRESHOLD), gpd_claims(120, 0.4), "direct", seed=1)


def analysed(fit, *treaties, selection=None, **scenario):
    job = Job(
        quote={"programme": ll.Programme(treaties)}, forecast=scenario, selection=selection or {}
    )
    analysis = begin(fit, job, 1)
    work_out(analysis, [METHODS])
    return analysis


def by_method(analysis, treaty="Layer"):
    return analysis[METHODS].table.loc[treaty].set_index("method")["expected_recovery"]


def notes_of(analysis):
    return " ".join(part.text for part in section.SECTION.parts(analysis) if isinstance(part, Note))


def large_claims(fit):
    return fit.claims.amounts[fit.claims.amounts > THRESHOLD]


def pareto_layer(fit, start, end, growth=1.0):
    """A layer's yearly loss under the Pareto of maximum likelihood, by the textbook's formulas."""
    large = large_claims(fit)
    alpha = 1 / np.log(large / THRESHOLD).mean()
    scale = (growth * THRESHOLD) ** alpha / (alpha - 1)
    return len(large) / YEARS * scale * (start ** (1 - alpha) - end ** (1 - alpha))


def test_the_first_two_steps_are_the_closed_form_and_scipys_fit_and_the_last_is_the_quote(fit):
    analysis = analysed(fit, LAYER)
    recoveries = by_method(analysis)
    large = large_claims(fit)
    gpd = stats.genpareto(*stats.genpareto.fit(large, floc=THRESHOLD))
    quote = ll.price(fit, LAYER, seed=1).table.loc["Layer"]

    assert list(analysis[METHODS].table.reset_index()) == ["treaty", "method", "expected_recovery"]
    assert list(recoveries.index) == ["Burning cost", *STEPS]
    assert recoveries["Burning cost"] == pytest.approx((large - 10).clip(0, 10).sum() / YEARS)
    assert recoveries[STEPS.pareto] == pytest.approx(pareto_layer(fit, 10, 20))
    expected = len(large) / YEARS * integrate.quad(gpd.sf, 10, 20)[0]
    assert recoveries[STEPS.shape] == pytest.approx(expected, rel=1e-3)
    # The model is the plain one, so the last two steps add nothing, and not even noise.
    assert recoveries.iloc[-3:].tolist() == [quote["expected_recovery"]] * 3


def test_the_pareto_has_the_quotes_money_volume_cap_limits_share_and_index_clause(fit):
    layer = ll.ExcessOfLoss(
        20, 10, name="Layer", share=0.6, index_clause=ll.IndexClause([0, 1], growth=0.2)
    )
    scenario = {"exposure": 1.5, "inflation": 0.1, "max_claim": 30}
    analysis = analysed(fit, layer, **scenario, policy_limits={20: 0.25, 100: 0.75})
    by_limit = 0.25 * pareto_layer(fit, 12, 20, 1.1) + 0.75 * pareto_layer(fit, 12, 30, 1.1)
    assert by_method(analysis)[STEPS.pareto] == pytest.approx(0.6 * 1.5 * by_limit)


@pytest.mark.slow
def test_the_pareto_is_after_annual_terms_and_after_the_treaties_before(fit):
    layer = ll.ExcessOfLoss(5, 5, name="Layer", aggregate_deductible=4, reinstatements=[1.0])
    stop_loss = ll.StopLoss(20, 25, name="Stop")
    analysis = analysed(fit, ll.QuotaShare(0.2), layer, stop_loss, max_claim=200)

    rng = np.random.default_rng(0)
    years = 100_000
    amounts = fit.claims.amounts
    large = large_claims(fit)
    year = np.repeat(np.arange(years), rng.poisson(len(amounts) / YEARS, years))
    claims = rng.choice(amounts, len(year))
    alpha = 1 / np.log(large / THRESHOLD).mean()
    pareto = THRESHOLD * rng.random(len(year)) ** (-1 / alpha)
    net = 0.8 * np.where(claims > THRESHOLD, pareto.clip(max=200), claims)
    paid = (np.bincount(year, (net - 5).clip(0, 5), years) - 4).clip(0, 10)
    stopped = (np.bincount(year, net, years) - paid - 25).clip(0, 20)
    assert by_method(analysis)[STEPS.pareto] == pytest.approx(paid.mean(), rel=0.015)
    assert by_method(analysis, "Stop")[STEPS.pareto] == pytest.approx(stopped.mean(), rel=0.015)


def test_maximum_likelihood_allows_for_floors_caps_volumes_and_gaps():
    rng = np.random.default_rng(3)
    years = [2001, 2002, 2004, 2005]
    floors = dict(zip(years, [16.0, 13.0, 10.0, 8.0], strict=True))
    volumes = dict(zip(years, [0.5, 0.7, 0.9, 1.0], strict=True))
    year = np.repeat(years, 60)
    amount = stats.genpareto.rvs(0.5, 10, 8, len(year), random_state=rng)
    rows = pd.DataFrame({"year": year, "amount": amount.clip(max=60), "capped": amount >= 60})
    rows = rows[rows["amount"] > rows["year"].map(floors)]
    claims = ll.read_claims(rows, censored="capped", floor=floors, exposure=volumes, gaps=[2003])
    tails = PlainTails(ll.fit(ll.PointProcess(10), claims, "direct", 20, seed=1), 10)

    def fitted(law_of, start):
        """The rate and the parameters that maximise the Poisson process's whole likelihood."""

        def cost(logs):
            rate, *parameters = np.exp(logs)
            law = law_of(*parameters)
            sizes = np.where(rows["capped"], law.logsf(rows["amount"]), law.logpdf(rows["amount"]))
            expected = rate * sum(volumes[each] * law.sf(floors[each]) for each in years)
            return expected - len(rows) * np.log(rate) - sizes.sum()

        return np.exp(optimize.minimize(cost, np.log(start)).x)

    pareto = tails.pareto()
    expected = fitted(lambda alpha: stats.pareto(alpha, scale=10), [70, 1.5])
    assert [pareto.rate.item(), 1 / pareto.xi.item()] == pytest.approx(expected, rel=1e-4)
    gpd = tails.gpd()
    expected = fitted(lambda sigma, xi: stats.genpareto(xi, 10, sigma), [70, 8, 0.5])
    assert np.concatenate(gpd[:3]) == pytest.approx(expected, rel=1e-3)


def test_claims_that_caps_hide_under_the_threshold_are_counted():
    claims = thinned_claims(0)
    tails = PlainTails(ll.fit(ll.PointProcess(35), claims, "direct", 20, seed=1), 35)
    # A third of the policies stop at 30, so the listing shows only two thirds of this.
    truth = 200 * stats.genpareto.sf(35, 0.5, 10, 5)
    assert tails.gpd().rate.item() == pytest.approx(truth, rel=0.15)


def test_developed_claims_give_one_estimate_from_all_the_completions():
    claims = ll.develop(ll.datasets.renewal(), seed=1).thinned(3)
    fit = ll.fit(ll.PointProcess(1e6), claims, "direct", 30, seed=1)
    amounts = np.concatenate([each.amounts[each.amounts > 1e6] for each in claims.versions])
    layer = ll.ExcessOfLoss(2e6, 1e6, name="Layer")
    alpha = 1 / np.log(amounts / 1e6).mean()
    count = len(amounts) / 3 / claims.weights().sum() * claims.forecast_basis.volume
    expected = count * 1e6 * (1 - 3 ** (1 - alpha)) / (alpha - 1)
    assert len(amounts) / 3 > (claims.amounts > 1e6).sum()
    assert by_method(analysed(fit, layer))[STEPS.pareto] == pytest.approx(expected)


def test_expenses_are_in_every_step():
    rows = gpd_claims(120, 0.4).frame[["year", "amount"]]
    rows["legal"] = 0.25 * rows["amount"]
    claims = ll.read_claims(rows, amount="amount", expenses="legal", floor=1)
    fit = ll.fit(ll.PointProcess(THRESHOLD), claims, "direct", 50, seed=1)
    analysis = analysed(fit, replace(LAYER, expenses="pro_rata"))
    expected = 1.25 * pareto_layer(fit, 10, 20)
    assert by_method(analysis)[STEPS.pareto] == pytest.approx(expected, rel=1e-3)


def test_a_prior_of_the_users_is_outside_evidence(fit):
    light = ll.market_alpha(fit.model, 5, 8)
    analysis = analysed(ll.fit(light, fit.claims, "direct", seed=1), LAYER)
    recoveries = by_method(analysis)
    plain = ll.price(fit, LAYER).table.loc["Layer"]
    miss = recoveries[STEPS.uncertainty] - plain["expected_recovery"]
    assert abs(miss) < 4 * np.sqrt(2) * plain["error"]
    assert recoveries[STEPS.types_and_level] == recoveries[STEPS.uncertainty]
    assert recoveries[STEPS.evidence] == analysis[NEXT_YEAR].quote.table["expected_recovery"].item()


@pytest.mark.slow
def test_types_benchmarks_and_exposure_rates(danish):
    names = ("Layer", "Top", "Contents")
    limited = ll.ExcessOfLoss(30, 20, name=names[0], reinstatements=[])
    top = ll.ExcessOfLoss(100, 50, name=names[1], share=0.5)
    views = [ll.Benchmark(limited, 60.0), ll.Benchmark(top, 8.0, max_claim=120)]
    model = ll.PointProcess(10, [ll.ByType()], benchmarks=views)
    typed = ll.ExcessOfLoss(10, 10, name=names[2], types=[danish.types[0]])
    fit = ll.fit(model, danish, draws=500, seed=1)
    analysis = analysed(fit, typed, limited, top)

    large = danish.frame[danish.frame["amount"] > 10]
    pareto = ll.classical.pareto_mle(danish, 10).known
    whole = ll.price(pareto, replace(typed, types=None)).table["expected_recovery"].item()
    of_type = (large["type"] == danish.types[0]).mean()
    assert by_method(analysis, "Contents")[STEPS.pareto] == pytest.approx(of_type * whole)
    assert EXPOSURE_RATE not in by_method(analysis, "Contents")

    assert by_method(analysis, "Top")[EXPOSURE_RATE] == pytest.approx(8.0)
    before_terms = ll.price(pareto, ll.ExcessOfLoss(30, 20)).table["expected_recovery"].item()
    as_rated = ll.price(pareto, limited, exposure=60 / before_terms).table["expected_recovery"]
    assert by_method(analysis)[EXPOSURE_RATE] == pytest.approx(as_rated.item(), rel=1e-3)
    assert as_rated.item() < 30

    alone = ll.price(ll.fit(replace(model, benchmarks=()), danish, seed=2), top).table
    step = by_method(analysis, "Top")[STEPS.types_and_level]
    assert step == pytest.approx(alone["expected_recovery"].item(), rel=0.08)


def test_a_selection_is_a_further_row_and_leaves_the_steps_as_they_were(fit):
    selected = by_method(analysed(fit, LAYER, selection={"alpha": 2, "count": 4, "over": 5}))
    assert selected["Selection"] == pytest.approx(4 * 5**2 * (1 / 10 - 1 / 20))
    assert selected.iloc[:-1].equals(by_method(analysed(fit, LAYER)))


def test_another_model_starts_from_its_own_threshold_and_names_its_step(fit):
    other = ll.fit(ll.Exponential(THRESHOLD), fit.claims, "direct", 100, seed=1)
    recoveries = by_method(analysed(other, LAYER))
    assert recoveries[STEPS.pareto] == pytest.approx(pareto_layer(fit, 10, 20))
    assert recoveries[OWN_TAIL] == recoveries[STEPS.evidence] != recoveries[STEPS.uncertainty]


def test_unlimited_cover_is_infinite_from_the_step_that_makes_it_so(fit):
    analysis = analysed(fit, ll.ExcessOfLoss(np.inf, 10, name="Layer"))
    recoveries = by_method(analysis)
    assert recoveries[STEPS.pareto] == pytest.approx(pareto_layer(fit, 10, np.inf))
    assert np.isinf(recoveries).tolist() == [False] * 3 + [True] * 3
    sentence, *parts = section.SECTION.parts(analysis)
    assert sentence.endswith("unlimited because of uncertainty about the parameters.")
    (picture,) = (part for part in parts if isinstance(part, Picture))
    assert [text.get_text() for text in picture.draw().axes[0].texts] == [" unlimited"] * 3


def test_a_step_that_cannot_be_made_says_why_and_joins_the_next():
    # These sizes crowd towards their largest, so the GPD's likelihood has no maximum.
    amounts = 1 + 20 * np.linspace(0.05, 1, 30) ** 0.3
    claims = ll.read_claims({"amount": amounts}, floor=1, years=10)
    analysis = analysed(ll.fit(ll.PointProcess(1), claims, "direct", 100, seed=1), LAYER)
    assert by_method(analysis).isna().tolist() == [False, False, True, False, False, False]
    assert "Step 2 cannot be made" in notes_of(analysis) and "no regular max" in notes_of(analysis)
    assert "shape free together with uncertainty" in section.SECTION.parts(analysis)[0]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([100, 105, 160, 165, 170], "Most of the difference comes from uncertainty about the"),
        ([100, 80, 75, 72, 70], "comes from setting the shape free (-20.0)."),
        ([100, 110, 120, 130, 145], "The largest part of the difference comes from outside"),
        ([100, 100, 190, 190, 130], "(+90.0). Working the other way is outside evidence (-60.0)."),
        ([100, 101, 102, 101, 101], "no step moves it much"),
        ([100, 60, 90, 90, 101], "cancel out. The largest is setting the shape free (-40.0)."),
        ([0, 0, 0, 0, 0], "no step moves it much"),
        ([np.nan, 1, 2, 3, 4], "there is no Pareto"),
        ([np.inf] * 5, "infinite at every step"),
        ([np.inf, 5, np.inf, np.inf, 9], "the model's is 9.00 because of outside evidence"),
    ],
)
def test_the_sentence_names_the_step_that_explains_most(steps, expected):
    assert expected in section.explanation("Layer", pd.Series(steps, STEPS, dtype=float))


@pytest.mark.parametrize(
    ("effects", "cause"),
    [
        ([ll.Drift()], "allowing for next year's level"),
        ([ll.ByType()], "allowing for types"),
        ([ll.ByType(), ll.YearAR1()], "allowing for types and next year's level"),
        ([], "the model's own fit"),
    ],
)
def test_the_sentence_names_only_what_the_model_has(effects, cause):
    steps = pd.Series([100.0, 100, 100, 150, 150], STEPS)
    text = section.explanation("Layer", steps, section.causes_for(effects))
    assert text.endswith(f"comes from {cause} (+50.0).")
