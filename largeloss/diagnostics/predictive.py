"""Predictive checks: the observed claims beside claims simulated for the same period.

The fit has adapted to the claims, so replicates from the whole posterior surround them too well,
and a check against those almost never fails. One posterior draw, though, is as good as the truth
for this purpose: against replicates from that draw alone, a true model's p-values are uniform
(the sampled posterior p-value; Gosselin, 2011).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from largeloss._arguments import Array, whole
from largeloss._spelling import by_type_option
from largeloss.claims import Claims
from largeloss.claims.gaps import recorded_years
from largeloss.diagnostics import blame, replicates
from largeloss.diagnostics.diagnostic import PredictiveCheck
from largeloss.diagnostics.groups import add_group, as_group
from largeloss.diagnostics.remedies import Misfit
from largeloss.diagnostics.replicates import Summaries
from largeloss.diagnostics.statistics import LEAST_YEARS, counts_rise_or_fall, statistics
from largeloss.errors import InputError
from largeloss.findings import has_code, note
from largeloss.inference import Fit
from largeloss.inference.intensity import past_of
from largeloss.inference.likelihood import MOST_VALUES
from largeloss.inference.next_year import NOT_IN_PAST
from largeloss.inference.past import Past
from largeloss.models import Model
from largeloss.models.data import Draws

#: The replicates from one draw, against which the checks are scored.
_REPLICATES = 1000


def _for_pictures(past: Past, summaries: Summaries) -> xr.Dataset:
    """What the plots draw of the observed claims, or of each replicate."""
    leading = ("replicate",) if summaries.largest.ndim > 1 else ()
    checked = statistics(past, summaries)
    values = np.stack([statistic.value for statistic in checked.values()], axis=-1)
    drawn = xr.Dataset(
        {
            "statistic_value": ((*leading, "statistic"), values),
            "count_over": ((*leading, "amount"), summaries.count_over),
        },
        {"statistic": list(checked), "amount": replicates.tail_amounts(past)},
    )
    if past.claims.resolution:
        drawn["yearly_count"] = (*leading, "year"), summaries.yearly_count
        drawn.coords["year"] = recorded_years(past.claims)
        if past.compound.types:
            drawn["yearly_type_count"] = (*leading, "year", "type"), summaries.yearly_type_count
            drawn.coords["type"] = list(past.compound.types)
    return drawn


def _share_above(replicated: Array, value: Array) -> float:
    """The share of the replicates that are above the observed value. Ties count half."""
    return float(np.mean(replicated > value) + np.mean(replicated == value) / 2)


class _Compared(NamedTuple):
    """The observed claims, and the replicates that they are set beside. None has gap years."""

    observed: Summaries
    #: The table describes these replicates.
    shown: Summaries
    #: The checks are scored against these.
    judged: Summaries


def _evidence(past: Past, compared: _Compared) -> blame.Evidence:
    """Score each observed statistic against the replicates that judge it."""
    observed = statistics(past, compared.observed)
    judged = statistics(past, compared.judged)
    return blame.Evidence(
        observed,
        shares_above={
            name: _share_above(judged[name].value, statistic.value)
            for name, statistic in observed.items()
        },
        share_with_more_claims=_share_above(
            compared.judged.yearly_count.sum(axis=-1), compared.observed.yearly_count.sum()
        ),
        counts_rise_or_fall=counts_rise_or_fall(past, compared.observed),
        recorded_years=len(recorded_years(past.claims)),
    )


def _diagnostic(
    title: str,
    notes: Sequence[str],
    model: Model,
    past: Past,
    compared: _Compared,
    misfit_of: Callable[[str, blame.Evidence], Misfit],
) -> PredictiveCheck:
    """A row and a check for each statistic. ``misfit_of`` says what a failure of each means."""
    shown = statistics(past, compared.shown)
    evidence = _evidence(past, compared)
    rows = {}
    checks = []
    for name, observed in evidence.observed.items():
        replicated = shown[name].value
        median, lower, upper = np.quantile(replicated, [0.5, 0.05, 0.95], method="inverted_cdf")
        calibrated = evidence.shares_above[name]
        rows[name] = {
            "observed": float(observed.value),
            "median": median,
            "lower": lower,
            "upper": upper,
            "tail_probability": _share_above(replicated, observed.value),
            "calibrated": calibrated,
        }
        misfit = misfit_of(name, evidence)
        checks.append(misfit.check(name, blame.p_value(calibrated), model, past.claims))
    return PredictiveCheck(
        f"{title} of the claims over {max(past.level, 0):g}.",
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("statistic"),
        tuple(checks),
        (*notes, *_notes(past)),
        observed=_for_pictures(past, compared.observed),
        replicates=_for_pictures(past, compared.shown),
    )


def _notes(past: Past) -> list[str]:
    """What the check did about capped claims, and why it could not check the types' years."""
    claims = past.claims
    notes: list[str] = []
    if claims.censored.any():
        text = "Capped claims are completed by one draw from the fitted tail."
        notes.append(note(text, code="capped-claims-completed"))
    has_years = len(recorded_years(claims)) >= LEAST_YEARS
    if past.compound.types and not has_years:
        text = (
            "The types' dispersion and correlation are not checked. That needs dated claims over "
            f"at least {LEAST_YEARS} years."
        )
        notes.append(note(text, code="types-need-years"))
    elif len(claims.types) > 1 and not past.compound.types:
        text = (
            "This model does not tell the claim types apart, so no check is by type. Those checks "
            f"need a model with {by_type_option()}."
        )
        notes.append(note(text, code="types-not-checked"))
    return notes


