"""The layout of a sheet of layers: where its table is, and which column holds each term."""

import re
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from largeloss.errors import InputError, comma_list
from largeloss.notation.layers import LAYER
from largeloss.notation.units import is_money_word
from largeloss.notation.words import fold, plain
from largeloss.reading.cells.cells import Cells, line_of
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Layout, setting
from largeloss.reading.cells.shape import small_table
from largeloss.reading.cells.small_tables import placed
from largeloss.reading.programme.slip_wording import HEADINGS, IN_SEVERAL_COLUMNS
from largeloss.reading.table_names import table_of
from largeloss.reading.values.column_evidence import gather
from largeloss.treaties.tables import TERMS

#: Words that tell last year's terms from those that are to be priced.
EXPIRING = r"\b(expiring|prior|previous|last year|current|vorjahr)\b"
#: The terms that are to be priced, as in "Proposed" or "Renewal".
RENEWING = r"\b(propos\w*|renew\w*|new|requested|to quote|next year)\b"
#: The line that a reinsurer offered to take, before it was signed down.
WRITTEN_LINE = r"\bwritten (line|share|participation)"
#: Of several columns for one term, those with these words are passed over, in this order.
_LESS_LIKELY = (
    EXPIRING,
    # A limit for one event, or of the policies, stands beside the limit for one risk.
    r"\b(event|occurrence|occ|cat|ereignis\w*|policy|original)\b",
    WRITTEN_LINE,
    r"\b(our|net|total|cumul\w*)\b",
)
#: A second column for one of these may be a second tower, so we do not choose.
_ONE_COLUMN_ONLY = ("limit", "attachment", "layer")
#: A longer table may be a listing or a profile, so it must show that its rows are layers.
_FEW_LAYERS = 20
#: Only layers have columns for these.
_ONLY_OF_LAYERS = {"layer", "reinstatements", "rate_on_line", "aggregate_deductible", "kind"}
#: The heading of a column for one reinstatement has its number.
_ORDINAL = r"(?i)\b(\d(st|nd|rd|th)?|first|second|third|fourth)\b"
#: Columns whose cells may look like a layer, as "2 x 100%" does.
_LIKE_A_LAYER = ("reinstatements", "reinstatement_price", "rate", "rate_on_line")
#: A heading such as "Annual" over "Limit" makes a column one of these.
_BY_FULL_HEADING = (
    "aggregate_deductible",
    "aggregate_limit",
    "reinstatements",
    "reinstatement_price",
)


def column_roles() -> list[str]:
    """All that a column can hold: each declared term, and the other entries of `HEADINGS`."""
    return list(dict.fromkeys([*HEADINGS, *TERMS]))


def labels_without_headings() -> dict[str, str]:
    """The label of each declared term that has no entry in `HEADINGS`."""
    return {name: term.label for name, term in TERMS.items() if name not in HEADINGS}


@cache
def _is_about_money(word: str) -> bool:
    return word == "in" or is_money_word(word)


def _essence(heading: str) -> str:
    """A heading as plain text, without its currency and unit, and without "for 100%"."""
    text = re.sub(r"(for |at )?100 %", " ", plain(heading))
    return " ".join(word for word in text.split() if not _is_about_money(word))


def term_of(heading: str) -> str:
    """The role that a column's heading suggests, or empty text."""
    text = _essence(heading)
    for name, label in labels_without_headings().items():
        if text.removesuffix(" %") == _essence(label):
            return name
    for name, patterns in HEADINGS.items():
        if patterns and re.search("|".join(patterns), text):
            return name
    return ""


def _is_header(roles: set[str]) -> bool:
    """Whether a row whose cells suggest these roles heads a table of layers."""
    main = roles & {"limit", "attachment", "upper", "name", "reinstatements", "kind"}
    has_name_or_limit = bool(roles & {"name", "limit"})
    return len(main) > 1 or (has_name_or_limit and len(roles) > 1)


def layer_tables(cells: Cells) -> list[Layout]:
    """The place of each table of layers on a sheet."""

    def lists_layers(layout: Layout) -> bool:
        grid = small_table(cells, layout)
        roles = set(_candidates(grid))
        has_both_ends = "attachment" in roles and bool(roles & {"limit", "upper"})
        has_treaties = has_both_ends or bool(roles & {"layer", "ceded"})
        if not has_treaties:
            return False
        is_named = table_of(cells.sheet) == "programme" or bool(roles & _ONLY_OF_LAYERS)
        return len(grid.rows) <= _FEW_LAYERS or is_named or _are_stacked(grid)

    tables = placed(cells, term_of, _is_header, lists_layers)
    return [_to_last_layer(cells, layout) for layout in tables]


def _to_last_layer(cells: Cells, layout: Layout) -> Layout:
    """A layout that runs across, widened over the next columns whose layers are only in words."""
    area = layout.area
    if area is None or not layout.across:
        return layout
    rows = cells.rows[area.top : area.bottom]
    right = area.right
    while any(re.search(LAYER, line_of(row[right : right + 1])) for row in rows):
        right += 1
    return replace(layout, range=str(area._replace(right=right)))


