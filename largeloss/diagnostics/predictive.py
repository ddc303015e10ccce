"""Predictive checks: the observed claims beside claims simulated for the same period."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from largeloss._arguments import Array, whole
from largeloss.claims import Claims
from largeloss.diagnostics.findings import Findings, p_value_check
from largeloss.distributions import Compound
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.losses.chunks import Plan
from largeloss.losses.questions import least_amount
from largeloss.models import Past
from largeloss.models.blocks import MOST_VALUES, Blocks
from largeloss.models.past import at, over
from largeloss.models.prior_draws import prior_draws

_LARGEST = 3
_DIMS = {
    "claims": "unit",
    "yearly_count": "year",
    "yearly_total": "year",
    "type_count": "type",
    "largest": "rank",
}
_YEARS = "Years differ more than the model allows: add YearAR1, or give exposure=."
_TAIL = "The tail does not fit the largest claims: try another threshold or model."


def _each_draw(compound: Compound, seed: int) -> Iterator[tuple[Array, Array, Array, Array]]:
    """One replicate for each draw, in chunks: its draws, then its claims' amount, run and cell."""
    plan = Plan.of(compound, compound.shape[0], seed)
    plan = replace(plan, order=np.arange(plan.n))
    for index in range(len(plan)):
        chunk = plan.chunk(index, keep_over=0.0)
        yield (
            plan.draws(plan.runs(index)),
            chunk.amounts,
            *np.divmod(chunk.cells, np.prod(compound.shape[1:])),
        )


def _summaries(
    runs: int, amounts: Array, run: Array, year: Array, kind: Array, shape: tuple[int, ...]
) -> dict[str, Array]:
    _, years, _, types = shape
    largest, left = np.zeros((_LARGEST, runs)), amounts.copy()
    for rank in range(_LARGEST):
        np.maximum.at(largest[rank], run, left)
        top = np.flatnonzero(left == largest[rank, run])
        left[top[np.unique(run[top], return_index=True)[1]]] = 0
    return {
        "yearly_count": np.bincount(run * years + year, minlength=runs * years).reshape(runs, -1),
        "yearly_total": np.bincount(run * years + year, amounts, runs * years).reshape(runs, -1),
        "type_count": np.bincount(run * types + kind, minlength=runs * types).reshape(runs, -1),
        "largest": largest.T,
    }


