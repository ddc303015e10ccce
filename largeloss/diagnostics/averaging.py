"""``average``: weigh several fits of the same claims, and make one forecast of them."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, share
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.diagnostics.comparison import same_claims, score_fits
from largeloss.diagnostics.criteria import pseudo_bma_plus, stacking_with_zeros
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import as_finding, note
from largeloss.inference import Fit
from largeloss.losses.average import Average
from largeloss.losses.forecast import repeat_warnings
from largeloss.losses.outlook import errors_of
from largeloss.losses.sources import Source, members_of

#: How the scores give weights, for each word that ``weights=`` takes.
_METHODS = {"pseudo-bma+": pseudo_bma_plus, "stacking": stacking_with_zeros}
#: Given weights may miss a total of 1 by this much, as three of 33.3% do.
_ROUNDED_TOTAL = 0.0011
#: What a forecast or a burning cost reads of each claim's policy.
_POLICY_TERMS = ["policy_limit", "deductible"]


class _Weighing(NamedTuple):
    """The weights in the order of the parts, their source in words, and the findings on them."""

    weights: Array
    method: str
    findings: tuple[str, ...] = ()


def average(
    fits: Mapping[str, Source],
    weights: Literal["pseudo-bma+", "stacking"] | Mapping[str, float | str] = "pseudo-bma+",
    *,
    level: float | None = None,
    refit: bool = False,
) -> Average:
    """Make one forecast from several fits of the same claims.

    The forecast is a mixture: each simulated run comes from one model, which holds for all its
    years. So an expected recovery, or a chance of exceeding an amount, is the weighted mean of the
    models' figures. A quantile, such as the 1-in-200 year, is not.

    Parameters
    ----------
    fits
        The fits by name. If you give the weights, a `Compound` or an average can be among them.
    weights
        ``"pseudo-bma+"`` or ``"stacking"`` weighs the fits by how well they predict the size of a
        left-out claim; the same fits always get the same weights. Or give a weight for each name,
        as ``{"GPD": 0.7, "lognormal": "30%"}``.
    level, refit
        As in `compare`: score only the claims over this size, and score unreliable claims exactly.

    Returns
    -------
    Average
        With ``weights``, a Series by name. Pass it to `simulate`, `price` or a question about
        single claims, in place of a fit.

    See Also
    --------
    compare : With ``of="sizes"``, the scores from which the weights come.

    Examples
    --------
    >>> light = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.2, threshold=10))
    >>> heavy = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> both = ll.average({"light": light, "heavy": heavy}, {"light": "30%", "heavy": "70%"})
    >>> layer = ll.ExcessOfLoss(limit=150, attachment=50)
    >>> round(ll.price(both, layer).table["expected_recovery"].item(), 1)
    19.9
    """
    _check_parts(fits)
    if isinstance(weights, str):
        weighing = _scored_weights(fits, weights, level, refit)
    elif level is not None or refit:
        raise InputError(
            f"{option('level')} and {option('refit')} say how to score the fits, and weights that "
            "you give need no scores. Leave them out."
        )
    else:
        weighing = _Weighing(_given_weights(list(fits), weights), "as given")

    findings = list(weighing.findings)
    for name, weight in zip(fits, weighing.weights, strict=True):
        if not weight:
            text = f"{name!r} has a weight of 0, so it is left out, however heavy its tail is."
            findings.append(note(text, name, code="model-without-weight"))
    result = Average(dict(fits), tuple(weighing.weights.tolist()), weighing.method, tuple(findings))
    repeat_warnings(result)
    return result


def _check_parts(parts: Mapping[str, Source]) -> None:
    """Refuse anything but named forecasts whose fits have the same claims and the same basis."""
    is_named = isinstance(parts, Mapping) and all(isinstance(name, str) and name for name in parts)
    if not is_named or not parts:
        raise InputError('Give the fits by name: average({"GPD": a, "lognormal": b}).')
    claims_by_part = {}
    for name, part in parts.items():
        with errors_of(name):
            fits = [member.fit for member in members_of(part) if member.fit is not None]
        if fits:
            claims_by_part[name] = fits[0].claims
    names = list(claims_by_part)
    for name in names[1:]:
        if difference := _difference(claims_by_part[names[0]], claims_by_part[name]):
            raise InputError(
                f"{names[0]!r} and {name!r} are fits of {difference}, so their average would have "
                "no single basis or burning cost. Fit every model to the same Claims."
            )


def _difference(one: Claims, other: Claims) -> str:
    """How two tables of claims differ, in words; empty if they differ at most in their types."""
    if one is other:
        return ""
    if one.is_developed != other.is_developed:
        return "developed and undeveloped claims"
    if not same_claims(one, other):
        return "different claims, periods or floors"
    if one.forecast_basis != other.forecast_basis:
        return "claims that were read for different years, money or volumes of business"
    if not np.allclose(one.weights(), other.weights()):
        return "claims with different exposures or observed periods"
    if not one.rows.filter(_POLICY_TERMS).equals(other.rows.filter(_POLICY_TERMS)):
        return "claims with different policy limits or deductibles"
    amounts, other_amounts = (
        np.concatenate([version.amounts for version in claims.every_version])
        for claims in (one, other)
    )
    return "" if np.array_equal(amounts, other_amounts) else "claims that were developed apart"


def _given_weights(names: list[str], given: Any) -> Array:
    """Check the user's weights, and return them in the order of ``names``, adding up to 1."""
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(
            f"{option('weights')} takes {comma_list(_METHODS)} or a weight for each name, as in "
            f"{dict.fromkeys(names, round(1 / len(names), 4))}; not {given!r}."
        )
    by_name = dict(given.items())
    for name in by_name:
        if name not in names:
            raise unknown("model", name, names)
    if missing := [name for name in names if name not in by_name]:
        raise InputError(f"No weight is given for {comma_list(missing)}. Give one, which may be 0.")
    weights = np.array([share(f"The weight of {name!r}", by_name[name], least=0) for name in names])
    if abs(weights.sum() - 1) > _ROUNDED_TOTAL:
        raise InputError(
            f"The weights add up to {figure(weights.sum())}, and must add up to 1. Write 70% as "
            '0.7 or as "70%".'
        )
    return weights / weights.sum()


