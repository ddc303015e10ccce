"""A sheet of layers, as the terms of each treaty. Whatever is not read is a doubt."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from largeloss._spelling import option
from largeloss.errors import unknown
from largeloss.reading.cells.cells import Cells, filled, line_of
from largeloss.reading.cells.layout import Layout, layout_of
from largeloss.reading.cells.shape import unmerged
from largeloss.reading.growths import growth_in
from largeloss.reading.lines import Lines
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.programme.layer_row import terms_in_rows
from largeloss.reading.programme.our_line import audit_lines
from largeloss.reading.programme.programme_audit import (
    audit_columns,
    audit_left_out,
    audit_outside,
    audit_reinstatements,
    audit_totals,
    audit_widths,
    speaks_of_terms,
)
from largeloss.reading.programme.programme_money import (
    add_offered_premiums,
    add_subject_premiums,
    into_claims_money,
    shares_into_amounts,
)
from largeloss.reading.programme.programme_table import (
    BY_HAND,
    LABEL_ROLES,
    ProgrammeTable,
    TreatyTerms,
    programme_table,
)
from largeloss.reading.programme.proposal import column_roles, propose_programme
from largeloss.reading.programme.row_kinds import is_layer, is_total
from largeloss.reading.programme.row_labels import LabelledRows, labelled_rows
from largeloss.reading.programme.sheet_treaty import SheetTreaty, quoted_rate, unread_clause
from largeloss.reading.programme.slip_wording import WORDINGS

#: The terms that one line may give for all layers, and what that line must speak of.
_FOR_ALL = {
    "expenses": r"\b(a?lae|dcc|expenses?|costs)\b",
    "discount": "discount",
    "payments": "pay",
}
#: These words say only that the amounts are for the whole layer, as we take them to be.
_FOR_WHOLE_LAYER = r"(?i)(for|at) 100 ?%|100 ?% (terms|basis)"
#: A doubt quotes so many characters of a row, and of a title.
_ROW_QUOTED, _TITLE_QUOTED = 100, 120


#: The terms that each of a job's treaties sets.
type TermsSet = Sequence[Collection[str]]


def read_programme(
    cells: Cells,
    options: Mapping[str, Any],
    money: Money | None,
    log: ReadingLog,
    in_job: TermsSet | None = None,
) -> list[TreatyTerms]:
    """Each treaty's terms, as `Programme.of_tables` takes them, in the claims' ``money``.

    ``in_job`` has the terms that each of a job's treaties sets. Those need no doubt. The treaties
    of a sheet with several options come one option after another.
    """
    by_option = sheet_options(cells, options, money, log, None if in_job is None else {"": in_job})
    return [treaty.terms for treaties in by_option.values() for treaty in treaties]


def programme_rows(cells: Cells, options: Mapping[str, Any], log: ReadingLog) -> LabelledRows:
    """A sheet's table of layers, with the line and the option of each row."""
    given = layout_of(options, "programme")
    roles = [*column_roles(), *LABEL_ROLES]
    if unexpected := given.columns.keys() - set(roles):
        raise unknown("column in the layout of the programme:", min(unexpected), roles)
    table = programme_table(cells, propose_programme(unmerged(cells), given), log)
    return labelled_rows(table, given, Lines.of(options))


def sheet_options(
    cells: Cells,
    options: Mapping[str, Any],
    money: Money | None,
    log: ReadingLog,
    in_job: Mapping[str, TermsSet] | None = None,
) -> dict[str, list[SheetTreaty]]:
    """The treaties of the job's line, by option. A sheet without options has the one name "".

    ``in_job`` has the terms that the job sets, by option, with its own treaties under "".
    """
    labelled = programme_rows(cells, options, log)
    given = layout_of(options, "programme")
    in_job = in_job or {}
    by_option = {}
    for name, of_option in labelled.by_option.items():
        table = labelled.part([row for row in of_option if row in labelled.of_line])
        rows = [row for row in range(len(table.grid.rows)) if is_layer(table, row)]
        terms_set = in_job.get(name, in_job.get(""))
        by_option[name] = treaties_in(table, rows, cells, given, money, terms_set)
    return by_option


