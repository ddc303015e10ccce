"""``largeloss init``: what a workbook holds, written as a job file to check and edit."""

import json
import os
import re
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from largeloss._display import figure
from largeloss._files import reading
from largeloss._outputs import write_file
from largeloss._spelling import option
from largeloss.claims import Claims, read_claims
from largeloss.claims.files.excel import Workbook, opened
from largeloss.claims.files.grid import HEAD, Column, Grid, label
from largeloss.claims.files.names import unaccented
from largeloss.claims.files.risk_profile import read_profile
from largeloss.claims.files.sheets import claims_sheet, sheets_with
from largeloss.claims.files.sources import is_workbook, read_grid
from largeloss.claims.files.totals import is_total_label
from largeloss.claims.options import amount_name
from largeloss.errors import InputError, LargeLossWarning, listing
from largeloss.options.job import by_name
from largeloss.options.tables import ReadOptions
from largeloss.treaties import Programme
from largeloss.treaties.notation import read_amount

_MOST_LAYERS = 20
_READING = by_name("claims")
_YEARLY = ("index", "premium", "rate_change", "exposure", "floor")
_FLOOR = re.compile(
    r"(?i)\b(?:reached|exceed\w*|excess of|over|above|xs|threshold(?: of)?|at least"
    r"|ab|über|supérieurs? à)\W+(?:[A-Z]{3} ?)?([\d,.]*\d ?(?:k|mn?|mio)?)\b"
)
#: Each term's usual names in a sheet of layers. A column takes the first term that it fits.
_TERMS = {
    "aggregate_deductible": r"\baad\b|agg\w* ded",
    "aggregate_limit": r"\baal\b|agg\w* limit",
    "reinstatements": r"reinst|wiederauff|reconstit",
    "limit": r"\b(limit|cover|portee|haftung)\b",
    "attachment": r"attach|retention|deductible|excess|priorit|\bxs\b",
    "brokerage": r"brokerage|courtage",
    "share": r"share|placed|order",
    "premium": r"^(offered |quoted |deposit |layer )?premium$",
    "name": r"^(layer|name|treaty|section)( name| no)?$",
}


