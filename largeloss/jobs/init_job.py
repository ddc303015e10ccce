"""``largeloss init``: what a workbook holds, written as a job file to check and edit."""

import os
import re
import textwrap
import tomllib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from largeloss._display import figure
from largeloss._files import expanded, reading
from largeloss._outputs import write_file
from largeloss._spelling import option
from largeloss._toml import as_toml, dotted
from largeloss.claims import Claims
from largeloss.errors import InputError, comma_list
from largeloss.findings import with_findings
from largeloss.jobs.job_file import checked, claims_of, job_of
from largeloss.jobs.workbook_audit import money_of
from largeloss.options.job import Job, by_name
from largeloss.options.tables import ReadOptions
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook, opened
from largeloss.reading.cells.layout import BY_YEAR
from largeloss.reading.cells.limits import amount_name
from largeloss.reading.cells.sources import is_workbook
from largeloss.reading.entry import read_claims
from largeloss.reading.listing.proposal.sheets import claims_sheets
from largeloss.reading.listing.triangles import CLAIM, VALUED
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.risk_profile import Money, read_profile
from largeloss.reading.programme.programme_sheet import read_programme
from largeloss.reading.programme.proposal import EXPIRING
from largeloss.reading.side_sheets import growths_in, profiles_among, tables_by_sheet
from largeloss.reading.standard_workbook import settings_of, with_settings
from largeloss.reading.table_names import table_of
from largeloss.treaties import Programme

_READING = by_name("claims")
#: In the order in which each needs the ones before.
_YEARLY = ("floor", "index", "premium", "premium_index", "rate_change", "exposure")


@dataclass
class _Page:
    """The lines of the job file, and the doubts that head it."""

    lines: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    #: What the standard workbook sets outside ``[claims]``. It holds over what would be proposed.
    settings: Job = field(default_factory=Job)
    settled: Mapping[str, Any] = field(default_factory=dict)

    def table(self, name: str) -> None:
        """Start one of a job's tables."""
        self.lines += ["", f"[{name}]"] if name != "top" else []
        self.settled = {}
        for key, value in getattr(self.settings, name).items():
            self.key(key, value)
        self.settled = getattr(self.settings, name)

    def key(self, name: str, value: Any, why: str = "", active: bool = True) -> None:
        if name not in self.settled:
            line = f"{'' if active else '# '}{name} = {as_toml(value)}"
            self.lines.append(f"{line}  # {_one_line(why)}" if why else line)

    def attempt[T](self, what: str, work: Callable[[], T]) -> T | None:
        try:
            return with_findings(work).result
        except InputError as error:
            self.doubts.append(f"{what} {error}")
            return None


def _one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def write_job(source: Path, out: Path, given: ReadOptions) -> list[str]:
    """Write the job file, and return its doubts. ``given`` settles what would be looked for."""
    if expanded(out).exists():
        raise InputError(
            f"{out} exists, and init overwrites nothing. Give another {option('out')}."
        )
    with reading(source) as file:
        book = opened(file) if is_workbook(file) else None
        page = _survey(file, book, out, given)
    heading = ["What largeloss found. Check it, then run: largeloss report " + _one_line(out.name)]
    heading += [f"DOUBT: {_one_line(doubt)}" for doubt in page.doubts]
    comments = [
        f"# {line}" for text in heading for line in textwrap.wrap(text, 96, subsequent_indent="  ")
    ]
    write_file(out, "\n".join([*comments, "", *page.lines, ""]).encode())
    return page.doubts


def _survey(file: Path, book: Workbook | None, out: Path, given: ReadOptions) -> _Page:
    page = _Page(settings=Job.of(None, [s for s in settings_of(file) if s[0].table != "claims"]))
    options: dict[str, Any] = dict(with_settings(file, given))
    offered = _offered(page, book, options) if book else {}
    page.table("top")
    page.key("title", file.stem)
    page.key("seed", 1, "One seed gives one result.")
    page.table("claims")
    page.key("file", _relative(file, out.parent))
    for name, value in options.items():
        for key, each in dotted({name: value}) if name == "layout" else [(name, value)]:
            if each is not None:
                page.key(key, _from_folder(name, each, out.parent))
    sheet = book.cells(offered["programme"]) if book and "programme" in offered else None
    claims = _claims(page, file, options, offered, _covers_expenses(sheet, options))
    _model(page, claims)
    profiles = list(map(book.cells, offered.get("profile", ()))) if book else []
    _profile(page, profiles, options, claims)
    _programme(page, sheet, options, claims)
    if claims is not None:
        # The doubts that every run of this job will raise.
        document = tomllib.loads("\n".join(page.lines))
        document["claims"]["file"] = str(file.resolve())
        read = page.attempt(
            "The job cannot run yet.", lambda: claims_of(checked(job_of(document, out)))
        )
        page.doubts += [*(read or claims).forecast_basis.doubts(), *(read or claims).warnings]
    return page


