"""What "Try a layer" shows: the quoted layers, the past claims, and tables for any other layer."""

from typing import Any

import numpy as np

from largeloss.claims.policies import within_limits
from largeloss.pricing import Quote
from largeloss.pricing.burning_costs import priced_claims
from largeloss.reporting.analysis.next_year import QUOTED
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.html.explorer_tables import significant, size_tables
from largeloss.reporting.rounding import intervals, rounded
from largeloss.treaties import Programme
from largeloss.treaties.declaring import Stage

#: The tables run up to this multiple of the largest claim, unless a quoted layer ends higher.
_REACH = 30
#: The page holds so many of the largest past claims.
_MOST_CLAIMS = 2000


def layer_tables(analysis: Analysis) -> dict[str, Any] | None:
    """The JSON that ``explorer.js`` reads; or None, if no layer can be priced."""
    future = analysis.quoted_future
    claims = analysis.claims
    growth = claims.forecast_basis.under(analysis.scenario).growth
    largest = claims.amounts.max() * growth
    start = future.complete_from if future.complete_from > 0 else claims.amounts.min() * growth
    top = min(max(_REACH * largest, _top_of_layers(analysis.programme)), future.max_claim)
    if not future.annual or top <= start:
        return None
    threshold = analysis.fit.past().level * growth
    middle = np.sqrt(max(start, min(threshold, top)) * min(largest, top))
    quote = analysis[QUOTED].quote
    programme = analysis.programme
    return {
        **size_tables(future, start, threshold, top),
        **({"selected": True} if analysis.selection else {}),
        "quoted": [] if quote is None or programme is None else _quoted_layers(programme, quote),
        "cap": _amount_or_none(future.max_claim),
        "is_cap_a_policy_limit": bool(future.max_claim == future.limits.amounts[-1]),
        "has_policy_limits": bool(np.isfinite(future.limits.amounts[0])),
        "claims": _past_claims(analysis, growth),
        "example": _round_amount(middle, start, top),
    }


def _amount_or_none(amount: float) -> float | None:
    """An amount for JSON, which has no infinity."""
    return float(amount) if np.isfinite(amount) else None


def _top_of_layers(programme: Programme | None) -> float:
    """The highest finite amount at which a layer starts or ends; 0 without layers."""
    layers = [placed.layer for placed in programme.layers()] if programme else []
    tops = [
        layer.attachment + (_amount_or_none(layer.limit) or layer.attachment) for layer in layers
    ]
    return max(tops, default=0.0)


def _round_amount(near: float, start: float, top: float) -> float:
    """An amount of one digit, if the tables have room for a layer of that much over that much."""
    amount = float(f"{near:.1g}")
    return amount if start <= amount < top else float(start)


def _quoted_layers(programme: Programme, quote: Quote) -> list[dict[str, Any]]:
    """Each layer's amounts as its slip has them, and its figures as the quote shows them."""
    written = {placed.layer.name: placed for placed in Programme(programme.written).layers()}
    interval_of = dict(zip(quote.table.index, intervals(quote.table), strict=True))
    layers = []
    for name, (layer, retained, is_in_first_tower) in written.items():
        recovery = quote.table.loc[name, "expected_recovery"]
        other_terms = layer.terms_beyond(("limit", "attachment"), Stage.CLAIM, Stage.PLACEMENT)
        has_terms = bool(other_terms or layer.has_annual_terms or layer.index_clause)
        layers.append(
            {
                "name": name,
                "attachment": layer.attachment,
                "limit": _amount_or_none(layer.limit),
                "recovery": _amount_or_none(recovery),
                "shown": rounded(recovery),
                "interval": interval_of[name],
                "terms": quote.terms[name],
                "is_plain": is_in_first_tower and retained == 1 and not has_terms,
            }
        )
    return layers


def _past_claims(analysis: Analysis, growth: float) -> dict[str, Any]:
    """The largest claims of the priced types: ``listed``, and ``restated`` in next year's money."""
    claims = analysis.claims
    future = analysis.quoted_future
    rows = claims.rows.assign(listed=claims.listed_amounts)
    if np.isfinite(future.limits.amounts[0]):
        rows = within_limits(rows)
    rows = rows[priced_claims(analysis.fit, claims, future).is_priced]
    rows = rows.assign(restated=growth * rows["amount"])
    past = {}
    for column in ("listed", "restated"):
        largest = rows.nlargest(_MOST_CLAIMS, column)
        past[column] = {
            "amounts": significant(largest[column].to_numpy(), 12),
            "years": largest["year"].to_numpy(np.int64, na_value=0).tolist(),
            "is_whole": len(largest) == len(rows),
        }
    if past["restated"] == past["listed"]:
        del past["restated"]
    return past
