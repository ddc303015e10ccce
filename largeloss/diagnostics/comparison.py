"""Comparing models by PSIS-LOO and WAIC, on the claims over one common level."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.diagnostics.criteria import MAX_PENALTY, MAX_PSIS_K, Criterion, stacking
from largeloss.diagnostics.left_out import ModelScore, score_claims, score_sizes
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import Remedy, caution, has_code, warn
from largeloss.inference import Fit
from largeloss.inference.next_year import NOT_IN_PAST
from largeloss.inference.past import Past
from largeloss.models.split import over

#: How one fit is scored, for each value of ``of=``.
_SCORERS = {"claims": score_claims, "sizes": score_sizes}


class Scores(NamedTuple):
    """Several fits' scores on the same units."""

    #: By name, in the order in which the fits were given.
    by_model: dict[str, ModelScore]
    #: The claims over this size were scored.
    level: float
    #: What makes the scores unreliable. The fits' own warnings are not among these.
    cautions: tuple[str, ...]

    @property
    def pointwise(self) -> Array:
        """The elpd, by ``(model, unit)``."""
        return np.array([score.elpd for score in self.by_model.values()])


def compare(
    fits: Mapping[str, Fit],
    criterion: Literal["loo", "waic"] = "loo",
    *,
    of: Literal["claims", "sizes"] = "claims",
    level: float | None = None,
    refit: bool = False,
) -> pd.DataFrame:
    """Rank fits of the same claims by how well they predict a left-out unit; best first.

    Parameters
    ----------
    fits
        The fits by name.
    criterion
        ``"loo"`` or ``"waic"``.
    of
        ``"claims"`` scores the claims' number, timing and amounts together. A unit is then a month,
        or a year where only years are known, or a claim where neither is. ``"sizes"`` scores the
        amounts alone: a unit is one claim over the level, given its date and that it is over it.
    level
        Only claims over this size are scored, whatever their type. The default is the highest fixed
        threshold. The size is kept in ``attrs["level"]``.
    refit
        Replace each unreliable unit's score by that of a fit without it.

    Returns
    -------
    DataFrame
        ``elpd`` (higher is better) and ``se``; ``elpd_diff`` from the best and its ``se_diff``;
        the effective parameters ``p``; the stacking ``weight``; the count of ``unreliable`` units;
        and for LOO the largest ``psis_k``, which has nothing to do with the tail index.
        ``dse`` repeats ``se_diff`` under ArviZ's name, so ``arviz.plot_compare`` draws the table.

    See Also
    --------
    average : One forecast from several fits.
    to_arviz : One fit for ArviZ's own LOO and plots.
    predictive_check : Whether one fit suits the claims at all.
    backtest : Each year forecast from the earlier years alone.
    plots.compare : A picture of the result.

    Examples
    --------
    >>> claims = ll.datasets.danish()
    >>> models = {"GPD": ll.PointProcess(10), "exponential": ll.Exponential(10)}
    >>> fits = {name: ll.fit(m, claims, "direct", seed=1) for name, m in models.items()}
    >>> ll.compare(fits, refit=True).index.tolist()
    ['GPD', 'exponential']
    >>> ll.compare(fits, of="sizes", refit=True).index[0]
    'GPD'
    """
    scores = score_fits(fits, criterion, of=of, level=level, refit=refit)
    of_fits = (message for fit in fits.values() for message in fit.warnings)
    for message in dict.fromkeys((*scores.cautions, *of_fits)):
        warn(message)
    table = _table(scores, criterion)
    table.attrs |= {"level": scores.level, "criterion": criterion, "of": of}
    table.attrs["notes"] = tuple(dict.fromkeys(n for fit in fits.values() for n in fit.notes))
    return table.sort_values("elpd", ascending=False)


def score_fits(
    fits: Mapping[str, Fit],
    criterion: Criterion = "loo",
    *,
    of: str,
    level: float | None = None,
    refit: bool = False,
) -> Scores:
    """Score each fit on each unit. The arguments are those of `compare`.

    The cautions are returned for the caller to warn of.
    """
    if criterion not in ("loo", "waic"):
        raise unknown("criterion", criterion, ["loo", "waic"])
    if not isinstance(of, str) or of not in _SCORERS:
        raise unknown(f"value of {option('of')}", of, _SCORERS)
    _check_fits(fits)
    pasts = {name: fit.past() for name, fit in fits.items()}
    claims = next(iter(fits.values())).claims
    level = common_level(claims, list(pasts.values()), level)
    by_model = {
        name: _SCORERS[of](fit, pasts[name], level, criterion, refit) for name, fit in fits.items()
    }
    return Scores(by_model, level, _cautions(fits, by_model, criterion))


