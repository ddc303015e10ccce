"""The user's own sheets as one HTML page, with each cell marked by its use."""

import base64
import datetime as dt
import hashlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import numpy as np

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.findings import Finding, Level, has_code
from largeloss.jobs.marking import MarkedJob
from largeloss.reading.cells.cells import is_blank, label
from largeloss.reading.cells.layout import letters
from largeloss.reading.marks.links import cells_about
from largeloss.reading.marks.sheets import TITLE_LINE, Mark, MarkedSheet, Spots, Use

#: A sheet is shown up to these sizes, beyond which the page would be too slow to open.
MOST_ROWS = 50_000
MOST_COLUMNS = 1_000
MOST_CELLS = 2_000_000
MOST_LETTERS = 2_000
#: Of a longer sheet we also show its last rows, where totals stand, and rows that need a look.
_LAST_ROWS = 100
_ROWS_TO_LOOK_AT = 2_000
#: Excel shows no more digits of a number.
_DIGITS = 15
#: The codes of the findings on cells that the reading drops or moves, and so the page does too.
_OF_FAR_CELLS = ("stray-cells", "stray-number", "far-cells-moved")
_OF_COLUMNS = (Use.AMOUNT, Use.DATE, Use.ID, Use.OTHER)
_OF_ROWS = (Use.SET_ASIDE, Use.SUBTOTAL, Use.EARLIER)


class Key(NamedTuple):
    """How the cells of one use look. The symbol tells them apart without their colour."""

    use: Use
    symbol: str
    background: str
    meaning: str


_HATCHED = "repeating-linear-gradient(135deg, #f7c6b0 0 5px, #fde9df 5px 10px)"
LEGEND = (
    Key(Use.HEADER, "H", "#cfd6de", "The names of the columns"),
    Key(Use.AMOUNT, "A", "#b5e3cf", "A claim's amount or a part of it, or another table's value"),
    Key(Use.DATE, "D", "#bfe0f7", "The date or year of loss, or another table's year"),
    Key(Use.ID, "#", "#ecd0e4", "The claim's number"),
    Key(Use.OTHER, "+", "#f8f3b8", "Read for something else, such as a type, a reserve or a title"),
    Key(Use.EARLIER, "<", "#e6f4ee", "Part of a claim's history. The latest valuation counts."),
    Key(Use.SET_ASIDE, "\N{MULTIPLICATION SIGN}", _HATCHED, "Left out, for the reason by its row"),
    Key(Use.SUBTOTAL, "\N{GREEK CAPITAL LETTER SIGMA}", "#f9d58b", "A total, which is not counted"),
    Key(Use.UNUSED, "\N{MIDDLE DOT}", "#fff", "No result depends on it"),
)


