"""Whether several rows of a listing are one claim, and which column says so.

In this module, ``ids`` number each row's claim from 0. ``loss_times`` has each row's date or year
of loss as a whole number, and ``valued`` has its valuation date or age. Either may be None.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.period import LAST_YEAR
from largeloss.errors import InputError
from largeloss.findings import Remedy
from largeloss.notation.words import plain
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.times import read_times
from largeloss.reading.listing.vocabulary import Options, first_few
from largeloss.reading.values import names
from largeloss.reading.values.amounts import MISSING
from largeloss.reading.values.column_evidence import Evidence
from largeloss.reading.values.labels import parse_ids

#: In a longer listing with one valuation, only the columns named as ids are searched for repeats.
_SEARCHED = 100_000
#: The share of a claim's later rows that must have its first row's date of loss.
_NEARLY_ALL = 0.95
#: A column with fewer values than this holds labels, and not ids.
_FEWEST_IDS = 5
#: Where only years of loss are known, ids must outnumber the years by this factor.
_IDS_PER_YEAR = 1.5
#: A counter of weeks or months stays this near to a straight line through the dates.
_COUNTER_ERROR = 0.7
#: Rows without ids may be valuations of one claim if this share repeats a date of loss.
_OFTEN_REPEATED = 0.2
_ID_WORDS = {"claim", "id", "ref", "reference", "no", "number"}
#: A column that tells the parts of one claim apart, as in "Coverage" or "Claimant".
_PART = r"\b(feature|coverage|cover|claimant|suffix|sub ?claim|section|head)\b"
#: The end of an id such as K7/01 or K7-A.
_SUFFIX = r"[/.-](?:\d\d?|[A-Za-z])$"
#: The share of running numbers that follow the one above. Rows that were set aside leave holes.
_MOSTLY_RUNNING = 0.7
#: A name for a count of claims, once it is in plain words.
_COUNT_OF_CLAIMS = re.compile(
    r"""
      (total\ )? (n|no|nr|nb|nbr|num|number|count|nombre|numero|cantidad|aantal|antal|anzahl)
      \ ? (of\ |de\ |di\ |der\ )? (large\ |reported\ |closed\ |paid\ )?     # No. of claims
      (claims|losses|events|sinistres|siniestros|sinistri|sinistros|scha[e]?den|schades|skader|skador)
    | (claims?|loss|clm) \ ? (counts?|cnt|freq|frequency|nb)                    # Claim count
    | schaden (an)?zahl | anzahl | aantal | antal | nombre | n | count | cnt | freq | frequency
    """,
    re.VERBOSE,
)


class _Candidate(NamedTuple):
    """A column whose values repeat, and which may hold the claims' ids."""

    column: Evidence
    ids: Array
    is_named: bool
    #: Whether the rows of each id share one date of loss.
    keeps_date: bool

    def rank(self) -> tuple[bool, bool, int]:
        """The likeliest is called a claim's, keeps the date of loss, and has the most values.

        An insured's name keeps the date of loss too, but has fewer values than a claim's number.
        """
        return self.is_named and "claim" in self.column.hints, self.keeps_date, self.ids.max()


def is_named_claim(column: Evidence) -> bool:
    """Whether a column's name says that it holds claim numbers, as "Claim no" and "Ref" do."""
    hints = column.hints
    if is_named_count(column):
        return False
    if hints >= {"claim", "id"} and "not_claim" not in hints:
        return True
    return bool(hints) and set(names.words(column.name)) <= _ID_WORDS


def is_named_count(column: Evidence) -> bool:
    """Whether a column of numbers is named as a count of claims, as "No. of claims" is."""
    return (
        bool(_COUNT_OF_CLAIMS.fullmatch(" ".join(names.words(column.name)))) and column.is_numeric
    )


def find_valuation_years(choice: ColumnChoice, grid: Grid, options: Options) -> None:
    """Give the role ``valued`` to a column of years that tells each claim's rows apart.

    Its name, such as "Calendar year", need not say that the claims were valued then.
    """
    if "valued" in choice.roles or options.get("valued") is not None or "date" not in choice.roles:
        return
    if options.get("claim") is False or not any(
        c.dates and c.dates.only_years for c in choice.free
    ):
        return
    dates = read_times(choice.columns, options.get("date_order")).dates
    loss = next((each for each in dates if each.column.position == choice.roles["date"]), None)
    for years in dates:
        is_free = years.column in choice.free and years.only_years and not years.of
        if loss is None or not is_free or not years.follows(loss) or not years.lags(loss).any():
            continue
        if _tells_valuations_apart(choice, grid, years.column):
            choice.give("valued", years.column, "each claim has one row for each of these years")
            return


