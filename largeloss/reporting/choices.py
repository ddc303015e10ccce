"""The choices that the report makes where the user has not, each with its reason."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.inference.fitting import make_settings, sample_quickly
from largeloss.models import ByType, KDEMixture, PointProcess, Trend, YearAR1
from largeloss.models.effects import AnyEffect
from largeloss.models.exceedances import LEAST_CLAIMS
from largeloss.models.past import over

YEARS_FOR_EFFECTS = 5
#: Without the mixture, the threshold leaves this many claims over it, or half of them if fewer.
_TAIL_CLAIMS = 25
#: Draws for each chain. The seed is fixed, so the claims alone decide the threshold.
_THRESHOLD_DRAWS = 10_000


class Choice(NamedTuple):
    """What was decided, why, and the argument that changes it."""

    what: str
    chosen: str
    why: str
    argument: str


def _threshold(claims: Claims) -> tuple[float, str]:
    try:
        mixture = sample_quickly(
            KDEMixture(), claims, make_settings(draws=_THRESHOLD_DRAWS, seed=0)
        )
        centre = float(f"{np.exp(np.log(mixture.draws()['threshold']).mean()):.2g}")
        threshold = max(centre, claims.complete_from)
        PointProcess(threshold).checked(claims)
    except InputError:
        return _by_rule(claims)
    return threshold, (
        "The mixture model estimates where the tail starts. This is the geometric mean of its "
        "posterior, rounded to two digits."
        + (" It was then raised to the size from which claims are recorded." * (threshold > centre))
    )


def _by_rule(claims: Claims) -> tuple[float, str]:
    exact = np.sort(claims.amounts[~claims.censored])
    if len(exact) < LEAST_CLAIMS:
        raise InputError(
            f"A report needs at least {LEAST_CLAIMS} uncapped claims, and there are {len(exact)}. "
            "Add more years, or smaller claims."
        )
    wanted = max(LEAST_CLAIMS, min(_TAIL_CLAIMS, len(exact) // 2))
    below = exact[exact < exact[-wanted]]
    level = below[-1] if len(below) else 0.99 * exact[0]
    places = 1 - math.floor(math.log10(level))
    threshold = round(math.floor(round(level * 10.0**places, 9)) / 10.0**places, places)
    return max(threshold, min(level, claims.complete_from)), (
        "There are too few distinct claims to estimate it. The rule is then to keep the largest "
        f"{_TAIL_CLAIMS} claims, or half of them if that is fewer, and to round down to two digits."
    )


def choose(
    claims: Claims,
    threshold: float | None = None,
    by_type: bool | None = None,
    year_effects: bool | None = None,
    trend: bool = False,
    rated: Sequence[float] = (),
) -> tuple[PointProcess, list[Choice]]:
    """The model for the headline. An argument that is None is decided here.

    ``rated`` are the attachments of layers with an exposure rate, which the tail must reach.
    """
    why = "It was given."
    if threshold is None:
        threshold, why = _threshold(claims)
        if near := [x for x in rated if max(threshold / 2, claims.complete_from) <= x < threshold]:
            threshold = min(near)
            why += " It was then lowered to a layer's attachment, so that its exposure rate counts."
    types = len(claims.types)
    years = len(claims.calendar)
    reasons = {
        "by_type": f"The claims have {types} types. A rare type borrows strength from the others."
        if types > 1
        else "The claims have one type, or none.",
        "year_effects": f"Good and bad years can be told from chance from {YEARS_FOR_EFFECTS} "
        f"years up, and these claims {f'cover {years}' if years else 'have no dates'}.",
    }
    effects: list[AnyEffect] = []
    if types > 1 if by_type is None else by_type:
        effects.append(ByType())
    if years >= YEARS_FOR_EFFECTS if year_effects is None else year_effects:
        effects.append(YearAR1())
    model = PointProcess(threshold, [*effects, *[Trend()] * trend])
    leaves = count(over(claims, model.threshold).sum(), "claim")
    choices = [
        Choice("Threshold", f"{figure(threshold, 7)}, with {leaves} over it", why, "threshold")
    ]
    for what, effect, argument, given in (
        ("Claim types", ByType(), "by_type", by_type),
        ("Year effects", YearAR1(), "year_effects", year_effects),
    ):
        why = reasons[argument] if given is None else "That was asked for."
        choices.append(Choice(what, "Used" if effect in effects else "Not used", why, argument))
    why = "That was asked for." if trend else "A trend is carried into next year only on request."
    return model, [*choices, Choice("Trend", "Used" if trend else "Not used", why, "trend")]
