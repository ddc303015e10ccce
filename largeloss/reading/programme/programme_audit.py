"""Checks that nothing on a programme sheet was passed over, or taken for something else."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

import pandas as pd

from largeloss.errors import InputError
from largeloss.notation.layers import EXCESS_OF
from largeloss.notation.words import plain
from largeloss.reading.cells.layout import setting
from largeloss.reading.programme.programme_table import BY_HAND, NIL, ProgrammeTable, TreatyTerms
from largeloss.reading.programme.proposal import EXPIRING, labels_without_headings
from largeloss.treaties.tables import TERMS

#: A job often departs from the sheet in these terms, to try another structure. For any other
#: term, a job that lacks it gets a doubt.
_OFTEN_CHANGED = (
    *("limit", "attachment", "reinstatements", "aggregate_deductible", "aggregate_limit"),
    *("franchise", "share", "ceded", "brokerage", "premium", "types", "index_clause"),
)
#: Headings of columns that change no price; of columns of prose; and of details of an offer.
_HARMLESS = r"\b(currency|ccy|inception|expiry|period|year|lead\w*|reinsurers?|ref\w*|no|broker)\b"
#: A column that describes a layer and sets no term, as in "Territory" or "Remarks".
_PROSE = r"\b(comments?|remarks?|notes?|description|class|type|basis|business|territory|status)\b"
#: A column about how the premium is paid, as in "M&D" or "Instalments".
_OF_AN_OFFER = r"\b(m d|mdp|minimum|deposit|mindep|instal+ments?|e?gnpi|epi|subject)\b"
#: A cell that only numbers its layer, or holds the "xs" between a limit and an attachment. Such a
#: column is among the first few.
_FILLER = rf"{EXCESS_OF}|\d\d?(\.0)?"
_FIRST_COLUMNS = 4
#: Words that speak of some term, whether or not we model it.
_OF_TERMS = (
    "reinst|aggregate|index|stabili|franchise|corridor|commission|swing|brokerage",
    r"\baa[dl]\b|\b(a?lae|expenses|costs|discount\w*)\b",
    "co-?insur|co-?particip|placed|share|inur",
    r"event limit|only|exclud|\d ?%",
)


def speaks_of_terms(text: str) -> bool:
    """Whether some prose seems to state a term of a treaty."""
    labels = map(re.escape, labels_without_headings().values())
    return bool(re.search("|".join([*_OF_TERMS, *labels]), text, re.IGNORECASE))


def audit_left_out(
    table: ProgrammeTable, treaties: list[TreatyTerms], in_job: Sequence[Collection[str]]
) -> None:
    """Doubt each term that the sheet gives a treaty, and that the job's treaty does not set."""
    for name, term in TERMS.items():
        is_lacking = any(
            terms.get(name) not in (None, 0, term.default) and name not in set_in_job
            for terms, set_in_job in zip(treaties, in_job, strict=True)
        )
        if is_lacking and name not in _OFTEN_CHANGED:
            table.doubt(
                f"The programme gives a layer {name}, which the job lacks. {BY_HAND}",
                table.heading(name) if name in table.positions else table.sheet_name,
                code="term-not-in-job",
            )


def audit_widths(table: ProgrammeTable, treaties: list[TreatyTerms]) -> None:
    """Refuse limits that are each the next attachment: they may be tops, and not widths."""
    layers = [
        terms
        for terms in treaties
        if isinstance(terms.get("attachment"), float) and isinstance(terms.get("limit"), float)
    ]
    if len(layers) < 2 or "limit" not in table.positions or layers[0]["attachment"] <= 0:
        return
    if all(lower["limit"] == higher["attachment"] for lower, higher in pairwise(layers)):
        heading = table.heading("limit")
        raise InputError(
            f"Each {heading!r} is the next layer's attachment, so it may be where the layer ends. "
            f"If it is, run init with {setting('programme', columns={'upper': heading})}."
        )


def audit_columns(table: ProgrammeTable, rows: list[int]) -> None:
    """Doubt each column that was not read, unless it cannot bear on the layers in ``rows``."""
    for position, heading in enumerate(table.grid.names):
        if position in table.positions.values():
            continue
        text = table.grid[position].text().iloc[rows]
        text = text[~text.str.fullmatch(NIL).to_numpy(bool)]
        if not text.empty and not _is_harmless(table, position, text):
            table.doubt(
                f"The programme's column {heading!r} is not read. {BY_HAND}",
                heading,
                code="programme-column-not-read",
            )


def _is_harmless(table: ProgrammeTable, position: int, text: pd.Series) -> bool:
    """Whether an unread column, whose filled cells are ``text``, can change no price."""
    heading = plain(table.grid.full_name(position))
    has_shares = text.str.fullmatch(r"0\.\d+|.*\d ?%.*").any()
    if re.search(EXPIRING, heading) or (re.search(_HARMLESS, heading) and not has_shares):
        return True
    has_offer = bool({"rate", "premium", "deposit"} & table.positions.keys())
    if has_offer and re.search(_OF_AN_OFFER, heading):
        return True
    if position < _FIRST_COLUMNS and all(re.fullmatch(_FILLER, cell) for cell in text):
        return True
    # Layers for different classes of business do not read the same claims.
    parts_the_layers = text.nunique() > 1 and re.search("class|business|basis|type", heading)
    is_prose = re.search(_PROSE, heading) and not parts_the_layers
    return bool(is_prose) and not any(map(speaks_of_terms, text))


def audit_reinstatements(table: ProgrammeTable, set_by_hand: Collection[str]) -> None:
    """Doubt a sheet that sets no end to the year's cover. Our template, with its kinds, may."""
    has_end = {"reinstatements", "aggregate_limit"} & {*table.positions, *set_by_hand}
    if not has_end and "kind" not in table.positions:
        table.doubt(
            "No reinstatements were found, so they are taken as unlimited and free.",
            code="no-reinstatements",
        )
