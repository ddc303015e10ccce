"""Predictive checks: the observed claims beside claims simulated for the same period.

The fit has adapted to the claims, so replicates from the whole posterior surround them too well,
and a check against those almost never fails. One posterior draw, though, is as good as the truth
for this purpose: against replicates from that draw alone, a true model's p-values are uniform
(the sampled posterior p-value; Gosselin, 2011).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from largeloss._arguments import Array, whole
from largeloss.claims import Claims
from largeloss.claims.gaps import recorded_years, without_gaps
from largeloss.diagnostics import remedies, replicates
from largeloss.diagnostics.diagnostic import PredictiveCheck
from largeloss.diagnostics.remedies import Misfit
from largeloss.diagnostics.replicates import LARGEST, Summaries
from largeloss.errors import InputError
from largeloss.findings import note
from largeloss.inference import Fit
from largeloss.inference.intensity import past_of
from largeloss.inference.likelihood import MOST_VALUES, Blocks
from largeloss.inference.past import Past
from largeloss.models import Model
from largeloss.models.data import Draws

#: The replicates from one draw, against which the checks are scored.
_REPLICATES = 1000
#: The last dimension of each variable in the groups that are added to a fit's tree.
_DIMS = {
    "claims": "unit",
    "yearly_count": "year",
    "yearly_total": "year",
    "yearly_total_of_all": "year",
    "type_count": "type",
    "largest": "rank",
}
#: Statistics of how years differ need at least this many years.
_LEAST_YEARS = 3
#: Stands for 0 in a divisor.
_TINY = 1e-300


class _Statistic(NamedTuple):
    """One figure of the claims, or one for each replicate; and what it means if the two differ."""

    value: Array
    misfit: Misfit


def _of_recorded_years(claims: Claims, summaries: Summaries) -> Summaries:
    """The summaries without the gap years, which would count as years of no claims."""
    by_year = {
        name: without_gaps(claims, array, axis=-1)
        for name, array in summaries._asdict().items()
        if _DIMS.get(name) == "year"
    }
    by_year["yearly_type_count"] = without_gaps(claims, summaries.yearly_type_count, axis=-2)
    return summaries._replace(**by_year)


def _as_group(
    summaries: Summaries, units: Array | None, past: Past, chains: int | None
) -> xr.Dataset:
    """Summaries as a group of a fit's tree, with any ``units`` as its variable ``claims``.

    Replicates are labelled by chain and draw. For the observed claims, ``chains`` is None.
    """
    coords: dict[str, Any] = {"rank": np.arange(1, LARGEST + 1)}
    if past.claims.resolution:
        coords |= {"year": recorded_years(past.claims), "unit": Blocks(past.claims).labels}
    if past.compound.types:
        coords["type"] = list(past.compound.types)
    summaries = _of_recorded_years(past.claims, summaries)
    arrays = {
        name: array for name, array in summaries._asdict().items() if _DIMS.get(name) in coords
    }
    if units is not None:
        arrays["claims"] = units
    group = xr.Dataset()
    for name, array in arrays.items():
        if chains is None:
            group[name] = (_DIMS[name],), array
        else:
            group[name] = ("chain", "draw", _DIMS[name]), array.reshape(chains, -1, array.shape[-1])
    return group.assign_coords(
        {dim: coords.get(str(dim), np.arange(size)) for dim, size in group.sizes.items()}
    )


def _for_pictures(past: Past, summaries: Summaries) -> xr.Dataset:
    """What the plots draw of the observed claims, or of each replicate."""
    leading = ("replicate",) if summaries.largest.ndim > 1 else ()
    statistics = _statistics(past, summaries)
    values = np.stack([statistic.value for statistic in statistics.values()], axis=-1)
    summaries = _of_recorded_years(past.claims, summaries)
    drawn = xr.Dataset(
        {
            "statistic_value": ((*leading, "statistic"), values),
            "count_over": ((*leading, "amount"), summaries.count_over),
        },
        {"statistic": list(statistics), "amount": replicates.tail_amounts(past)},
    )
    if past.claims.resolution:
        drawn["yearly_count"] = (*leading, "year"), summaries.yearly_count
        drawn.coords["year"] = recorded_years(past.claims)
        if past.compound.types:
            drawn["yearly_type_count"] = (*leading, "year", "type"), summaries.yearly_type_count
            drawn.coords["type"] = list(past.compound.types)
    return drawn


def _statistics(past: Past, summaries: Summaries) -> dict[str, _Statistic]:
    """The statistics that are checked, by the name of their row in the table."""
    statistics = {
        "largest claim": _Statistic(summaries.largest[..., 0], remedies.TAIL_MISFIT),
        "third largest claim": _Statistic(summaries.largest[..., -1], remedies.TAIL_MISFIT),
    }
    if len(recorded_years(past.claims)) >= _LEAST_YEARS:
        statistics |= _yearly_statistics(past, summaries)
    for place, name in enumerate(past.compound.types):
        count = summaries.type_count[..., place]
        statistics[f"count of {name}"] = _Statistic(count, remedies.TYPE_PULLED)
    return statistics


def _yearly_statistics(past: Past, summaries: Summaries) -> dict[str, _Statistic]:
    """The statistics of how the years differ from each other."""
    claims = past.claims
    summaries = _of_recorded_years(claims, summaries)
    volume = without_gaps(claims, claims.weights().ravel())
    # Each year's expected count is in proportion to this. A high floor hides some claims.
    due = volume
    if claims.floors.max() > past.level:
        typical = past.compound.severity.map(lambda a: np.median(a))
        due = np.maximum(volume * typical.sf(without_gaps(claims, claims.floors)), _TINY)
    counts = summaries.yearly_count
    totals = summaries.yearly_total
    of_all = summaries.yearly_total_of_all / volume
    lower_quartile, upper_quartile = np.quantile(of_all, [0.25, 0.75], axis=-1)
    busiest = (counts * due.max() / due).max(axis=-1)
    spread = upper_quartile - lower_quartile
    return {
        "busiest year's count": _Statistic(busiest, remedies.YEARS_DIFFER),
        "dispersion of yearly counts": _Statistic(_dispersion(counts, due), remedies.YEARS_DIFFER),
        "worst year's total": _Statistic(totals.max(axis=-1), remedies.TAIL_MISFIT),
        "median year's total": _Statistic(np.median(totals, axis=-1), remedies.USUAL_YEAR_DIFFERS),
        "worst total of all claims": _Statistic(of_all.max(axis=-1), remedies.TOTALS_DIFFER),
        "spread of the totals of all claims": _Statistic(spread, remedies.TOTALS_DIFFER),
    }


def _dispersion(counts: Array, due: Array) -> Array:
    """Pearson's chi-squared of yearly counts, per degree of freedom. A Poisson gives about 1.

    The counts are expected to be in proportion to ``due``.
    """
    expected = np.maximum(counts.sum(axis=-1, keepdims=True), _TINY) * due / due.sum()
    return ((counts - expected) ** 2 / expected).sum(axis=-1) / (len(due) - 1)


def _share_above(replicated: Array, value: Array) -> float:
    """The share of the replicates that are above the observed value. Ties count half."""
    return float(np.mean(replicated > value) + np.mean(replicated == value) / 2)


class _Compared(NamedTuple):
    """The observed claims, and the replicates that they are set beside."""

    observed: Summaries
    #: The table describes these replicates.
    shown: Summaries
    #: The checks are scored against these.
    judged: Summaries


def _diagnostic(
    title: str,
    notes: Sequence[str],
    model: Model,
    past: Past,
    compared: _Compared,
    misfit: Misfit | None = None,
) -> PredictiveCheck:
    """A row and a check for each statistic. A ``misfit`` replaces each statistic's usual one."""
    shown = _statistics(past, compared.shown)
    judged = _statistics(past, compared.judged)
    rows = {}
    checks = []
    for name, observed in _statistics(past, compared.observed).items():
        replicated = shown[name].value
        median, lower, upper = np.quantile(replicated, [0.5, 0.05, 0.95], method="inverted_cdf")
        calibrated = _share_above(judged[name].value, observed.value)
        rows[name] = {
            "observed": float(observed.value),
            "median": median,
            "lower": lower,
            "upper": upper,
            "tail_probability": _share_above(replicated, observed.value),
            "calibrated": calibrated,
        }
        p = 2 * min(calibrated, 1 - calibrated)
        checks.append((misfit or observed.misfit).check(name, p, model, past.claims))
    if past.claims.censored.any():
        text = "Capped claims are completed by one draw from the fitted tail."
        notes = [*notes, note(text, code="capped-claims-completed")]
    return PredictiveCheck(
        f"{title} of the claims over {max(past.level, 0):g}.",
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("statistic"),
        tuple(checks),
        tuple(notes),
        observed=_for_pictures(past, compared.observed),
        replicates=_for_pictures(past, compared.shown),
    )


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

    The groups ``posterior_predictive`` and ``observed_data`` are added to ``fit.idata``; their
    variable ``claims`` matches the log likelihood's units.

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
    observed = replicates.observed(one_draw, rng)
    of_posterior = replicates.replicated(past, seed)
    of_one_draw = replicates.replicated(one_draw, int(rng.integers(2**62)))
    compared = _Compared(observed, shown=of_posterior, judged=of_one_draw)
    diagnostic = _diagnostic("Posterior predictive check", fit.notes, fit.model, past, compared)

    observed_units = replicated_units = None
    # Without dates each claim is a unit, and a value for every draw and claim may be too many.
    n_values = past.compound.n_draws * observed.yearly_count.sum()
    if past.claims.resolution or n_values <= MOST_VALUES:
        observed_units, replicated_units = replicates.units(past, seed)
    chains = fit.settings.chains
    fit.tree["observed_data"] = _as_group(observed, observed_units, past, None)
    fit.tree["posterior_predictive"] = _as_group(of_posterior, replicated_units, past, chains)
    return diagnostic


def prior_predictive(
    fit: Fit | Model, draws: int = 500, seed: int = 0, *, claims: Claims | None = None
) -> PredictiveCheck:
    """Simulate the observed period under the prior, and set the claims beside it.

    The statistics are those of `predictive_check`, and each is scored against all the draws. A flat
    prior is refused. Given a fit, the group ``prior_predictive`` is added to ``fit.idata``.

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
    of_prior = replicates.replicated(past, seed)
    if isinstance(fit, Fit):
        fit.tree["prior_predictive"] = _as_group(of_prior, None, past, 1)
    # Capped claims are completed from the posterior, where there is one.
    completing = _one_draw(fit.past() if isinstance(fit, Fit) else past, rng)
    observed = replicates.observed(completing, rng)
    compared = _Compared(observed, shown=of_prior, judged=of_prior)
    title = "Prior predictive check"
    return _diagnostic(title, notes, model, past, compared, remedies.PRIOR_FAR_OFF)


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
