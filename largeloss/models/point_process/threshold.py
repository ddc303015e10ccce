"""Whether the claims over a threshold can be fitted."""

import numpy as np

from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.completeness import drifting_floor
from largeloss.errors import InputError
from largeloss.findings import Remedy, caution
from largeloss.models.split import FEW_CLAIMS, FEW_FITTED, LEAST_CLAIMS, capped_under, over

#: An empty stretch over the threshold is suspect when this many claims were due in it.
_DUE_IN_GAP = 10.0
#: A threshold may lie this share under the floor without a caution.
_NEAR_FLOOR = 0.01
#: A threshold is printed with this many digits, so that users recognise what they gave.
_DIGITS = 7


def review_threshold(claims: Claims, threshold: float) -> list[str]:
    """Refuse a threshold that leaves too little to fit, and otherwise return any cautions."""
    _refuse_too_little(claims, threshold)
    level = figure(threshold, _DIGITS)
    large = over(claims, threshold)
    fitted = int(large.sum())
    cautions: list[str] = []
    if fitted < FEW_CLAIMS:
        text = (
            f"Only {fitted} claims are over the threshold {level}. With under {FEW_CLAIMS}, the "
            "prior has a large say in the tail: try a lower threshold, and other priors."
        )
        cautions.append(caution(text, "threshold", code=FEW_FITTED))
    if claims.floor is None and _has_suspect_gap(claims, threshold, fitted):
        remedy = Remedy({"floor": None})
        text = (
            f"No claim lies between the threshold {level} and {figure(claims.amounts.min())}, "
            "which distorts the fit. Raise the threshold, or give the reporting threshold as "
            f"{remedy}."
        )
        cautions.append(caution(text, "threshold", code="gap-over-threshold", remedy=remedy))
    if threshold < claims.floors.min() * (1 - _NEAR_FLOOR):
        text = (
            f"The threshold {level} is under the reporting floor, {figure(claims.floors.min())}. "
            "The claims between them are never seen, so their number is a guess from the tail's "
            "shape. Raise the threshold to the floor or above."
        )
        cautions.append(caution(text, "threshold", code="threshold-under-floor"))
    if drift := drifting_floor(claims):
        highest_minimum, finding = drift
        if highest_minimum > threshold:
            cautions.append(finding)
    return cautions + capped_under(claims, large, threshold)


def _refuse_too_little(claims: Claims, threshold: float) -> None:
    """Raise an error if the claims over the threshold are too few, or are all equal."""
    amounts = claims.amounts
    level = figure(threshold, _DIGITS)
    largest = figure(amounts.max(), _DIGITS)
    if threshold >= amounts.max():
        raise InputError(
            f"The threshold {level} is at or above the largest claim, {largest}. "
            "Lower it, and check that both are in the same unit of money."
        )
    large = over(claims, threshold)
    uncapped = int((large & ~claims.censored).sum())
    if uncapped < LEAST_CLAIMS:
        ranked = np.sort(amounts[~claims.censored])
        advice = (
            f"Choose one under {figure(ranked[-LEAST_CLAIMS], _DIGITS)}."
            if len(ranked) >= LEAST_CLAIMS
            else "More claims are needed."
        )
        noun = "claim" if uncapped == large.sum() else "uncapped claim"
        raise InputError(
            f"The threshold {level} leaves {count(uncapped, noun)} over it, and a tail needs at "
            f"least {LEAST_CLAIMS}. {advice}"
        )
    if np.ptp(amounts[large]) == 0:
        raise InputError(
            f"Every claim over the threshold {level} has the amount {largest}. "
            "Lower the threshold; if that amount is a policy limit, say so with "
            f"{option('limit')}."
        )


def _has_suspect_gap(claims: Claims, threshold: float, fitted: int) -> bool:
    """Whether the smallest claim lies too far over the threshold for chance to explain.

    Take the excesses over the smallest claim as exponential. Their density at the start is then
    ``log(2) / median``, which says how many of the ``fitted`` claims were due in the gap.
    """
    smallest = claims.amounts.min()
    gap = smallest - threshold
    median_excess = np.median(claims.amounts) - smallest
    return bool(gap > 0 and gap * fitted * np.log(2) > _DUE_IN_GAP * median_excess)