@dataclass
class _Page:
    """The lines of the job file, and the doubts that head it."""

    lines: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def table(self, name: str) -> None:
        self.lines += ["", name]

    def key(self, name: str, value: Any, why: str = "", active: bool = True) -> None:
        line = f"{'' if active else '# '}{name} = {_toml(value)}"
        self.lines.append(f"{line}  # {_one_line(why)}" if why else line)

    def attempt[T](self, what: str, work: Callable[[], T]) -> T | None:
        try:
            with warnings.catch_warnings(action="ignore", category=LargeLossWarning):
                return work()
        except InputError as error:
            self.doubts.append(f"{what} {error}")
            return None


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_toml(key)} = {_toml(item)}' for key, item in value.items())}}}"
    if isinstance(value, float):
        return f"{value:_.0f}" if value.is_integer() else repr(float(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def write_job(source: Path, out: Path, given: ReadOptions) -> list[str]:
    """Write the job file, and return its doubts. ``given`` settles what would be looked for."""
    if out.expanduser().exists():
        raise InputError(
            f"{out} exists, and init overwrites nothing. Give another {option('out')}."
        )
    with reading(source) as file:
        page = _survey(file, out.parent, given)
    heading = ["What largeloss found. Check it, then run: largeloss report " + _one_line(out.name)]
    heading += [f"DOUBT: {_one_line(doubt)}" for doubt in page.doubts]
    comments = [
        f"# {line}" for text in heading for line in textwrap.wrap(text, 96, subsequent_indent="  ")
    ]
    write_file(out, "\n".join([*comments, "", *page.lines, ""]).encode())
    return page.doubts


def _survey(file: Path, folder: Path, given: ReadOptions) -> _Page:
    page = _Page()
    sheets: dict[str, list[str]] = {}
    options: dict[str, Any] = dict(given)
    if is_workbook(file):
        with opened(file) as book:
            if (wanted := given.get("sheet")) is not None:
                options["sheet"] = book.find(wanted)
            else:
                chosen = partial(claims_sheet, book, amount_name(given))
                options["sheet"] = page.attempt("No sheet was chosen.", chosen)
            roles = (*_YEARLY, "profile", "programme")
            sheets = {r: [s for s in sheets_with(book, r) if s != options["sheet"]] for r in roles}
            sheets["programme"] = sheets["programme"] or [
                s for s in book.sheets if s != options["sheet"] and _lists_layers(book, s)
            ]
            known = {options["sheet"], *(sheet for found in sheets.values() for sheet in found)}
            known |= {name.partition("#")[0] for name in given.values() if isinstance(name, str)}
            if unknown := [s for s in book.sheets if s not in known and book.is_used(s)]:
                page.doubts.append(f"These sheets are not used: {listing(unknown)}.")
    sheets = {role: found for role, found in sheets.items() if role not in given}
    for role, found in sheets.items():
        if len(found) > 1:
            page.doubts.append(f"The {role} could be in {listing(found)}. The first is taken.")
    first = {role: found[0] for role, found in sheets.items() if found}

    page.key("title", file.stem)
    page.key("seed", 1, "One seed gives one result.")
    page.table("[claims]")
    page.key("file", _relative(file, folder))
    for name, value in options.items():
        if value is not None:
            page.key(name, _from_folder(name, value, folder))
    claims = _claims(page, file, options, first)
    _model(page, claims)
    _profile(page, file, first.get("profile"), claims)
    page.table("[quote]")
    page.key("loading", ["standard_deviation", 0.1], 'Or ["wang", 0.25] and others.', False)
    _programme(page, file, first.get("programme"))
    return page


def _from_folder(name: str, value: Any, folder: Path) -> Any:
    """A file that a flag names, as the job file must name it."""
    if not (_READING[name].option.kind.names_file and isinstance(value, str)):
        return value
    file, mark, rest = value.partition("#")
    return _relative(Path(file), folder) + mark + rest if Path(file).is_file() else value


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        # On another drive.
        return file.resolve().as_posix()


def _claims(
    page: _Page, file: Path, options: dict[str, Any], sheets: dict[str, str]
) -> Claims | None:
    given = set(options)
    claims = page.attempt("The claims cannot be read yet.", lambda: read_claims(file, **options))
    if claims is None:
        for role, example in {"amount": "Incurred", "date": "Date of loss"}.items():
            if role not in given:
                page.key(role, example, active=False)
        for role in sheets.keys() & set(_YEARLY):
            page.key(role, sheets[role])
        return None
    # A named column is taken on trust, so those that were found are shown and not set.
    for role, name in claims.origin.columns.items():
        value = name.split(" + ") if role == "amount" and " + " in name else name
        if role not in ("paid", *given):
            page.key(role, value, f"Found unaided: {claims.origin.reasons[role]}.", False)
    floor = (
        None
        if "floor" in (*sheets, *given)
        else _floor(page, claims, read_grid(file, cast(ReadOptions, options))[0].title)
    )
    wanted: dict[str, Any] = {"floor": floor} if floor else {}
    wanted |= {role: sheets[role] for role in _YEARLY if role in sheets}
    if "premium" in wanted and "exposure" in wanted:
        page.doubts.append(
            f"The premium is the measure of volume, and not {wanted.pop('exposure')!r}."
        )
    for role, value in wanted.items():
        tried = options | {role: value}
        read = page.attempt(f"{role} is not set.", partial(read_claims, file, **tried))
        page.key(role, value, _READING[role].option.help, read is not None)
        options = tried if read else options
        claims = read or claims
    for role in ("index", "premium"):
        if role not in (*wanted, *given):
            page.key(role, role.title(), _READING[role].option.help, False)
            page.doubts.append(f"No {role} was found. Without one, old years count as they stand.")
    if claims.resolution and "period" not in given:
        page.key(
            "period", claims.calendar[[0, -1]].tolist(), "From the first claim to the last.", False
        )
    if "year_starts" not in given:
        page.key("year_starts", 1, "The month in which a treaty year starts.", False)
    if claims.resolution and "forecast_year" not in given:
        page.key("forecast_year", claims.forecast_year, "The year to price.", False)
    page.doubts += claims.forecast_basis.doubts()
    page.doubts += claims.warnings
    return claims


def _floor(page: _Page, claims: Claims, title: str) -> float | None:
    """From the title if the claims bear it out, or else a round figure under the least of them."""
    least = claims.amounts.min()
    if claims.history is not None:
        least = claims.history.valuations.groupby("claim")["amount"].max().min()
    # The claims tell whether 250.000 has a decimal point.
    written = (form for text in _FLOOR.findall(title) for form in (text, text.replace(".", ",")))
    for stated in map(read_amount, written):
        if stated and 0.5 * stated < least < 1.5 * stated:
            return stated
    unit = 10.0 ** np.floor(np.log10(least) - 1)
    floor = float(f"{np.floor(least / unit) * unit:.2g}")
    page.doubts.append(
        "The file does not say from what size claims are listed. The floor is set to "
        f"{figure(floor)}, just under the least that any claim reached. Ask for the true one."
    )
    return floor


def _model(page: _Page, claims: Claims | None) -> None:
    page.table("[development]")
    if claims is not None and claims.can_develop:
        page.key("develop", True, repr(claims.history))
    else:
        page.key("pattern", [0.35, 0.6, 0.85, 1], "The share of large claims known, by age.", False)
        if claims is not None:
            page.doubts.append(
                "There is no history, so claims are taken as final unless you give a pattern."
            )
    page.table("[model]")
    start = 1.0 if claims is None else float(f"{np.median(claims.amounts):.1g}")
    page.key("threshold", start, "By default it is estimated.", False)
    page.key(
        "alpha",
        [1.5, 2.5],
        "Your own view of the Pareto alpha. These are no market's figures.",
        False,
    )


def _profile(page: _Page, file: Path, sheet: str | None, claims: Claims | None) -> None:
    found = sheet and page.attempt(
        "The profile is not used.", lambda: read_profile(f"{file}#{sheet}")
    )
    largest = None
    if found:
        bands = found[0]
        lacking = [
            key
            for key, column in (("curve", "c"), ("loss_ratio", "loss_ratio"))
            if column not in bands
        ]
        page.table("[exposure_rating]")
        page.key(
            "profile",
            sheet,
            "Its exposure rate of each layer is blended with the claims.",
            not lacking,
        )
        page.key("curve", 3, "The Swiss Re c, or a file of points.", False)
        page.key("loss_ratio", 0.6, active=False)
        page.key(
            "within", 2, "You are 90% sure of the exposure rate within this factor.", not lacking
        )
        if lacking:
            page.doubts.append(
                f"The profile is not used until you set it, with {' and '.join(lacking)}."
            )
        largest = float(np.nanmax(bands.filter(["sum_insured", "upper"])))
    page.table("[forecast]")
    if largest is None:
        page.key("max_claim", 1e8, "The largest possible claim. It makes the mean finite.", False)
    else:
        holds = claims is not None and largest >= claims.amounts.max()
        page.key("max_claim", largest, "The profile's largest sum insured.", holds)


def _programme(page: _Page, file: Path, sheet: str | None) -> None:
    tables = None
    if sheet:
        grid = page.attempt("No programme was read.", lambda: read_grid(file, {"sheet": sheet})[0])
        tables = grid and _treaties(page, grid)
    valid = bool(
        tables
        and page.attempt(
            "The treaties are not set.", lambda: Programme.of_tables(tables, repr(sheet))
        )
    )
    if not sheet:
        page.doubts.append("No programme was found. Add a [[treaty]] for each layer to quote.")
    for terms in tables or [{"layer": "5m xs 3m", "reinstatements": "1@100%"}]:
        page.table("[[treaty]]" if valid else "# [[treaty]]")
        for term, value in terms.items():
            page.key(term, value, active=valid)


def _term_of(column: Column) -> str | None:
    cells = column.text()
    if cells.ne("").any() and cells[cells != ""].str.contains(r"(?i)\d\w* ?xs ?\D{0,4}\d").all():
        return "layer"
    plain = " ".join(re.findall(r"[a-z]+", unaccented(column.name)))
    return next((term for term, pattern in _TERMS.items() if re.search(pattern, plain)), None)


def _lists_layers(book: Workbook, sheet: str) -> bool:
    """Whether a sheet is a short table of limits and attachments, whatever its name."""
    try:
        grid = book.grid(sheet, most=HEAD)
    except InputError:
        return False
    terms = {_term_of(grid[position]) for position in range(len(grid.names))}
    return len(grid.rows) <= _MOST_LAYERS and ("layer" in terms or {"limit", "attachment"} <= terms)


def _treaties(page: _Page, grid: Grid) -> list[dict[str, Any]]:
    terms: dict[str, int] = {}
    for position, name in enumerate(grid.names):
        term = _term_of(grid[position])
        if term and term not in terms:
            terms[term] = position
        elif grid[position].text().ne("").any():
            page.doubts.append(
                f"The programme's column {name!r} is not read. Add its terms by hand."
            )
    if {"limit", "attachment"} <= set(terms) and "layer" in terms:
        terms["name"] = terms.pop("layer")
    if not terms.keys() & {"reinstatements", "aggregate_limit"}:
        page.doubts.append("No reinstatements were found, so they are taken as unlimited and free.")
    skipped = grid.blank(np.arange(len(grid.rows))) | is_total_label(grid[0], bare=True)
    tables = []
    for row in np.flatnonzero(~skipped):
        cells = {term: grid.cells[position].iloc[row] for term, position in terms.items()}
        table = {
            term: _term(term, cell) for term, cell in cells.items() if label(cell) not in ("", "-")
        }
        tables.append({"kind": "excess_of_loss", **table})
    return tables


def _term(term: str, cell: Any) -> Any:
    text = label(cell)
    if term in ("name", "layer", "reinstatements"):
        return text
    if re.fullmatch(r"[\d.]+ ?%", text):
        return float(text.rstrip("% ")) / 100
    # Text such as 250.000 could be either of two amounts, and is left for the user to settle.
    if isinstance(cell, str) and re.search(r"(?<![\d.])\d{1,3}\.\d{3}(?![\d.])", text):
        return f"{text}?"
    amount = read_amount(text)
    return text if amount is None else amount
