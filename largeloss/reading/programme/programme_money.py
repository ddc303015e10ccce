"""A programme sheet's amounts in the claims' money, also where it gives them as rates."""

import math
import re
from typing import Any

import numpy as np

from largeloss._display import figure
from largeloss.reading.cells.cells import line_of
from largeloss.reading.cells.layout import setting
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.programme.programme_table import (
    AMOUNTS,
    BY_HAND,
    Sheet,
    amount_in,
)
from largeloss.reading.programme.slip_wording import Figure
from largeloss.reading.values.sense import audit_currency, into_listings_unit
from largeloss.reading.values.titles import Amount, currency_in, unit_in
from largeloss.treaties.terms import looks_like_shares

#: Two subject premiums within this share of each other are one.
_SAME_PREMIUM = 0.02


def in_claims_money(
    sheet: Sheet, tables: list[dict[str, Any]], given: float | None, money: Money | None
) -> list[dict[str, Any]]:
    grid = sheet.grid
    of_title = getattr(unit_in(grid.titles), "size", None)
    names = {t: grid.full_name(sheet.terms.get(t, sheet.terms.get("layer", 0))) for t in AMOUNTS}
    units = {
        t: given or getattr(unit_in([name]), "size", None) or of_title for t, name in names.items()
    }
    stated = units["attachment"] or units["limit"]
    listings = money.unit if money else 1.0
    points = [t["attachment"] for t in tables if isinstance(t.get("attachment"), Amount)]

    def scaled(amount: Amount, factor: float) -> float:
        return round(amount.value / listings if amount.is_whole else amount.value * factor, 9)

    def lowest(factor: float) -> float:
        return min(filter(None, (scaled(point, factor) for point in points)), default=0.0)

    def makes_sense(factor: float) -> bool:
        return (
            not money
            or not lowest(factor)
            or money.largest / 800 < lowest(factor) < 10 * money.largest
        )

    factor = (stated or listings) / listings
    if money and not given:
        factor = into_listings_unit(
            "The programme", "programme", stated, listings, makes_sense, sheet.log
        )
        if not makes_sense(factor):
            size = listings * (1e3 if lowest(factor) < money.largest else 1e-3)
            size *= 1e3 if lowest(factor) < money.largest / 1e5 else 1
            sheet.doubt(
                f"The programme attaches at {figure(lowest(factor))}, and the largest claim is "
                f"{figure(money.largest)}. If their units differ, run init with "
                f"{setting('programme', unit=size)}."
            )
    if money:
        said = [names["limit"], *grid.titles, line_of([c for column in grid.cells for c in column])]
        audit_currency("The programme", "programme", currency_in(said), money.currency, sheet.log)

    def in_figures(figures: Any) -> Any:
        if isinstance(figures, list):
            return list(map(in_figures, figures))
        amount = amount_in(figures.text) if isinstance(figures, Figure) else None
        return figures if amount is None else scaled(amount, factor)

    for table in tables:
        for term, amount in table.items():
            if isinstance(amount, Amount):
                own = (units[term] or stated or 1) / (stated or 1) if stated else 1
                table[term] = scaled(amount, factor * own)
            elif isinstance(amount, list | Figure):
                table[term] = in_figures(amount)
        if table.get("aggregate_limit") == math.inf:
            del table["aggregate_limit"]
        upper = table.pop("upper", None)
        if "limit" not in table and upper is not None and isinstance(table["attachment"], float):
            table["limit"] = upper - table["attachment"]
    return tables


def subject_premiums(sheet: Sheet, tables: list[dict[str, Any]], money: Money | None) -> None:
    """Each layer's own, or else the job's; NaN if there is neither."""
    whole = money.premium if money and money.premium else math.nan
    for table in tables:
        share = table.setdefault("subject_premium", whole) / whole
        if abs(share - 1) > _SAME_PREMIUM:
            name = sheet.grid.names[sheet.terms["subject_premium"]]
            is_used = 0.01 < share < 100
            sheet.doubt(
                f"The programme's {name!r} differs from the premium of the year to price, "
                f"{figure(whole)}. Rates are taken on {'it' if is_used else 'the latter'}, and "
                "the claims are forecast at the volume of the latter. Check that both are of one "
                "business.",
                name,
            )
            if not is_used:
                table["subject_premium"] = whole


def offered_premiums(sheet: Sheet, tables: list[dict[str, Any]]) -> None:
    """Where no amount is given: from a rate on the subject premium or the line, or the deposit."""
    for table in tables:
        bases = {"rate": table["subject_premium"], "rate_on_line": table.get("limit")}
        rates = {term: table.pop(term) for term in bases if term in table}
        for term, rate in rates.items():
            base = bases[term]
            if isinstance(base, float) and math.isfinite(base):
                table.setdefault("premium", round(rate * base, 6))
        if "deposit" in table:
            table.setdefault("premium", table.pop("deposit"))
        if rates and "premium" not in table:
            name = sheet.grid.names[sheet.terms[min(rates)]]
            sheet.doubt(f"The programme's column {name!r} gives no premium here. {BY_HAND}", name)


def from_shares(sheet: Sheet, tables: list[dict[str, Any]]) -> None:
    """A swing's rates are of the subject premium, and a corridor's loss ratios of the layer's."""
    for table in tables:
        subject = table.pop("subject_premium")
        is_fixed = "swing" not in table and not re.search(
            r"[1-9]\d* ?%", str(table.get("reinstatements"))
        )
        own = table.get("premium", math.nan) if is_fixed else math.nan
        for term, base in (("swing", subject), ("premium", subject), ("corridor", own)):
            given = table.get(term)
            figures = given if isinstance(given, list) else [given]
            if not any(isinstance(each, Figure) for each in figures):
                continue
            amounts: list[Any] = [
                round(base * (math.nan if x.share is None else x.share), 6)
                if isinstance(x, Figure)
                else x
                for x in figures
                if getattr(x, "text", "") != "+"
            ]
            if term == "corridor" and len(figures) == 3:
                amounts[1] += amounts[0]
            table[term] = amounts if isinstance(given, list) else amounts[0]
            if np.isnan(amounts).any():
                del table[term]
                sheet.doubt(
                    f"The programme's {term} is a share of a premium that is not known. {BY_HAND}"
                )
        for term in ("corridor", "swing"):
            if (
                term in table
                and isinstance(table["limit"], float)
                and looks_like_shares(table[term], table["limit"])
            ):
                sheet.doubt(
                    f"The programme's {term}, {table.pop(term)}, seems to be in shares. Write them "
                    "with a % sign, or give the term to the treaty in amounts."
                )
