"""Checks that nothing on a programme sheet was passed over, or taken for something else."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.notation.layers import EXCESS_OF
from largeloss.notation.words import plain
from largeloss.reading.by_year.proposal import places_by_year
from largeloss.reading.cells.cells import Cells, line_of
from largeloss.reading.cells.outside import figures_of, lines_outside
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.programme.programme_table import (
    BY_HAND,
    NIL,
    ProgrammeTable,
    TreatyTerms,
    for_init,
)
from largeloss.reading.programme.proposal import (
    EXPIRING,
    WRITTEN_LINE,
    labels_without_headings,
    layer_tables,
)
from largeloss.reading.values.column_evidence import gather
from largeloss.reading.values.sense import layout_remedy
from largeloss.reading.values.ties import agree
from largeloss.treaties.tables import TERMS

#: A job often departs from the sheet in these terms, to try another structure. For any other
#: term, a job that lacks it gets a doubt.
_OFTEN_CHANGED = (
    *("limit", "attachment", "reinstatements", "aggregate_deductible", "aggregate_limit"),
    *("franchise", "share", "ceded", "brokerage", "premium", "types", "index_clause"),
    "our_share",
)
#: Headings of columns that change no price; of columns of prose; and of details of an offer.
_HARMLESS = r"\b(currency|ccy|inception|expiry|period|year|lead\w*|reinsurers?|ref\w*|no|broker)\b"
#: A column that describes a layer and sets no term, as in "Territory" or "Remarks".
_PROSE = r"\b(comments?|remarks?|notes?|description|class|type|basis|business|territory|status)\b"
#: A column about how the premium is paid, as in "M&D" or "Instalments".
_OF_AN_OFFER = r"\b(m d|mdp|minimum|deposit|mindep|instal+ments?|e?gnpi|epi|subject)\b"
#: A column that only numbers the layers, or holds the "xs" between a limit and an attachment, is
#: among the first few.
_FIRST_COLUMNS = 4
#: A round amount of money, which no reference, date or description is.
_ROUND_AMOUNT = r"[1-9][\d,. ]*[\d,. ]000(\.0)?"
#: A total may miss the sum of its rounded figures by this share.
_ROUNDED_SUM = 0.01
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
        as_top, as_width = (
            for_init(layout_remedy("programme", columns={role: heading}))
            for role in ("upper", "limit")
        )
        raise InputError(
            f"Each {heading!r} is the next layer's attachment, so it may be where the layer ends. "
            f"If it is, run init with {as_top}; if it is the width, with {as_width}."
        )


def audit_columns(table: ProgrammeTable, rows: list[int]) -> None:
    """Doubt each column that was not read, unless it cannot bear on the layers in ``rows``."""
    numbers = _numbers(table, rows)
    for position, heading in enumerate(table.grid.names):
        if position in (*table.positions.values(), *table.labels.values()):
            continue
        text = table.grid[position].text().iloc[rows]
        text = text[~text.str.fullmatch(NIL).to_numpy(bool)]
        if text.empty or _follows_from_terms(table, position, numbers):
            continue
        if not _is_harmless(table, position, text):
            table.doubt(
                f"The programme's column {heading!r} is not read. {BY_HAND}",
                heading,
                code="programme-column-not-read",
            )


def _numbers(table: ProgrammeTable, rows: list[int]) -> dict[int, Array]:
    """The figures in some rows, by the position of each column that has any."""
    columns = gather(table.grid.where(np.array(rows, dtype=int)), None)
    return {column.position: figures_of(column) for column in columns}


def _follows_from_terms(table: ProgrammeTable, position: int, numbers: dict[int, Array]) -> bool:
    """Whether a column is each layer's top, its rate on line or its payback period.

    A programme has too few rows for other sums to tell anything: a term often equals the limit.
    """
    column = numbers.get(position, np.array([]))
    if np.isfinite(column).sum() < 2:
        return False
    unknown = np.full(len(column), np.nan)
    limit, attachment, premium, deposit, on_line = (
        numbers.get(table.positions.get(role, -1), unknown)
        for role in ("limit", "attachment", "premium", "deposit", "rate_on_line")
    )
    with np.errstate(all="ignore"):
        rates = [premium / limit, deposit / limit, on_line]
        results = [limit + attachment, on_line * limit, *rates, *(1 / rate for rate in rates)]
    return any(agree(column, result, fewest=2) for result in results)


def audit_totals(table: ProgrammeTable, layers: list[int], totals: list[int]) -> None:
    """Doubt a row of totals with an amount that the layers do not add up to.

    Then a layer was missed, or the row states a term, such as a total limit for the year.
    """
    if not totals or not layers:
        return
    numbers = _numbers(table, [*layers, *totals])
    money = [
        numbers[table.positions[role]]
        for role in ("limit", "attachment", "premium", "deposit")
        if table.positions.get(role) in numbers
    ]
    of_layers = [np.nan_to_num(column[: len(layers)]) for column in money]
    # A total may be that of one tower, so it is the sum of any run of layers.
    running = [np.append(0, np.cumsum(column)) for column in of_layers]
    sums = [np.subtract.outer(column, column).ravel() for column in running]
    tops = [sum(of_layers[:2], np.zeros(len(layers)))]
    explained = np.concatenate([*sums, *tops])
    for place, row in enumerate(totals, len(layers)):
        stated = [
            column[place]
            for column in money
            if column[place] > 0 and np.isfinite(column[: len(layers)]).all()
        ]
        if not all(np.isclose(explained, each, rtol=_ROUNDED_SUM).any() for each in stated):
            table.doubt(
                f"The programme's row {line_of(table.cells(row))!r} is not the sum of the layers "
                f"that were read. {BY_HAND}",
                code="programme-total-differs",
            )


def audit_outside(table: ProgrammeTable, cells: Cells, money: Money | None) -> None:
    """Doubt the figures on a programme's sheet that stand in none of its tables."""
    layouts = [*layer_tables(cells), *places_by_year(cells)]
    premium = [money.premium] if money and money.premium else []
    lines = lines_outside(cells, layouts, table.grid, premium)
    # The titles have been read as terms, or doubted.
    lines = [line for line in lines if not any(line.text in title for title in table.grid.titles)]
    if lines:
        table.doubt(
            f"The programme's sheet has {lines[0].cited(len(lines))}, outside its table. That is "
            f"not read. {BY_HAND}",
            code="programme-figures-outside",
        )


