"""Is the amount the gross claim? What of its shares, deductibles, recoveries and limits?"""

import re

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.findings import Remedy
from largeloss.notation.layers import XS
from largeloss.reading.cells.grid import Column
from largeloss.reading.listing.audit.labels import taking_out
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.contents import are_round, holds_money, typical_size
from largeloss.reading.listing.proposal.sums import Tied, added, figures, nearly_always
from largeloss.reading.listing.vocabulary import MONEY_HINTS, Options, first_few
from largeloss.reading.values.amounts import MISSING, NIL_WORDS
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.labels import are_flags
from largeloss.reading.values.names import wording

#: A column of the insurer's part of each claim, as in "Our share" or "Signed line".
_SHARE = r"\b(share|anteil|quote part|participation|signed line|coinsurance|co insurance)\b"
_LAYER_ONLY = rf"\b(ceded|to layer|{XS}|excess)\b"
#: An amount after reinsurance, as in "Net incurred", but not "Net of salvage".
_NET = r"\b(net|netto|retained)\b(?! of (salvage|subro|recover))"
_SALVAGE = "salv|subro|regress|recours|third"
#: What a share of the whole is written as: a fraction, or a percentage.
_WHOLE_SHARES = (1, 100)
#: Money under this share of the claims moves no price much.
MATERIAL = 0.02
#: Up to this share of the claims may exceed a true limit, as through costs in addition.
_FEW_OVER_LIMIT = 0.02
#: A doubt offers to take out at most so many rows, since its message lists them all.
_MOST_OFFERED = 20
#: A term of the policies has at most one different value for every so many claims, and is missing
#: for less than this share of them.
_CLAIMS_PER_TERM = 4
_SELDOM_MISSING = 0.15


def _whole_amount_name(choice: ColumnChoice) -> str:
    return " + ".join(choice.amount_names)


def audit_amount_names(choice: ColumnChoice) -> None:
    """Doubt an amount whose name says that it is a share, or is net of reinsurance."""
    if choice.is_named("amount"):
        # A share or a net amount is then the user's own choice.
        return
    remedy = Remedy({"amount": None})
    advice = f"Name the right column with {remedy}."
    has_salvage = any(
        "recovered" in column.hints and re.search(_SALVAGE, wording(column.name))
        for column in choice.free
    )
    for position in choice.amount:
        name = choice.grid.names[position]
        header = wording(choice.grid.full_name(position))
        if re.search(f"{_SHARE}|{_LAYER_ONLY}", header):
            text = f"{name!r} may be only a part of each claim."
            choice.log.doubt(f"{text} {advice}", name, code="amount-partial", remedy=remedy)
        elif re.search(_NET, header) and not has_salvage:
            text = (
                f"The amount, {name!r}, may be net of reinsurance, and layers apply to the gross "
                "claim."
            )
            choice.log.doubt(f"{text} {advice}", name, code="amount-net", remedy=remedy)


def audit_words_as_nil(choice: ColumnChoice, frame: pd.DataFrame, options: Options) -> None:
    """Say which words in the parts of the claims were taken as nil. Doubt any that may not be."""
    for column in choice.words_as_nil:
        is_counted = np.isin(column.rows, frame["row"][~frame["excluded"]])
        is_nil = column.text().str.fullmatch(NIL_WORDS).to_numpy(bool)
        is_added = choice.grid.names.index(column.name) in (*choice.amount, *choice.expenses)
        is_in_doubt = is_counted & ~is_nil & is_added
        if is_in_doubt.any():
            rows = np.unique(column.rows[is_in_doubt])
            remedy = taking_out(rows, frame, options) if len(rows) <= _MOST_OFFERED else None
            advice = f" To take them out, give {remedy}." if remedy else ""
            choice.log.doubt(
                f"{column.cite(int(is_in_doubt.argmax()))}. Such words are taken as nil (rows "
                f"{first_few(rows)}), so those claims may be too small.{advice}",
                column.name,
                code="words-for-money",
                remedy=remedy,
                rows=rows,
            )
        elif is_counted.any():
            text = f"{column.cite(int(is_counted.argmax()))}. Such words are taken as nil."
            choice.log.note(text, column.name, code="words-as-nil")