def render(marked: MarkedJob, title: str) -> str:
    """The text of the page. It needs no other file."""
    sheets = marked.marking.sheets
    doubts = [each for each in marked.findings if each.level is Level.DOUBT]
    targets = [cells_about(doubt, marked.marking) for doubt in doubts]
    doubted = [spots for each in targets for spots in each]
    shown = [_shown_rows(sheet, doubted) for sheet in sheets]
    blocks = [_blocks(each, sheets, shown) for each in targets]
    data = {
        "sheets": list(map(_sheet_data, sheets, shown)),
        "doubts": [{"text": d.text, "blocks": b} for d, b in zip(doubts, blocks, strict=True)],
    }
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("largeloss.reporting.html", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    script = Path(__file__).with_name("marked.js").read_text(encoding="utf-8")
    return environment.get_template("marked.html").render(
        title=title,
        refusal=marked.refusal and str(marked.refusal),
        summary=marked.claims and _summary(marked.claims),
        doubts=[_listed(i, doubt, targets[i], sheets) for i, doubt in enumerate(doubts)],
        cautions=[each for each in marked.findings if each.level is Level.CAUTION],
        balance=marked.claims and _balance(marked.claims),
        legend=LEGEND,
        sheets=list(map(_heading, sheets, shown)),
        data=data,
        script=script,
        # The page's policy lets this one script run, and no other.
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _summary(claims: Claims) -> str:
    money = f" in the money of {claims.money_year}" if claims.index is not None else ""
    total = f"{count(len(claims), 'claim')}, with a total of {figure(claims.amounts.sum())}{money}."
    return " ".join([total, *claims.origin.describe_set_aside()])


def _balance(claims: Claims) -> list[list[str]]:
    """The balance as rows of text under a row of headings; nothing if it has no rows."""
    balance = claims.balance
    headings = ["Column", *(name.replace("_", " ").capitalize() for name in balance.columns)]
    rows = [[str(name), *map(figure, figures)] for name, figures in balance.iterrows()]
    return [headings, *rows] if rows else []


def _first_number(sheet: MarkedSheet) -> int:
    """The number of a sheet's first row. In a Parquet file, row 1 is the first under the names."""
    return 0 if sheet.cells.is_frame else 1


def _leading_rows(sheet: MarkedSheet) -> int:
    """How many rows are shown from the top of a sheet without a gap."""
    height, width = sheet.codes.shape
    most = min(MOST_ROWS, MOST_CELLS // max(1, min(width, MOST_COLUMNS)))
    return height if height <= most + _LAST_ROWS else most


def _shown_rows(sheet: MarkedSheet, doubted: Sequence[Spots]) -> Array:
    """The rows that the page holds, counted from 0. That is all of them, but for a huge sheet."""
    height = len(sheet.rows)
    leading = _leading_rows(sheet)
    if leading == height:
        return np.arange(height)
    left_out = [
        i for i, mark in enumerate(sheet.marks) if mark.use in (Use.SET_ASIDE, Use.SUBTOTAL)
    ]
    groups = [np.unique(spots.rows) for spots in doubted if spots.sheet is sheet]
    # A doubt about a whole column needs no more rows than are shown anyway.
    groups = [rows for rows in groups if len(rows) <= _ROWS_TO_LOOK_AT]
    groups.append(np.flatnonzero(np.isin(sheet.codes, left_out).any(axis=1)))
    wanted = np.concatenate(groups)
    further = wanted[wanted >= leading][:_ROWS_TO_LOOK_AT]
    return np.unique([*range(leading), *further, *range(height - _LAST_ROWS, height)])


def _heading(sheet: MarkedSheet, shown: Array) -> dict[str, str]:
    """What stands over a sheet: its name, its size, and whatever of it the page leaves out."""
    height, width = sheet.codes.shape
    about = [f"in {sheet.file}"] if sheet.cells.sheet else []
    about.append(count(height, "row") if height else "empty")
    if sheet.is_hidden:
        about.append("hidden")
    if sheet.remark:
        about.append(sheet.remark)
    if height and not sheet.codes.any():
        about.append("unused")
    left_out = [each for each in sheet.cells.notes if has_code(each, *_OF_FAR_CELLS)]
    if len(shown) < height:
        left_out.append(
            f"{count(height - len(shown), 'row')} of this sheet are left out of the page, but not "
            f"of the reading. It shows the first {_leading_rows(sheet):,} rows, the last "
            f"{_LAST_ROWS}, and up to {_ROWS_TO_LOOK_AT:,} others that are doubted or set aside."
        )
    if width > MOST_COLUMNS:
        left_out.append(f"The columns after {letters(MOST_COLUMNS - 1)} are left out of the page.")
    return {"name": sheet.name, "about": ", ".join(about), "left_out": " ".join(left_out)}


def _text(cell: Any) -> str:
    """A cell as the page shows it."""
    if is_blank(cell):
        return ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        # The label of a percentage or of a scaled amount ends in its sign or its unit.
        return f"{cell:.{_DIGITS}g}" if label(cell)[-1].isdigit() else label(cell)
    text = str(cell)
    if isinstance(cell, dt.datetime):
        return text.removesuffix(" 00:00:00")
    if len(text) > MOST_LETTERS:
        return f"{text[:MOST_LETTERS]} [and {len(text) - MOST_LETTERS:,} more characters]"
    return text


def _sheet_data(sheet: MarkedSheet, shown: Array) -> dict[str, Any]:
    """What the script needs to draw a sheet. Rows that have the same marks share a pattern."""
    codes = sheet.codes[shown, :MOST_COLUMNS]
    texts = [list(map(_text, sheet.rows[row][:MOST_COLUMNS])) for row in shown]
    is_filled = np.zeros(codes.shape, dtype=bool)
    for row, cells in enumerate(texts):
        is_filled[row, : len(cells)] = list(map(bool, cells))
        while cells and not cells[-1]:
            cells.pop()
    # An empty cell that nothing read has no mark at all.
    marks: list[Mark | None] = [*sheet.marks, None]
    codes = np.where(is_filled | (codes > 0), codes, len(sheet.marks))
    patterns: dict[tuple[int, ...], int] = {}
    pattern_of_row = [patterns.setdefault(tuple(row), len(patterns)) for row in codes.tolist()]
    reasons = [_reason([marks[code] for code in pattern]) for pattern in patterns]
    counts: Counter[Use] = Counter()
    for mark, cells_marked in zip(sheet.marks, np.bincount(codes.ravel()), strict=False):
        counts[mark.use] += int(cells_marked)
    return {
        "numbers": (shown + _first_number(sheet)).tolist(),
        "letters": list(map(letters, range(codes.shape[1]))),
        "roles": [_role([marks[code] for code in np.unique(column)]) for column in codes.T],
        "texts": texts,
        "marks": marks,
        "patterns": list(patterns),
        "patternOfRow": pattern_of_row,
        "reasons": [reasons[pattern] for pattern in pattern_of_row],
        "counts": [[use, counts[use]] for use in Use if counts[use]],
    }


def _reason(marks: Sequence[Mark | None]) -> str:
    """Why the cells of a row that have these marks are left out; or nothing, if none is."""
    reasons = [mark.detail for mark in marks if mark and mark.use in _OF_ROWS and mark.detail]
    return "; ".join(dict.fromkeys(reasons))


def _role(marks: Sequence[Mark | None]) -> str:
    """What a column with these marks is read as; or nothing, if it has no one role."""
    of_column = [mark for mark in marks if mark and mark.use in _OF_COLUMNS and mark != TITLE_LINE]
    roles = {mark.detail for mark in of_column}
    return roles.pop() if len(roles) == 1 else ""


def _blocks(
    targets: Sequence[Spots], sheets: list[MarkedSheet], shown: Sequence[Array]
) -> dict[int, list[dict[str, Any]]]:
    """A doubt's cells on each sheet, as columns with runs of the rows that are ``shown``."""
    blocks: dict[int, list[dict[str, Any]]] = {}
    for spots in targets:
        number = sheets.index(spots.sheet)
        rows = np.flatnonzero(np.isin(shown[number], spots.rows))
        runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []
        blocks.setdefault(number, []).append(
            {
                "rows": [[int(run[0]), int(run[-1])] for run in runs],
                "columns": np.unique(spots.columns).tolist(),
            }
        )
    return blocks


def _listed(
    number: int, doubt: Finding, targets: Sequence[Spots], sheets: list[MarkedSheet]
) -> dict[str, Any]:
    """A doubt as the list at the top has it, with a link to each sheet that it is about."""
    links = []
    for sheet in dict.fromkeys(spots.sheet for spots in targets):
        cells = [spots for spots in targets if spots.sheet is sheet and len(spots.rows)]
        text = f"Show {sheet.name}"
        if cells:
            text = f"Show {_extent(cells)} of {sheet.name}"
        links.append({"doubt": number, "sheet": sheets.index(sheet), "text": text})
    return {"text": doubt.text, "links": links}


def _extent(cells: Sequence[Spots]) -> str:
    """The name of the one cell, such as "C7"; or else words for the range that holds them all."""
    rows = np.concatenate([spots.rows for spots in cells]) + _first_number(cells[0].sheet)
    columns = np.concatenate([spots.columns for spots in cells])
    first = f"{letters(columns.min())}{rows.min()}"
    last = f"{letters(columns.max())}{rows.max()}"
    return first if first == last else f"cells in {first}:{last}"