def _tells_valuations_apart(choice: ColumnChoice, grid: Grid, years: Evidence) -> bool:
    """Whether some column of ids often repeats with one date of loss, and never within a year."""
    loss_times = parse_ids(grid[choice.roles["date"]])
    valued = parse_ids(grid[years.position])
    for column in choice.columns:
        is_named = is_named_claim(column) or column.position == choice.roles.get("claim")
        is_searched = column in choice.free and len(grid.rows) <= _SEARCHED and not column.dates
        if not is_named and not (is_searched and not column.is_money_like):
            continue
        ids = parse_ids(grid[column.position])
        if 1 - (ids.max() + 1) / len(ids) <= _OFTEN_REPEATED:
            continue
        are_enough = is_named or ids.max() + 1 >= max(loss_times.max() + 1, _FEWEST_IDS)
        is_once_a_year = not pd.DataFrame({"id": ids, "valued": valued}).duplicated().any()
        if are_enough and is_once_a_year and _share_one_value(ids, loss_times):
            return True
    return False


def find_claim_ids(
    choice: ColumnChoice,
    grid: Grid,
    loss_times: Array | None,
    valued: Array | None,
    options: Options,
) -> Array | None:
    """Return a number for each row's claim, or None if each row is a claim of its own.

    A column that joins rows is given the role ``claim``. Repeats that join no rows are doubted.
    """
    if "claim" in choice.roles:
        return _with_blanks_joined(choice, grid[choice.roles["claim"]], loss_times, valued)
    if options.get("claim") is False:
        return None
    has_several_valuations = valued is not None and len(np.unique(valued)) > 1
    searches_unnamed = has_several_valuations or len(grid.rows) <= _SEARCHED
    candidates = []
    for column in choice.free:
        is_named = is_named_claim(column)
        if is_named:
            if (ids := _ids_without_suffixes(choice, grid, column, loss_times)) is not None:
                _join_as_parts(choice, column)
                return ids
            if grid.cells[column.position].is_unique:
                if "claim" in column.hints:
                    return None
                continue
        elif not (searches_unnamed and _may_hold_ids(column, grid, loss_times)):
            continue
        ids = parse_ids(grid[column.position])
        if _is_repeated(ids).any():
            keeps_date = loss_times is None or _share_one_value(ids, loss_times)
            if keeps_date or not _is_running_number(column, grid, ids, loss_times):
                candidates.append(_Candidate(column, ids, is_named, keeps_date))
    if not candidates:
        _audit_lack_of_ids(choice, loss_times, valued, options)
        return None
    # Of equally likely columns, the last is taken.
    best = max(reversed(candidates), key=_Candidate.rank)
    if has_several_valuations and loss_times is not None:
        best = _if_numbered_afresh(best, loss_times)
    if (has_several_valuations or options.get("movements")) and _are_ids(best, loss_times):
        return _join_as_valuations(choice, grid, best, loss_times, valued)
    return _join_parts_or_doubt(choice, grid, best, loss_times, valued, options)


def _is_repeated(ids: Array) -> Array:
    """Mark each row whose id is on another row too."""
    return np.bincount(ids)[ids] > 1


def _share_one_value(ids: Array, values: Array) -> bool:
    """Whether the later rows of an id nearly always have the value of its first row."""
    first_values = np.empty(ids.max() + 1, values.dtype)
    first_values[ids[::-1]] = values[::-1]
    is_later = pd.Series(ids).duplicated().to_numpy()
    return bool(np.mean(values[is_later] == first_values[ids[is_later]]) >= _NEARLY_ALL)


