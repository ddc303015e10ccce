"""The line of business and the option that each row of a programme belongs to."""

import re
from dataclasses import dataclass, replace

import numpy as np

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import Remedy
from largeloss.notation.words import fold, named, plain
from largeloss.reading.cells.cells import label, line_of
from largeloss.reading.cells.layout import Layout
from largeloss.reading.lines import Lines
from largeloss.reading.programme.programme_table import (
    BY_HAND,
    LABEL_ROLES,
    ProgrammeTable,
    for_init,
)
from largeloss.reading.programme.row_kinds import has_both_ends, is_layer, is_remark, is_total
from largeloss.reading.values.sense import layout_remedy

_OPTION_HEADING = r"(option|alternative|variante?)( name| no)?"
_LINE_HEADING = r"line of business|lob|class of business|sparte|branche"
#: What a cell of the column of options says of a row that is in all of them.
_EVERY_OPTION = r"(all|both|every|each)( options?)?|common"
_BETWEEN_OPTIONS = r"(?i)\s*(?:[,/&+]|\band\b)\s*"
#: What a cell of the column of lines says of a treaty over all of them.
_WHOLE_ACCOUNT = (
    r"((whole|total|entire) (account|company|portfolio)|company|all( lines)?|gesamt\w+)"
    r"( (aggregate|stop ?loss|sl|xl|cover))*|(aggregate )?stop ?loss"
)


@dataclass(frozen=True)
class LabelledRows:
    """A programme's table, and whose each of its rows is. Rows are counted from 0."""

    table: ProgrammeTable
    #: The rows of the job's line, with the remarks and totals that apply to it.
    of_line: list[int]
    #: The treaties over the whole account.
    of_company: list[int]
    #: The rows of each option, whatever their line. A sheet without options has the one name "".
    by_option: dict[str, list[int]]

    def part(self, rows: list[int]) -> ProgrammeTable:
        """The table with only these rows."""
        return replace(self.table, grid=self.table.grid.where(np.array(rows, dtype=int)))


def label_columns(table: ProgrammeTable, given: Layout, lines: Lines) -> dict[str, int]:
    """The position of the column of lines and of the column of options, where there is one."""
    grid = table.grid
    positions = {}
    for role in LABEL_ROLES:
        if role in given.columns:
            is_off = given.columns[role] is False
            candidates = [] if is_off else [named(grid.names, given.columns[role], role)]
        elif role == "line":
            candidates = _columns_of_lines(table, lines)
        else:
            headings = enumerate(map(plain, grid.names))
            candidates = [i for i, heading in headings if re.fullmatch(_OPTION_HEADING, heading)]
        if len(candidates) > 1:
            names = [grid.names[position] for position in candidates]
            remedy = layout_remedy("programme", columns={role: names[0]})
            raise InputError(
                f"Several columns could give each row's {role}: {comma_list(names)}. Name one, by "
                f"running init with {for_init(remedy)}."
            )
        if candidates:
            positions[role] = candidates[0]
    if "line" in positions and not lines:
        raise InputError(f"The programme's column of lines needs {option('line')}.")
    is_settled = "line" in positions or "line" in given.columns
    if lines and not is_settled and not lines.is_only_of_line(table.sheet_name):
        remedy = layout_remedy("programme", columns={"line": False})
        raise InputError(
            f"The sheet {table.sheet_name!r} has no column that names each treaty's line. If all "
            f"of them cover {lines.line!r}, run init with {for_init(remedy)}."
        )
    return positions


def _columns_of_lines(table: ProgrammeTable, lines: Lines) -> list[int]:
    """The columns in which some cell is a line's name; or else those that are headed as such."""
    if not lines:
        return []
    positions = range(len(table.grid.names))
    naming = [each for each in positions if any(map(lines.called, table.grid[each].text()))]
    headed = [i for i in positions if re.fullmatch(_LINE_HEADING, plain(table.grid.names[i]))]
    return naming or headed


def labelled_rows(table: ProgrammeTable, given: Layout, lines: Lines) -> LabelledRows:
    """Sort a programme's rows by line and by option. A treaty that has no place is a doubt."""
    table = replace(table, labels=label_columns(table, given, lines), lines=lines)
    of_line, of_company = _rows_by_line(table)
    return LabelledRows(table, of_line, of_company, _rows_by_option(table, of_line + of_company))


def _labels(table: ProgrammeTable, role: str) -> list[str]:
    return list(map(label, table.grid.cells[table.labels[role]]))


def _quoted(table: ProgrammeTable, row: int) -> str:
    return f"row {table.grid.rows[row]}, {line_of(table.cells(row))!r},"