def _check_fits(fits: Mapping[str, Fit]) -> None:
    """Refuse anything but named fits of the same observed claims."""
    is_named = isinstance(fits, Mapping) and len(fits) > 0
    if not is_named or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError('Give the fits by name: compare({"pooled": a, "by type": b}).')
    for fit in fits.values():
        fit.claims.only_observed("A comparison")
    first, *others = fits
    for name in others:
        if not same_claims(fits[first].claims, fits[name].claims):
            raise InputError(
                f"{first!r} and {name!r} are fits of different claims, periods or floors, so their "
                "scores cannot be compared. Fit every model to the same Claims."
            )


def common_level(claims: Claims, pasts: list[Past], given: float | None) -> float:
    """The size over which claims are scored: the user's, or else the highest threshold."""
    least = max(past.level for past in pasts)
    level = least if given is None else number("level", given)
    if level < least or not over(claims, level).any():
        raise InputError(
            f"{option('level')} must be at least {figure(least)}, the highest threshold, and "
            "under the largest claim."
        )
    return level


def _table(scores: Scores, criterion: Criterion) -> pd.DataFrame:
    """The table that `compare` returns, with the models in the order in which they were given."""
    pointwise = scores.pointwise
    models = scores.by_model.values()
    totals = [score.elpd.sum() for score in models]
    gaps = pointwise - pointwise[np.nanargmax(totals)]
    columns = {
        "elpd": totals,
        "se": [_se(score.elpd) for score in models],
        "elpd_diff": gaps.sum(axis=1),
        "se_diff": [_se(gap) for gap in gaps],
        "weight": stacking(pointwise),
        "p": [(score.in_sample - score.elpd).sum() for score in models],
        "unreliable": [int(score.is_unreliable.sum()) for score in models],
    }
    if criterion == "loo":
        columns["psis_k"] = [score.diagnostic.max() for score in models]
    # ArviZ's plot reads the standard error of a difference under this name.
    columns["dse"] = columns["se_diff"]
    return pd.DataFrame(columns, pd.Index(list(scores.by_model), name="model"))


def _cautions(
    fits: Mapping[str, Fit], by_model: Mapping[str, ModelScore], criterion: Criterion
) -> tuple[str, ...]:
    """What makes the scores unreliable."""
    cautions: list[str] = []
    limit = MAX_PSIS_K if criterion == "loo" else MAX_PENALTY
    diagnostic = "PSIS k" if criterion == "loo" else "WAIC's penalty"
    over_limit = [
        name
        for name, score in by_model.items()
        if not (score.diagnostic[score.is_unreliable] <= limit).all()
    ]
    at_an_end = [
        name
        for name, score in by_model.items()
        if score.is_unreliable.any() and name not in over_limit
    ]
    reasons = [
        (over_limit, f"{diagnostic} is above {limit} for some units of"),
        (at_an_end, "The smallest or the largest claim alone bounds the sizes of"),
    ]
    for names, reason in reasons:
        if names:
            text = (
                f"{reason} {comma_list(names)}, so the score is unreliable. "
                f"{option('refit')} scores them exactly."
            )
            remedy = Remedy({"refit": True})
            cautions.append(caution(text, *names, code="unreliable-score", remedy=remedy))
    if unconverged := [name for name, fit in fits.items() if not fit.converged]:
        text = (
            "These fits did not converge, so their scores are unreliable: "
            f"{comma_list(unconverged)}."
        )
        cautions.append(caution(text, *unconverged, code="compared-fit-not-converged"))
    with_own_terms = [
        name for name, fit in fits.items() if any(has_code(each, NOT_IN_PAST) for each in fit.notes)
    ]
    if with_own_terms:
        text = (
            f"The scores of {comma_list(with_own_terms)} leave out your own terms, so they do not "
            "judge your model. To have a term scored, write it as an Effect."
        )
        cautions.append(caution(text, *with_own_terms, code="own-terms-not-scored"))
    return tuple(cautions)


def _se(pointwise: Array) -> float:
    """The standard error of the sum of the units' scores; NaN for a single unit."""
    return float(np.sqrt(len(pointwise) * pointwise.var(ddof=1))) if len(pointwise) > 1 else np.nan


def same_claims(one: Claims, other: Claims) -> bool:
    """Whether two tables have the same claims, floors and observed period. Types may differ."""
    return (
        one.frame.drop(columns="type").equals(other.frame.drop(columns="type"))
        and np.array_equal(one.floors, other.floors)
        and np.array_equal(one.weights() > 0, other.weights() > 0)
        and one.years == other.years
    )
