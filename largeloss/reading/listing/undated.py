"""Rows without a date: setting them aside, or telling the user how to get past them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims.origin import TAKEN_OUT
from largeloss.errors import InputError, unknown
from largeloss.findings import Remedy
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.layout import AGES
from largeloss.reading.listing.exclusions import also_excluding
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.listing.proposal.times import read_times
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.rows import ClaimRows
from largeloss.reading.listing.vocabulary import EXCLUDED, Options, first_few
from largeloss.reading.values.date_holes import lacks_date, lacks_period_end
from largeloss.reading.values.labels import parse_ids

# Why a row is set aside, as the user sees it in ``claims.set_aside["reason"]``.
NO_DATE = "no date"
NO_VALUATION_DATE = "no valuation date"

#: A refusal writes out ``exclude`` for at most so many rows.
_MOST_WRITTEN_OUT = 10
#: What another column may date, the best stand-in for the date of loss first. "" is unnamed.
_STAND_INS = ("loss", "", "policy", "reported")


def drop_undated_rows(
    listing: Listing,
    claims: ClaimRows,
    choice: ColumnChoice,
    excluded_rows: Sequence[int],
    options: Options,
) -> ClaimRows:
    """Set aside the undated rows that are excluded, or all with ``undated="drop"``.

    Any other undated row is returned with the rest, and is refused when its cells are read.
    ``listing.frame`` must have a row for each row of ``claims``.
    """
    drops_all = _drops_undated(choice, options)
    if not drops_all and not len(excluded_rows):
        return claims
    if "date" in choice.roles:
        claims = _drop_without_loss_date(listing, claims, excluded_rows, drops_all, options)
    if needs_valuation_dates(choice, claims.grid):
        claims = _drop_without_valuation_date(listing, claims, excluded_rows, drops_all, options)
    return claims


def _drops_undated(choice: ColumnChoice, options: Options) -> bool:
    """Check the option ``undated``, and return whether it sets rows aside."""
    undated = options.get("undated")
    if undated not in (None, "drop", "error"):
        raise unknown(f"value of {option('undated')}", undated, ["drop", "error"])
    if undated == "drop" and not {"date", "valued"} & choice.roles.keys():
        raise InputError(
            f"{option('undated', 'drop')} sets aside the rows without a date, but no column of "
            f"dates is read. Name one with {option('date')}, or leave {option('undated')} out."
        )
    return undated == "drop"


def _drop_without_loss_date(
    listing: Listing,
    claims: ClaimRows,
    excluded_rows: Sequence[int],
    drops_all: bool,
    options: Options,
) -> ClaimRows:
    choice = listing.choice
    column = claims.grid[choice.roles["date"]]
    is_undated = lacks_date(column, options.get("date_order"))
    if not is_undated.any() or is_undated.all():
        return claims
    is_excluded = np.isin(column.rows, excluded_rows)
    has_histories = bool({"claim", "valued"} & choice.roles.keys() or options.get("movements"))
    ids = _claim_numbers(choice, claims.grid) if has_histories else None
    if ids is not None:
        is_excluded = np.isin(ids, ids[is_excluded])
        claims, is_undated = _dated_by_other_rows(choice, claims, ids, is_undated)
    is_dropped = is_undated & (is_excluded | drops_all)
    _doubt_other_order(choice, column, is_dropped & ~is_excluded, options)
    return _set_aside(listing, claims, is_dropped, is_excluded, "date")


def _drop_without_valuation_date(
    listing: Listing,
    claims: ClaimRows,
    excluded_rows: Sequence[int],
    drops_all: bool,
    options: Options,
) -> ClaimRows:
    is_undated = lacks_valuation_date(listing.choice, claims.grid, options)
    if not is_undated.any() or is_undated.all():
        return claims
    is_excluded = np.isin(claims.grid.rows, excluded_rows)
    is_dropped = is_undated & (is_excluded | drops_all)
    ids = _claim_numbers(listing.choice, claims.grid)
    if ids is not None:
        # Excluding one row takes out its whole claim.
        is_excluded = np.isin(ids, ids[is_excluded & is_undated])
        is_dropped |= is_excluded
    return _set_aside(listing, claims, is_dropped, is_excluded, "valued")


def needs_valuation_dates(choice: ColumnChoice, grid: Grid) -> bool:
    """Whether the user named the valuation dates, or they may put a claim's rows in order."""
    if "valued" not in choice.roles:
        return False
    if choice.is_named("valued") or choice.layout.triangle in AGES:
        return True
    if grid.cells[choice.roles["valued"]].nunique() <= 1:
        return False
    ids = _claim_numbers(choice, grid)
    return ids is None or bool(ids.max() + 1 < len(ids))


