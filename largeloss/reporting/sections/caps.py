"""The section that prices unlimited cover under several caps on a claim."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, caution
from largeloss.pricing.caps import how_to_choose
from largeloss.reporting.analysis.next_year import QUOTED
from largeloss.reporting.analysis.work import Analysis, Computation
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Part, Table, TableFile
from largeloss.reporting.rounding import figures, rounded
from largeloss.reporting.section import Concern, Question, Section

_TITLE = "Unlimited cover under several caps"
#: A cap is shown with enough digits for users to recognise their own.
CAP_DIGITS = 7


def _by_cap(analysis: Analysis) -> pd.DataFrame | None:
    """The table of `Quote.by_cap`. None if no price rests on a cap."""
    priced = analysis[QUOTED].priced
    if priced is None:
        return None
    table = priced.quote.by_cap(*analysis.loading or ())
    return None if table.empty else table


def _parts(analysis: Analysis) -> list[Part]:
    table = analysis[BY_CAP]
    if table is None:
        return []
    given = analysis.scenario.get("max_claim")
    cells = {
        "Treaty": list(table.index),
        _FILE.label("max_claim"): [
            figure(cap, CAP_DIGITS) + (" (yours)" if cap == given else "")
            for cap in table["max_claim"]
        ],
        label("expected_recovery"): figures(table["expected_recovery"]),
        "Price": figures(table["price"]),
    }
    has_cap = given is not None and bool(np.isfinite(given))
    lead = "Without a cap on claims, this cover has no finite price."
    if has_cap:
        lead = "This cover has no limit, so its price rests on your cap on claims."
    return [
        f"{lead} Each row is the quote under one cap, with all else as it is. The caps that are "
        "tried are 3, 10, 30 and 100 times the largest claim, rounded.",
        Table("", cells, _FILE, table),
        how_to_choose(has_cap),
    ]


def _cautions(analysis: Analysis) -> Iterator[Finding]:
    """For each treaty without a finite price, a caution with its prices at the two outer caps."""
    table = analysis[BY_CAP]
    quote = analysis[QUOTED].quote
    if table is None or quote is None:
        return
    endless = quote.table.index[np.isinf(quote.table["expected_recovery"])].tolist()
    if not endless:
        return
    totals = table.groupby("max_claim")["price"].sum()
    lowest, highest = (
        f"{rounded(totals[cap])} under a cap of {figure(cap)}" for cap in totals.index[[0, -1]]
    )
    cost = "It would cost" if len(endless) == 1 else "Together they would cost"
    text = (
        f"There is no finite price for {comma_list(endless)} until you cap claims with "
        f'{option("max_claim")}. {cost} {lowest}, and {highest}. "{_TITLE}" says how to choose.'
    )
    yield caution(text, *endless, code="cap-needed", remedy=Remedy({"max_claim": None}))


BY_CAP = Computation(_by_cap, needs=(QUOTED,))
_FILE = TableFile(
    "caps",
    sheet="Drivers",
    heading=_TITLE,
    rank=1,
    labels={"max_claim": "Cap on a claim"},
)
SECTION: Section = Section(
    _TITLE,
    _parts,
    question=Question.QUOTED,
    needs=(QUOTED, BY_CAP),
    tables=(_FILE,),
    cautions=_cautions,
    concern=Concern.PRICES,
)