def _offered(page: _Page, book: Workbook, options: dict[str, Any]) -> dict[str, Any]:
    """Settle the claims' sheet; and for each table that is not given, find a sheet or a growth."""
    log = ReadingLog.of(options)
    wanted = options.get("sheet")
    if wanted is None:
        chosen = partial(claims_sheets, book, amount_name(options), log)  # type: ignore[arg-type]
        sheets = page.attempt("No sheet was chosen.", chosen) or []
    else:
        sheets = list(map(book.find, wanted if isinstance(wanted, list) else [wanted]))
    # A choice that is in doubt is not written down, so that the doubt stays.
    if sheets and not log.doubts:
        options["sheet"] = sheets[0] if len(sheets) == 1 else sheets
    found = {s: t for s, t in tables_by_sheet(book, sheets).items() if not log.ignores(s)}
    offered: dict[str, Any] = {}
    for table in (*BY_YEAR, "profile", "programme"):
        holding = [sheet for sheet, tables in found.items() if table in tables]
        holding.sort(key=lambda sheet: (sheet in book.hidden, table_of(sheet) != table))
        rates = {
            g.rate
            for own in growths_in(book, list(found)).values()
            for g in own
            if g.table == table
        }
        if options.get(table) is not None:
            continue
        if table == "programme" and len(holding) > 1:
            holding = [s for s in holding if not re.search(EXPIRING, s.lower())] or holding
        if len(holding) > 1 and table == "programme":
            page.doubts.append(
                f"The {table} could be in {comma_list(holding)}. The first is taken."
            )
        if table == "profile":
            offered[table] = profiles_among(holding)
        elif holding or len(rates) == 1:
            offered[table] = holding[0] if holding else min(rates)
    return offered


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


def _read(file: Path, options: Mapping[str, Any]) -> Claims:
    """Without what depends on a table that is not set yet."""
    if options.get("premium") is None:
        options = {**options, "rate_change": None, "premium_index": None}
    layout = options.get("layout")
    if isinstance(layout, Mapping):
        layout = {t: x for t, x in layout.items() if t not in BY_YEAR or options.get(t) is not None}
    return read_claims(file, **{**options, "layout": layout})


def _claims(
    page: _Page,
    file: Path,
    options: dict[str, Any],
    offered: Mapping[str, Any],
    with_expenses: bool,
) -> Claims | None:
    given = set(options)
    claims = page.attempt("The claims cannot be read yet.", partial(_read, file, options))
    if claims is None:
        for role, example in {"amount": "Incurred", "date": "Date of loss"}.items():
            if role not in given:
                page.key(role, example, active=False)
        for role in (role for role in _YEARLY if role in offered):
            page.key(role, offered[role], active=role != "exposure" or "premium" not in offered)
        return None
    # Limits may show only once the expenses are out of the amount.
    while policy := {
        n: x for n, x in _of_policies(claims, with_expenses).items() if n not in given
    }:
        given |= set(policy)
        read = page.attempt(
            f"{comma_list(policy)} is not set.", partial(_read, file, options | policy)
        )
        for name, value in policy.items():
            page.key(name, value, _READING[name].option.help, read is not None)
        if read is not None:
            options |= policy
            claims = read
    # A named column is taken on trust, so those that were found are shown and not set.
    for role, name in claims.origin.columns.items():
        value = name.split(" + ") if role == "amount" and " + " in name else name
        if role not in ("paid", *given) and name not in (CLAIM, VALUED):
            page.key(role, value, f"Found unaided: {claims.origin.reasons[role]}.", False)

    def take(name: str, value: Any) -> None:
        nonlocal claims
        read = page.attempt(f"{name} is not set.", partial(_read, file, options | {name: value}))
        page.key(name, value, _READING[name].option.help, read is not None)
        given.add(name)
        if read is not None:
            options[name] = value
            claims = read

    for name in ("year_starts", "period"):
        if name in claims.origin.proposed and name not in given:
            take(name, claims.origin.proposed[name])
    if "floor" not in (*offered, *given):
        take("floor", claims.origin.proposed.get("floor") or _guessed_floor(page, claims))
    for name in _YEARLY:
        has_premium = options.get("premium") is not None
        is_needed = {"exposure": not has_premium, "premium": "exposure" not in given}
        if name in offered and is_needed.get(name, has_premium or name in ("floor", "index")):
            take(name, offered[name])
    for role in ("index", "premium"):
        if role not in given and not (role == "premium" and "exposure" in given):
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
    set_already = dict(dotted(options.get("layout") or {}))
    for key, value in dotted(claims.origin.proposed["layout"]):
        if key not in set_already:
            page.key(f"layout.{key}", value, "Found unaided.", False)
    return claims


def _covers_expenses(sheet: Cells | None, options: Mapping[str, Any]) -> bool:
    """Whether the programme says how it treats them."""
    with suppress(InputError):
        tables = read_programme(sheet, options, None, ReadingLog()) if sheet else []
        return any("expenses" in table for table in tables)
    return False


