"""A fit under a small change, by importance sampling from its own draws.

That is much quicker than a refit, and the two fits share most of their sampling error.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.inference import Fit
from largeloss.inference.intensity import past_of
from largeloss.inference.log_prior import log_prior
from largeloss.models import Model
from largeloss.models.data import Draws

#: The weights must leave this share of the draws effective, or the model is fitted again.
_EFFECTIVE = 0.25

#: The change in the log posterior at some draws, given the claims that they were fitted to.
type LogWeights = Callable[[Draws, Claims], Array]


def for_prior(fit: Fit, model: Model, name: str) -> LogWeights:
    """The log weights that change a fit's prior of the parameter ``name`` to that of ``model``.

    The two priors must allow the same range of values.
    """

    def log_weights(draws: Draws, claims: Claims) -> Array:
        values = {
            n: xr.DataArray(x[None], dims=("chain", "draw", *range(x.ndim - 1)))
            for n, x in draws.items()
            if n in (name, f"{name}_common")
        }
        old, new = (
            log_prior({name: each.cut_priors(claims)[name]}, values).to_dataarray().values
            for each in (fit.model, model)
        )
        return (new - old).reshape(len(draws[name]), -1).sum(axis=1)

    return log_weights


def for_claims(
    fit: Fit, added: Callable[[pd.DataFrame], pd.DataFrame], sign: int
) -> LogWeights | None:
    """The log weights that add some claims to a fit, or with a ``sign`` of -1 take them out.

    ``added`` makes those claims' rows from the rows of the fitted claims. The result is None for a
    model that is not a point process, whose draws cannot be reweighted in this way.
    """
    if fit.model.fixed_threshold is None:
        return None

    def log_weights(draws: Draws, claims: Claims) -> Array:
        rows = added(claims.rows)
        both = claims.with_rows(pd.concat([claims.rows, rows]))
        past = past_of(fit.model, draws, claims)
        past = replace(past, claims=both, type_index=fit.model.split(both).kind)
        is_added = np.arange(len(both)) >= len(claims)
        return sign * past.log_intensity(is_added).sum(axis=1)

    return log_weights


def reweighted(fit: Fit, log_weights: LogWeights) -> Fit | None:
    """The fit with its draws resampled by their weights; None if too few draws stay effective.

    For developed claims, each completion's draws are resampled among themselves, so that the
    completion keeps its share of them.
    """
    draws = fit.draws()
    posterior = fit.tree["posterior"].to_dataset()
    size = posterior.sizes["chain"] * posterior.sizes["draw"]
    stats = fit.tree["sample_stats"].to_dataset()
    completion = stats["completion"].values.ravel() if "completion" in stats else np.zeros(size)
    chosen = np.arange(size)
    effective = 0.0
    for number, claims in enumerate(fit.claims.versions):
        of_completion = np.flatnonzero(completion == number)
        if len(of_completion):
            weights = softmax(
                log_weights({name: x[of_completion] for name, x in draws.items()}, claims)
            )
            effective += 1 / (weights**2).sum()
            chosen[of_completion] = of_completion[
                _resampled(np.nan_to_num(weights, nan=1 / len(of_completion)))
            ]
    # Written so that weights of NaN are refused too.
    if not effective >= _EFFECTIVE * size:
        return None
    tree = fit.tree.copy()
    tree["posterior"] = posterior.map(
        lambda x: x.copy(data=x.values.reshape(size, -1)[chosen].reshape(x.shape))
    )
    changed = replace(fit, tree=tree)
    # Resampled draws are no Markov chain, so fill the cached property with the chains' verdict.
    changed.__dict__["convergence"] = fit.convergence
    return changed


def _resampled(weights: Array) -> Array:
    """Resample draws by their ``weights``, and return the old draw that each place now holds.

    This is systematic resampling, from the least weight up. A draw that survives keeps its place,
    and its further copies take the places of the draws that do not.
    """
    size = len(weights)
    order = np.argsort(weights)
    copies = np.zeros(size, np.int64)
    copies[order] = np.diff(np.round(size * np.cumsum(weights[order])), prepend=0)
    places = np.arange(size)
    places[copies == 0] = np.repeat(np.arange(size), np.maximum(copies - 1, 0))
    return places