def _is_running_number(column: Evidence, grid: Grid, ids: Array, loss_times: Array | None) -> bool:
    """Whether a column only counts the rows, and starts again with each year, sheet or block."""
    if loss_times is None or not is_named_claim(column) or not column.whole_between(0, np.inf):
        return False
    rows = pd.DataFrame({"id": ids, "time": loss_times})
    are_years = 0 < loss_times.min() <= loss_times.max() <= LAST_YEAR
    # Claim numbers that come back in each year may be valuations, which were taken for losses.
    if rows.duplicated().any() or (are_years and "claim" in column.hints):
        return False
    numbers = pd.to_numeric(grid[column.position].text(), errors="coerce")
    years = loss_times if are_years else loss_times.astype("datetime64[s]").astype("datetime64[Y]")
    in_order = numbers.iloc[np.lexsort((numbers, years))]
    return any(
        ((each.diff() == 1) | (each == numbers.min())).mean() >= _MOSTLY_RUNNING
        for each in (numbers, in_order)
    )


def _may_hold_ids(column: Evidence, grid: Grid, loss_times: Array | None) -> bool:
    """Whether a column that is not named as ids could hold them. Only dates could bear that out."""
    if loss_times is None or column.dates or column.hints & {"not_claim", "type", "other_number"}:
        return False
    if not column.is_numeric:
        return True
    return column.whole_between(0, np.inf) and not _counts_time(grid[column.position], loss_times)