def _of_policies(claims: Claims, with_expenses: bool) -> dict[str, Any]:
    """The options for limits, deductibles and expenses that the workbook itself calls for."""
    proposed = claims.origin.proposed
    names = ["limit"]
    if proposed.get("is_net_of_deductible"):
        names.append("deductible")
    if with_expenses:
        names += ["amount", "expenses"]
    return {name: proposed[name] for name in names if name in proposed}


def _guessed_floor(page: _Page, claims: Claims) -> float:
    """A round figure under the least of the claims."""
    least = claims.amounts.min()
    if claims.history is not None:
        least = claims.history.valuations.groupby("claim")["amount"].max().min()
    least /= claims.index_factors.max()
    unit = 10.0 ** np.floor(np.log10(least) - 1)
    floor = float(f"{np.floor(least / unit) * unit:.2g}")
    page.doubts.append(
        "The size from which claims are listed was not found. The floor is set to "
        f"{figure(floor)}, just under the least that any claim reached. Ask for the true one."
    )
    return floor


def _model(page: _Page, claims: Claims | None) -> None:
    page.table("development")
    if claims is not None and claims.can_develop:
        page.key("develop", True, repr(claims.history))
    else:
        page.key("pattern", [0.35, 0.6, 0.85, 1], "The share of large claims known, by age.", False)
        if claims is not None:
            page.doubts.append(
                "There is no history, so claims are taken as final unless you give a pattern."
            )
    page.table("model")
    start = 1.0 if claims is None else float(f"{np.median(claims.amounts):.1g}")
    page.key("threshold", start, "By default it is estimated.", False)
    page.key(
        "alpha",
        [1.5, 2.5],
        "Your own view of the Pareto alpha. These are no market's figures.",
        False,
    )


def _profile(
    page: _Page, sheets: list[Cells], options: Mapping[str, Any], claims: Claims | None
) -> None:
    profile = None
    # Why a profile cannot be read is among the job's own doubts.
    with suppress(InputError):
        profile = read_profile(sheets, options, _money(claims)) if sheets else None
    if profile is not None:
        known = {*profile.bands, *page.settings.exposure_rating}
        is_whole = bool(known & {"c", "curve", "severity"}) and "loss_ratio" in known
        page.table("exposure_rating")
        why = "Its exposure rate of each layer is blended with the claims."
        names = [cells.sheet for cells in sheets]
        page.key("profile", names if len(names) > 1 else names[0], why, is_whole)
        if profile.is_of_limits:
            page.key("severity", "lognormal(10, 2)", "Yours, from the ground up.", False)
        else:
            page.key("curve", 3, "The Swiss Re c, or a file of points.", False)
        page.key("loss_ratio", 0.6, active=False)
        page.key("within", 2, "You are 90% sure of the exposure rate within this factor.", is_whole)
    page.table("forecast")
    if claims is not None and claims.has_limits:
        page.key("policy_limits", "listed", "The default. Or shares: {1m = 0.4, 5m = 0.6}.", False)
    elif profile is None or profile.is_open:
        page.key("max_claim", 1e8, "The largest possible claim. It makes the mean finite.", False)
    else:
        holds = claims is not None and profile.largest >= claims.amounts.max()
        page.key("max_claim", profile.largest, "The profile's largest sum insured.", holds)


def _money(claims: Claims | None) -> Money | None:
    return None if claims is None else money_of(claims)


def _programme(
    page: _Page,
    sheet: Cells | None,
    options: Mapping[str, Any],
    claims: Claims | None,
) -> None:
    tables = None
    is_valid = False
    log = ReadingLog.of(options)
    if sheet is None:
        page.doubts.append("No programme was found. Add a [[treaty]] for each layer to quote.")
    else:
        work = partial(read_programme, sheet, options, _money(claims), log)
        tables = page.attempt("No programme was read.", work)
        if tables is not None:
            build = partial(Programme.of_tables, tables, repr(sheet.sheet))
            is_valid = page.attempt("The treaties are not set.", build) is not None
        if is_valid and claims is not None and "expense_ratio" not in claims.rows:
            for layer, _, _ in build().layers():
                page.attempt("The job cannot be priced yet.", partial(layer.check_expenses, False))
        if claims is None or not is_valid:
            page.doubts += log.doubts
    page.table("quote")
    page.key("loading", ["standard_deviation", 0.1], 'Or ["wang", 0.25] and others.', False)
    if is_valid and "discount" in log.proposed:
        page.key("discount", log.proposed["discount"], "The programme's.")
    if page.settings.sampling:
        page.table("sampling")
    for terms in tables or [{"layer": "5m xs 3m", "reinstatements": "1@100%"}]:
        page.lines += ["", "[[treaty]]" if is_valid else "# [[treaty]]"]
        page.settled = {}
        for term, value in terms.items():
            page.key(term, value, active=is_valid)