def treaties_in(
    table: ProgrammeTable,
    rows: list[int],
    cells: Cells,
    given: Layout,
    money: Money | None,
    in_job: TermsSet | None = None,
) -> list[SheetTreaty]:
    """The treaties in some ``rows`` of one programme. ``given`` is the user's layout."""
    # A job's treaties are matched to the rows only if they are as many.
    set_by_hand = {term for terms in in_job or () for term in terms}
    set_by_row = in_job if in_job and len(in_job) == len(rows) else [set_by_hand] * len(rows)
    for_all = _terms_for_all_layers(table, rows)
    treaties = [for_all | terms for terms in terms_in_rows(table, rows, set_by_row)]

    into_claims_money(table, treaties, given.unit, money)
    add_subject_premiums(table, treaties, money)
    rates = list(map(quoted_rate, treaties))
    add_offered_premiums(table, treaties)
    shares_into_amounts(table, treaties)
    _propose_discount(table, treaties)
    _number_repeated_names(treaties)

    if in_job is not None:
        audit_left_out(table, treaties, set_by_row)
    if "limit" not in given.columns:
        audit_widths(table, treaties)
    audit_lines(table, rows, treaties)
    audit_columns(table, rows)
    audit_totals(table, rows, [row for row in range(len(table.grid.rows)) if is_total(table, row)])
    if not given.is_placed:
        audit_outside(table, unmerged(cells), money)
    audit_reinstatements(table, set_by_hand)
    notes = [line.text for line in _other_lines(table, rows)]
    # Footnotes may stand apart from the table, each alone in its row.
    notes += [line_of(row) for row in cells.head if len(filled(row)) == 1 and not growth_in(row)]
    return [
        SheetTreaty(terms, rate, unread_clause(table, row, terms, notes))
        for row, terms, rate in zip(rows, treaties, rates, strict=True)
    ]


class _Line(NamedTuple):
    """A title of the sheet, or a row of its table that is no layer."""

    text: str
    is_row: bool


def _other_lines(table: ProgrammeTable, layers: list[int]) -> Iterator[_Line]:
    """The lines that could state a term. Totals, and rates of growth, cannot."""
    for title in table.grid.titles:
        if growth_in([title]):
            continue
        # As in "Casualty programme 2026 - ALAE pro rata".
        heading, _, last = title.rpartition(" - ")
        ends_in_expenses = re.search(_FOR_ALL["expenses"], last.lower())
        yield _Line(last if ends_in_expenses and not speaks_of_terms(heading) else title, False)
    for row in range(len(table.grid.rows)):
        cells = table.cells(row)
        if row not in layers and not (is_total(table, row) or growth_in(cells)):
            yield _Line(line_of(cells), True)


def _terms_for_all_layers(table: ProgrammeTable, layers: list[int]) -> TreatyTerms:
    """The terms in the titles and in the other rows. The rest is harmless, or a doubt."""
    terms: TreatyTerms = {}
    for text, is_row in _other_lines(table, layers):
        term = next((t for t, usual in _FOR_ALL.items() if re.search(usual, text.lower())), "")
        value = WORDINGS[term](text) if term and term not in terms else None
        has_figure_and_words = re.search(r"\d", text) and len(text.split()) > 1
        if value is not None:
            terms[term] = value
        elif is_row and has_figure_and_words:
            table.doubt(
                f"The programme's row {text[:_ROW_QUOTED]!r} is not read as a layer. {BY_HAND}",
                code="programme-row-not-read",
            )
        elif speaks_of_terms(re.sub(_FOR_WHOLE_LAYER, "", text)):
            table.doubt(
                f"The programme says {text[:_TITLE_QUOTED]!r}, which is not read. {BY_HAND}",
                code="programme-line-not-read",
            )
    return terms


def _propose_discount(table: ProgrammeTable, treaties: list[TreatyTerms]) -> None:
    """Move the rate of discount from the treaties to the log, since it is an option of the job."""
    rates = {terms.pop("discount") for terms in treaties if "discount" in terms}
    if not rates:
        return
    if "discount" in table.log.proposed:
        # All the options of a job share one rate.
        rates.add(table.log.proposed.pop("discount"))
    has_payments = any("payments" in terms or "index_clause" in terms for terms in treaties)
    if len(rates) == 1 and has_payments:
        table.log.proposed["discount"] = rates.pop()
        return
    table.doubt(
        "The programme's rate of discount is not used. It needs one rate, as "
        f"{option('discount', min(rates))}, and each layer's payments.",
        code="programme-discount-unusable",
    )


def _number_repeated_names(treaties: list[TreatyTerms]) -> None:
    """Put a number after the name of each treaty that shares its name with another."""
    names = [terms.get("name") for terms in treaties]
    for place, (terms, name) in enumerate(zip(treaties, names, strict=True)):
        if name and names.count(name) > 1:
            terms["name"] = f"{name} {names[: place + 1].count(name)}"
