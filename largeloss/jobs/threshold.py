"""The default model's threshold, with its reason."""

import math

import numpy as np

from largeloss._arguments import number
from largeloss._display import count, figure
from largeloss._rounding import ROUNDING
from largeloss.claims import Claims
from largeloss.claims.gaps import without_gaps
from largeloss.claims.revaluation import floor_factors
from largeloss.errors import InputError
from largeloss.inference.fitting import make_settings, sample_quickly
from largeloss.jobs.cache.draws import kept_threshold
from largeloss.jobs.choice import Choice
from largeloss.models import KDEMixture, PointProcess
from largeloss.models.rounded import rounding_at
from largeloss.models.split import LEAST_CLAIMS, over
from largeloss.options.job import Job

#: Without the mixture, the threshold leaves this many claims over it, or half of them if fewer.
_TAIL_CLAIMS = 25
#: A limit is common if this share of the claims has it, or a lower one.
_COMMON = 0.05
#: The threshold allows for the ratio of expenses that this share of the claims is under.
_HIGH_RATIO = 0.95
#: Draws for each chain. The seed is fixed, so the claims alone decide the threshold.
_THRESHOLD_DRAWS = 10_000
#: If no claim is left under the tail, the threshold starts from this share of the smallest.
_JUST_UNDER = 0.99
_RAISED = " It was then raised to the size from which claims are recorded."


def choose_threshold(claims: Claims, job: Job) -> tuple[float, Choice]:
    """The threshold, and the record of how it was chosen.

    It is the job's own if the job has one. Otherwise it is estimated from the claims, and then
    lowered where a layer or the policy limits need that.
    """
    is_developed = claims.is_developed
    claims = claims.central
    if (given := job.model.get("threshold")) is not None:
        threshold = number("threshold", given, least=0)
        why = "It was given."
    else:
        estimate, why = estimated_threshold(claims)
        threshold, lowered = _reaching_layers(estimate, claims, job)
        why += lowered
        if (under := _under_limits(claims, job)) < threshold:
            threshold = under
            why += (
                " It was then lowered to the lowest attachment or common policy limit, so that "
                "few claims are capped under it."
            )
        rounding = rounding_at(claims, threshold, fits_ties=False)
        if rounding is not None and rounding.better_start(claims) < threshold:
            threshold = rounding.better_start(claims)
            why += " The amounts look rounded, so it was then lowered to halfway between two."
    leaves = count(over(claims, threshold).sum(), "claim")
    chosen = f"{figure(threshold, 7)}, with {leaves} over it"
    if is_developed:
        chosen += " once they are developed"
    return threshold, Choice("Threshold", chosen, why, "threshold")


def _least_claims(claims: Claims, job: Job) -> list[float]:
    """The least claim that each layer pays on, in the money of the claims."""
    programme = job.quote.get("programme")
    layers = () if programme is None else programme.layers()
    growth = claims.forecast_basis.under(job.forecast).growth
    return [each.layer.least_claim / each.retained / growth for each in layers if each.retained]


def _under_limits(claims: Claims, job: Job) -> float:
    """The highest threshold that suits claims with policy limits; infinity if they have none.

    It is the lowest attachment or common limit, but is never under the lowest floor.
    """
    if not claims.has_limits:
        return math.inf
    shares = claims.rows["policy_limit"].value_counts(normalize=True).sort_index()
    common = shares.index[shares.cumsum() >= _COMMON][0]
    programme = job.quote.get("programme")
    layers = [] if programme is None else [each.layer for each in programme.layers()]
    # Included expenses lift smaller claims into a layer. Unknown treaties may include them.
    lift = 1 + np.quantile(claims.rows.get("expense_ratio", 0.0), _HIGH_RATIO)
    starts = [
        start / (lift if layer.expenses == "included" else 1)
        for start, layer in zip(_least_claims(claims, job), layers, strict=False)
    ]
    lowest = claims.complete_from if claims.floor is None else claims.floors.min()
    highest = min(common, *starts) if starts else min(common, common / lift)
    return float(max(highest, lowest))


def _reaching_layers(estimate: float, claims: Claims, job: Job) -> tuple[float, str]:
    """The estimate, lowered to a layer that needs it; and the reason if it was lowered."""
    growth = claims.forecast_basis.under(job.forecast).growth
    starts = _least_claims(claims, job)
    # A layer over the floor as it was written is under it only because claims are restated.
    restated_by = claims.index_factors * floor_factors(claims)
    written = without_gaps(claims, claims.floors / restated_by).min() * (1 - ROUNDING)
    uncounted = min(estimate, claims.complete_from) * (1 - ROUNDING)
    lifted = [x for x in starts if written <= x * growth and x < uncounted]
    if lifted and claims.floor is not None:
        floors = without_gaps(claims, claims.floors)
        years = count(int(np.sum(floors * (1 - ROUNDING) <= min(lifted))), "year")
        return min(lifted), (
            " It was then lowered to a layer's attachment, which lies under some floors once they "
            f"are restated. The fit allows for each year's floor; the claims of {years} are listed "
            "from that low."
        )
    least = max(estimate / 2, claims.complete_from)
    near = [x for x in starts if least <= x < estimate]
    if near and "profile" in job.exposure_rating:
        why = " It was then lowered to a layer's attachment, so that its exposure rate counts."
        return min(near), why
    return estimate, ""


def estimated_threshold(claims: Claims) -> tuple[float, str]:
    """Where the tail starts, by the claims alone, and how that was found."""
    try:
        centre = kept_threshold(claims, _by_mixture)
        threshold = max(centre, claims.complete_from)
        PointProcess(threshold).checked(claims)
    except InputError:
        return _by_rule(claims)
    why = (
        "The mixture model estimates where the tail starts. This is the geometric mean of its "
        "posterior, rounded to two digits."
    )
    if threshold > centre:
        why += _RAISED
    return threshold, why


def _by_mixture(claims: Claims) -> float:
    """The geometric mean of the mixture's posterior for its threshold, to two digits."""
    mixture = sample_quickly(KDEMixture(), claims, make_settings(draws=_THRESHOLD_DRAWS, seed=0))
    return float(f"{np.exp(np.log(mixture.draws()['threshold']).mean()):.2g}")


def _by_rule(claims: Claims) -> tuple[float, str]:
    """A round threshold that keeps the largest claims, where the mixture cannot be fitted."""
    exact = np.sort(claims.amounts[~claims.censored])
    if len(exact) < LEAST_CLAIMS:
        raise InputError(
            f"A report needs at least {LEAST_CLAIMS} uncapped claims, and there are {len(exact)}. "
            "Add more years, or smaller claims."
        )
    wanted = max(LEAST_CLAIMS, min(_TAIL_CLAIMS, len(exact) // 2))
    below = exact[exact < exact[-wanted]]
    level = below[-1] if len(below) else _JUST_UNDER * exact[0]
    places = 1 - math.floor(math.log10(level))
    # The inner rounding keeps 0.29 * 100, which is 28.999..., from being cut to 28.
    threshold = round(math.floor(round(level * 10.0**places, 9)) / 10.0**places, places)
    why = (
        "There are too few distinct claims to estimate it. The rule is then to keep the largest "
        f"{_TAIL_CLAIMS} claims, or half of them if that is fewer, and to round down to two digits."
    )
    recorded = min(level, claims.complete_from)
    return (recorded, why + _RAISED) if recorded > threshold else (threshold, why)
