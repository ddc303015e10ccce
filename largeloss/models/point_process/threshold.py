"""Whether the claims over a threshold can be fitted."""

import numpy as np

from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.completeness import drifting_floor
from largeloss.errors import InputError
from largeloss.models.split import FEW_CLAIMS, LEAST_CLAIMS, capped_under, over

#: An empty stretch over the threshold is suspect when this many claims were due in it.
_DUE_IN_GAP = 10.0
#: A threshold may lie this share under the floor without a warning.
_NEAR_FLOOR = 0.01


def review_threshold(claims: Claims, threshold: float) -> list[str]:
    """Refuse a threshold that leaves too little to fit; return warnings about a doubtful one."""
    amounts = claims.amounts
    level = figure(threshold, 7)
    if threshold >= amounts.max():
        raise InputError(
            f"The threshold {level} is at or above the largest claim, {figure(amounts.max(), 7)}. "
            "Lower it, and check that both are in the same unit of money."
        )
    large = over(claims, threshold)
    n = int(large.sum())
    uncapped = int((large & ~claims.censored).sum())
    if uncapped < LEAST_CLAIMS:
        ranked = np.sort(amounts[~claims.censored])
        remedy = (
            f"Choose one under {figure(ranked[-LEAST_CLAIMS], 7)}."
            if len(ranked) >= LEAST_CLAIMS
            else "More claims are needed."
        )
        noun = "claim" if uncapped == n else "uncapped claim"
        raise InputError(
            f"The threshold {level} leaves {count(uncapped, noun)} over it, and a tail needs at "
            f"least {LEAST_CLAIMS}. {remedy}"
        )
    if np.ptp(amounts[large]) == 0:
        raise InputError(
            f"Every claim over the threshold {level} has the amount {figure(amounts.max(), 7)}. "
            "Lower the threshold; if that amount is a policy limit, say so with "
            f"{option('limit')}."
        )
    messages = []
    if n < FEW_CLAIMS:
        messages.append(
            f"Only {n} claims are over the threshold {level}. With under {FEW_CLAIMS}, the prior "
            "has a large say in the tail: try a lower threshold, and other priors."
        )
    gap = amounts.min() - threshold
    spread = np.median(amounts) - amounts.min()
    if claims.floor is None and gap > 0 and gap * n * np.log(2) > _DUE_IN_GAP * spread:
        messages.append(
            f"No claim lies between the threshold {level} and {figure(amounts.min())}, which "
            "distorts the fit. Raise the threshold, or give the reporting threshold as "
            f"{option('floor')}."
        )
    if threshold < claims.floors.min() * (1 - _NEAR_FLOOR):
        messages.append(
            f"The threshold {level} is under the reporting floor, {figure(claims.floors.min())}. "
            "The claims between them are never seen, so their number is a guess from the tail's "
            "shape. Raise the threshold to the floor or above."
        )
    drift = drifting_floor(claims)
    if drift and drift[0] > threshold:
        messages.append(drift[1])
    return messages + capped_under(claims, large, threshold)
