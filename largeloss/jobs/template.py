"""``largeloss template``: the standard workbook, blank or filled with what a job read."""

import datetime as dt
import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter

from largeloss._files import expanded
from largeloss._outputs import write_file
from largeloss._spelling import option
from largeloss._toml import as_toml
from largeloss.claims import Claims
from largeloss.claims.policies import POLICY, as_listed
from largeloss.errors import InputError
from largeloss.jobs.workbook_audit import job_doubts, profile_of
from largeloss.options.job import Job, find
from largeloss.reading.stages import Reading, read
from largeloss.reading.standard_workbook import HEADER, SETTINGS, with_settings
from largeloss.treaties.programme import KINDS
from largeloss.treaties.slip_terms import CHECKS

_SET_ASIDE, _NOTES = "Set aside", "Reading"
_CLAIMS = {
    "id": "Claim no",
    "date": "Date of loss",
    "year": "Year of loss",
    "reported": "Date reported",
    "type": "Type",
    "valued": "Valued at",
    "amount": "Incurred",
    "open": "Status",
    "policy_limit": "Limit",
    "deductible": "Deductible",
    "expense_ratio": "Expenses",
    "censored": "Capped",
}
#: The option that names each of those columns.
_ROLES = {"id": "claim", "year": "date", "open": "outstanding"}
_ROLES |= {"policy_limit": "limit", "expense_ratio": "expenses"}
_BY_YEAR = {
    "premium": (
        "Premium",
        "Subject premium",
        "In the money of its day. End with the year to price.",
    ),
    "rate_change": ("Rate changes", "Rate change", "Each year's change in premium rates, as 5%."),
    "index": (
        "Index",
        "Claims index",
        "Price levels, such as 100 and 103.5, up to the year to price.",
    ),
    "premium_index": (
        "Premium index",
        "Premium index",
        "Only if premium has price levels of its own.",
    ),
    "exposure": ("Exposure", "Exposure", "Volume in any unit, in place of the premium."),
    "floor": ("Floors", "Floor", "Only if the size from which claims are listed has changed."),
}
_PROFILE = {
    "limit": "Policy limit",
    "deductible": "Deductible",
    "lower": "From",
    "upper": "To",
    "risks": "Risks",
    "sum_insured": "Mean sum insured",
    "premium": "Premium",
    "c": "Curve c",
    "loss_ratio": "Loss ratio",
}
_TERMS = (
    *("name", "kind", "limit", "attachment", "reinstatements", "aggregate_deductible"),
    *("aggregate_limit", "franchise", "share", "ceded", "brokerage", "premium", "types"),
    "index_clause",
    *CHECKS,
)
_USUAL_SETTINGS = ("floor", "period", "as_at", "year_starts", "forecast_year", "max_claim")
_SHARES = ("Rate change", "Loss ratio", "Share", "Ceded", "Brokerage", "Commission")
#: A sheet's rows, less those of the help and the header.
_MOST_ROWS = 2**20 - 3


class _Sheet(NamedTuple):
    help: str
    table: pd.DataFrame


def write_template(job: Job | None, out: Path) -> list[str]:
    """Write the workbook, and return the doubts about what is in it."""
    if expanded(out).exists():
        raise InputError(
            f"{out} exists, and template overwrites nothing. Give another {option('out')}."
        )
    content, doubts = _workbook(job)
    write_file(out, content)
    return doubts


def _workbook(job: Job | None) -> tuple[bytes, list[str]]:
    if job is None:
        columns = [
            name for key, name in _CLAIMS.items() if key not in ("year", "censored", *POLICY)
        ]
        empty = {table: {} for table in _BY_YEAR}  # type: ignore[var-annotated]
        settings = dict.fromkeys(_USUAL_SETTINGS)
        profile = pd.DataFrame(columns=list(_PROFILE)[2:])
        return _written(_sheets(pd.DataFrame(columns=columns), empty, profile, [], settings)), []
    reading = read(job.source, job.claims)
    claims = Claims(**reading.fields)
    doubts = [*claims.warnings, *job_doubts(job, claims)]
    listing = _listing(reading, claims)
    if len(listing) > _MOST_ROWS:
        raise InputError(f"A sheet cannot hold {len(listing):,} rows. Raise the floor.")
    tables = reading.tables.used
    profile = profile_of(job, claims).bands if "profile" in job.exposure_rating else None
    treaties = job.quote["programme"].written if "programme" in job.quote else []
    settings = _settings(job, claims, listing, tables)
    sheets = _sheets(listing.rename(columns=_CLAIMS), tables, profile, treaties, settings)
    sheets = {name: sheet for name, sheet in sheets.items() if len(sheet.table)}
    aside = claims.set_aside.set_axis(["Row", "Reason", "Amount cell"], axis=1)
    said = [
        *(("Doubt", text) for text in doubts),
        *(("Note", text) for text in claims.origin.notes),
    ]
    sheets[_SET_ASIDE] = _Sheet("The rows of the source that are not among the claims.", aside)
    sheets[_NOTES] = _Sheet(
        "How the source was read.", pd.DataFrame(said, columns=["Kind", "Text"])
    )
    return _written(sheets), doubts


