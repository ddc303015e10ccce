"""The steps that the classical estimators share."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions import Compound, Empirical, Severity
from largeloss.errors import InputError
from largeloss.findings import Finding, caution, has_code
from largeloss.inference.estimate import Estimate, maximise
from largeloss.inference.intensity import small_pools
from largeloss.models import Model
from largeloss.models.split import FEW_FITTED, Split, over


def checked_notes(model: Model, claims: Claims) -> list[str]:
    """Refuse claims that the model cannot fit; return the notes that an estimate must repeat."""
    of_model = [
        _too_few(model, claims) if has_code(each, FEW_FITTED) else each
        for each in model.checked(claims)
    ]
    notes = [*claims.notes, *of_model]
    if claims.is_developed or claims.can_develop:
        text = "This estimate takes the claims as reported, without development."
        notes.append(caution(text, "claims", code="estimated-as-reported"))
    return notes


def _too_few(model: Model, claims: Claims) -> Finding:
    """The caution that few claims are fitted. Unlike the model's own, it speaks of no prior."""
    fitted = int(model.split(claims).large.sum())
    text = (
        f"Only {fitted} claims are fitted, so the estimate and its errors are unreliable. Try a "
        "lower threshold."
    )
    return caution(text, "threshold", code=FEW_FITTED)


def refuse_caps_and_floors(claims: Claims, level: float, estimator: str) -> None:
    """Raise an error that names the ``estimator``, if a cap or a floor lies above ``level``."""
    if claims.censored[over(claims, level)].any() or claims.floors.max() > level:
        raise InputError(
            f"{estimator} cannot allow for caps or floors above {level:g}. Use gpd_mle."
        )


def known_compound(claims: Claims, used: Array, law: Severity) -> Compound:
    """A year's claims with every parameter taken as known, ready to simulate and price.

    The claims that ``used`` marks follow ``law``, and the smaller ones are resampled. Each stream
    has its observed rate, grossed up for the claims that floors and caps have hidden.
    """
    weights = claims.weights().ravel()
    split = Split(claims, used, np.zeros(len(claims), int))
    small_rate = split.small.sum() / np.sum(weights * split.small_recorded.ravel())
    small = (small_rate, Empirical(small_pools(split))) if small_rate else None
    rate = used.sum() / (weights * split.large_recorded.ravel() @ law.sf(claims.floors))
    counts_from = min(claims.complete_from, float(law.lowest))
    known = Compound(rate, law, small=small, counts_from=counts_from)
    return known.having(annual=claims.years is not None)


def law_mle(
    title: str,
    claims: Claims,
    used: Array,
    law: Callable[..., Severity],
    start: Mapping[str, float],
    units: list[float],
) -> Estimate:
    """Fit a law by maximum likelihood to the claims that ``used`` marks, with caps and floors.

    ``law`` makes the severity from the parameters, in the order of ``start``. For ``start`` and
    ``units``, see `maximise`.
    """
    amounts = claims.amounts[used]
    capped = claims.censored[used]
    weights = claims.weights().ravel()

    def log_likelihood(*parameters: float) -> float:
        try:
            sizes = law(*parameters)
        except InputError:  # Outside the parameters' range.
            return -np.inf
        if (sizes.tail_index <= -1).any():
            # There the likelihood has no bound, as the upper end nears the largest claim.
            return -np.inf
        share_over_floor = weights @ sizes.sf(claims.floors) / weights.sum()
        return sizes.log_likelihood(amounts, capped).sum() - len(amounts) * np.log(share_over_floor)

    estimate = maximise(title, log_likelihood, start, units, len(amounts))
    return replace(estimate, known=known_compound(claims, used, law(*estimate.values.values())))


def gpd_log_count(amounts: Array, mu: float, psi: float, xi: float) -> Array:
    """The log of the expected number of claims over each amount, in a year or a block."""
    z = (amounts - mu) / psi
    return -z if xi == 0 else -np.log1p(xi * z) / xi
