"""A role for each column: as the user named it, or on the evidence of its contents."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.notation.words import named
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Layout
from largeloss.reading.listing.proposal import times
from largeloss.reading.listing.proposal.money import (
    choose_amount,
    could_be_amount,
    without_expenses,
)
from largeloss.reading.listing.proposal.triangle import is_age, kind_of_ages
from largeloss.reading.listing.triangles import CLAIM, VALUED
from largeloss.reading.log import ReadingLog
from largeloss.reading.values import names
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.dates import from_parts
from largeloss.reading.values.labels import parse_status
from largeloss.reading.values.titles import currency_in

#: The roles that an option can name, besides the amount.
ROLES = (
    *("date", "type", "censored", "limit", "deductible", "event"),
    *("claim", "valued", "outstanding", "reported", "currency"),
)
_NAMED = "it was named"


@dataclass
class Choice:
    """The columns by role, as positions in ``grid``, which may have been rearranged."""

    grid: Grid
    layout: Layout
    log: ReadingLog
    #: Every column that holds anything.
    columns: list[Evidence]
    amount: list[int] = field(default_factory=list)
    expenses: list[int] = field(default_factory=list)
    roles: dict[str, int] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    #: The columns that have no role.
    free: list[Evidence] = field(default_factory=list)
    #: The decimal mark and the order of dates, where the columns together settle them.
    decimal: str | None = None
    date_order: str | None = None

    def give(self, role: str, column: Evidence | None, reason: str) -> None:
        """Give a role that is still open to a column."""
        if column is not None and role not in self.roles:
            self.roles[role] = column.position
            self.reasons[role] = reason
            self.free = [other for other in self.free if other is not column]

    def is_named(self, role: str) -> bool:
        """Whether the user chose this role's column."""
        return self.reasons.get(role) == _NAMED

    @property
    def unused(self) -> list[str]:
        """The columns of money or dates that have no role."""
        return [c.name for c in self.free if c.dates or (could_be_amount(c) and not c.is_id_like)]


def choose_columns(
    grid: Grid,
    layout: Layout,
    columns: list[Evidence],
    stems: Sequence[str],
    options: Mapping[str, Any],
    log: ReadingLog,
) -> Choice:
    """Find every role but ``claim``, which takes all the rows. ``stems`` are a triangle's."""
    columns = _beside_no_summary(columns, log.notes)
    if stems:
        options = {**options, "valued": VALUED, "claim": options.get("claim") or CLAIM}
    choice = Choice(grid, layout, log, columns, decimal=columns[0].decimal if columns else None)
    choice.amount = _named_columns(grid, options, "amount")
    choice.expenses = _named_columns(grid, options, "expenses")
    choice.reasons = dict.fromkeys(("amount", "expenses"), _NAMED)
    for role in ROLES:
        name = options.get(role)
        if (
            name is not None
            and name is not False
            and not (role in ("limit", "deductible") and isinstance(name, Real))
        ):
            choice.roles[role] = named(grid.names, name, role)
            choice.reasons[role] = _NAMED
    others = [position for role, position in choice.roles.items() if role != "outstanding"]
    money = [*choice.amount, *choice.expenses]
    if twice := [p for p in money if [*money, *others].count(p) > 1]:
        raise InputError(
            f"The column {grid.names[twice[0]]!r} is named twice. The amounts need their own."
        )
    choice.free = [c for c in columns if c.position not in (*money, *choice.roles.values())]

    _choose_ages(choice, options)
    _choose_dates(choice, [c for c in columns if not is_age(c) and c.name != VALUED], options)
    if options.get("currency") is None:
        found = [column for column in choice.free if column.is_currency]
        varying = [column for column in found if column.text[column.filled].nunique() > 1]
        choice.give("currency", next(iter(varying or found), None), "its cells are currencies")
    if options.get("type") is None:
        position = names.type_column(
            grid.names,
            [c.position for c in choice.free if not (c.is_numeric and (c.values % 1).any())],
        )
        choice.give(
            "type", next((c for c in choice.free if c.position == position), None), "its name"
        )
    _choose_money(choice, stems, options)
    if CLAIM in grid.names:
        choice.reasons |= {"valued": "the headers date them", "claim": "each row is one claim"}
    elif (
        "valued" in choice.roles
        and "paid" not in choice.roles
        and options.get("outstanding") is None
    ):
        status = (c for c in choice.free if not c.is_numeric and parse_status(c.sample) is not None)
        choice.give("outstanding", next(status, None), "its cells say open or closed")
    return choice