def _are_stacked(grid: Grid) -> bool:
    """Whether most rows attach where the row before ends, as the layers of a tower do."""
    candidates = _candidates(grid)
    if not {"limit", "attachment"} <= candidates.keys():
        return False
    numbers = {column.position: column.numbers for column in gather(grid, None)}
    limits, attachments = (numbers[candidates[role][0]] for role in ("limit", "attachment"))
    tops = limits + attachments
    upwards = np.isclose(attachments[1:], tops[:-1])
    downwards = np.isclose(attachments[:-1], tops[1:])
    return bool((upwards | downwards).mean() > 1 / 2)


def holds_programme(cells: Cells) -> bool:
    """Whether a sheet has a table of limits and attachments, whatever its name."""
    return bool(layer_tables(cells))


def propose_programme(cells: Cells, given: Layout) -> Layout:
    """The layout of a sheet's programme, with whatever the user has ``given`` of it."""
    layout = given.over(given if given.is_placed else _renewal_table(cells))
    return replace(layout, columns=_columns(small_table(cells, layout), given))


def _renewal_table(cells: Cells) -> Layout:
    """The sheet's one table of layers; or of several, the one whose title is the renewal's."""
    tables = layer_tables(cells)
    if not tables:
        raise InputError(
            f"{cells.name} has no table of limits and attachments. Name their columns, as in "
            f"{setting('programme', header=1, columns={'limit': 'Cover', 'attachment': 'Point'})}."
        )
    if len(tables) == 1:
        return tables[0]
    titles = [plain(" ".join(small_table(cells, each).titles[:1])) for each in tables]
    kept = [place for place, title in enumerate(titles) if not re.search(EXPIRING, title)]
    kept = [place for place in kept if re.search(RENEWING, titles[place])] or kept
    if len(kept) != 1:
        raise InputError(
            f"{cells.name} has {len(tables)} tables of layers, in "
            f"{comma_list(each.range for each in tables)}. Choose one, as in "
            f"{setting('programme', range=tables[-1].range)}."
        )
    return tables[kept[0]]


def _candidates(grid: Grid) -> dict[str, list[int]]:
    """The positions of the columns that could have each role."""
    candidates: dict[str, list[int]] = {}
    for position in range(len(grid.names)):
        if role := _role(grid, position):
            candidates.setdefault(role, []).append(position)
    return candidates


def _role(grid: Grid, position: int) -> str:
    """What a column seems to hold, by its heading and its cells. An empty column holds nothing."""
    text = grid[position].text()
    text = text[text != ""]
    if text.empty:
        return ""
    heading = grid.names[position]
    by_full_heading = term_of(grid.full_name(position))
    role = by_full_heading
    if by_full_heading not in _BY_FULL_HEADING:
        role = term_of(heading) or by_full_heading
    # A heading such as "5m xs 3m" is a cell of a table that runs across, despite its "xs".
    if role == "attachment" and re.search(LAYER, heading):
        return ""
    may_look_like_layer = role in _LIKE_A_LAYER or (role in TERMS and TERMS[role].has_amounts)
    is_mostly_layers = text.str.count(LAYER).gt(0).mean() > 1 / 2
    if is_mostly_layers and not may_look_like_layer:
        return "layer"
    if role or position > 0:
        return role
    names_layers = text.str.count(r"(?i)layer|\bxl|^l\d").gt(0).all()
    return "name" if heading.startswith("unnamed") or names_layers else ""


def _columns(grid: Grid, given: Layout) -> dict[str, Any]:
    """The heading of the column for each role; or a list, for a term in several columns."""
    taken = set(map(fold, given.columns.values()))
    columns: dict[str, Any] = {}
    for role, positions in _candidates(grid).items():
        free = [position for position in positions if fold(grid.names[position]) not in taken]
        names = [grid.names[position] for position in _most_likely(grid, free)]
        if len(names) == 1:
            columns[role] = names[0]
        elif names and role in _ONE_COLUMN_ONLY and role not in given.columns:
            raise InputError(
                f"Several columns could be the {role}: {comma_list(names)}. Name one, as in "
                f"{setting('programme', columns={role: '...'})}; or write each layer as a "
                "[[treaty]]."
            )
        elif names:
            _choose_among(role, names, columns)
    columns |= given.columns
    if isinstance(columns.get("swing"), str):
        ends = [name for name in grid.names if re.match(r"(min|max)(imum)? premium", plain(name))]
        if len(ends) == 2:
            columns["swing"] = [columns["swing"], *ends]
    return {role: column for role, column in columns.items() if column is not False}


def _most_likely(grid: Grid, positions: list[int]) -> list[int]:
    """Those of some columns for one role that are left when the less likely are passed over."""
    for words in _LESS_LIKELY:
        likelier = [each for each in positions if not re.search(words, plain(grid.full_name(each)))]
        positions = likelier or positions
    return positions


def _choose_among(role: str, names: list[str], columns: dict[str, Any]) -> None:
    """Put into ``columns`` what several columns for one role mean. The rest become doubts."""
    are_numbered = all(re.search(_ORDINAL, name) for name in names)
    if role in IN_SEVERAL_COLUMNS or (role == "reinstatements" and are_numbered):
        columns[role] = names
    elif role in ("name", "reinstatements"):
        columns[role] = names[0]
        if role == "reinstatements" and len(names) == 2:
            columns.setdefault("reinstatement_price", names[1])