def _one_draw(past: Past, rng: np.random.Generator) -> Past:
    """The past under one draw that is picked at random, and repeated for each replicate."""
    index = np.full(_REPLICATES, rng.integers(past.compound.n_draws))
    return replace(past, compound=past.compound.of_draws(index))


def predictive_check(fit: Fit, seed: int = 0) -> PredictiveCheck:
    """Simulate the observed period again, and set the claims beside it.

    The table describes one replicate under each posterior draw; ``tail_probability`` is the share
    of them above the observed value. ``calibrated`` is that share among replicates under a single
    draw, which ``seed`` picks. A check's p-value doubles its nearer tail, and is under 0.05 for one
    true model in twenty. The totals of all claims are at the last year's volume.

    With `ByType`, each type's count and the dispersion of its yearly counts are checked too, and
    so is the correlation between the types' yearly counts.

    The summaries are added to the groups ``posterior_predictive`` and ``observed_data`` of
    ``fit.idata``, beside any variables of PyMC's. Their variable ``claims`` matches the log
    likelihood's units.

    Parameters
    ----------
    fit
        What `fit` returns.
    seed
        One seed gives one result.

    Returns
    -------
    Diagnostic
        Its ``table``, its ``checks``, whether all ``passed``, and ``notes``.

    See Also
    --------
    prior_predictive : The same check of the prior, before the claims have moved it.
    residuals : Checks of each claim's time and size.
    plots.predictive_check : A picture of the result.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> "largest claim" in ll.predictive_check(fit).table.index
    True
    """
    fit.claims.only_observed("A predictive check")
    past = fit.past()
    seed = whole("seed", seed, least=0)
    rng = np.random.default_rng([seed, 3])
    one_draw = _one_draw(past, rng)
    observed = replicates.observed(one_draw, rng).of_recorded_years(past.claims)
    of_posterior = replicates.replicated(past, seed).of_recorded_years(past.claims)
    of_one_draw = replicates.replicated(one_draw, int(rng.integers(2**62)))
    compared = _Compared(observed, of_posterior, of_one_draw.of_recorded_years(past.claims))

    observed_units = replicated_units = None
    # Without dates each claim is a unit, and a value for every draw and claim may be too many.
    n_values = past.compound.n_draws * observed.yearly_count.sum()
    if past.claims.resolution or n_values <= MOST_VALUES:
        observed_units, replicated_units = replicates.units(past, seed)
    sample = {dim: fit.tree["posterior"][dim].to_numpy() for dim in ("chain", "draw")}
    observed_group = as_group(observed, observed_units, past, {})
    replicated_group = as_group(of_posterior, replicated_units, past, sample)
    notes = [
        *fit.notes,
        *add_group(fit.tree, "observed_data", observed_group),
        *add_group(fit.tree, "posterior_predictive", replicated_group),
    ]
    title = "Posterior predictive check"
    has_own_terms = any(has_code(finding, NOT_IN_PAST) for finding in notes)
    misfit_of = blame.of_own_terms if has_own_terms else blame.of_model
    return _diagnostic(title, notes, fit.model, past, compared, misfit_of)