def lacks_valuation_date(choice: ColumnChoice, grid: Grid, options: Options) -> Array:
    """Mark the rows whose valuation date, or age, is empty or cannot be read."""
    column = grid[choice.roles["valued"]]
    if choice.layout.triangle in AGES:
        return ~column.text().str.fullmatch(r"\d+([.,]0+)?").to_numpy(bool)
    return lacks_period_end(column, options.get("date_order"))


def _claim_numbers(choice: ColumnChoice, grid: Grid) -> Array | None:
    """Number each row's claim by the column that is named as claim numbers, if there is one."""
    if "claim" in choice.roles:
        return parse_ids(grid[choice.roles["claim"]])
    numbered = [parse_ids(grid[c.position]) for c in choice.free if is_named_claim(c)]
    # A column that only numbers the rows has more values than the claims' numbers have.
    return min(numbered, key=np.max, default=None)


def _dated_by_other_rows(
    choice: ColumnChoice, claims: ClaimRows, ids: Array, is_undated: Array
) -> tuple[ClaimRows, Array]:
    """Give an undated row the date on which its claim's other rows agree.

    Setting such a row aside would leave the claim at an earlier amount. Return the rows, and which
    of them are still undated.
    """
    position = choice.roles["date"]
    column = claims.grid[position]
    places = np.arange(len(ids))
    dated = pd.DataFrame({"id": ids, "date": column.text(), "place": places})[~is_undated]
    agreed = dated.drop_duplicates(["id", "date"]).drop_duplicates("id", keep=False)
    sources = agreed.set_index("id")["place"].reindex(ids, fill_value=-1).to_numpy()
    is_filled = is_undated & (sources >= 0)
    if not is_filled.any():
        return claims, is_undated
    choice.log.note(
        f"Rows {first_few(column.rows[is_filled])} have no date in {column.name!r}, and take that "
        "of the other rows of their claims.",
        column.name,
        code="dated-by-other-rows",
    )
    cells = list(claims.grid.cells)
    cells[position] = column.where(np.where(is_filled, sources, places)).cells
    return claims._replace(grid=replace(claims.grid, cells=cells)), is_undated & ~is_filled


def _doubt_other_order(
    choice: ColumnChoice, column: Column, is_dropped: Array, options: Options
) -> None:
    """Doubt rows that are set aside although they are dates with day and month exchanged."""
    dropped = column.where(is_dropped)
    if not len(dropped.rows):
        return
    is_written_as_date = dropped.text().str.fullmatch(r"\d\d?[./-]\d\d?[./-]\d{2,4}\b.*")
    is_date = ~lacks_date(dropped, "dmy") | ~lacks_date(dropped, "mdy")
    rows = np.unique(dropped.rows[is_date & is_written_as_date.to_numpy(bool)])
    if len(rows):
        advice = "Check" if options.get("date_order") else "Say which is right with"
        choice.log.doubt(
            f"Rows {first_few(rows)} are set aside, but would be dates in {column.name!r} with day "
            f"and month exchanged. Other rows may be misdated. {advice} {option('date_order')}.",
            column.name,
            code="dates-in-two-orders",
            rows=rows,
        )


