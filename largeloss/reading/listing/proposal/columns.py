"""A role for each column: as the user named it, or on the evidence of its contents."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from largeloss._spelling import option
from largeloss.claims.period import MONTHS_A_YEAR
from largeloss.errors import InputError, comma_list
from largeloss.findings import Remedy
from largeloss.notation.currencies import currency_in
from largeloss.notation.words import named
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Layout
from largeloss.reading.listing.proposal import times
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.money import choose_amount
from largeloss.reading.listing.proposal.nil_words import empty_the_words
from largeloss.reading.listing.proposal.sums import could_be_amount, without_expenses
from largeloss.reading.listing.proposal.triangle import OLDEST_AGE, is_age, kind_of_ages
from largeloss.reading.listing.triangles import CLAIM, VALUED
from largeloss.reading.listing.vocabulary import MONEY_HINTS, PART_HINTS, Options
from largeloss.reading.log import ReadingLog
from largeloss.reading.values import names
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.dates import from_parts
from largeloss.reading.values.labels import parse_status

#: The roles that an option can name, besides the amount and the expenses.
ROLES = (
    *("date", "type", "censored", "limit", "deductible", "event"),
    *("claim", "valued", "outstanding", "reported", "currency"),
)
#: Claims have several rows each if more than this share of the ids repeats an earlier one.
_OFTEN_REPEATED = 0.2
#: A table beside the claims is a summary if it has less than this share of their rows.
_FAR_SHORTER = 0.6
#: The hints that rule a column out as the date of loss, although it is called a date.
_NOT_OF_LOSS = {"reported", "valued", "policy", "closed", "paid", "movement", "total", "reserve"}
#: Unnamed columns of days and months stand at most so many places from their year's.
_NEAR = 2
_DAYS_IN_MONTH = 31
#: Numbers above this that seldom repeat are money, and no codes of types.
_LARGE_CODE = 10_000
#: A column of types may have so many stray numbers, such as a count at its foot.
_STRAY_NUMBERS = 2
#: Among enough claims, a column of months reaches October.
_LATE_MONTH = 10


def choose_columns(
    grid: Grid,
    layout: Layout,
    columns: list[Evidence],
    stems: Sequence[str],
    options: Options,
    log: ReadingLog,
) -> ColumnChoice:
    """Give the columns their roles. ``stems`` names a lengthened triangle's columns of figures.

    Unless the user names it, ``claim`` is left to `find_claim_ids`, which needs every row.
    """
    columns = _without_side_tables(columns, log)
    if stems:
        options = {**options, "valued": VALUED, "claim": options.get("claim") or CLAIM}
    choice = ColumnChoice(
        grid, layout, log, columns, decimal=columns[0].decimal if columns else None
    )
    _take_named(choice, options)
    _choose_ages(choice, options)
    _choose_dates(choice, options)
    if options.get("currency") is None:
        _choose_currency(choice)
    if options.get("type") is None:
        _choose_type(choice)
    if choice.amount:
        _choose_reserve_of_named_amount(choice, options)
    else:
        _choose_amount(choice, stems, options)
        _doubt_day_numbers(choice, options)
    if choice.is_triangle:
        choice.reasons |= {"valued": "the headers date them", "claim": "each row is one claim"}
        choice.named_roles -= {"valued", "claim"}
    elif options.get("outstanding") is None:
        _choose_status(choice)
    empty_the_words(choice)
    return choice


def _without_side_tables(columns: list[Evidence], log: ReadingLog) -> list[Evidence]:
    """Return the columns without any far shorter table that stands beyond an empty column."""
    positions = np.array([column.position for column in columns])
    tables = np.split(np.array(columns, dtype=object), np.flatnonzero(np.diff(positions) > 1) + 1)
    if len(tables) < 2:
        return columns
    lengths = [max(np.flatnonzero(c.filled).max(initial=0) for c in table) + 1 for table in tables]
    unread: list[Evidence] = []
    for table, length in zip(tables, lengths, strict=True):
        if len(table) > 1 and length < _FAR_SHORTER * max(lengths):
            unread.extend(table)
    if unread:
        unread_names = [column.name for column in unread]
        log.note(
            f"A shorter table beside the claims is not read: {comma_list(unread_names)}.",
            *unread_names,
            code="side-table",
        )
    return [column for column in columns if column not in unread]


def _take_named(choice: ColumnChoice, options: Options) -> None:
    """Give each role that the user named its column, and leave the other columns free."""
    grid = choice.grid
    choice.amount = _named_columns(grid, options, "amount")
    choice.expenses = _named_columns(grid, options, "expenses")
    for role in ROLES:
        name = options.get(role)
        is_one_figure = role in ("limit", "deductible") and isinstance(name, Real)
        if name is not None and name is not False and not is_one_figure:
            choice.roles[role] = named(grid.names, name, role)
    choice.named_roles = set(choice.roles)
    if choice.amount:
        choice.named_roles.add("amount")
    if choice.expenses:
        choice.named_roles.add("expenses")
    choice.reasons = dict.fromkeys(choice.named_roles, "it was named")

    money = [*choice.amount, *choice.expenses]
    # The reserve may well be one of the columns that add up to the amount.
    others = [position for role, position in choice.roles.items() if role != "outstanding"]
    if twice := [position for position in money if [*money, *others].count(position) > 1]:
        raise InputError(
            f"The column {grid.names[twice[0]]!r} is named twice. Name it once, in "
            f"{option('amount')} or in one other option."
        )
    taken = {*money, *choice.roles.values()}
    choice.free = [column for column in choice.columns if column.position not in taken]


def _named_columns(grid: Grid, options: Options, role: str) -> list[int]:
    """Return the positions of the one or more columns that an option names."""
    given = options.get(role)
    wanted = given if isinstance(given, list | tuple) else [given]
    return [named(grid.names, name, role) for name in wanted if name is not None]


def _choose_ages(choice: ColumnChoice, options: Options) -> None:
    """Let a column of development years or months date the valuations, if claims have several."""
    ages = [column for column in choice.columns if is_age(column)]
    ids = [c for c in choice.columns if {"claim", "id"} & c.hints and not c.dates]
    ids_repeat = any(c.text[c.filled].duplicated().mean() > _OFTEN_REPEATED for c in ids)
    if options.get("valued") is None and len(ages) == 1 and ids_repeat:
        choice.give("valued", ages[0], "it counts a claim's age")
    for column in choice.columns:
        is_valued = column.position == choice.roles.get("valued") and column.name != VALUED
        if is_valued and column.whole_between(0, OLDEST_AGE):
            kind = choice.layout.triangle or kind_of_ages(column.values, column.name)
            choice.layout = replace(choice.layout, triangle=kind)
    choice.free = [column for column in choice.free if column not in ages]


def _choose_dates(choice: ColumnChoice, options: Options) -> None:
    """Choose the columns of the dates of loss, of valuation and of report."""
    candidates = [c for c in choice.columns if not is_age(c) and c.name != VALUED]
    dates, choice.date_order = times.read_times(candidates, options.get("date_order"))
    if options.get("date") is None:
        loss = _choose_loss_date(choice, dates, options)
    else:
        loss = next((d for d in dates if d.column.position == choice.roles.get("date")), None)
    for role, choose in (("valued", times.choose_valued), ("reported", times.choose_reported)):
        if options.get(role) is None:
            chosen = choose([each for each in dates if each.column in choice.free], loss)
            if chosen is not None:
                choice.give(role, chosen.dates.column, chosen.reason)


def _choose_loss_date(
    choice: ColumnChoice, dates: list[times.DateColumn], options: Options
) -> times.DateColumn | None:
    """Give a column the role ``date``, and return its dates if its cells could be read as such."""
    free = [each for each in dates if each.column in choice.free]
    chosen = times.choose_loss([each for each in free if _may_date_losses(each, choice, options)])
    if chosen is None:
        _date_by_name(choice, dates)
        return None
    loss = chosen.dates
    name = loss.column.name
    choice.give("date", loss.column, chosen.reason)
    if loss.of not in ("", "loss"):
        text = f"There is no date of loss, so claims are dated by {name!r}."
        if loss.of == "policy" and loss.only_years:
            choice.log.note(text, name, code="dated-by-policy-year")
        else:
            choice.log.doubt(text, name, code="no-date-of-loss")
    if loss.only_years:
        _join_day_and_month(choice, loss.column)
    return loss


def _may_date_losses(dates: times.DateColumn, choice: ColumnChoice, options: Options) -> bool:
    """Whether a column that looks like dates may be taken for them, whatever its name."""
    if dates.column.hints:
        return True
    if options.get("years") is not None:
        return False
    if not dates.only_years or choice.amount:
        return True
    # Numbers near 2000 are years only if something else can be the amount.
    return any(could_be_amount(column) for column in choice.free if column is not dates.column)


def _date_by_name(choice: ColumnChoice, dates: list[times.DateColumn]) -> None:
    """Take a column that is only called a date, so that an error will name its faulty cells."""
    for column in choice.free:
        if column.hints & {"date", "year"} and not column.hints & _NOT_OF_LOSS and not column.dates:
            choice.give("date", column, "its name")
            return
    if dates:
        date_names = [each.column.name for each in dates]
        remedy = Remedy({"date": None})
        choice.log.note(
            f"None of {comma_list(date_names)} looks like a date of loss. If one is, name it with "
            f"{remedy}.",
            *date_names,
            code="undated",
            remedy=remedy,
        )


def _join_day_and_month(choice: ColumnChoice, year: Evidence) -> None:
    """Where columns of months and days go with the year of loss, make one date of the three."""
    months = [c for c in choice.free if "month" in c.hints]
    days = [c for c in choice.free if "day" in c.hints and c.whole_between(1, _DAYS_IN_MONTH)]
    if not months and not days and len(year.values) >= TELLING:
        near = [c for c in choice.free if abs(c.position - year.position) <= _NEAR and not c.hints]
        days = [c for c in near if _counts_up_to(c, MONTHS_A_YEAR, _DAYS_IN_MONTH)]
        months = [c for c in near if _counts_up_to(c, _LATE_MONTH - 1, MONTHS_A_YEAR)]
    if len(months) != 1 or len(days) != 1:
        return
    parts = [choice.grid[column.position] for column in (year, *months, *days)]
    choice.grid = choice.grid.plus(" + ".join(part.name for part in parts), from_parts(*parts))
    choice.roles["date"] = len(choice.grid.names) - 1
    choice.reasons["date"] = "the three columns are a year, a month and a day"
    choice.free = [column for column in choice.free if column not in (*months, *days)]


def _counts_up_to(column: Evidence, beyond: int, most: int) -> bool:
    """Whether a column has whole numbers from 1 to ``most``, and some lie ``beyond`` a number."""
    return column.whole_between(1, most) and beyond < column.values.max() <= most


def _choose_currency(choice: ColumnChoice) -> None:
    """Choose a column of currencies, and prefer one in which they differ."""
    currencies = [column for column in choice.free if column.is_currency]
    varying = [column for column in currencies if column.text[column.filled].nunique() > 1]
    choice.give("currency", next(iter(varying or currencies), None), "its cells are currencies")


def _choose_type(choice: ColumnChoice) -> None:
    """Choose the column of claim types by its name. Whole numbers may be codes for types."""
    labels = {column.position: column for column in choice.free if _may_hold_types(column)}
    candidates = [labels[i] for i in names.type_columns(choice.grid.names, list(labels))]
    if len(candidates) == 1:
        choice.give("type", candidates[0], "its name")
    elif candidates:
        type_names = [column.name for column in candidates]
        remedy = Remedy({"type": None})
        choice.log.note(
            f"The claims are read without types, since several columns could be the type: "
            f"{comma_list(type_names)}. To use one, name it with {remedy}.",
            *type_names,
            code="several-types",
            remedy=remedy,
        )


def _may_hold_types(column: Evidence) -> bool:
    """Whether a column has words or codes, and is not money with a name such as "Line 2 paid"."""
    if not column.is_numeric and len(column.values) <= _STRAY_NUMBERS:
        return True
    sizes = column.values[column.values != 0]
    are_large = len(sizes) and np.median(sizes) > _LARGE_CODE
    seldom_repeat = len(np.unique(sizes)) > len(sizes) / 2
    is_called_money = column.hints & MONEY_HINTS
    is_money = (is_called_money and column.is_money_like) or (are_large and seldom_repeat)
    return not is_money and not (column.is_numeric and (column.values % 1).any())


def _choose_status(choice: ColumnChoice) -> None:
    """Where valuations have no reserve, let a column of "open" and "closed" stand in for one."""
    if "valued" in choice.roles and "paid" not in choice.roles:
        words = (column for column in choice.free if not column.is_numeric)
        status = next((column for column in words if parse_status(column.sample) is not None), None)
        choice.give("outstanding", status, "its cells say open or closed")


def _choose_reserve_of_named_amount(choice: ColumnChoice, options: Options) -> None:
    """Choose the one reserve that is a part of the amount which the user named."""
    if options.get("outstanding") is not None:
        return
    if len(choice.amount) > 1:
        related = choice.amount_columns
    elif any(column.hints & PART_HINTS for column in choice.amount_columns):
        return
    else:
        related = choice.columns
    reserves = [c for c in related if "reserve" in c.hints and could_be_amount(c)]
    if len(reserves) == 1:
        choice.give("outstanding", reserves[0], "its name")


def _choose_amount(choice: ColumnChoice, stems: Sequence[str], options: Options) -> None:
    """Choose the columns of the amount, and the one that shows how much of it is outstanding."""
    money = choose_amount(_amount_candidates(choice, stems), choice.grid.names)
    choice.amount = [part.position for part in money.parts]
    choice.reasons["amount"] = money.reason
    choice.free = [column for column in choice.free if column not in money.parts]
    if len(money.parts) > 1:
        choice.log.note(
            f"There is no total column, so {comma_list(choice.amount_names)} are added up.",
            *choice.amount_names,
            code="parts-added-up",
        )
    if options.get("outstanding") is not None:
        return
    if money.reserve is None:
        choice.give("paid", money.paid, "its name")
    else:
        reason = "its name" if "reserve" in money.reserve.hints else "it is often 0"
        choice.give("outstanding", money.reserve, reason)


def _amount_candidates(choice: ColumnChoice, stems: Sequence[str]) -> list[Evidence]:
    """Return the columns among which to look for the amount."""
    candidates = [column for column in choice.free if not column.dates]
    for column in choice.columns:
        if column.position == choice.roles.get("outstanding") and column.is_numeric:
            # The user has named it as the reserve, whatever the file calls it.
            column.hints |= {"reserve"}
            candidates.append(column)
    if choice.expenses:
        costs = [*choice.expense_columns, *(c for c in choice.columns if "expenses" in c.hints)]
        candidates = without_expenses(candidates, costs, choice.columns)
    in_triangle = [column for column in candidates if column.name in stems]
    is_whole = len(in_triangle) > 1 or any(not c.hints & PART_HINTS for c in in_triangle)
    if is_whole and choice.grid.cells[choice.roles["valued"]].nunique() > 2:
        # A column of the latest amounts may stand beside the triangle, and has no history.
        candidates = in_triangle
    if "currency" in choice.roles and choice.grid[choice.roles["currency"]].text().nunique() > 1:
        # Among claims in several currencies, the columns that name one are converted to it.
        converted = [c for c in candidates if could_be_amount(c) and currency_in([c.name])]
        if len(converted) > 1 or any(c.hints & {"total", "amount"} for c in converted):
            candidates = converted
    return candidates


def _doubt_day_numbers(choice: ColumnChoice, options: Options) -> None:
    """In a listing without dates, doubt any column of numbers that Excel would show as dates."""
    if "date" in choice.roles or options.get("date") is not None:
        return
    for column in choice.free:
        if column.may_be_day_numbers:
            remedy = Remedy({"date": None})
            choice.log.doubt(
                f"{column.name!r} may hold Excel's day numbers. If it is the date of loss, name "
                f"it with {remedy}.",
                column.name,
                code="day-numbers",
                remedy=remedy,
            )