def _replicates(past: Past, seed: int) -> dict[str, Array]:
    recorded, parts = past.recorded(), []
    _, _, steps, types = recorded.shape
    for draws, amounts, run, cell in _each_draw(recorded, seed):
        parts.append(
            _summaries(
                len(draws), amounts, run, cell // (steps * types), cell % types, recorded.shape
            )
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _observed(past: Past, rng: np.random.Generator) -> dict[str, Array]:
    """The claims' own summaries. A capped claim is completed by a draw from beyond its cap."""
    claims, chosen = past.claims, over(past.claims, past.level)
    amounts, capped, recorded = claims.amounts[chosen], claims.censored[chosen], past.recorded()
    year, step, kind = (
        index[chosen] for index in (*claims._cells(recorded.shape[2]), past.type_index)
    )
    if capped.any():
        one = recorded._of_draws(rng.integers(recorded.shape[0], size=1))
        streams = [
            s.map(lambda a: at(a, year[capped], step[capped], kind[capped])) for s in one.streams
        ]

        def count(x: Array) -> Array:
            return np.ravel(sum(s.rate * s.severity.sf(x) for s in streams))

        goal = count(amounts[capped]) * rng.random(capped.sum())
        amounts[capped] = least_amount(lambda x: count(x) <= goal, int(capped.sum()))
    found = _summaries(1, amounts, np.zeros(len(amounts), np.int64), year, kind, recorded.shape)
    return {name: values[0] for name, values in found.items()}


def _units(past: Past, seed: int) -> tuple[Array, Array]:
    """Observed and replicated values for the units of the log likelihood, for LOO-PIT."""
    claims, rng, blocks = past.claims, np.random.default_rng([seed, 1]), Blocks(past.claims)
    chosen = over(claims, past.level)
    if claims.resolution:
        return np.bincount(blocks.of_claim[chosen], minlength=len(blocks.cells)), rng.poisson(
            blocks.expected(past)
        )
    n, recorded = int(chosen.sum()), past.recorded()
    # So many claims a draw that at least n is all but certain.
    boost = (n + 10 * np.sqrt(n) + 50) / recorded.count_over(-np.inf).reshape(-1, 1, 1, 1)
    plenty = recorded._with(
        streams=tuple(s._replace(rate=s.rate * boost) for s in recorded.streams)
    )
    rows = []
    for draws, amounts, run, _ in _each_draw(plenty, seed + 1):
        order = np.argsort(run + rng.random(len(run)))
        rows.append(
            amounts[order][
                np.searchsorted(run[order], np.arange(len(draws)))[:, None] + np.arange(n)
            ]
        )
    return claims.amounts[chosen], np.concatenate(rows)


def _group(values: dict[str, Array], past: Past, chains: int | None) -> xr.Dataset:
    coords: dict[str, Any] = {"rank": np.arange(1, _LARGEST + 1)}
    coords |= (
        {"year": past.claims.calendar, "unit": Blocks(past.claims).labels}
        if past.claims.resolution
        else {}
    )
    coords |= {"type": list(past.compound.types)} if past.compound.types else {}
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


def _findings(
    title: str, past: Past, observed: dict[str, Array], again: dict[str, Array]
) -> Findings:
    claims: Claims = past.claims
    due = np.maximum(claims._weights().ravel(), 1e-300)
    if claims.floors.max() > past.level:
        due = np.maximum(
            due * past.compound.severity._map(lambda a: np.median(a)).sf(claims.floors), 1e-300
        )

    def dispersion(counts: Array) -> Array:
        mean = np.maximum(counts.sum(axis=-1, keepdims=True), 1) * due / due.sum()
        return ((counts - mean) ** 2 / mean).sum(axis=-1) / (len(due) - 1)

    def statistics(x: dict[str, Array]) -> dict[str, tuple[Array, str]]:
        found = {
            "largest claim": (x["largest"][..., 0], _TAIL),
            "third largest claim": (x["largest"][..., -1], _TAIL),
        }
        if len(due) > 2:
            found["busiest year's count"] = (
                (x["yearly_count"] * due.max() / due).max(axis=-1),
                _YEARS,
            )
            found["dispersion of yearly counts"] = dispersion(x["yearly_count"]), _YEARS
            found["worst year's total"] = x["yearly_total"].max(axis=-1), _TAIL
            found["median year's total"] = np.median(x["yearly_total"], axis=-1), _TAIL
        remedy = "The type's rate is pulled too far: check ByType's on= and the prior for rate_sd."
        return found | {
            f"count of {t}": (x["type_count"][..., j], remedy)
            for j, t in enumerate(past.compound.types)
        }

    rows, checks, replicated = {}, [], statistics(again)
    for name, (value, remedy) in statistics(observed).items():
        draws = replicated[name][0]
        above = np.mean(draws > value) + np.mean(draws == value) / 2
        rows[name] = (
            float(value),
            *np.quantile(draws, [0.5, 0.05, 0.95], method="inverted_cdf"),
            above,
        )
        checks.append(p_value_check(name, 2 * min(above, 1 - above), remedy))
    columns = ["observed", "median", "lower", "upper", "tail_probability"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("statistic")
    notes = ("Capped claims are completed by one draw from the fitted tail.",) * bool(
        claims.censored.any()
    )
    return Findings(
        f"{title} of the claims over {max(past.level, 0):g}.", table, tuple(checks), notes
    )


def predictive_check(fit: Fit, seed: int = 0) -> Findings:
    """Simulate the observed period under each posterior draw, and set the claims beside it.

    ``tail_probability`` is the share of replicates above the observed value; a check's p-value
    doubles the nearer tail. The groups ``posterior_predictive`` and ``observed_data`` are added to
    ``fit.idata``; their variable ``claims`` matches the log likelihood's units.
    """
    past, seed = fit.past(), whole("seed", seed, least=0)
    observed, again = _observed(past, np.random.default_rng(seed)), _replicates(past, seed)
    findings = _findings("Posterior predictive check", past, observed, again)
    if (
        past.claims.resolution
        or past.compound.shape[0] * observed["yearly_count"].sum() <= MOST_VALUES
    ):
        observed["claims"], again["claims"] = _units(past, seed)
    fit._idata["observed_data"] = _group(observed, past, None)
    fit._idata["posterior_predictive"] = _group(again, past, fit.settings.chains)
    return findings


def prior_predictive(fit: Fit, draws: int = 500, seed: int = 0) -> Findings:
    """The same under a proper prior. It adds the group ``prior_predictive``."""
    rng, model = np.random.default_rng(whole("seed", seed, least=0)), fit.model
    flat = [
        n for n, p in (model.resolved_priors or {}).items() if not p.proper and n != "threshold"
    ]
    if flat:
        raise InputError(
            f"The prior for {flat[0]} is flat, or all but flat, so it predicts nothing. Give "
            "proper priors in priors=."
        )
    past = model._past(prior_draws(model, fit.claims, whole("draws", draws), rng), fit.claims)
    again = _replicates(past, seed)
    fit._idata["prior_predictive"] = _group(again, past, 1)
    found = _findings("Prior predictive check", past, _observed(fit.past(), rng), again)
    remedy = "The prior is far from the claims: check its units, or widen it."
    return replace(found, checks=tuple(replace(check, remedy=remedy) for check in found.checks))
