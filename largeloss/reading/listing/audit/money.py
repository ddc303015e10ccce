"""Columns of money: is the amount the whole gross claim, and is any other money left out?"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from largeloss._spelling import option
from largeloss.errors import comma_list
from largeloss.findings import Remedy
from largeloss.notation.currencies import currency_in
from largeloss.notation.layers import XS
from largeloss.notation.words import plain
from largeloss.reading.cells.grid import Column
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.money import RESTATED, WITH_COSTS
from largeloss.reading.listing.proposal.sums import added, could_be_amount, figures, tied_to
from largeloss.reading.listing.vocabulary import MONEY_HINTS, PART_HINTS, Options
from largeloss.reading.values.amounts import MISSING
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.labels import are_flags

#: The columns that arithmetic ties to the amount, and whether each is included in it.
type Tied = Mapping[Evidence, bool]

#: A column of the insurer's part of each claim, as in "Our share" or "Signed line".
_SHARE = r"\b(share|anteil|quote part|participation|signed line|coinsurance|co insurance)\b"
_LAYER_ONLY = rf"\b(ceded|to layer|{XS}|excess)\b"
#: An amount after reinsurance, as in "Net incurred", but not "Net of salvage".
_NET = r"\b(net|netto|retained)\b(?! of (salvage|subro|recover))"
_SALVAGE = "salv|subro|regress|recours|third"
#: What a share of the whole is written as: a fraction, or a percentage.
_WHOLE_SHARES = (1, 100)
#: Money under this share of the claims moves no price much.
_MATERIAL = 0.02
#: Up to this share of the claims may exceed a true limit, as through costs in addition.
_FEW_OVER_LIMIT = 0.02
#: A column is compared with so many of a triangle's figures, to within this much rounding.
_MOST_COMPARED = 20_000
_ROUNDING_IN_UNITS = 1.5
#: Sums insured are round on this share of rows, and are typically this multiple of the claims.
_MOSTLY_ROUND = 0.9
_FAR_ABOVE = 2


def _whole_amount_name(choice: ColumnChoice) -> str:
    return " + ".join(choice.amount_names)


def _amount_hints_at(choice: ColumnChoice, hint: str) -> bool:
    return any(hint in column.hints for column in choice.amount_columns)


def audit_amount_names(choice: ColumnChoice, options: Options) -> None:
    """Doubt an amount whose name says that it is indexed, a share, or net of reinsurance."""
    remedy = Remedy({"amount": None})
    advice = f"Name the right column with {remedy}."
    has_salvage = any(
        "recovered" in column.hints and re.search(_SALVAGE, plain(column.name))
        for column in choice.free
    )
    for position in choice.amount:
        name = choice.grid.names[position]
        header = plain(choice.grid.full_name(position))
        if options.get("index") is not None and re.search(RESTATED, header):
            text = f"{name!r} seems to be indexed already, and {option('index')} indexes it again."
            choice.log.doubt(f"{text} {advice}", name, code="amount-indexed", remedy=remedy)
        if choice.is_named("amount"):
            # A share or a net amount is then the user's own choice.
            continue
        if re.search(f"{_SHARE}|{_LAYER_ONLY}", header):
            text = f"{name!r} may be only a part of each claim."
            choice.log.doubt(f"{text} {advice}", name, code="amount-partial", remedy=remedy)
        elif re.search(_NET, header) and not has_salvage:
            text = (
                f"The amount, {name!r}, may be net of reinsurance, and layers apply to the gross "
                "claim."
            )
            choice.log.doubt(f"{text} {advice}", name, code="amount-net", remedy=remedy)


def audit_double_expenses(choice: ColumnChoice, tied: Tied) -> None:
    """Doubt expenses that are kept beside the amount, and seem to be in the amount too."""
    if not choice.expenses:
        return
    names = [
        c.name for c, is_included in tied.items() if is_included and c in choice.expense_columns
    ]
    names += [c.name for c in choice.amount_columns if re.search(WITH_COSTS, plain(c.name))]
    if names:
        remedy = Remedy({"amount": None})
        choice.log.doubt(
            f"The amount seems to include the expenses ({comma_list(names)}), which "
            f"{option('expenses')} then counts twice. Name the amount without them with {remedy}.",
            *names,
            code="expenses-twice",
            remedy=remedy,
        )


def audit_numbers(
    choice: ColumnChoice, column: Evidence, tied: Tied, frame: pd.DataFrame, options: Options
) -> None:
    """Check an unused column of numbers: as expenses, a share, a deductible, or other money."""
    if not column.values.any():
        return
    is_share = re.search(_SHARE, plain(column.name)) and np.abs(column.values).max() <= 100
    if "expenses" in column.hints:
        _audit_expenses(choice, tied)
    elif is_share:
        _audit_share(choice, column)
    elif "retention" in column.hints:
        _audit_deductible(choice, column, frame, options)
    elif column in tied:
        return
    elif "recovered" in column.hints and "ceded" not in column.hints:
        _audit_recoveries(choice, column, frame)
    elif _may_belong_in_amount(choice, column, frame):
        remedy = Remedy({"amount": None})
        choice.log.doubt(
            f"The column {column.name!r} holds money that is not in the amount, "
            f"{_whole_amount_name(choice)!r}. If it is the amount or a part of it, name the "
            f"columns with {remedy}.",
            column.name,
            code="unused-money",
            remedy=remedy,
        )


def _audit_expenses(choice: ColumnChoice, tied: Tied) -> None:
    """Doubt all the unused columns of expenses together, and propose the options that use them."""
    in_use = choice.expense_columns
    tied_to_expenses = tied_to(in_use, choice.columns) if in_use else {}
    costs = [c for c in choice.free if "expenses" in c.hints and c.is_numeric and not c.dates]
    costs = [
        c for c in costs if c not in tied_to_expenses and not re.search(WITH_COSTS, plain(c.name))
    ]
    if not costs:
        return
    log = choice.log
    names = [column.name for column in costs]
    expenses = [*(column.name for column in in_use), *_total_or_parts(costs)]
    log.proposed["expenses"] = expenses
    if any(tied.get(column) for column in costs):
        included = [column for column, is_included in tied.items() if is_included]
        amount = _total_or_parts([c for c in included if not c.hints & {"expenses", "recovered"}])
        log.proposed["amount"] = amount
        remedy = Remedy({"amount": amount, "expenses": expenses})
        log.doubt(
            f"The amount includes the expenses in {comma_list(names)}. Unless every treaty counts "
            f"them so, give {remedy}.",
            *names,
            code="expenses-in-amount",
            remedy=remedy,
        )
    elif choice.is_named("amount") and not in_use:
        text = f"The expenses in {comma_list(names)} are not in the amount."
        log.note(text, *names, code="expenses-left-out")
    else:
        remedy = Remedy({"expenses": expenses})
        log.doubt(
            f"The expenses in {comma_list(names)} are not used. If a treaty covers them, give "
            f"{remedy}.",
            *names,
            code="unused-expenses",
            remedy=remedy,
        )


def _total_or_parts(columns: list[Evidence]) -> list[str]:
    """Return the name of the one total among some columns, or else the names of its parts."""
    parts = [column for column in columns if column.hints & PART_HINTS]
    totals = [column for column in columns if column not in parts]
    chosen = totals if len(totals) == 1 else parts or columns
    return [column.name for column in chosen]


def _audit_share(choice: ColumnChoice, share: Evidence) -> None:
    """Doubt a column of shares, unless each is the whole or the amount is that share already."""
    if np.isin(share.values, (0, *_WHOLE_SHARES)).all():
        return
    amount = added(choice.amount_columns)
    is_applied = any(
        np.allclose(np.nan_to_num(column.numbers * share.numbers) / whole, amount, rtol=1e-3)
        for column in choice.free
        if column.is_numeric
        for whole in _WHOLE_SHARES
    )
    if not is_applied:
        remedy = Remedy({"amount": None})
        choice.log.doubt(
            f"The column {share.name!r} is not used. If {_whole_amount_name(choice)!r} is the "
            "whole loss and only that share is yours, add a column of your share and name it with "
            f"{remedy}.",
            share.name,
            code="unused-share",
            remedy=remedy,
        )


def _audit_deductible(
    choice: ColumnChoice, column: Evidence, frame: pd.DataFrame, options: Options
) -> None:
    """Propose a column of deductibles, and doubt it if an index makes the deductibles matter."""
    if options.get("deductible") is not None or _amount_hints_at(choice, "gross"):
        return
    choice.log.proposed["deductible"] = column.name
    deductibles = np.abs(column.values[column.values != 0])
    is_material = deductibles.mean() > _MATERIAL * frame["amount"].median()
    if options.get("index") is not None and is_material:
        remedy = Remedy({"deductible": column.name})
        choice.log.doubt(
            f"The column {column.name!r} is not used. If {_whole_amount_name(choice)!r} is net of "
            f"it, an index moves those claims too little: give {remedy}.",
            column.name,
            code="unused-deductible",
            remedy=remedy,
        )


def _audit_recoveries(choice: ColumnChoice, column: Evidence, frame: pd.DataFrame) -> None:
    """Doubt material recoveries that are not taken off an amount which we chose."""
    if choice.is_named("amount") or _amount_hints_at(choice, "net"):
        return
    if np.abs(figures(column)).mean() / frame["amount"].mean() > _MATERIAL:
        remedy = Remedy({"amount": None})
        choice.log.doubt(
            f"The recoveries in {column.name!r} are not taken off {_whole_amount_name(choice)!r}. "
            f"If they are salvage, add a column of the claims net of them, and name it with "
            f"{remedy}.",
            column.name,
            code="unused-recoveries",
            remedy=remedy,
        )


def _may_belong_in_amount(choice: ColumnChoice, column: Evidence, frame: pd.DataFrame) -> bool:
    """Whether a column that no arithmetic explains could be the amount, or a part of it."""
    if not could_be_amount(column) or len(frame) < TELLING or column.hints & {"net", "ceded"}:
        return False
    if "currency" in choice.roles:
        amounts_currency = currency_in([choice.amount_columns[0].name])
        if currency_in([column.name]) != amounts_currency:
            return False
    if column.hints & PART_HINTS:
        return not _is_part_of_amount(choice, column)
    if choice.is_named("amount") or column.is_id_like:
        return False
    if choice.is_triangle and _repeats_a_valuation(column, frame):
        return False
    is_derived = "movement" in column.hints or re.search(f"{RESTATED}|layer", plain(column.name))
    if is_derived or _may_be_sums_insured(column, frame):
        return False
    is_material = np.abs(column.values).mean() > _MATERIAL * frame["amount"].mean()
    return bool(is_material and (column.is_money_like or column.hints & MONEY_HINTS))


def _is_part_of_amount(choice: ColumnChoice, part: Evidence) -> bool:
    """Whether a column of what is paid or outstanding can be taken to be in the amount already."""
    first, *others = choice.amount_columns
    if not others and first.hints & PART_HINTS:
        return False
    if choice.is_triangle:
        return True
    fits_inside = figures(part) <= figures(first) + 1
    return not others and bool(fits_inside.mean() > 0.5)


def _repeats_a_valuation(column: Evidence, frame: pd.DataFrame) -> bool:
    """Whether most figures in a column beside a triangle are in the triangle too."""
    valuations = np.unique(frame["amount"])[:_MOST_COMPARED]
    is_match = np.abs(column.values[:, None] - valuations[None, :]) < _ROUNDING_IN_UNITS
    return bool(is_match.any(axis=1).mean() > 0.5)


def _may_be_sums_insured(column: Evidence, frame: pd.DataFrame) -> bool:
    """Whether a column's figures are round and far above the claims, and are not called claims."""
    are_round = np.mean([float(f"{x:.4g}") == x for x in column.values]) > _MOSTLY_ROUND
    are_far_above = np.median(column.values) > _FAR_ABOVE * frame["amount"].median()
    return bool(are_round and are_far_above and not column.hints & MONEY_HINTS)