def _scored_weights(
    parts: Mapping[str, Source], method: str, level: float | None, refit: bool
) -> _Weighing:
    """Weigh fits by their leave-one-out scores on the claims' sizes."""
    if method not in _METHODS:
        raise unknown(f"value of {option('weights')}", method, _METHODS)
    fits = {}
    for name, part in parts.items():
        if not isinstance(part, Fit):
            raise _cannot_score(f"{name!r} is not a fit", parts)
        if part.claims.is_developed:
            raise _cannot_score("Developed claims are partly imputed", parts)
        fits[name] = part
    scores = score_fits(fits, of="sizes", level=level, refit=refit)
    pointwise = scores.pointwise
    # A model under which some claim is impossible has a score of minus infinity, and no weight.
    is_possible = np.isfinite(pointwise).all(axis=1)
    if np.isnan(pointwise).any() or not is_possible.any():
        unscored = comma_list(np.array(list(fits))[~is_possible])
        raise _cannot_score(f"Some claims have no finite score under {unscored}", parts)
    weights = np.zeros(len(fits))
    weights[is_possible] = _METHODS[method](pointwise[is_possible])
    scored = f"{count(pointwise.shape[1], 'claim')} over {figure(scores.level)}"
    cautions = tuple(
        finding.reworded(f"The average's weights are in question. {finding}")
        for finding in map(as_finding, scores.cautions)
    )
    return _Weighing(weights, f"by {method} on the sizes of {scored}", cautions)


def _cannot_score(reason: str, parts: Mapping[str, Source]) -> InputError:
    """The error for parts that cannot be weighed by their scores."""
    equal = dict.fromkeys(parts, round(1 / len(parts), 4))
    return InputError(
        f"{reason}, so the claims' sizes cannot set the weights. Give them yourself, as in "
        f"weights={equal}."
    )
