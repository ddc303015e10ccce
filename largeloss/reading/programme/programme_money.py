"""A programme sheet's amounts in the claims' money, also where it gives them as rates.

Each step changes the treaties' terms in place. `read_programme` runs the steps in order.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from largeloss._display import figure
from largeloss.findings import Remedy
from largeloss.notation.amounts import Amount
from largeloss.notation.currencies import currency_in
from largeloss.notation.shares import as_shares, percentages_in
from largeloss.notation.units import THOUSAND
from largeloss.reading.cells.cells import line_of
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.programme.programme_table import (
    BY_HAND,
    ProgrammeTable,
    TreatyTerms,
    amount_in,
    amount_roles,
    for_init,
)
from largeloss.reading.programme.slip_wording import Figure
from largeloss.reading.values.sense import audit_currency, into_listings_unit
from largeloss.reading.values.titles import unit_in
from largeloss.treaties.tables import TERMS
from largeloss.treaties.terms import looks_like_shares

#: The lowest attachment is expected between these many times under and over the largest claim.
_FAR_UNDER, _FAR_OVER = 800, 10
#: An attachment this many times under the largest claim is out by a million, not by a thousand.
_MILLIONS_UNDER = 1e5
#: Two subject premiums within this share of each other are one.
_SAME_PREMIUM = 0.02
#: Two figures that are the same but for rounding lie within this share of each other.
_ROUNDED = 0.02
#: A subject premium this many times over or under the job's is in another unit.
_OTHER_UNIT = 100
#: A deposit, or a rounded rate, gives a premium within this share of the offered one.
_OTHER_OFFER = 0.3
#: Rounding to these decimals drops the noise of a change of unit, and of a rate times a premium.
_AMOUNT_DECIMALS, _PREMIUM_DECIMALS = 9, 6


def into_claims_money(
    table: ProgrammeTable, treaties: list[TreatyTerms], given: float | None, money: Money | None
) -> None:
    """Turn each written amount into a number in the claims' unit. The user may give the unit."""
    with_amounts = [name for name, term in TERMS.items() if term.has_amounts]
    units = {role: given or _stated_unit(table, role) for role in (*amount_roles(), *with_amounts)}
    stated = units["attachment"] or units["limit"]
    claims_unit = money.unit if money else 1.0
    factor = (stated or claims_unit) / claims_unit
    if money:
        every_cell = line_of([cell for column in table.grid.cells for cell in column])
        currency = currency_in([_full_heading(table, "limit"), *table.grid.titles, every_cell])
        if not given:
            factor = _checked_factor(table, treaties, units, currency, money)
        audit_currency("The programme", "programme", currency, money.currency, table.log)

    def factor_of(role: str) -> float:
        """The factor for one column, which may state another unit than the attachment's."""
        unit = units.get(role)
        if unit is None:
            return factor
        return factor * (unit / stated) if stated else unit / claims_unit

    def amount_of(role: str, written: Figure) -> float | None:
        amount = amount_in(written.text)
        return None if amount is None else _scaled(amount, factor_of(role), claims_unit)

    for terms in treaties:
        for role, value in terms.items():
            if isinstance(value, Amount):
                terms[role] = _scaled(value, factor_of(role), claims_unit)
            else:
                terms[role] = _with_amounts(value, partial(amount_of, role))
        if terms.get("aggregate_limit") == math.inf:
            del terms["aggregate_limit"]
        upper = terms.pop("upper", None)
        if upper is not None and isinstance(terms.get("attachment"), float):
            width = upper - terms["attachment"]
            _audit_top(table, terms.setdefault("limit", width), width)


def _audit_top(table: ProgrammeTable, limit: Any, width: float) -> None:
    """Doubt a layer whose limit is not the ``width`` from its attachment to its stated top."""
    if isinstance(limit, float) and not math.isclose(limit, width, rel_tol=_ROUNDED):
        heading = table.heading("upper")
        table.doubt(
            f"The programme's column {heading!r} is not each layer's attachment plus its limit, "
            "and is not read. Check the treaties' limits.",
            heading,
            code="programme-top-differs",
        )


