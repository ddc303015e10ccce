"""Predictive checks: the observed claims beside claims simulated for the same period.

The fit has adapted to the claims, so replicates from the whole posterior surround them too well,
and a check against those almost never fails. One posterior draw, though, is as good as the truth
for this purpose: against replicates from that draw alone, a true model's p-values are uniform
(the sampled posterior p-value; Gosselin, 2011).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from largeloss._arguments import Array, whole
from largeloss._spelling import adding, option
from largeloss.claims import Claims
from largeloss.diagnostics import replicates
from largeloss.diagnostics.diagnostic import Diagnostic, p_value_check
from largeloss.diagnostics.replicates import LARGEST, Summaries
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.intensity import past_of
from largeloss.inference.likelihood import MOST_VALUES, Blocks
from largeloss.inference.past import Past
from largeloss.models import Model
from largeloss.models.data import Draws

_REPLICATES = 1000
_DIMS = {
    "claims": "unit",
    "yearly_count": "year",
    "yearly_total": "year",
    "yearly_total_of_all": "year",
    "type_count": "type",
    "largest": "rank",
}
_TAIL = "The tail does not fit the largest claims: try another threshold or model."
_TYPE = "The type's rate is pulled too far: check ByType's on= and the prior for rate_sd."
_PRIOR = "The prior is far from the claims: check its units, or widen it."
_COMPLETED = "Capped claims are completed by one draw from the fitted tail."


def _years_differ() -> str:
    return (
        f"Years differ more than the model allows: {adding('YearAR1', 'year_effects')}, or give "
        f"{option('exposure')}."
    )


def _usual_year_differs() -> str:
    return (
        f"A usual year is not as forecast: give {option('exposure')} or {option('index')}, or try "
        "another threshold."
    )


def _totals_differ() -> str:
    return (
        f"The yearly totals do not vary as forecast: {adding('YearAR1', 'year_effects')}, or give "
        f"{option('exposure')} or {option('index')}."
    )


def _group(values: Summaries, past: Past, chains: int | None) -> xr.Dataset:
    coords: dict[str, Any] = {"rank": np.arange(1, LARGEST + 1)}
    if past.claims.resolution:
        coords |= {"year": past.claims.calendar, "unit": Blocks(past.claims).labels}
    if past.compound.types:
        coords["type"] = list(past.compound.types)
    axes = () if chains is None else ("chain", "draw")
    variables = {
        name: ((*axes, _DIMS[name]), x if chains is None else x.reshape(chains, -1, x.shape[-1]))
        for name, x in values.items()
        if _DIMS[name] in coords or name == "claims"
    }
    found = xr.Dataset(variables)
    return found.assign_coords(
        {dim: coords.get(str(dim), np.arange(size)) for dim, size in found.sizes.items()}
    )


def _statistics(past: Past, x: Summaries) -> dict[str, tuple[Array, str]]:
    """Each statistic of the summaries, with the remedy for its misfit."""
    claims = past.claims
    volume = claims.weights().ravel()
    due = volume
    if claims.floors.max() > past.level:
        typical = past.compound.severity.map(lambda a: np.median(a))
        due = np.maximum(volume * typical.sf(claims.floors), 1e-300)

    def dispersion(values: Array, shares: Array) -> Array:
        mean = np.maximum(values.sum(axis=-1, keepdims=True), 1e-300) * shares / shares.sum()
        return ((values - mean) ** 2 / mean).sum(axis=-1) / (len(shares) - 1)

    found = {
        "largest claim": (x["largest"][..., 0], _TAIL),
        "third largest claim": (x["largest"][..., -1], _TAIL),
    }
    if len(due) > 2:
        counts = x["yearly_count"]
        totals = x["yearly_total"]
        of_all = x["yearly_total_of_all"] / volume
        quartiles = np.quantile(of_all, [0.25, 0.75], axis=-1)
        found |= {
            "busiest year's count": ((counts * due.max() / due).max(axis=-1), _years_differ()),
            "dispersion of yearly counts": (dispersion(counts, due), _years_differ()),
            "worst year's total": (totals.max(axis=-1), _TAIL),
            "median year's total": (np.median(totals, axis=-1), _usual_year_differs()),
            "worst total of all claims": (of_all.max(axis=-1), _totals_differ()),
            "spread of the totals of all claims": (quartiles[1] - quartiles[0], _totals_differ()),
        }
    for place, name in enumerate(past.compound.types):
        found[f"count of {name}"] = x["type_count"][..., place], _TYPE
    return found


def _share_above(replicated: Array, value: Array) -> float:
    return float(np.mean(replicated > value) + np.mean(replicated == value) / 2)


def _findings(
    title: str,
    notes: Sequence[str],
    past: Past,
    observed: Summaries,
    shown: Summaries,
    judged: Summaries,
) -> Diagnostic:
    """The table describes the replicates ``shown``. The checks are against those ``judged``."""
    described = _statistics(past, shown)
    reference = _statistics(past, judged)
    rows = {}
    checks = []
    for name, (value, remedy) in _statistics(past, observed).items():
        draws = described[name][0]
        calibrated = _share_above(reference[name][0], value)
        points = np.quantile(draws, [0.5, 0.05, 0.95], method="inverted_cdf")
        rows[name] = float(value), *points, _share_above(draws, value), calibrated
        checks.append(p_value_check(name, 2 * min(calibrated, 1 - calibrated), remedy))
    columns = ["observed", "median", "lower", "upper", "tail_probability", "calibrated"]
    return Diagnostic(
        f"{title} of the claims over {max(past.level, 0):g}.",
        pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("statistic"),
        tuple(checks),
        (*notes, _COMPLETED) if past.claims.censored.any() else tuple(notes),
    )


def _one_draw(past: Past, rng: np.random.Generator) -> Past:
    """One draw, repeated for each replicate."""
    index = np.full(_REPLICATES, rng.integers(past.compound.shape[0]))
    return replace(past, compound=past.compound.of_draws(index))


def predictive_check(fit: Fit, seed: int = 0) -> Diagnostic:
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
    Findings
        Its ``table``, its ``checks``, whether all ``passed``, and ``notes``.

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
    one = _one_draw(past, rng)
    observed = replicates.observed(one, rng)
    again = replicates.replicated(past, seed)
    judged = replicates.replicated(one, int(rng.integers(2**62)))
    findings = _findings("Posterior predictive check", fit.notes, past, observed, again, judged)
    values = past.compound.shape[0] * observed["yearly_count"].sum()
    if past.claims.resolution or values <= MOST_VALUES:
        observed["claims"], again["claims"] = replicates.units(past, seed)
    fit.tree["observed_data"] = _group(observed, past, None)
    fit.tree["posterior_predictive"] = _group(again, past, fit.settings.chains)
    return findings


def prior_predictive(
    fit: Fit | Model, draws: int = 500, seed: int = 0, *, claims: Claims | None = None
) -> Diagnostic:
    """The same under a proper prior, with all its draws. A fit gains the group of that name.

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
    Findings
        Its ``table``, its ``checks``, whether all ``passed``, and ``notes``.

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
    again = replicates.replicated(past, seed)
    if isinstance(fit, Fit):
        fit.tree["prior_predictive"] = _group(again, past, 1)
    completing = _one_draw(fit.past() if isinstance(fit, Fit) else past, rng)
    observed = replicates.observed(completing, rng)
    found = _findings("Prior predictive check", notes, past, observed, again, again)
    return replace(found, checks=tuple(replace(check, remedy=_PRIOR) for check in found.checks))


def _prior_draws(model: Model, claims: Claims, n: int, rng: np.random.Generator) -> Draws:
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
        values = pm.draw(variables, n + 1, random_seed=rng, mode="FAST_COMPILE")
    except NotImplementedError as error:
        raise InputError("A flat prior predicts nothing. Give proper priors in priors=.") from error
    return {variable.name: x[:n] for variable, x in zip(variables, values, strict=True)}