def _listing(reading: Reading, claims: Claims) -> pd.DataFrame:
    """A row for each claim or valuation, in the money of its day."""
    rows = reading.listing.frame.reset_index(drop=True)
    history = claims.history
    if history is not None:
        own = reading.listing.frame
        references = dict(
            zip("row " + own["row"].astype("str"), own.get("reference", ()), strict=False)
        )
        rows = history.claims.assign(id=history.claims["id"].replace(references))
    elif "reference" in rows:
        rows = rows.assign(id=rows["reference"])
    ids = rows.get("id", pd.Series("", rows.index)).astype("str").replace("", "no id")
    turn = ids.groupby(ids.str.casefold()).cumcount()
    ids = ids.mask(turn > 0, ids + " (" + (turn + 1).astype("str") + ")")
    rows = rows.filter([*_CLAIMS]).assign(id=ids if "id" in rows else np.arange(1, len(rows) + 1))
    if history is not None:
        rows = rows.drop(columns="amount").iloc[history.valuations["claim"]].reset_index(drop=True)
        rows = rows.assign(**history.valuations[["valued", "amount"]])
        rows["open"] = history.valuations["open"].map({1: "Open", 0: "Closed"})
    factors = (
        claims.index_factors[rows["year"].to_numpy(np.int64, na_value=0) - claims.calendar[0]]
        if claims.resolution
        else 1.0
    )
    rows["amount"] = as_listed(rows["amount"], factors, rows.get("deductible", 0))
    if "expense_ratio" in rows:
        rows["expense_ratio"] *= rows["amount"]
    for name in {"amount", *POLICY} & set(rows):
        rows[name] = rows[name].replace(np.inf, np.nan).map(lambda x: float(f"{x:.13g}"))
    rows["censored"] = (
        rows["censored"].map({True: "Y", False: "N"}) if rows["censored"].any() else None
    )
    rows = rows.drop(columns="year" if claims.resolution == "day" else "date")
    return rows.filter([*_CLAIMS]).dropna(axis=1, how="all")


def _settings(
    job: Job, claims: Claims, listing: pd.DataFrame, tables: Mapping[str, Any]
) -> dict[str, Any]:
    options: dict[str, Any] = dict(with_settings(job.source, job.claims))
    found: dict[str, Any] = {"sheet": "Claims"}
    found |= dict.fromkeys(("date", "type", "valued", "reported", "outstanding"), False)
    found |= {_ROLES.get(key, key): _CLAIMS[key] for key in listing}
    kept = (
        "floor",
        "years",
        "year_starts",
        "money_year",
        "forecast_year",
        "index",
        "premium_index",
    )
    found |= {name: options[name] for name in kept if options.get(name) is not None}
    if "floor" not in found and claims.floor is not None:
        found["floor"] = claims.origin.proposed["floor"]
    found |= {table: _BY_YEAR[table][0] for table in tables}
    if claims.period is not None:
        found["period"] = f"{claims.period.start} to {claims.period.end}"
    if claims.as_at is not None:
        found["as_at"] = claims.as_at
    if claims.history is not None and claims.history.valuation_days is not None:
        found["valuations"] = list(map(str, claims.history.valuation_days))
    layout: dict[str, Any] = {t: {"values": "levels"} for t in tables if "index" in t}
    layout |= {"rate_change": {"values": "changes"}} if "rate_change" in tables else {}
    if claims.origin.scale != 1:
        money = ["claims", *{"premium", "floor"} & tables.keys(), "profile", "programme"]
        layout |= {table: {"unit": claims.origin.scale} for table in money}
    found |= {"layout": layout} if layout else {}
    found |= {"movements": False} if claims.history is not None else {}
    found["ignore"] = [_SET_ASIDE, _NOTES]
    for each, value in job.items():
        if each.table != "claims" and each.name not in ("programme", "profile"):
            found[each.name if find(each.name) == each else each.path] = value
    return found


