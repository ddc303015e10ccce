"""The section that has the price and the terms of each option's treaties."""

from functools import partial

import numpy as np
import pandas as pd

from largeloss.findings import Level, has_code, merged, of_level
from largeloss.plots import frontier
from largeloss.reporting.analysis.options import OPTIONS, amount_or_word
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Note, Part, Picture, Table, TableFile, not_made
from largeloss.reporting.rounding import rate
from largeloss.reporting.section import Concern, Question, Section


def _parts(analysis: Analysis) -> list[Part]:
    """Each treaty's price, the picture, and the terms."""
    outcome = analysis[OPTIONS]
    if outcome is None:
        return []
    if outcome.value is None:
        return not_made(outcome.why_not)
    notes = [Note(finding) for finding in merged(outcome.value.findings)]
    comparison = outcome.value.comparison
    if comparison is None:
        return [*notes]
    prices = outcome.value.prices
    terms = {
        "Treaty": [f"{option}: {treaty}" for option, treaty in prices.index],
        "Terms": prices["terms"],
    }
    return [
        "Each option is a whole programme. All are priced from one fit and on the same simulated "
        "years, so a treaty has one price wherever it appears. No option shaped the fit.",
        _prices(prices),
        Picture(
            partial(frontier, comparison),
            "Each option's expected cost, against its net claims in 1 year in 200. Lower left is "
            "better. The bars are two numerical errors; the options share most of that error.",
        ),
        Table("The terms of each option.", terms, prose=True),
        *notes,
    ]


def _prices(prices: pd.DataFrame) -> Table:
    """Our price of each option's treaties, beside any quoted premium."""
    cells = {
        "Option": list(prices.index.get_level_values("option")),
        "Treaty": list(prices.index.get_level_values("treaty")),
    }
    for column in ("expected_recovery", "price", "quoted_premium", "cost"):
        if prices[column].notna().any():
            cells[_PRICES.label(column)] = list(map(amount_or_word, prices[column]))
    for column in ("rate_on_premium", "rate_on_line"):
        if np.isfinite(prices[column]).any():
            shown = [rate(x) if np.isfinite(x) else amount_or_word(x) for x in prices[column]]
            cells[_PRICES.label(column)] = shown
    caption = (
        "Our price is the initial premium for the placed share, with the loading of the quote, and "
        "the rates are of that price. The cost uses the quoted premium where there is one."
    )
    return Table(caption, cells, _PRICES, prices.reset_index("treaty"))


def _cautions(analysis: Analysis) -> list[str]:
    outcome = analysis[OPTIONS]
    if outcome is None:
        return []
    if outcome.value is None:
        return [f"The options are not priced. {outcome.why_not}"]
    cautions = of_level(outcome.value.findings, Level.CAUTION)
    # The headline says why a mean is infinite, and a report's number of years cannot be raised.
    return [
        *merged(
            each for each in cautions if not has_code(each, "infinite-moment", "price-imprecise")
        )
    ]


_PRICES = TableFile(
    "options",
    sheet="Options",
    heading="Each option's treaties",
    labels={"price": "Our price", "cost": "Expected cost", "cost_basis": "Basis of the cost"},
)
SECTION: Section = Section(
    "The options",
    _parts,
    question=Question.QUOTED,
    needs=(OPTIONS,),
    tables=(_PRICES,),
    cautions=_cautions,
    concern=Concern.PRICES,
)