def _counts_time(column: Column, loss_times: Array) -> bool:
    """Whether a column only numbers the days, weeks, months or quarters of the losses."""
    if not np.ptp(loss_times):
        return False
    numbers = pd.to_numeric(column.cells, errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        return False
    time = (loss_times - loss_times.min()) / np.ptp(loss_times)
    line = np.polyval(np.polyfit(time, numbers, 1), time)
    return bool(np.abs(numbers - line).max() < _COUNTER_ERROR)


def _ids_without_suffixes(
    choice: ColumnChoice, grid: Grid, column: Evidence, loss_times: Array | None
) -> Array | None:
    """Return ids that join K7/01 and K7/02, if such rows have one date and different sections."""
    if loss_times is None or "valued" in choice.roles or not column.text.str.count(_SUFFIX).any():
        return None
    written = grid[column.position]
    ids = parse_ids(written._replace(cells=written.text().str.replace(_SUFFIX, "", regex=True)))
    if not _is_repeated(ids).any() or not _share_one_value(ids, loss_times):
        return None
    return ids if _are_told_apart(choice, grid, ids) else None


def _are_told_apart(choice: ColumnChoice, grid: Grid, ids: Array) -> bool:
    """Whether a column such as the coverage or the claimant differs between a claim's rows."""
    return any(
        not pd.DataFrame({"id": ids, "part": grid[column.position].text()}).duplicated().any()
        for column in choice.columns
        if re.search(_PART, plain(column.name))
    )


def _if_numbered_afresh(candidate: _Candidate, loss_times: Array) -> _Candidate:
    """Where claim numbers start afresh each year, tell claims apart by their dates of loss too."""
    if not candidate.is_named or candidate.keeps_date:
        return candidate
    id_and_time = candidate.ids * (np.ptp(loss_times) + 1) + (loss_times - loss_times.min())
    ids = pd.factorize(id_and_time)[0]
    if _is_repeated(ids).mean() > 0.5:
        return candidate._replace(ids=ids, keeps_date=True)
    return candidate


def _are_ids(candidate: _Candidate, loss_times: Array | None) -> bool:
    """Whether a column keeps the date of loss, and is named as ids or has as many values as ids."""
    if not candidate.keeps_date:
        return False
    if candidate.is_named:
        return True
    assert loss_times is not None
    fewest: float = len(np.unique(loss_times))
    if 0 < loss_times.min() <= loss_times.max() <= LAST_YEAR:
        # A column that only follows the year has no more values than the years have.
        fewest *= _IDS_PER_YEAR
    return bool(candidate.ids.max() + 1 >= max(fewest, _FEWEST_IDS))


def _join_as_valuations(
    choice: ColumnChoice,
    grid: Grid,
    best: _Candidate,
    loss_times: Array | None,
    valued: Array | None,
) -> Array:
    """Give the role ``claim`` to a column whose repeats are valuations, and return its ids."""
    reason = "its rows share a date of loss, and differ in their valuation"
    choice.give("claim", best.column, reason)
    written = grid[best.column.position]
    if _is_blank(written).any():
        return _with_blanks_joined(choice, written, loss_times, valued)
    return best.ids


def _join_as_parts(choice: ColumnChoice, column: Evidence) -> None:
    choice.give("claim", column, "its rows share a date of loss, and are parts of one claim")
    choice.rows_are_parts = True


def _join_parts_or_doubt(
    choice: ColumnChoice,
    grid: Grid,
    best: _Candidate,
    loss_times: Array | None,
    valued: Array | None,
    options: Options,
) -> Array | None:
    """Return the ids if their repeats are parts of a claim. Otherwise doubt the repeats."""
    are_merged_anyway = "event" in choice.roles or options.get("merge")
    looks_like_ids = best.is_named or (_are_ids(best, loss_times) and not best.column.is_money_like)
    if are_merged_anyway or not looks_like_ids:
        _audit_lack_of_ids(choice, loss_times, valued, options)
        return None
    if best.is_named and best.keeps_date and _are_told_apart(choice, grid, best.ids):
        _join_as_parts(choice, best.column)
        return best.ids
    rows = grid.rows[_is_repeated(best.ids)]
    choice.log.doubt(
        f"Ids repeat in {best.column.name!r} (rows {first_few(rows)}), and each row is counted as "
        f"a claim. {_how_to_join(options)}",
        best.column.name,
        code="repeated-ids",
        remedy=_joining_remedy(choice, best.column.name, options),
        rows=rows,
    )
    return None


def _how_to_join(options: Options) -> str:
    """The sentence that tells the user how to make one claim of several rows."""
    advice = f"If rows that share an id are one claim, give {option('claim')}"
    if options.get("valued") is not None or options.get("movements"):
        return f"{advice}."
    return (
        f"{advice}, with {option('valued')} for positions at dates or "
        f"{option('movements', True)} for parts to add up."
    )


def _joining_remedy(choice: ColumnChoice, name: str, options: Options) -> Remedy:
    """The options that join rows by a column. Rows without valuation dates can only be added up."""
    if "valued" in choice.roles or options.get("movements"):
        return Remedy({"claim": name})
    return Remedy({"claim": name, "movements": True})


def _is_blank(column: Column) -> Array:
    return column.text().str.lower().isin(MISSING).to_numpy()


def _with_blanks_joined(
    choice: ColumnChoice, column: Column, loss_times: Array | None, valued: Array | None
) -> Array:
    """Return a column's ids. Valuations without one are of one claim if their dates of loss are."""
    ids = parse_ids(column)
    is_blank = _is_blank(column)
    has_histories = valued is not None and _is_repeated(ids).any()
    if not has_histories or is_blank.sum() < 2 or choice.is_triangle:
        return ids
    if loss_times is not None and valued is not None:
        blanks = pd.DataFrame({"loss": loss_times[is_blank], "valued": valued[is_blank]})
        # Two rows with the same two dates are two claims.
        blanks["turn"] = blanks.groupby(["loss", "valued"]).cumcount()
        ids[is_blank] = len(ids) + blanks.groupby(["loss", "turn"]).ngroup()
    choice.log.doubt(
        f"Rows {first_few(column.rows[is_blank])} have no id in {column.name!r}. Those with one "
        "date of loss are taken as one claim. Fill in their ids.",
        column.name,
        code="blank-ids",
        rows=column.rows[is_blank],
    )
    return pd.factorize(ids)[0]


def _audit_lack_of_ids(
    choice: ColumnChoice, loss_times: Array | None, valued: Array | None, options: Options
) -> None:
    """Where no column joins rows, refuse ``movements``, and doubt rows that look like histories."""
    if "event" in choice.roles:
        return
    if options.get("movements"):
        raise InputError(
            f"{option('movements', True)} needs the column of claim numbers. Name it with "
            f"{option('claim')}, or leave {option('movements')} out."
        )
    if valued is None or loss_times is None or len(np.unique(valued)) < 2:
        return
    if pd.Series(loss_times).duplicated().mean() > _OFTEN_REPEATED:
        name = choice.name_of("valued")
        choice.log.doubt(
            f"The rows have different dates in {name!r}, and each is counted as a claim. "
            f"{_how_to_join(options)}",
            name,
            code="valuations-without-ids",
            remedy=Remedy({"claim": None}),
        )
