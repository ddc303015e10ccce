"""The marks of a listing: each cell has its column's role, unless its row was left out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.notation.words import fold
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Layout
from largeloss.reading.cells.places import Moved, column_keys
from largeloss.reading.listing.exclusions import flag_column
from largeloss.reading.listing.ledger import NEVER_CLAIMS, Fate
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.triangles import CLAIM
from largeloss.reading.listing.vocabulary import REPEATED_HEADER, Options
from largeloss.reading.marks.sheets import UNUSED, Mark, Marking, Use, paint

#: The words for the roles whose names would not explain themselves.
_IN_WORDS = {
    "censored": "capped",
    "limit": "policy limit",
    "outstanding": "reserve or status",
    "reported": "date of report",
    "valued": "valuation",
}
#: The roles whose columns serve only to tell which claims of a history are open.
_OF_HISTORY = ("outstanding", "paid")
_ID = Mark(Use.ID, "claim")
_EARLIER = Mark(Use.EARLIER)
#: The reason for a row that was left out with others, and has no reason of its own.
_WITH_OTHERS = "with its claim or event"


def mark_columns(marking: Marking, choice: ColumnChoice, options: Options) -> None:
    """Mark each column by its role, for a reading that stopped before it had sorted the rows."""
    every_row = np.ones(len(choice.grid.rows), dtype=bool)
    _mark(marking, choice, _column_marks(choice, options), every_row, {})


def mark_listing(
    marking: Marking, listing: Listing, options: Options, has_history: bool = True
) -> None:
    """Mark each cell of a listing by what became of its row, and by its column's role."""
    choice = listing.choice
    fates = listing.ledger.fates(listing.frame["entry"])
    left_out = _left_out(listing, fates)
    marks = _column_marks(choice, options, has_history)
    _mark(marking, choice, marks, fates == Fate.USED, left_out)


def _column_marks(
    choice: ColumnChoice, options: Options, has_history: bool = True
) -> dict[int, Mark]:
    """The mark of each column that is read, by its position in the grid."""
    grid = choice.grid
    marks = {
        position: Mark(Use.OTHER, _IN_WORDS.get(role, role))
        for role, position in choice.roles.items()
        if has_history or role not in _OF_HISTORY
    }
    for position, name in enumerate(grid.names):
        if choice.layout.origin and fold(name) == fold(choice.layout.origin):
            marks[position] = Mark(Use.OTHER, "origin of the ages")
    if (flags := flag_column(options.get("exclude"), grid)) is not None:
        marks[flags] = Mark(Use.OTHER, "exclude")
    if "claim" in choice.roles and choice.name_of("claim") != CLAIM:
        marks[choice.roles["claim"]] = _ID
    elif references := list(filter(is_named_claim, choice.free)):
        marks[references[0].position] = _ID
    if "date" in choice.roles:
        # A date may have been put together from three columns, and is named after them.
        parts = choice.name_of("date").split(" + ")
        of_date = [i for i, name in enumerate(grid.names) if len(parts) > 1 and name in parts]
        marks |= dict.fromkeys([choice.roles["date"], *of_date], Mark(Use.DATE, "date of loss"))
    marks |= dict.fromkeys(choice.expenses, Mark(Use.OTHER, "expenses"))
    return marks | dict.fromkeys(choice.amount, Mark(Use.AMOUNT, "amount"))


def _left_out(listing: Listing, fates: Array) -> dict[Mark, Array]:
    """For each mark of a row that is not used, which rows of the grid have it."""
    choice = listing.choice
    recorded = pd.concat(listing.set_aside).drop_duplicates("row", keep="last").set_index("row")
    reasons = pd.Series(choice.grid.rows).map(recorded["reason"]).astype(object)
    is_never_claim = (fates == Fate.NOT_CLAIM) & reasons.isin(NEVER_CLAIMS).to_numpy()
    rows = {_EARLIER: (fates == Fate.NOT_CLAIM) & ~is_never_claim}
    for reason in reasons[is_never_claim].unique():
        use = Use.HEADER if reason == REPEATED_HEADER else Use.SUBTOTAL
        rows[Mark(use, reason)] = is_never_claim & (reasons == reason).to_numpy()

    # The reason for setting aside a claim of several rows is recorded at its first row alone.
    reasons = reasons.mask(is_never_claim | (fates == Fate.USED))
    for role in ("claim", "event"):
        if role in choice.roles:
            ids = choice.grid[choice.roles[role]].text()
            of_group = reasons.groupby(ids.mask(ids == "").to_numpy()).transform("first")
            reasons = reasons.where(reasons.notna(), of_group)
    reasons = reasons.where(reasons.notna(), _WITH_OTHERS)
    is_set_aside = fates == Fate.SET_ASIDE
    is_set_aside[is_set_aside] = ~choice.grid.blank(np.flatnonzero(is_set_aside))
    for reason in reasons[is_set_aside].unique():
        rows[Mark(Use.SET_ASIDE, reason)] = is_set_aside & (reasons == reason).to_numpy()
    return rows


def _mark(
    marking: Marking,
    choice: ColumnChoice,
    marks: dict[int, Mark],
    is_used: Array,
    left_out: dict[Mark, Array],
) -> None:
    """Paint a listing. One cell can serve several rows of the grid, and then its use wins."""
    grid = choice.grid
    layout = choice.layout
    marking.add_table("claims", grid)
    by_name = {grid.names[position]: mark for position, mark in marks.items()}
    if layout.headings:
        heading = by_name.get(str(layout.headings), Mark(Use.OTHER, "heading"))
        kept = np.concatenate([grid.rows, *(moved.rows for moved in grid.moved.values())])
        marking.mark_headings(grid, np.setdiff1d(grid.every_number(), kept), heading)
    # One part's Paid may be unused as a column, and yet be a piece of that part's amount.
    columns = sorted(_sources(grid, layout, marks), key=lambda pair: -list(Use).index(pair[0].use))
    for mark, source in columns:
        for reason, is_left_out in left_out.items():
            if reason != _EARLIER or mark != UNUSED:
                paint(marking.of_source(grid, source.where(is_left_out)), reason)
        paint(marking.of_source(grid, source.where(is_used)), mark)


def _sources(grid: Grid, layout: Layout, marks: dict[int, Mark]) -> Iterator[tuple[Mark, Moved]]:
    """The mark of each column, with the cells that it came from.

    If a claim has a row for each item, its id and its date stand on each of those rows, and so
    does the item's name. The column of those names is no longer in the grid.
    """
    of_items = [moved.rows for moved in grid.moved.values()] if layout.items else []
    for position, name in enumerate(grid.names):
        source = grid.source_of(position)
        mark = marks.get(position, UNUSED)
        yield mark, source
        if name not in grid.moved:
            yield from ((mark, Moved(rows, source.keys)) for rows in of_items)
    for rows in of_items:
        (key,) = column_keys([str(layout.items)])
        yield Mark(Use.OTHER, "item"), Moved(rows, np.full(len(rows), key, dtype=object))
