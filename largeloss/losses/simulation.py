"""``simulate``: the posterior-predictive total loss."""

from collections.abc import Sequence
from typing import Any, Unpack, overload

import numpy as np
import pandas as pd

from largeloss._arguments import Array, seed_or_fresh, whole
from largeloss._display import figure
from largeloss._parallel import Workers
from largeloss.errors import InputError
from largeloss.losses.cessions import check, expense_notes
from largeloss.losses.chunks import Plan, path_rng
from largeloss.losses.forecast import Source, forecast
from largeloss.losses.rare_claims import RareRuns
from largeloss.losses.reinsured import Reinsured
from largeloss.losses.result import Losses
from largeloss.losses.runs import TAIL, gather
from largeloss.losses.sample import Sample
from largeloss.options.tables import Scenario
from largeloss.treaties.programme import EXPENSES_APART, Programme, as_programme
from largeloss.treaties.terms import Treaty

KEEP, _LEAST_KEPT = 10_000_000, 100_000


@overload
def simulate(
    fit: Source,
    n: int = ...,
    horizon: int = ...,
    seed: int | None = ...,
    *,
    programme: None = None,
    threads: int | None = ...,
    executor: Workers = ...,
    keep: int = ...,
    **scenario: Unpack[Scenario],
) -> Losses: ...
@overload
def simulate(
    fit: Source,
    n: int = ...,
    horizon: int = ...,
    seed: int | None = ...,
    *,
    programme: Programme | Treaty | Sequence[Treaty],
    threads: int | None = ...,
    executor: Workers = ...,
    keep: int = ...,
    **scenario: Unpack[Scenario],
) -> Reinsured: ...
def simulate(
    fit: Source,
    n: int = 100_000,
    horizon: int = 1,
    seed: int | None = None,
    *,
    programme: Programme | Treaty | Sequence[Treaty] | None = None,
    threads: int | None = None,
    executor: Workers = None,
    keep: int = KEEP,
    **scenario: Unpack[Scenario],
) -> Losses | Reinsured:
    """Simulate the total of all claims over the next ``horizon`` years, ``n`` times.

    Each simulation takes one posterior draw for all of its years, so parameter uncertainty is in
    the result and the years are not independent.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    n
        The number of simulations.
    horizon
        The years in each simulation.
    seed
        One seed gives one result, on any number of threads or workers.
    programme
        Reinsurance. The result then has ``gross``, ``ceded`` and ``net``, on the same claims.
    threads
        The default is every core.
    executor
        A ``concurrent.futures.Executor`` or a ``dask.distributed.Client`` to simulate on instead.
    keep
        The most runs that are all held. Of more, the first ``keep / 10`` are held, and about the
        worst ``keep / 5`` of all, so that memory is bounded and the tail is still exact.
    max_claim
        The largest possible claim; a larger one is cut down to it. It makes the mean finite.
    policy_limits
        The limits that cap the claims: ``"listed"`` for the listing's own mix, or each limit's
        share of the claims, as ``{1e6: 0.4, 5e6: 0.6}``. Inflation does not raise them.
    exposure
        Volume as a multiple of the last observed year's: one number, or one for each year.
    inflation
        Yearly growth of claim amounts (0.03 is 3%): one number, or one for each year. The first
        simulated year is one year on from the money of the fit.
    type
        Count only the claims of this type, or of these types.
    covariates
        The future values of each covariate, by name.

    Returns
    -------
    Losses
        With ``quantile``, ``tvar``, ``mean`` and ``table()``. Given a programme, the result has
        three of them: ``gross``, ``ceded`` and ``net``.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.simulate(known, seed=1).quantile(0.9), -2)
    400.0
    """
    n = whole("n", n)
    seed = seed_or_fresh(seed)
    threads = None if threads is None else whole("threads", threads)
    if threads is not None and executor is not None:
        raise InputError("Give threads= or executor=, not both: an executor has its own workers.")
    future = forecast(fit, scenario, horizon, path_rng(seed))
    plan = Plan.of(future, n, seed)
    cover = None if programme is None else as_programme(programme)
    if cover is not None:
        check(cover, future)
    runs, by_type, recoveries, weight = gather(
        plan, cover, whole("keep", keep, least=_LEAST_KEPT), threads, executor
    )
    notes = list(future.notes)
    if cover is not None:
        notes += expense_notes(cover, future)
        if cover.covers_expenses:
            notes.append(EXPENSES_APART)
    first = len(by_type)
    if future.max_claim < np.inf:
        notes.append(f"No claim is larger than {figure(future.max_claim)}.")
    if weight is not None:
        notes.append(
            f"Only a summary is held: the worst {figure(100 * TAIL * keep / n, 2)}% or so of all "
            f"simulations, and the first {first:,} to stand for the rest."
        )
    runs.largest.flags.writeable = False
    largest = Sample(runs.largest, plan, runs.number, weight)
    rare = RareRuns(plan, cover)

    def losses(total: Array, own: Array, types: pd.DataFrame | None, *part: Any) -> Losses:
        total.flags.writeable = False
        totals = Sample(total, plan, runs.number, weight)
        owns = largest if own is runs.largest else Sample(own, plan, runs.number, weight)
        return Losses(
            total[:first],
            runs.largest[:first],
            types,
            tuple(notes),
            totals,
            largest,
            owns,
            rare,
            *part,
        )

    table = pd.DataFrame(by_type, columns=list(future.types), copy=False) if future.types else None
    if cover is None:
        return losses(runs.gross, runs.largest, table)
    slopes = cover.slopes(future.types)
    return Reinsured(
        losses(runs.gross, runs.largest, table),
        losses(runs.ceded, runs.largest_ceded, None, "ceded", slopes[:-1].sum(axis=0)),
        losses(runs.net, runs.largest_net, None, "net", slopes[-1]),
        pd.DataFrame(recoveries, columns=cover.names, copy=False),
    )
