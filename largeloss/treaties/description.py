"""A treaty's terms in words: all that its price depends on."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from largeloss._display import figure
from largeloss.treaties.index_clause import IndexClause
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, Treaty

_EXPENSES = {"pro_rata": "expenses pro rata in addition", "included": "expenses included"}


def terms_of(treaty: Treaty) -> str:
    """One sentence."""
    if isinstance(treaty, QuotaShare):
        return f"A quota share of {_percent(treaty.ceded)}."
    if isinstance(treaty, ExcessOfLoss):
        return "; ".join([*_cover(treaty), *_account(treaty)]) + "."
    limit, attachment, share = (getattr(treaty, term) for term in ("limit", "attachment", "share"))
    return f"{_xs(limit, attachment)} of the year's total; {_percent(share)} placed."


def _amount(value: float) -> str:
    return figure(value, 7) if value < math.inf else "unlimited"


def _percent(share: float) -> str:
    return f"{figure(100 * share)}%"


def _xs(limit: float, attachment: float) -> str:
    return f"{_amount(limit)} xs {_amount(attachment)}"


def _pattern(payments: Sequence[float]) -> str:
    return ", ".join(_percent(paid / sum(payments)) for paid in payments)


def _reinstatements(prices: Sequence[float] | None) -> str:
    if prices is None:
        return "unlimited free reinstatements"
    runs = [
        f"{len(list(run))} {f'at {_percent(price)}' if price else 'free'}"
        for price, run in groupby(prices)
    ]
    return f"reinstatements: {', '.join(runs)}" if runs else "no reinstatement"


def _clause(clause: IndexClause) -> str:
    margin = f" with a margin of {_percent(clause.margin)}" if clause.margin else ""
    index = f"index {', '.join(map(figure, clause.index or ()))}"
    if clause.growth is not None:
        index = f"growth of {_percent(clause.growth)} a year"
    return (
        f"{clause.kind} index clause{margin}, on {index} and payments of "
        f"{_pattern(clause.payments)}, which multiplies the layer by {figure(clause.factor, 5)}"
    )


def _cover(layer: ExcessOfLoss) -> Iterator[str]:
    yield f"{_xs(layer.limit, layer.attachment)} each claim"
    if layer.types:
        yield f"types: {', '.join(layer.types)}"
    if layer.franchise:
        yield f"franchise {_amount(layer.franchise)}"
    if layer.index_clause is not None:
        yield _clause(layer.index_clause)
        if layer.aggregate_deductible or layer.aggregate_limit is not None:
            yield "aggregate terms not indexed"
    if layer.expenses in _EXPENSES:
        yield _EXPENSES[layer.expenses]
    if layer.aggregate_deductible:
        yield f"annual aggregate deductible {_amount(layer.aggregate_deductible)}"
    if layer.aggregate_limit is not None:
        yield f"annual aggregate limit {_amount(layer.aggregate_limit)}"
    if layer.limit < math.inf and (layer.reinstatements is not None or layer.cover == math.inf):
        yield _reinstatements(layer.reinstatements)
    if layer.corridor is not None:
        yield "loss corridor from {} to {}".format(*map(_amount, layer.corridor))
    yield f"{_percent(layer.share)} placed"


def _account(layer: ExcessOfLoss) -> Iterator[str]:
    if layer.swing is not None:
        factor, least, most = layer.swing
        ends = f"from {_amount(least)} to {_amount(most)}"
        yield f"swing of {figure(factor)} times the recovery, {ends}"
    if layer.premium is not None:
        kind = "provisional" if layer.swing else "offered"
        yield f"{kind} premium {_amount(layer.premium)} for the whole layer"
    if isinstance(layer.commission, Mapping):
        points = (
            f"{_percent(y)} at a loss ratio of {_percent(x)}" for x, y in layer.commission.items()
        )
        yield f"sliding commission of {', '.join(points)}"
    elif layer.commission:
        yield f"commission {_percent(layer.commission)}"
    if layer.profit_commission is not None:
        yield "profit commission {} after expenses of {}".format(
            *map(_percent, layer.profit_commission)
        )
    if layer.brokerage:
        yield f"brokerage {_percent(layer.brokerage)}"
    if layer.payments is not None:
        yield f"paid {_pattern(layer.payments)} by year"