def audit_numbers(
    choice: ColumnChoice, column: Evidence, tied: Tied, frame: pd.DataFrame, options: Options
) -> None:
    """Check an unused column of numbers as a share, a deductible or recoveries."""
    if "expenses" in column.hints:
        return
    if is_share(column):
        _audit_share(choice, column)
    elif not column.values.any():
        return
    elif "retention" in column.hints:
        _audit_deductible(choice, column, frame, options)
    elif column in tied:
        return
    elif "recovered" in column.hints and "ceded" not in column.hints:
        _audit_recoveries(choice, column, frame)
    elif _may_be_deductibles(choice, column):
        _audit_deductible(choice, column, frame, options)


def is_policy_term(column: Evidence) -> bool:
    """Whether a column has a few round values and few gaps, as limits and deductibles have."""
    values = column.values
    are_few = len(np.unique(values)) <= len(values) / _CLAIMS_PER_TERM
    return are_few and are_round(values) and column.zero_share < _SELDOM_MISSING


def _shares_in(column: Evidence) -> Array:
    """Return a column's sample as numbers, in which "25%" is 25."""
    percents = column.text.where(column.text.str.endswith("%")).str.rstrip("% ")
    numbers = pd.to_numeric(percents.str.replace(",", "."), errors="coerce").to_numpy(float)
    return np.nan_to_num(np.where(np.isnan(numbers), column.numbers, numbers))


def is_share(column: Evidence) -> bool:
    """Whether a column holds the insurer's share of each claim, as a fraction or a percentage."""
    if not re.search(_SHARE, wording(column.name)):
        return False
    return bool(0 < np.abs(_shares_in(column)).max() <= max(_WHOLE_SHARES))


def _audit_share(choice: ColumnChoice, share: Evidence) -> None:
    """Doubt a column of shares, unless each is the whole or the amount is that share already."""
    shares = _shares_in(share)
    if np.isin(shares, (0, *_WHOLE_SHARES)).all():
        return
    amount = added(choice.amount_columns)
    others = [column for column in choice.free if column.is_numeric and column is not share]

    def is_share_of(part: Array, whole: Array) -> bool:
        agree = (np.isclose(whole * shares / unit, part, rtol=1e-3) for unit in _WHOLE_SHARES)
        return any(map(nearly_always, agree))

    if any(is_share_of(amount, figures(column)) for column in others):
        return
    ours = next((column for column in others if is_share_of(figures(column), amount)), None)
    remedy = Remedy({"amount": None if ours is None else ours.name})
    advice = "add a column of your share and name it with" if ours is None else "give"
    choice.log.doubt(
        f"The column {share.name!r} is not used. If {_whole_amount_name(choice)!r} is the whole "
        f"loss and only that share is yours, {advice} {remedy}.",
        share.name,
        code="unused-share",
        remedy=remedy,
    )


def _may_be_deductibles(choice: ColumnChoice, column: Evidence) -> bool:
    """Whether a column with an unknown name holds a policy term that is below the claims."""
    typical = typical_size(added(choice.amount_columns))
    if column.hints - {"policy", "not_claim"} or len(column.values) < TELLING:
        return False
    is_below = np.median(column.values) < typical
    return bool(is_below and is_policy_term(column) and holds_money(column, typical))


def _is_excess_of_amount(choice: ColumnChoice, column: Evidence) -> bool:
    """Whether a column is what each claim has above one retention, and so is no deductible."""
    retained = (added(choice.amount_columns) - figures(column))[figures(column) > 0]
    return column.is_money_like and nearly_always(np.abs(retained - np.median(retained)) <= 1)


def _audit_deductible(
    choice: ColumnChoice, column: Evidence, frame: pd.DataFrame, options: Options
) -> None:
    """Propose a column of deductibles, and doubt it if an index makes the deductibles matter."""
    if options.get("deductible") is not None or "gross" in choice.amount_hints:
        return
    if _is_excess_of_amount(choice, column):
        return
    if "retention" in column.hints:
        choice.log.proposed["deductible"] = column.name
    deductibles = np.abs(column.values[column.values != 0])
    is_material = deductibles.mean() > MATERIAL * frame["amount"].median()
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
    if choice.is_named("amount") or "net" in choice.amount_hints:
        return
    if np.abs(figures(column)).mean() / frame["amount"].mean() > MATERIAL:
        remedy = Remedy({"amount": None})
        choice.log.doubt(
            f"The recoveries in {column.name!r} are not taken off {_whole_amount_name(choice)!r}. "
            f"If they are salvage, add a column of the claims net of them, and name it with "
            f"{remedy}.",
            column.name,
            code="unused-recoveries",
            remedy=remedy,
        )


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