def _full_heading(table: ProgrammeTable, role: str) -> str:
    """The heading over a role's column; or else over the layers, or over the first column."""
    return table.grid.full_name(table.positions.get(role, table.positions.get("layer", 0)))


def _stated_unit(table: ProgrammeTable, role: str) -> float | None:
    """The unit that a column's heading gives, or else the sheet's titles."""
    unit = unit_in([_full_heading(table, role), *table.grid.titles])
    return unit.size if unit else None


def _scaled(amount: Amount, factor: float, claims_unit: float) -> float:
    """An amount in the claims' unit. The sheet's ``factor`` does not apply to one such as "5m"."""
    value = amount.value / claims_unit if amount.is_whole else amount.value * factor
    return round(value, _AMOUNT_DECIMALS)


def _checked_factor(
    table: ProgrammeTable,
    treaties: list[TreatyTerms],
    units: Mapping[str, float | None],
    currency: str,
    money: Money,
) -> float:
    """The factor from the sheet's unit to the claims', with a doubt if the layers then look odd.

    The sheet states the ``currency``, and the ``units`` of some columns.
    """
    without_unit = [
        (role, value.value)
        for terms in treaties
        for role, value in terms.items()
        if isinstance(value, Amount) and not value.is_whole and not units.get(role)
        if 0 < value.value < math.inf
    ]
    attachments = [t["attachment"] for t in treaties if isinstance(t.get("attachment"), Amount)]

    def lowest(factor: float) -> float:
        scaled = (_scaled(attachment, factor, money.unit) for attachment in attachments)
        return min(filter(None, scaled), default=0.0)

    def makes_sense(factor: float) -> bool:
        attachment = lowest(factor)
        return not attachment or money.largest / _FAR_UNDER < attachment < _FAR_OVER * money.largest

    def is_borne_out(factor: float) -> bool:
        """Whether no layer costs more than the subject premium. Without bare amounts, 1 serves."""
        if not without_unit:
            return factor == 1
        prices = [value for role, value in without_unit if role in ("premium", "deposit")]
        return factor * max(prices, default=0.0) < (money.premium or math.inf)

    factor = into_listings_unit(
        "The programme",
        "programme",
        units["attachment"] or units["limit"],
        money.unit,
        makes_sense,
        table.log,
        names_currency=bool(currency),
        is_borne_out=is_borne_out,
        advice=lambda remedy: f"run init with {for_init(remedy)}",
    )
    if not makes_sense(factor):
        attachment = lowest(factor)
        unit = money.unit * (THOUSAND if attachment < money.largest else 1 / THOUSAND)
        if attachment < money.largest / _MILLIONS_UNDER:
            unit *= THOUSAND
        remedy = Remedy({"layout": {"programme": {"unit": float(unit)}}})
        table.doubt(
            f"The programme attaches at {figure(attachment)}, and the largest claim is "
            f"{figure(money.largest)}. If their units differ, run init with {for_init(remedy)}.",
            code="programme-unit",
            remedy=remedy,
        )
    return factor


def _with_amounts(value: Any, amount_of: Callable[[Figure], float | None]) -> Any:
    """A term's value with each `Figure` as its amount, where ``amount_of`` gives one."""
    if isinstance(value, Figure):
        return _with_amounts([value], amount_of)[0]
    if not isinstance(value, list):
        return value
    parts: list[Any] = []
    for part in value:
        amount = amount_of(part) if isinstance(part, Figure) else None
        if amount is None:
            parts.append(part)
        else:
            parts.append(parts[-1] + amount if part.is_width else amount)
    return parts


def add_subject_premiums(
    table: ProgrammeTable, treaties: list[TreatyTerms], money: Money | None
) -> None:
    """Give each treaty a ``subject_premium``: the sheet's, or else the job's, or else NaN."""
    of_job = money.premium if money and money.premium else math.nan
    for terms in treaties:
        ratio = terms.setdefault("subject_premium", of_job) / of_job
        if abs(ratio - 1) > _SAME_PREMIUM:
            heading = table.heading("subject_premium")
            is_used = 1 / _OTHER_UNIT < ratio < _OTHER_UNIT
            table.doubt(
                f"The programme's {heading!r} differs from the premium of the year to price, "
                f"{figure(of_job)}. Rates are taken on {'it' if is_used else 'the latter'}, and "
                "the claims are forecast at the volume of the latter. Check that both are of one "
                "business.",
                heading,
                code="subject-premium-differs",
            )
            if not is_used:
                terms["subject_premium"] = of_job


