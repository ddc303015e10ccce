"""Which sheet of a workbook holds the claims, and which each other table."""

from dataclasses import replace
from pathlib import Path

from largeloss._spelling import option
from largeloss.claims.files.columns import choose_columns
from largeloss.claims.files.excel import Workbook, opened
from largeloss.claims.files.grid import HEAD, Grid
from largeloss.claims.files.names import TABLES, fold, hints, is_usual, named_after
from largeloss.claims.options import MAX_BYTES, amount_name, too_large
from largeloss.errors import InputError, listing
from largeloss.options.tables import ReadOptions


def read_claims_sheet(path: Path, options: ReadOptions) -> Grid:
    """The cells of the sheet that was asked for, or of the only one that lists claims."""
    amount = amount_name(options)
    wanted = options.get("sheet")
    with opened(path) as book:
        sheet = claims_sheet(book, amount) if wanted is None else book.find(wanted)
        grid = book.grid(sheet, amount)
        others = [other for other in book.sheets if other != sheet and book.is_used(other)]
    notes = [f"The sheet is {sheet!r}."] * (wanted is not None)
    if wanted is None and others:
        notes = [f"The sheet is {sheet!r}; not read as claims: {listing(others)}."]
    return replace(grid, notes=(*notes, *grid.notes))


def claims_sheet(book: Workbook, amount: str | None = None) -> str:
    """The one sheet that looks most like a listing."""
    if len(book.sheets) == 1:
        return book.sheets[0]
    used = list(filter(book.is_used, book.sheets))
    if not used:
        raise InputError(f"{book.name} is empty. It needs a header and a row for each claim.")
    merits = {sheet: _merit(book, sheet, amount) for sheet in used}
    best, length = max(merits.values())
    # A longer table is never passed over for its looks alone.
    found = [s for s, (merit, rows) in merits.items() if merit == best or (merit and rows > length)]
    if len(found) > 1:
        raise InputError(
            f"Several sheets of {book.name} could hold the claims: {listing(found)}. Name one "
            f"with {option('sheet')}."
        )
    return found[0]


def _merit(book: Workbook, sheet: str, amount: str | None) -> tuple[int, int]:
    """2 for a dated listing, 1 for another table of amounts or a summary, 0 for anything else."""
    try:
        grid = book.grid(sheet, amount, 2 * HEAD)
    except InputError:
        return 0, 0
    rows = len(grid.rows)
    known = fold(amount) in map(fold, grid.names) if amount else any(map(is_usual, grid.names))
    of_claims = any(hints(name) & {"claim", "total", "paid", "amount"} for name in grid.names)
    other_table = any(named_after(role, [sheet, *grid.names * (not of_claims)]) for role in TABLES)
    other_table = other_table and "claim" not in hints(sheet)
    if not rows or not known or other_table:
        return 0, rows
    try:
        choice = choose_columns(grid, {"amount": amount, "type": False})
    except InputError:
        return 1 + any("date" in hints(name) for name in grid.names), rows
    if "date" not in choice.roles:
        return 1, rows
    dates = choice.grid[choice.roles["date"]].text()
    years = dates[dates.str.fullmatch(r"\D*\d{4}(\.0|/\d\d)?")]
    return (1 if len(years) > len(dates) / 2 and years.is_unique else 2), rows


def read_other_sheet(path: Path, sheet: str, role: str) -> tuple[Grid, str]:
    """The cells of a table that is not the claims, and its name."""
    if path.stat().st_size > MAX_BYTES:
        raise too_large(path.name, "1 GB")
    with opened(path) as book:
        used = list(filter(book.is_used, book.sheets))
        found = [book.find(sheet)] if sheet else used if len(used) == 1 else sheets_with(book, role)
        if len(found) != 1:
            raise InputError(
                f"Name the sheet of {path.name} that holds the {role}, as in "
                f"'{path.name}#Sheet'. It has {listing(used)}."
            )
        return book.grid(found[0]), f"sheet {found[0]!r} of {path.name}"


def sheets_with(book: Workbook, role: str) -> list[str]:
    """The sheets that are named after a role, or else have a year and a column that is."""
    if role not in TABLES:
        return []
    used = list(filter(book.is_used, book.sheets))
    found = named_after(role, used)
    for sheet in () if found else used:
        try:
            names = book.grid(sheet, most=HEAD).names
        except InputError:
            continue
        if named_after(role, names) and any("year" in hints(name) for name in names):
            found.append(sheet)
    return found