def _set_aside(
    listing: Listing, claims: ClaimRows, is_dropped: Array, is_excluded: Array, role: str
) -> ClaimRows:
    """Move the dropped rows to the listing's rows that are set aside, and return the others."""
    if is_dropped.all():
        raise InputError(
            f"{option('exclude')} takes out every claim with a date. Name only those to take out."
        )
    name = listing.choice.name_of(role)
    rows = claims.grid.rows
    is_taken_out = is_dropped & is_excluded
    is_undated = is_dropped & ~is_excluded
    if is_taken_out.any():
        text = f"Taken out as-if, with no date in {name!r}: rows "
        listing.log.note(
            f"{text}{first_few(np.unique(rows[is_taken_out]))}.", "claims", code=TAKEN_OUT
        )
    if is_undated.any():
        undated_rows = np.unique(rows[is_undated])
        effect = "They are not counted, so the rate may be too low."
        if role == "valued":
            effect = "Each of their claims stands at its latest dated amount."
        listing.log.note(
            f"Set aside for lack of a date in {name!r}: {count(len(undated_rows), 'row')} "
            f"({first_few(undated_rows)}), with amounts up to "
            f"{figure(claims.amounts[is_undated].max(), 7)}. {effect}",
            name,
            code="undated-rows",
        )
    listing.drop(is_taken_out, EXCLUDED)
    listing.drop(is_undated[~is_taken_out], NO_DATE if role == "date" else NO_VALUATION_DATE)
    return claims.where(~is_dropped)


def ways_past_loss_dates(choice: ColumnChoice, grid: Grid, options: Options) -> str:
    """The sentences that end a refusal of the dates of loss, with each option that would work."""
    is_undated = lacks_date(grid[choice.roles["date"]], options.get("date_order"))
    ways = _ways_past_rows(grid, is_undated, options)
    if (name := _complete_column(choice, grid, options)) is not None:
        ways.append(f"To date every claim by another column, give {option('date', name)}.")
    ways.append(f"To read the claims without dates, give {option('date', False)}.")
    return " ".join(ways)


def ways_past_valuation_dates(choice: ColumnChoice, grid: Grid, options: Options) -> str:
    """The sentences that end a refusal of the valuation dates, with each option that would work."""
    ways = _ways_past_rows(grid, lacks_valuation_date(choice, grid, options), options)
    ways.append(f"If each row is a claim of its own, give {option('valued', False)}.")
    return " ".join(ways)


def _ways_past_rows(grid: Grid, is_undated: Array, options: Options) -> list[str]:
    """The sentence on how to set the undated rows aside, if that would leave any others."""
    if not is_undated.any() or is_undated.all() or options.get("undated") == "drop":
        return []
    rows = np.unique(grid.rows[is_undated]).tolist()
    excluding = Remedy({"exclude": None})
    can_add_rows = isinstance(options.get("exclude"), Mapping | None)
    if can_add_rows and len(rows) <= _MOST_WRITTEN_OUT:
        excluding = also_excluding(rows, [], options)
    return [
        f"To set aside the {count(len(rows), 'row')} without a date, give "
        f"{option('undated', 'drop')}, or {excluding}."
    ]


def _complete_column(choice: ColumnChoice, grid: Grid, options: Options) -> str | None:
    """The name of the best other column that has a date on every row; None if none has."""
    order = options.get("date_order")
    others = [column for column in choice.columns if column.position != choice.roles["date"]]
    usable = [
        dates
        for dates in read_times(others, order).dates
        if dates.of in _STAND_INS
        and not dates.is_constant
        and dates.column.position not in (*choice.amount, choice.roles.get("valued"))
        and not lacks_date(grid[dates.column.position], order).any()
    ]
    usable.sort(key=lambda dates: (_STAND_INS.index(dates.of), dates.only_years))
    return usable[0].column.name if usable else None