def _is_harmless(table: ProgrammeTable, position: int, text: pd.Series) -> bool:
    """Whether an unread column, whose filled cells are ``text``, can change no price."""
    heading = plain(table.grid.full_name(position))
    has_shares = text.str.fullmatch(r"0\.\d+|.*\d ?%.*").any()
    has_amounts = text.str.fullmatch(_ROUND_AMOUNT).any()
    if re.search(EXPIRING, heading):
        return True
    if re.search(_HARMLESS, heading) and not (has_shares or has_amounts):
        return True
    # The line that counts is the signed one.
    if "our_share" in table.positions and re.search(WRITTEN_LINE, heading):
        return True
    has_offer = bool({"rate", "premium", "deposit"} & table.positions.keys())
    if has_offer and re.search(_OF_AN_OFFER, heading):
        return True
    if position < _FIRST_COLUMNS and _is_filler(text):
        return True
    # Layers for different classes of business do not read the same claims.
    parts_the_layers = text.nunique() > 1 and re.search("class|business|basis|type", heading)
    is_prose = re.search(_PROSE, heading) and not parts_the_layers
    return bool(is_prose) and not has_amounts and not any(map(speaks_of_terms, text))


def _is_filler(text: pd.Series) -> bool:
    """Whether a column only holds "xs", or counts the layers, starting again in each tower."""
    if all(re.fullmatch(EXCESS_OF, cell) for cell in text):
        return True
    numbers = pd.to_numeric(text, errors="coerce").to_numpy(float)
    steps = np.diff(numbers)
    counts_down = (steps == -1).all() and numbers[-1] == 1
    counts_up = ((steps == 1) | (numbers[1:] == 1)).all() and (len(text) < 2 or (steps == 1).any())
    return bool(text.str.fullmatch(r"\d\d?(\.0)?").all() and (counts_up or counts_down))


def audit_reinstatements(table: ProgrammeTable, set_by_hand: Collection[str]) -> None:
    """Warn of a sheet that sets no end to the year's cover. Our template, with its kinds, may."""
    has_end = {"reinstatements", "aggregate_limit"} & {*table.positions, *set_by_hand}
    if not has_end and "kind" not in table.positions:
        table.caution(
            "No reinstatements were found, so they are taken as unlimited and free.",
            code="no-reinstatements",
        )