def _rows_by_line(table: ProgrammeTable) -> tuple[list[int], list[int]]:
    """The rows of the job's line, and the rows of the whole account."""
    if "line" not in table.labels:
        return list(range(len(table.grid.rows))), []
    lines = table.lines
    of_line = []
    of_company = []
    of_others = []
    for row, text in enumerate(_labels(table, "line")):
        if lines.called(text) == lines.line:
            of_line.append(row)
        elif lines.called(text):
            of_others.append(lines.called(text))
        elif re.fullmatch(_WHOLE_ACCOUNT, plain(text)):
            of_company.append(row)
        elif _is_only_total(table, row):
            continue
        elif is_remark(table, row) or not (text or _has_amounts(table, row)):
            of_line.append(row)
        elif text:
            _doubt_unknown_line(table, text)
        else:
            _doubt_unlabelled(table, row, "line")
    sheet = table.sheet_name
    if of_others:
        text = (
            f"The rows of {sheet!r} for {comma_list(dict.fromkeys(of_others))} are other lines', "
            "and are not read."
        )
        table.log.note(text, sheet, code="rows-of-other-lines")
    if of_company:
        text = (
            f"The rows of {sheet!r} for the whole account are not this line's. They belong in the "
            "company's job."
        )
        table.log.note(text, sheet, code="rows-of-company")
    return of_line, of_company


def _doubt_unlabelled(table: ProgrammeTable, row: int, role: str) -> None:
    """Doubt a treaty whose line or option is empty. That may mean "as above", or "all"."""
    heading = table.grid.names[table.labels[role]]
    empty = [
        table.grid.names[position]
        for each, position in table.labels.items()
        if not all(_labels(table, each))
    ]
    remedy = layout_remedy("programme", fill_down=empty)
    table.doubt(
        f"The programme's {_quoted(table, row)} has no {role}, and is not read. If an empty cell "
        f"repeats the one above, run init with {for_init(remedy)}.",
        heading,
        code="row-without-label",
        remedy=remedy,
    )


def _doubt_unknown_line(table: ProgrammeTable, text: str) -> None:
    """Doubt the rows of a line that is neither the job's nor one of the others."""
    heading = table.grid.names[table.labels["line"]]
    remedy = Remedy({"other_lines": [*table.lines.others, text]})
    table.doubt(
        f"The programme's rows for {text!r} are not read, since that is none of the lines "
        f"{comma_list(table.lines.names)}. If they cover {table.lines.line!r}, add them to the "
        f"treaties by hand. If that is another line, give {remedy}.",
        heading,
        code="row-of-unknown-line",
        remedy=remedy,
    )


def _rows_by_option(table: ProgrammeTable, wanted: list[int]) -> dict[str, list[int]]:
    """The ``wanted`` rows of each option. The options are those of the whole sheet, in order."""
    wanted = sorted(wanted)
    if "option" not in table.labels:
        return {"": wanted}
    labels = _labels(table, "option")
    names = _option_names(table, labels)
    if len(names) < 2 and all(labels[row] or not is_layer(table, row) for row in wanted):
        return {"": wanted}
    by_option: dict[str, list[int]] = {name: [] for name in names.values()}
    for row in wanted:
        text = labels[row]
        if fold(text) in names:
            options = [names[fold(text)]]
        elif _is_only_total(table, row):
            options = []
        elif text and all(part in names for part in _parts(text)):
            options = [names[part] for part in _parts(text)]
        elif re.fullmatch(_EVERY_OPTION, plain(text)) or not _has_amounts(table, row):
            options = list(by_option)
        elif text:
            table.doubt(
                f"The programme's {_quoted(table, row)} is not read as a layer. {BY_HAND}",
                code="programme-row-not-read",
            )
            options = []
        else:
            _doubt_unlabelled(table, row, "option")
            options = []
        for name in options:
            by_option[name].append(row)
    return by_option or {"": wanted}


def _is_only_total(table: ProgrammeTable, row: int) -> bool:
    """Whether a row is called a total, and cannot be a treaty that has that word in its name."""
    return is_total(table, row) and not has_both_ends(table, row)


def _has_amounts(table: ProgrammeTable, row: int) -> bool:
    """Whether a row fills a column that says where a treaty starts or ends."""
    is_filled = any(table.text(role, row) for role in ("limit", "attachment", "layer", "ceded"))
    return is_filled and not is_remark(table, row)


def _parts(text: str) -> list[str]:
    """The folded names in a list of options, such as "A, B and C"."""
    return list(dict.fromkeys(map(fold, re.split(_BETWEEN_OPTIONS, text))))


def _option_names(table: ProgrammeTable, labels: list[str]) -> dict[str, str]:
    """Each option's name as it is first written, by its folded name."""
    names: dict[str, str] = {}
    for row, text in enumerate(labels):
        is_treaty = _has_amounts(table, row) and not is_total(table, row)
        if text and is_treaty and not re.fullmatch(_EVERY_OPTION, plain(text)):
            names.setdefault(fold(text), text)

    def is_list(text: str) -> bool:
        return len(_parts(text)) > 1 and all(part in names for part in _parts(text))

    return {folded: text for folded, text in names.items() if not is_list(text)}
