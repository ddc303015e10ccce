"""Comparing models by PSIS-LOO and WAIC, on the claims over one common level.

A *unit* is what is left out in turn: a month, a year or a claim. Its score is its *elpd*, the
expected log density of the unit under a fit that has not seen it.

Two log likelihoods by ``(draw, unit)`` are used. ``fitted`` is of the claims as the model was
fitted to them, and says how the draws would change without a unit. ``scored`` is of the claims over
the common level, with the types summed, and is what the models are compared on.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import Remedy, caution, warn
from largeloss.inference import Fit
from largeloss.inference.fitting import sample_quickly
from largeloss.inference.intensity import past_of
from largeloss.inference.likelihood import Blocks, log_likelihood
from largeloss.inference.past import Past
from largeloss.models.split import over

#: Above these, a unit's PSIS k or WAIC penalty makes its score unreliable (Vehtari et al., 2017).
MAX_PSIS_K, MAX_PENALTY = 0.7, 0.4


type Criterion = Literal["loo", "waic"]


class UnitScores(NamedTuple):
    """Each unit's elpd, and the figure that says if it is reliable: PSIS k, or WAIC's penalty."""

    elpd: Array
    diagnostic: Array


def psis_loo(fitted: Array, scored: Array) -> UnitScores:
    """Score each unit by Pareto-smoothed importance sampling. The diagnostic is PSIS k."""
    from arviz_stats.base import array_stats

    weights = np.full(fitted.T.shape, -np.log(len(fitted)))
    k = np.zeros(fitted.shape[1])
    # A unit whose likelihood is the same in every draw keeps equal weights.
    varies = np.ptp(fitted, axis=0) > 0
    if varies.any():
        weights[varies], k[varies] = array_stats.psislw(fitted.T[varies].copy())
    return UnitScores(logsumexp(weights + scored.T, axis=1), k)


def waic(fitted: Array, scored: Array) -> UnitScores:
    """Score each unit by WAIC. The diagnostic is the unit's penalty.

    The penalty is the covariance of the scored and the fitted log likelihood: the first-order
    effect of leaving the unit out, and the usual variance when the two are the same.
    """
    products = (fitted - fitted.mean(axis=0)) * (scored - scored.mean(axis=0))
    penalty = products.sum(axis=0) / (len(fitted) - 1)
    return UnitScores(_log_mean(scored) - penalty, penalty)


def _log_mean(scored: Array) -> Array:
    """For each unit, the log of its mean likelihood over the draws, from the log likelihood."""
    return logsumexp(scored, axis=0) - np.log(len(scored))


def stacking(pointwise: Array) -> Array:
    """The weights, by model, of the mixture that best predicts the left-out units.

    ``pointwise`` is the elpd by ``(model, unit)``.
    """
    density = np.exp(pointwise - pointwise.max(axis=0))

    def cost(x: Array) -> tuple[float, Array]:
        """Minus the score of the mixture with weights ``softmax(x)``, and its gradient."""
        mixed = softmax(x) @ density
        return -np.log(mixed).sum(), softmax(x) * (len(mixed) - (density / mixed).sum(axis=1))

    return softmax(minimize(cost, np.zeros(len(density)), jac=True, method="BFGS").x)


def compare(
    fits: Mapping[str, Fit],
    criterion: Literal["loo", "waic"] = "loo",
    *,
    level: float | None = None,
    refit: bool = False,
) -> pd.DataFrame:
    """Rank fits of the same claims by how well they predict a left-out unit; best first.

    A unit is a month, or a year where only years are known, or a claim where neither is.

    Parameters
    ----------
    fits
        The fits by name.
    criterion
        ``"loo"`` or ``"waic"``.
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

    See Also
    --------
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
    """
    if criterion not in ("loo", "waic"):
        raise unknown("criterion", criterion, ["loo", "waic"])
    _check_fits(fits)
    pasts = {name: fit.past() for name, fit in fits.items()}
    claims = next(iter(fits.values())).claims
    level = _common_level(claims, list(pasts.values()), level)
    scores = [_score(fits[name], past, level, criterion, refit) for name, past in pasts.items()]
    table = _table(list(fits), scores, criterion)
    table.attrs |= {"level": level, "criterion": criterion}
    for message in _cautions(fits, table, criterion):
        warn(message)
    table.attrs["notes"] = tuple(dict.fromkeys(n for fit in fits.values() for n in fit.notes))
    return table.sort_values("elpd", ascending=False)


def _check_fits(fits: Mapping[str, Fit]) -> None:
    """Refuse anything but named fits of the same observed claims."""
    is_named = isinstance(fits, Mapping) and len(fits) > 0
    if not is_named or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError('Give the fits by name: compare({"pooled": a, "by type": b}).')
    for fit in fits.values():
        fit.claims.only_observed("A comparison")
    first, *others = fits
    for name in others:
        if not _same_claims(fits[first].claims, fits[name].claims):
            raise InputError(
                f"{first!r} and {name!r} are fits of different claims, periods or floors, so their "
                "scores cannot be compared. Fit every model to the same Claims."
            )


def _common_level(claims: Claims, pasts: list[Past], given: float | None) -> float:
    """The size over which claims are scored: the user's, or else the highest threshold."""
    least = max(past.level for past in pasts)
    level = least if given is None else number("level", given)
    if level < least or not over(claims, level).any():
        raise InputError(
            f"{option('level')} must be at least {figure(least)}, the highest threshold, and "
            "under the largest claim."
        )
    return level