def _sheets(
    listing: pd.DataFrame,
    tables: Mapping[str, Mapping[int, float]],
    profile: pd.DataFrame | None,
    treaties: Sequence[Any],
    settings: Mapping[str, Any],
) -> dict[str, _Sheet]:
    text = (
        "A row for each claim, or for each valuation of it. Amounts are gross, in the money of "
        "their day."
    )
    sheets = {"Claims": _Sheet(text, listing)}
    for table, values in tables.items():
        name, column, text = _BY_YEAR[table]
        sheets[name] = _Sheet(text, pd.DataFrame(sorted(values.items()), columns=["Year", column]))
    if profile is not None:
        text = (
            "A row for each band of sums insured, for the year to price. Leave the top open if it "
            "is."
        )
        if "limit" in profile:
            text = "A row for each policy limit, for the year to price."
            profile = profile.drop(columns="sum_insured")
        sheets["Profile"] = _Sheet(text, profile.filter([*_PROFILE]).rename(columns=_PROFILE))
    terms = pd.DataFrame(list(map(_terms, treaties)), columns=list(_TERMS), dtype=object)
    terms = (
        terms.dropna(axis=1, how="all")
        if len(terms)
        else terms.drop(columns=["kind", "ceded", "types", "index_clause", *list(CHECKS)[1:]])
    )
    names = {term: term.replace("_", " ").capitalize() for term in _TERMS} | {
        "types": "Claim types"
    }
    text = "A row for each layer. A limit is a width, in the unit of the claims."
    sheets["Programme"] = _Sheet(text, terms.rename(columns=names))
    rows = [(name, value, find(name).option.help) for name, value in settings.items()]  # type: ignore[union-attr]
    text = (
        "Any key of a job file. An empty value is not set. Write a period as 2015-01-01 to "
        "2025-06-30."
    )
    sheets[SETTINGS] = _Sheet(text, pd.DataFrame(rows, columns=list(HEADER), dtype=object))
    return sheets


def _terms(treaty: Any) -> dict[str, Any]:
    terms = {
        f.name: getattr(treaty, f.name)
        for f in fields(treaty)
        if getattr(treaty, f.name) != f.default
    }
    if "index_clause" in terms:
        terms["index_clause"] = {
            k: x for k, x in asdict(terms["index_clause"]).items() if x is not None
        }
    if prices := terms.get("reinstatements"):
        runs = [(len(list(run)), price) for price, run in groupby(prices)]
        terms["reinstatements"] = ", ".join(f"{n}@{100 * price:.12g}%" for n, price in runs)
    elif "reinstatements" in terms:
        terms["reinstatements"] = "none"
    return terms | {"kind": next(name for name, kind in KINDS.items() if type(treaty) is kind)}


def _cell(value: Any) -> Any:
    if isinstance(value, Mapping | list | tuple | bool):
        return as_toml(value)
    if isinstance(value, str):
        return value
    if value is None or pd.isna(value):
        return None
    return "unlimited" if value == math.inf else value


def _written(sheets: Mapping[str, _Sheet]) -> bytes:
    options = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, options) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        helping = book.add_format({"italic": True, "font_color": "#555555"})
        heading = book.add_format({"bold": True, "bottom": 1, "align": "left"})
        styles = {
            code: book.add_format({"num_format": code, "align": "left"})
            for code in ("General", "yyyy-mm-dd", "0.0#%", "#,##0", "#,##0.00")
        }
        for name, (text, table) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.write_string(0, 0, text, helping)
            sheet.write_row(2, 0, list(table.columns), heading)
            sheet.freeze_panes(3, 0)
            for place, column in enumerate(table.columns):
                cells = list(map(_cell, table[column].tolist()))
                widths = [len(cell) for cell in (column, *cells[:200]) if isinstance(cell, str)]
                sheet.set_column(place, place, min(max(15, *widths) + 2, 120))
                for row, cell in enumerate(cells, 3):
                    if isinstance(cell, str):
                        sheet.write_string(row, place, cell)
                    elif cell is not None:
                        sheet.write(row, place, cell, styles[_style(column, cell)])
    return buffer.getvalue()


def _style(column: str, cell: Any) -> str:
    if isinstance(cell, dt.date):
        return "yyyy-mm-dd"
    if column in _SHARES:
        return "0.0#%"
    if (isinstance(cell, int) and column != "Value") or (column == "Value" and abs(cell) < 3000):
        return "General"
    return "#,##0" if abs(cell) >= 1000 or cell == round(cell) else "#,##0.00"
