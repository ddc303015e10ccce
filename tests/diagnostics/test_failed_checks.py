"""A failed check's remedy names what the model and the claims lack, and nothing that they have."""

import itertools
from functools import cache

import numpy as np
import pytest
from helpers import portfolio, quietly, short_fit

import largeloss as ll
from largeloss._spelling import spelt_for
from largeloss.diagnostics import remedies

YEARS = range(2001, 2016)
MISFITS = [each for each in vars(remedies).values() if isinstance(each, remedies.Misfit)]
GROWTH = np.linspace(-1.5, 1.5, 15)
READING = {
    "exposure": dict.fromkeys(YEARS, 1),
    "premium": dict.fromkeys(YEARS, 100),
    "index": dict.fromkeys(YEARS, 1),
    "event": "event",
}
#: What a remedy may not say, once the user has given each option or effect.
ASKING_FOR = {
    "exposure": ["exposure"],
    "premium": ["exposure"],
    "index": ["index"],
    "event": ["merge"],
    "YearAR1": ["YearAR1", "year_effects"],
    "Trend": ["Trend", "trend"],
    "Season": ["Season"],
}


def as_flag(name, value):
    return f"--{name}"


@cache
def growing_claims(*given):
    frame = portfolio(1, [20], year_effects=GROWTH).frame[["date", "amount"]]
    if "event" in given:
        frame = frame.assign(event=[f"E{row}" for row in range(len(frame))])
    options = {name: READING[name] for name in given}
    return quietly(ll.read_claims, frame, floor=1, period=(2001, 2015), **options)


def model_with(*effects):
    return ll.PointProcess(1, [getattr(ll, name)() for name in effects])


@pytest.mark.parametrize("route", [None, as_flag])
def test_no_remedy_asks_for_what_was_given(route):
    readings = [(), *((name,) for name in READING), ("exposure", "index", "event")]
    effects = [(), ("YearAR1",), ("Trend",), ("Season",), ("YearAR1", "Trend", "Season")]
    for misfit, read_with, fitted_with in itertools.product(MISFITS, readings, effects):
        with spelt_for(route):
            remedy = misfit.remedy("a check", model_with(*fitted_with), growing_claims(*read_with))
        symptom, advice = remedy.split(": ")
        assert symptom == misfit.symptom and len(advice.split()) > 1
        for word in (word for given in read_with + fitted_with for word in ASKING_FOR[given]):
            assert word not in advice and word not in remedy.remedy.options


def test_a_remedy_names_all_that_is_lacking_on_each_route():
    def remedy(*effects, claims=()):
        return remedies.RATE_DRIFTS.remedy("Z", model_with(*effects), growing_claims(*claims))

    assert remedy() == "The rate drifts: give exposure= or index=, or add Trend or YearAR1."
    assert remedy("Trend", claims=["index"]) == "The rate drifts: give exposure=, or add YearAR1."
    assert remedy("Trend", claims=["index"]).remedy.options == {
        "exposure": None,
        "year_effects": True,
    }
    with spelt_for(as_flag):
        assert remedy("YearAR1", claims=["premium"]) == "The rate drifts: give --index or --trend."
    nothing_lacking = remedy("Trend", "YearAR1", claims=["exposure", "index"])
    assert nothing_lacking == f"The rate drifts: {remedies.RATE_DRIFTS.last_resort}."
    assert not nothing_lacking.remedy


def test_no_effect_is_offered_that_the_fit_would_refuse():
    by_year = ll.read_claims(growing_claims().frame[["year", "amount"]], floor=1)
    assert "Season" in remedies.CLAIMS_CLUSTER.remedy("Z", model_with(), growing_claims())
    assert "Season" not in remedies.CLAIMS_CLUSTER.remedy("Z", model_with(), by_year)
    assert remedies.SIZES_DRIFT.remedy("W", model_with(), by_year).endswith('Trend(on="sigma").')
    assert "Trend" not in remedies.SIZES_DRIFT.remedy("W", ll.Pareto(), by_year)


def failed_remedies(claims, effects=()):
    model = model_with(*effects)
    fit = quietly(short_fit, model, claims, "nuts" if effects else "direct", draws=100)
    results = [ll.residuals(fit), ll.predictive_check(fit)]
    if not effects:
        results.append(ll.backtest(model, claims, 9, seed=1, n=2000, draws=100))
    checks = [check for result in results for check in result.checks]
    return {check.remedy.code: check.remedy for check in checks if not check.passed}


GROWTH_CODES = {"rate-drifts", "years-differ", "intervals-missed"}


@pytest.mark.parametrize("given", [(), ("exposure", "index")])
def test_each_diagnostic_looks_at_the_claims_that_it_was_given(given):
    failed = failed_remedies(growing_claims(*given))
    assert failed.keys() >= GROWTH_CODES
    for code in GROWTH_CODES:
        assert ("exposure=" in failed[code]) == (not given)
        assert "add" in failed[code] and failed[code].remedy.options["year_effects"]


def test_the_cures_that_a_remedy_names_make_its_check_pass():
    exposure = dict(zip(YEARS, np.exp(GROWTH), strict=True))
    frame = growing_claims().frame[["date", "amount"]]
    with_exposure = quietly(ll.read_claims, frame, floor=1, exposure=exposure)
    assert not failed_remedies(with_exposure).keys() & GROWTH_CODES
    assert not failed_remedies(growing_claims(), ["YearAR1"]).keys() & GROWTH_CODES


@pytest.mark.parametrize(
    ("given", "step"),
    [
        ({}, "give exposure= and index="),
        ({"index": 0.0}, "give exposure="),
        ({"index": 0.0, "exposure": READING["exposure"]}, "look at the years of loss"),
    ],
)
def test_the_development_check_asks_only_for_what_is_lacking(given, step):
    frame = portfolio(1, [20]).frame[["year", "amount"]].rename_axis("claim").reset_index()
    listing = frame.merge(frame[["year"]].drop_duplicates().add_prefix("valued_"), how="cross")
    listing = listing.query("valued_year >= year").rename(columns={"valued_year": "valued"})
    listing.loc[listing["valued"] >= 2014, "amount"] *= 2
    columns = {"amount": "amount", "claim": "claim", "valued": "valued"}
    claims = quietly(ll.read_claims, listing, floor=1, **columns, **given)
    (check,) = quietly(ll.development_check, claims).checks
    assert not check.passed and f"Ask whether reserving changed, and {step}" in check.remedy
    assert not given.keys() & check.remedy.remedy.options.keys()
    assert not any(f"{name}=" in check.remedy for name in given)
