"""Comparing models by PSIS-LOO and WAIC, on the claims over one common level."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import warn
from largeloss.inference import Fit
from largeloss.inference.fitting import sample_quickly
from largeloss.inference.intensity import past_of
from largeloss.inference.likelihood import Blocks, log_likelihood
from largeloss.models.split import over

#: Above these, a unit's PSIS k or WAIC penalty makes its score unreliable (Vehtari et al., 2017).
MAX_PSIS_K, MAX_PENALTY = 0.7, 0.4


def psis_loo(fitted: Array, scored: Array) -> tuple[Array, Array]:
    """Each unit's elpd and PSIS k. The weights come from the likelihood as ``fitted``."""
    from arviz_stats.base import array_stats

    weights = np.full(fitted.T.shape, -np.log(len(fitted)))
    k = np.zeros(fitted.shape[1])
    if (moving := np.ptp(fitted, axis=0) > 0).any():
        weights[moving], k[moving] = array_stats.psislw(fitted.T[moving].copy())
    return logsumexp(weights + scored.T, axis=1), k


def waic(fitted: Array, scored: Array) -> tuple[Array, Array]:
    """Each unit's elpd and penalty.

    The penalty is the covariance of the scored and the fitted log likelihood: the first-order
    effect of leaving the unit out, and the usual variance when the two are the same.
    """
    penalty = ((fitted - fitted.mean(axis=0)) * (scored - scored.mean(axis=0))).sum(axis=0) / (
        len(fitted) - 1
    )
    return _log_mean(scored) - penalty, penalty


def _log_mean(scored: Array) -> Array:
    return logsumexp(scored, axis=0) - np.log(len(scored))


def stacking(pointwise: Array) -> Array:
    """The weights, by model, of the mixture that best predicts the left-out units."""
    density = np.exp(pointwise - pointwise.max(axis=0))

    def cost(x: Array) -> tuple[float, Array]:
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
        Only claims over it are scored, whatever their type. The default is the highest fixed
        threshold. It is kept in ``attrs["level"]``.
    refit
        Replace each unreliable unit's score by that of a fit without it.

    Returns
    -------
    DataFrame
        ``elpd`` (higher is better) and ``se``; ``elpd_diff`` from the best and its ``se_diff``;
        the effective parameters ``p``; the stacking ``weight``; the count of ``unreliable`` units;
        and for LOO the largest ``psis_k``, which has nothing to do with the tail index.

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
    if (
        not isinstance(fits, Mapping)
        or not fits
        or not all(isinstance(f, Fit) for f in fits.values())
    ):
        raise InputError('Give the fits by name: compare({"pooled": a, "by type": b}).')
    for fit in fits.values():
        fit.claims.only_observed("A comparison")
    _same_claims(fits)
    pasts = {name: fit.past() for name, fit in fits.items()}
    least = max(past.level for past in pasts.values())
    claims = next(iter(fits.values())).claims
    level = least if level is None else number("level", level)
    if level < least or not over(claims, level).any():
        raise InputError(
            f"{option('level')} must be at least {figure(least)}, the highest threshold, and "
            "under the largest claim."
        )
    rows = {}
    pointwise = []
    for name, past in pasts.items():
        fitted = scored = log_likelihood(past, units_over=level)
        if past.compound.types or past.level != level:
            scored = log_likelihood(past, level)
        elpd, doubt = (psis_loo if criterion == "loo" else waic)(fitted, scored)
        unreliable = ~(doubt <= (MAX_PSIS_K if criterion == "loo" else MAX_PENALTY))
        for unit in np.flatnonzero(unreliable & refit):
            elpd[unit] = exact_loo(fits[name], int(unit), level)
            unreliable[unit] = False
        pointwise.append(elpd)
        rows[name] = {
            "elpd": elpd.sum(),
            "se": _se(elpd),
            "p": (_log_mean(scored) - elpd).sum(),
            "unreliable": unreliable.sum(),
        }
        rows[name] |= {"psis_k": doubt.max()} if criterion == "loo" else {}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    gaps = np.array(pointwise) - pointwise[int(table["elpd"].argmax())]
    for place, (column, values) in enumerate(
        {
            "elpd_diff": gaps.sum(axis=1),
            "se_diff": list(map(_se, gaps)),
            "weight": stacking(np.array(pointwise)),
        }.items(),
        2,
    ):
        table.insert(place, column, values)
    table.attrs |= {"level": level, "criterion": criterion}
    if len(doubtful := table.index[table["unreliable"] > 0]):
        why = (
            f"PSIS k is above {MAX_PSIS_K}"
            if criterion == "loo"
            else f"WAIC's penalty is above {MAX_PENALTY}"
        )
        warn(
            f"{why} for some units of {comma_list(doubtful)}, so the score is unreliable. "
            f"{option('refit')} scores them exactly."
        )
    if unconverged := [name for name, fit in fits.items() if not fit.converged]:
        warn(
            f"These fits did not converge, so their scores are unreliable: "
            f"{comma_list(unconverged)}."
        )
    for message in dict.fromkeys(message for fit in fits.values() for message in fit.warnings):
        warn(message)
    table.attrs["notes"] = tuple(dict.fromkeys(n for fit in fits.values() for n in fit.notes))
    return table.sort_values("elpd", ascending=False)


def _se(pointwise: Array) -> float:
    return float(np.sqrt(len(pointwise) * pointwise.var(ddof=1))) if len(pointwise) > 1 else np.nan


def _same_claims(fits: Mapping[str, Fit]) -> None:
    (first, one), *others = ((name, fit.claims) for name, fit in fits.items())
    for name, other in others:
        same = one.frame.drop(columns="type").equals(other.frame.drop(columns="type"))
        if not (
            same
            and np.array_equal(one.floors, other.floors)
            and np.array_equal(one.weights() > 0, other.weights() > 0)
            and one.years == other.years
        ):
            raise InputError(
                f"{first!r} and {name!r} are fits of different claims, periods or floors, so their "
                "scores cannot be compared. Fit every model to the same Claims."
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
    again = sample_quickly(model, rest, fit.settings)
    if not again.converged:
        warn(f"A refit without one unit did not converge. {again.convergence}")
    return float(_log_mean(log_likelihood(past_of(model, again.draws(), claims), level))[unit])