def audit_limits(
    choice: ColumnChoice, evidence: Evidence, column: Column, options: Options
) -> None:
    """Doubt an unused column of policy limits, or of flags for capped claims."""
    caps_nothing = column.text().str.lower().isin([*MISSING, "0", "false", "no", "n"]).all()
    if options.get("limit") is not None or caps_nothing:
        return
    if are_flags(column) is not None:
        remedy = Remedy({"censored": column.name})
    else:
        remedy = Remedy({"limit": column.name})
        if evidence.is_numeric and _caps_claims(choice, evidence):
            choice.log.proposed["limit"] = column.name
    choice.log.doubt(
        f"Not used: {column.name!r}. Capped claims make the tail look lighter than it is; if "
        f"claims are capped, give {remedy}.",
        column.name,
        code="unused-limits",
        remedy=remedy,
    )


def _caps_claims(choice: ColumnChoice, limits: Evidence) -> bool:
    """Whether some column of the claims' money reaches these limits, and hardly ever passes."""
    money = [
        c for c in choice.columns if c.is_numeric and c.hints & MONEY_HINTS and c is not limits
    ]
    amount = added(column for column in money if column.position in choice.amount)
    return any(
        np.mean(values > limits.numbers) < _FEW_OVER_LIMIT and np.any(values == limits.numbers)
        for values in (amount, *(column.numbers for column in money))
    )
