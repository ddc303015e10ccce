"""The first page's figures, its choice of cautions, and what gives way when it is full."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import gpd_claims

import largeloss as ll
from largeloss.claims.origin import Origin
from largeloss.diagnostics import remedies
from largeloss.findings import caution, doubt
from largeloss.options.job import Job
from largeloss.plots.reinsurance import as_if_years
from largeloss.reporting.analysis.analyse import begin
from largeloss.reporting.first_page.basis import money_sentence
from largeloss.reporting.first_page.claims import claim_facts
from largeloss.reporting.first_page.room import in_brief
from largeloss.reporting.first_page.sheet import FirstPage, fitted_to_sheet
from largeloss.reporting.html.page import template
from largeloss.reporting.parts import Table
from largeloss.reporting.section import Question
from largeloss.reporting.sections.checks import _symptom_and_advice
from largeloss.reporting.weights import weightiest_first


@pytest.fixture(scope="module")
def pareto():
    """Claims from 1 with an alpha of 2, at 40 a year."""
    claims = gpd_claims(400, 0.5, sigma=0.5, floor=1)
    return ll.fit(ll.Pareto(2), claims, "direct", 250, seed=1)


def test_the_count_and_the_alpha_are_those_of_a_pareto_by_hand(pareto):
    large = pareto.claims.amounts[pareto.claims.amounts > 2]
    count, alpha = claim_facts(begin(pareto, Job(), 1))
    assert count.label == "Expected claims a year over 2"
    assert float(count.value) == pytest.approx(len(large) / 10, abs=0.6)
    assert float(alpha.value) == pytest.approx(1 / np.log(large / 2).mean(), abs=0.1)
    # Both intervals are 1.645 relative errors of 1 / sqrt(n) either side.
    for fact in (count, alpha):
        lower, upper = map(float, re.search(r"of ([\d.]+) to ([\d.]*\d)", fact.remark).groups())
        assert np.log(upper / lower) == pytest.approx(3.29 / np.sqrt(len(large)), rel=0.25)


def test_the_count_follows_volume_and_inflation_but_not_the_cap(pareto):
    count, alpha = claim_facts(begin(pareto, Job(), 1))
    job = Job(forecast={"exposure": 3, "inflation": 0.5, "max_claim": 4})
    grown_count, grown_alpha = claim_facts(begin(pareto, job, 1))
    assert grown_count.label.endswith("over 3")
    assert float(grown_count.value) == pytest.approx(3 * float(count.value), rel=0.05)
    assert grown_alpha.value == alpha.value


def test_a_selection_stands_in_place_of_the_models_figure(pareto):
    count, alpha = claim_facts(begin(pareto, Job(selection={"alpha": 1.75, "over": 4}), 1))
    assert (alpha.label, alpha.value) == ("Pareto alpha over 4", "1.75")
    assert alpha.remark.startswith("Your selection. The model has")
    assert "selection" not in count.remark
    assert float(count.value) == pytest.approx((pareto.claims.amounts > 4).sum() / 10, rel=0.25)


@pytest.mark.parametrize(
    ("origin", "words"),
    [
        (Origin(currency="GBP"), "in GBP."),
        (Origin(currency="EUR", scale=1e3), "in thousands of EUR."),
        (Origin(scale=1e6), "in millions. The claims listing names no currency."),
        (Origin(), "which names no currency."),
    ],
)
def test_the_currency_and_the_unit_are_stated(origin, words):
    assert money_sentence(origin).endswith(words)


def test_cautions_are_ordered_by_what_they_mean_for_a_decision():
    ordered = [
        caution("No price.", code="not-priced"),
        doubt("Misread.", code="any-doubt"),
        caution("Too cheap.", code="offer-below-price"),
        caution("Unlisted.", code="a-new-caution"),
        caution("Wide.", code="wide-range"),
        caution("Chance.", code="checks-fail-narrowly"),
    ]
    assert weightiest_first([*reversed(ordered), *ordered]) == ordered


@pytest.mark.parametrize("remedy", ["`tail = ...`", "--tail", "tail="])
def test_a_brief_caution_stops_before_what_to_type(remedy):
    assert in_brief(f"Claims are open. It is 2.5m. Give {remedy}. More.", 99) == (
        "Claims are open. It is 2.5m."
    )
    assert in_brief("A very long sentence indeed.", 16) == "A very long…"


def test_every_misfit_has_a_symptom_in_plain_words(pareto):
    misfits = [each for each in vars(remedies).values() if isinstance(each, remedies.Misfit)]
    assert len(misfits) > 15
    for misfit in misfits:
        symptom, advice = _symptom_and_advice(misfit.remedy("W", pareto.model, pareto.claims))
        assert symptom[0].islower() and "GPD" not in symptom
        assert advice[0].isupper() and advice.endswith(".")


def test_what_to_type_is_code_and_a_users_backtick_stays():
    prose = template("parts.html", {}).module.prose
    assert prose('Give `ignore = ["<b>"]` for `Lloyd`s') == (
        "Give <code>ignore = [&#34;&lt;b&gt;&#34;]</code> for `Lloyd`s"
    )


def test_a_full_sheet_loses_the_terms_and_then_rows_and_says_so():
    def page(layers):
        names = [f"Layer {number}" for number in range(layers)]
        quote = Table("Caption.", {"Treaty": names, "Price": ["1,000"] * layers})
        empty = FirstPage("Title", "", "", "", None, [], None, None, [], None, [], "")
        return replace(empty, quote=quote, terms=["term " * 30] * layers)

    assert fitted_to_sheet(page(6)) == page(6)
    without_terms = fitted_to_sheet(page(20))
    assert not without_terms.terms and len(without_terms.quote.rows) == 20
    assert Question.QUOTED in without_terms.quote.caption
    shortened = fitted_to_sheet(page(60)).quote
    assert shortened.rows == page(60).quote.rows[: len(shortened.rows)]
    assert shortened.caption.startswith(f"Only {len(shortened.rows)} of 60 rows")


def test_the_picture_stacks_each_years_recoveries():
    years = pd.DataFrame({"_Low": [1.0, 2.0], "$High$": [4.0, 0.0]}, [2020, 2021])
    figure = as_if_years(years, 3.5)
    (ax,) = figure.axes
    assert [bar.get_y() + bar.get_height() for bar in ax.patches] == [1, 2, 5, 2]
    assert list(ax.lines[0].get_ydata()) == [3.5, 3.5]
    assert [text.get_text() for text in figure.legends[0].get_texts()][:2] == ["_Low", r"\$High\$"]


def test_a_wide_table_is_cut_into_pieces_that_name_their_rows():
    keys = {"Option": ["A", "A"], "Treaty": ["Low", "High"]}
    figures = {f"Column {n}": [f"{n},000,000,000", "0"] for n in range(12)}
    pieces = Table("Caption.", keys | figures).pieces()
    assert len(pieces) == 3 and pieces[0].caption == "Caption."
    assert all(list(piece.columns)[:2] == list(keys) for piece in pieces)
    assert [item for piece in pieces for item in list(piece.columns.items())[2:]] == [
        *figures.items()
    ]