def add_offered_premiums(table: ProgrammeTable, treaties: list[TreatyTerms]) -> None:
    """Give a treaty without a ``premium`` the one that its rate, or else its deposit, implies."""
    for terms in treaties:
        bases = {"rate": terms["subject_premium"], "rate_on_line": terms.get("limit")}
        rates = {role: terms.pop(role) for role in bases if role in terms}
        for role, rate in rates.items():
            base = bases[role]
            if isinstance(base, float) and math.isfinite(base):
                implied = round(rate * base, _PREMIUM_DECIMALS)
                _audit_offer(table, role, terms.setdefault("premium", implied), implied)
        if "deposit" in terms:
            terms.setdefault("premium", terms.pop("deposit"))
        if rates and "premium" not in terms:
            # "7.5% ROL" may stand in the column of the rate.
            heading = table.heading(min(rates) if min(rates) in table.positions else "rate")
            table.doubt(
                f"The programme's column {heading!r} gives no premium here. {BY_HAND}",
                heading,
                code="rate-without-premium",
            )


def _audit_offer(table: ProgrammeTable, role: str, premium: Any, implied: float) -> None:
    """Doubt a rate whose ``implied`` premium is far from the one that is taken."""
    if not isinstance(premium, float) or role not in table.positions:
        return
    if not math.isclose(premium, implied, rel_tol=_OTHER_OFFER):
        heading = table.heading(role)
        table.doubt(
            f"The programme's column {heading!r} gives other premiums than those in the treaties. "
            "Check which are offered.",
            heading,
            code="programme-premiums-differ",
        )


def shares_into_amounts(table: ProgrammeTable, treaties: list[TreatyTerms]) -> None:
    """Turn the shares that are left into amounts, and drop each treaty's ``subject_premium``.

    A swing's rates are of the subject premium. A corridor's loss ratios are of the layer's
    premium, which must be fixed.
    """
    for terms in treaties:
        subject = terms.pop("subject_premium")
        is_fixed = "swing" not in terms and not _are_paid(terms.get("reinstatements", []))
        of_layer = terms.get("premium", math.nan) if is_fixed else math.nan
        for term, base in {"swing": subject, "premium": subject, "corridor": of_layer}.items():
            if not _has_figures(terms.get(term)):
                continue
            terms[term] = _with_amounts(terms[term], partial(_share_of, base))
            if np.isnan(terms[term]).any():
                del terms[term]
                table.doubt(
                    f"The programme's {term} is a share of a premium that is not known. {BY_HAND}",
                    code="share-of-unknown-premium",
                )
        _drop_bare_shares(table, terms)


def _are_paid(reinstatements: str | Sequence[Any]) -> bool:
    """Whether some reinstatement has a price."""
    if isinstance(reinstatements, str):
        return any(percentages_in(reinstatements))
    return any(as_shares(reinstatements))


def _has_figures(value: Any) -> bool:
    return any(isinstance(part, Figure) for part in (value if isinstance(value, list) else [value]))


def _share_of(premium: float, written: Figure) -> float:
    """The amount of a share of a premium. It is NaN for a figure that is no share."""
    return math.nan if written.share is None else round(premium * written.share, _PREMIUM_DECIMALS)


def _drop_bare_shares(table: ProgrammeTable, terms: TreatyTerms) -> None:
    """Drop, with a doubt, each term whose amounts are so small that they must be shares."""
    limit = terms.get("limit")
    for name, term in TERMS.items():
        is_given = term.has_amounts and name in terms
        if is_given and isinstance(limit, float) and looks_like_shares(terms[name], limit):
            table.doubt(
                f"The programme's {name}, {terms.pop(name)}, seems to be in shares. Write them "
                "with a % sign, or give the term to the treaty in amounts.",
                code="programme-term-in-shares",
            )