def _named_columns(grid: Grid, options: Mapping[str, Any], role: str) -> list[int]:
    given = options.get(role)
    wanted = given if isinstance(given, list | tuple) else [given]
    return [named(grid.names, name, role) for name in wanted if name is not None]


def _choose_ages(choice: Choice, options: Mapping[str, Any]) -> None:
    """A column of development years or months dates the valuations, if claims have several."""
    ages = [column for column in choice.columns if is_age(column)]
    ids = [c for c in choice.columns if {"claim", "id"} & c.hints and not c.dates]
    is_repeated = any(c.text[c.filled].duplicated().mean() > 0.2 for c in ids)
    if options.get("valued") is None and len(ages) == 1 and is_repeated:
        choice.give("valued", ages[0], "it counts a claim's age")
    for column in choice.columns:
        is_valued = column.position == choice.roles.get("valued") and column.name != VALUED
        if is_valued and column.whole_between(0, 600):
            kind = choice.layout.triangle or kind_of_ages(column.values, column.name)
            choice.layout = replace(choice.layout, triangle=kind)
    choice.free = [column for column in choice.free if column not in ages]


def _choose_money(choice: Choice, stems: Sequence[str], options: Mapping[str, Any]) -> None:
    columns = choice.columns
    if choice.amount:
        related = [c for c in columns if c.position in choice.amount or len(choice.amount) == 1]
        reserves = [c for c in related if "reserve" in c.hints and could_be_amount(c)]
        whole = not any(
            c.hints & {"paid", "reserve"} for c in columns if [c.position] == choice.amount
        )
        if len(reserves) == 1 and whole and options.get("outstanding") is None:
            choice.give("outstanding", reserves[0], "its name")
        return
    reserve = [c for c in columns if c.position == choice.roles.get("outstanding") and c.is_numeric]
    for column in reserve:
        column.hints |= {"reserve"}
    candidates = [c for c in choice.free if not c.dates] + reserve
    if choice.expenses:
        costs = [c for c in columns if c.position in choice.expenses or "expenses" in c.hints]
        candidates = without_expenses(candidates, costs, columns)
    of_triangle = [column for column in candidates if column.name in stems]
    is_whole = len(of_triangle) > 1 or any(not c.hints & {"paid", "reserve"} for c in of_triangle)
    if is_whole and choice.grid.cells[choice.roles["valued"]].nunique() > 2:
        # A column of the latest amounts may stand beside it.
        candidates = of_triangle
    if "currency" in choice.roles and choice.grid[choice.roles["currency"]].text().nunique() > 1:
        # Among claims in several currencies, the columns that name one are converted to it.
        converted = [c for c in candidates if could_be_amount(c) and currency_in([c.name])]
        if len(converted) > 1 or any(c.hints & {"total", "amount"} for c in converted):
            candidates = converted
    money = choose_amount(candidates, choice.grid.names)
    choice.amount = [part.position for part in money.parts]
    choice.reasons["amount"] = money.reason
    choice.free = [column for column in choice.free if column not in money.parts]
    if len(money.parts) > 1:
        choice.log.notes.append(
            f"There is no total, so {comma_list(c.name for c in money.parts)} are added up."
        )
    if options.get("outstanding") is None:
        why = "its name" if money.reserve and "reserve" in money.reserve.hints else "it is often 0"
        choice.give("outstanding", money.reserve, why)
        if money.reserve is None:
            choice.give("paid", money.paid, "its name")
    for column in choice.free:
        if "date" not in choice.roles and options.get("date") is None and column.may_be_day_numbers:
            choice.log.doubt(
                f"{column.name!r} may hold Excel's day numbers. If it is the date of loss, name "
                f"it with {option('date')}.",
                column.name,
            )