def prior_predictive(
    fit: Fit | Model, draws: int = 500, seed: int = 0, *, claims: Claims | None = None
) -> PredictiveCheck:
    """Simulate the observed period under the prior, and set the claims beside it.

    The statistics are those of `predictive_check`, and each is scored against all the draws. A flat
    prior is refused. Given a fit, the summaries are added to the group ``prior_predictive`` of
    ``fit.idata``, beside any variables of PyMC's.

    Parameters
    ----------
    fit
        A model, to check before it is fitted; or what `fit` returns.
    draws
        The number of draws from the prior.
    seed
        One seed gives one result.
    claims
        For a model: the claims to set beside it. Its default priors take their scale from them.

    Returns
    -------
    Diagnostic
        Its ``table``, its ``checks``, whether all ``passed``, and ``notes``.

    See Also
    --------
    predictive_check : The same check of the posterior.

    Examples
    --------
    >>> ll.prior_predictive(ll.PointProcess(10), claims=ll.datasets.danish()).passed
    True
    """
    if isinstance(fit, Fit) and claims is None:
        model = fit.model
        claims = fit.claims
        notes = (*fit.notes, *fit.refit_notes)
    elif isinstance(fit, Model) and claims is not None:
        model = fit
        notes = (*model.checked(claims), *claims.notes)
    else:
        raise InputError("prior_predictive takes a fit alone, or a model with claims=.")
    claims.only_observed("A predictive check")
    rng = np.random.default_rng(whole("seed", seed, least=0))
    past = past_of(model, _prior_draws(model, claims, whole("draws", draws), rng), claims)
    of_prior = replicates.replicated(past, seed).of_recorded_years(claims)
    if isinstance(fit, Fit):
        sample = {"chain": np.arange(1), "draw": np.arange(len(of_prior.largest))}
        group = as_group(of_prior, None, past, sample)
        notes = (*notes, *add_group(fit.tree, "prior_predictive", group))
    # Capped claims are completed from the posterior, where there is one.
    completing = _one_draw(fit.past() if isinstance(fit, Fit) else past, rng)
    observed = replicates.observed(completing, rng).of_recorded_years(claims)
    compared = _Compared(observed, shown=of_prior, judged=of_prior)
    title = "Prior predictive check"
    return _diagnostic(title, notes, model, past, compared, partial(blame.of_prior, model=model))


def _prior_draws(model: Model, claims: Claims, n: int, rng: np.random.Generator) -> Draws:
    """``n`` draws of every variable from the model's prior. A flat prior is refused."""
    import pymc as pm

    from largeloss.models.graph import declared

    problem = model.problem(claims)
    priors = problem.priors.items()
    if flat := [name for name, cut in priors if not cut.prior.proper and name != "threshold"]:
        raise InputError(
            f"The prior for {flat[0]} is flat, or all but flat, so it predicts nothing. Give "
            "proper priors in priors=."
        )
    built = declared(problem)
    variables = [*built.free_RVs, *built.deterministics]
    try:
        # One more than is needed, since PyMC gives a single draw no axis of draws.
        values = pm.draw(variables, n + 1, random_seed=rng, mode="FAST_COMPILE")
    except NotImplementedError as error:
        raise InputError("A flat prior predicts nothing. Give proper priors in priors=.") from error
    return {variable.name: x[:n] for variable, x in zip(variables, values, strict=True)}