class _ModelScore(NamedTuple):
    """How well one fit predicts the left-out units."""

    #: By unit.
    elpd: Array
    effective_parameters: float
    n_unreliable: int
    worst_diagnostic: float


def _score(fit: Fit, past: Past, level: float, criterion: Criterion, refit: bool) -> _ModelScore:
    """Score one fit on the claims over ``level``. ``refit`` scores unreliable units exactly."""
    fitted = scored = log_likelihood(past, units_over=level)
    if past.compound.types or past.level != level:
        scored = log_likelihood(past, level)
    elpd, diagnostic = (psis_loo if criterion == "loo" else waic)(fitted, scored)
    # Written so that a diagnostic of NaN is unreliable too.
    is_reliable = diagnostic <= (MAX_PSIS_K if criterion == "loo" else MAX_PENALTY)
    unreliable = np.flatnonzero(~is_reliable)
    if refit:
        for unit in unreliable:
            elpd[unit] = exact_loo(fit, int(unit), level)
    return _ModelScore(
        elpd=elpd,
        effective_parameters=(_log_mean(scored) - elpd).sum(),
        n_unreliable=0 if refit else len(unreliable),
        worst_diagnostic=diagnostic.max(),
    )


def _table(names: list[str], scores: list[_ModelScore], criterion: Criterion) -> pd.DataFrame:
    """The table that `compare` returns, with the models in the order in which they were given."""
    pointwise = np.array([score.elpd for score in scores])
    totals = [score.elpd.sum() for score in scores]
    gaps = pointwise - pointwise[np.nanargmax(totals)]
    columns = {
        "elpd": totals,
        "se": [_se(score.elpd) for score in scores],
        "elpd_diff": gaps.sum(axis=1),
        "se_diff": [_se(gap) for gap in gaps],
        "weight": stacking(pointwise),
        "p": [score.effective_parameters for score in scores],
        "unreliable": [score.n_unreliable for score in scores],
    }
    if criterion == "loo":
        columns["psis_k"] = [score.worst_diagnostic for score in scores]
    return pd.DataFrame(columns, pd.Index(names, name="model"))


def _cautions(fits: Mapping[str, Fit], table: pd.DataFrame, criterion: Criterion) -> list[str]:
    """What makes the scores in ``table`` unreliable, and what each fit warned of."""
    cautions: list[str] = []
    if unreliable := list(table.index[table["unreliable"] > 0]):
        why = f"PSIS k is above {MAX_PSIS_K}"
        if criterion == "waic":
            why = f"WAIC's penalty is above {MAX_PENALTY}"
        text = (
            f"{why} for some units of {comma_list(unreliable)}, so the score is unreliable. "
            f"{option('refit')} scores them exactly."
        )
        remedy = Remedy({"refit": True})
        cautions.append(caution(text, *unreliable, code="unreliable-score", remedy=remedy))
    if unconverged := [name for name, fit in fits.items() if not fit.converged]:
        text = (
            "These fits did not converge, so their scores are unreliable: "
            f"{comma_list(unconverged)}."
        )
        cautions.append(caution(text, *unconverged, code="compared-fit-not-converged"))
    of_fits = dict.fromkeys(message for fit in fits.values() for message in fit.warnings)
    return [*cautions, *of_fits]


def _se(pointwise: Array) -> float:
    """The standard error of the sum of the units' scores; NaN for a single unit."""
    return float(np.sqrt(len(pointwise) * pointwise.var(ddof=1))) if len(pointwise) > 1 else np.nan


def _same_claims(one: Claims, other: Claims) -> bool:
    """Whether two tables have the same claims, floors and observed period. Types may differ."""
    return (
        one.frame.drop(columns="type").equals(other.frame.drop(columns="type"))
        and np.array_equal(one.floors, other.floors)
        and np.array_equal(one.weights() > 0, other.weights() > 0)
        and one.years == other.years
    )


def exact_loo(fit: Fit, unit: int, level: float) -> float:
    """The elpd of one unit, from a fit of the other units under the same priors."""
    claims = fit.claims
    blocks = Blocks(fit.claims)
    model = fit.model
    if claims.resolution:
        rest = replace(claims.where(blocks.of_claim != unit), held_out=int(blocks.cells[unit]))
    else:
        rest = claims.where(np.arange(len(claims)) != np.flatnonzero(over(claims, level))[unit])
    if rest.types != claims.types and fit.past().compound.types:
        raise InputError(
            "A left-out unit holds all the claims of a type. Join rare types with ByType(groups=)."
        )
    for note in fit.refit_notes:
        warn(note)
    model = model.held_fixed(claims)
    refitted = sample_quickly(model, rest, fit.settings)
    if not refitted.converged:
        text = f"A refit without one unit did not converge. {refitted.convergence}"
        warn(caution(text, code="refit-not-converged"))
    return float(_log_mean(log_likelihood(past_of(model, refitted.draws(), claims), level))[unit])