def _choose_dates(choice: Choice, columns: list[Evidence], options: Mapping[str, Any]) -> None:
    found, choice.date_order = times.read_times(columns, options.get("date_order"))
    loss = next((t for t in found if t.column.position == choice.roles.get("date")), None)

    def free() -> list[times.Timed]:
        return [t for t in found if t.column in choice.free]

    if options.get("date") is None:
        known = [t for t in free() if t.column.hints or options.get("years") is None]
        known = [
            t for t in known if t.column.hints or not t.only_years or _other_numbers(t, choice)
        ]
        loss, reason = times.choose_loss(known)
        choice.give("date", loss.column if loss else None, reason)
        if loss is not None and loss.of not in ("", "loss"):
            said = f"There is no date of loss, so claims are dated by {loss.column.name!r}."
            if loss.of == "policy" and loss.only_years:
                choice.log.notes.append(said)
            else:
                choice.log.doubt(said, loss.column.name)
        if loss is None:
            _date_by_name(choice, found)
        if loss is not None and loss.only_years:
            _join_parts(choice, loss.column, columns)
    if "date" not in choice.roles:
        loss = None
    for role, choose in (("valued", times.choose_valued), ("reported", times.choose_reported)):
        if options.get(role) is None:
            timed, reason = choose(free(), loss)
            choice.give(role, timed.column if timed else None, reason)


def _other_numbers(years: times.Timed, choice: Choice) -> bool:
    """Numbers near 2000 are years only if something else can be the amount."""
    return bool(choice.amount) or any(
        could_be_amount(c) for c in choice.free if c is not years.column
    )


def _date_by_name(choice: Choice, found: list[times.Timed]) -> None:
    """A column that is called a date is read as one, so that its cells' faults are named."""
    other = {"reported", "valued", "policy", "closed", "paid", "movement", "total", "reserve"}
    called = [c for c in choice.free if c.hints & {"date", "year"} and not c.hints & other]
    choice.give("date", next((c for c in called if not c.dates), None), "its name")
    if "date" not in choice.roles and found:
        choice.log.notes.append(
            f"None of {comma_list(t.column.name for t in found)} looks like a date of loss. If one "
            f"is, name it with {option('date')}."
        )


def _join_parts(choice: Choice, year: Evidence, columns: list[Evidence]) -> None:
    """Year, month and day in three columns are one date."""
    near = [c for c in choice.free if abs(c.position - year.position) <= 2 and not c.hints]
    months = [c for c in choice.free if "month" in c.hints]
    days = [c for c in choice.free if "day" in c.hints and c.whole_between(1, 31)]
    if not (months or days) and len(year.values) >= TELLING:
        days = [c for c in near if c.whole_between(1, 31) and 12 < c.values.max() <= 31]
        months = [c for c in near if c.whole_between(1, 12) and 9 < c.values.max() <= 12]
    if len(months) != 1 or len(days) != 1:
        return
    parts = [choice.grid[column.position] for column in (year, *months, *days)]
    choice.grid = choice.grid.plus(" + ".join(part.name for part in parts), from_parts(*parts))
    choice.roles["date"] = len(choice.grid.names) - 1
    choice.reasons["date"] = "the three columns are a year, a month and a day"
    choice.free = [column for column in choice.free if column not in (*months, *days)]


def _beside_no_summary(columns: list[Evidence], notes: list[str]) -> list[Evidence]:
    """Without a far shorter table that stands beyond an empty column."""
    positions = np.array([column.position for column in columns])
    blocks = np.split(np.array(columns, dtype=object), np.flatnonzero(np.diff(positions) > 1) + 1)
    if len(blocks) < 2:
        return columns
    ends = [max(np.flatnonzero(c.filled).max(initial=0) for c in block) + 1 for block in blocks]
    short = [
        c
        for b, end in zip(blocks, ends, strict=True)
        if end < 0.6 * max(ends) and len(b) > 1
        for c in b
    ]
    if short:
        notes.append(
            f"A shorter table beside the claims is not read: {comma_list(c.name for c in short)}."
        )
    return [column for column in columns if column not in short]
