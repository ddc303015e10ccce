"""How well one fit predicts each unit that is left out: by reweighting its draws, or by a refit.

Only the claims over a common level are scored, with their types summed.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._parallel import in_order
from largeloss.claims import Claims
from largeloss.diagnostics.criteria import (
    MAX_PENALTY,
    MAX_PSIS_K,
    Criterion,
    log_mean,
    psis_loo,
    waic,
)
from largeloss.errors import InputError
from largeloss.findings import caution, warn
from largeloss.inference import Fit
from largeloss.inference.fitting import sample_quickly
from largeloss.inference.intensity import past_of
from largeloss.inference.likelihood import Blocks, log_likelihood
from largeloss.inference.past import Past
from largeloss.inference.sizes import Sizes
from largeloss.models.split import over


class ModelScore(NamedTuple):
    """How well one fit predicts the left-out units. Each field has a value for each unit."""

    elpd: Array
    #: The log of the mean likelihood under the fit itself, which has seen the unit.
    in_sample: Array
    #: PSIS k, or WAIC's penalty.
    diagnostic: Array
    is_unreliable: Array

    def made_exact(self, exact: Callable[[int], float]) -> "ModelScore":
        """These scores, with ``exact(unit)`` in place of each one that is unreliable."""
        elpd = self.elpd.copy()
        for unit in np.flatnonzero(self.is_unreliable):
            elpd[unit] = exact(int(unit))
        return self._replace(elpd=elpd, is_unreliable=np.zeros(len(elpd), bool))


def _reweighted(fitted: Array, scored: Array, criterion: Criterion) -> ModelScore:
    """Score some units from their log likelihoods, with no refit."""
    elpd, diagnostic = (psis_loo if criterion == "loo" else waic)(fitted, scored)
    # Written so that a diagnostic of NaN is unreliable too.
    is_reliable = diagnostic <= (MAX_PSIS_K if criterion == "loo" else MAX_PENALTY)
    return ModelScore(elpd, log_mean(scored), diagnostic, ~is_reliable)


def score_claims(
    fit: Fit, past: Past, level: float, criterion: Criterion, refit: bool
) -> ModelScore:
    """Score the number, timing and amounts of the claims over ``level``, by month, year or claim.

    ``past`` is the fit's own. ``refit`` scores the unreliable units exactly.
    """
    fitted = scored = log_likelihood(past, units_over=level)
    if past.compound.types or past.level != level:
        scored = log_likelihood(past, level)
    score = _reweighted(fitted, scored, criterion)
    return score.made_exact(partial(exact_loo, fit, level=level)) if refit else score


def score_sizes(
    fit: Fit, past: Past, level: float, criterion: Criterion, refit: bool
) -> ModelScore:
    """Score the amount of each claim over ``level``, given that the claim is over it.

    ``past`` is the fit's own. ``refit`` scores the unreliable claims exactly.
    """
    sizes = Sizes(past, level)
    by_batch = [_reweighted(*terms, criterion) for terms in in_order(sizes.terms, sizes.batches())]
    score = ModelScore(*map(np.concatenate, zip(*by_batch, strict=True)))
    score = score._replace(is_unreliable=score.is_unreliable | sizes.sets_an_end())
    return score.made_exact(partial(exact_size_loo, fit, level=level)) if refit else score


def exact_loo(fit: Fit, unit: int, level: float) -> float:
    """The elpd of one unit, from a fit of the other units under the same priors."""
    claims = fit.claims
    blocks = Blocks(claims)
    if claims.resolution:
        rest = replace(claims.where(blocks.of_claim != unit), held_out=int(blocks.cells[unit]))
    else:
        rest = _without_claim(claims, unit, level)
    return float(log_mean(log_likelihood(_refitted_past(fit, rest), level))[unit])


def exact_size_loo(fit: Fit, unit: int, level: float) -> float:
    """The elpd of the amount of one claim over ``level``, from a fit of all the other claims.

    It is that fit's mean intensity at the amount, over its mean rate of claims over the level.
    """
    sizes = Sizes(_refitted_past(fit, _without_claim(fit.claims, unit, level)), level)
    row = sizes.rows[[unit]]
    log_rate = sizes.log_rate(row)
    return float((log_mean(sizes.log_likelihood(row) + log_rate) - log_mean(log_rate)).item())


def _without_claim(claims: Claims, unit: int, level: float) -> Claims:
    """The claims less one. ``unit`` is its place among those over ``level``."""
    return claims.where(np.arange(len(claims)) != np.flatnonzero(over(claims, level))[unit])


def _refitted_past(fit: Fit, rest: Claims) -> Past:
    """Fit the model to ``rest`` under the same priors, and give its account of all the claims."""
    claims = fit.claims
    if rest.types != claims.types and fit.past().compound.types:
        raise InputError(
            "A left-out unit holds all the claims of a type. Join rare types with ByType(groups=)."
        )
    for note in fit.refit_notes:
        warn(note)
    model = fit.model.held_fixed(claims)
    refitted = sample_quickly(model, rest, fit.settings)
    if not refitted.converged:
        text = f"A refit without one unit did not converge. {refitted.convergence}"
        warn(caution(text, code="refit-not-converged"))
    return past_of(model, refitted.draws(), claims)
