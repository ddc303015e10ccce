"""``simulate``: the posterior-predictive total loss."""

from collections.abc import Sequence
from typing import Unpack, overload

import numpy as np
import pandas as pd

from largeloss._arguments import seed_or_fresh, whole
from largeloss._display import figure
from largeloss.losses.ceding import Reinsured, ceded_chunks, check
from largeloss.losses.chunks import Plan, path_rng
from largeloss.losses.outlook import Scenario, Source, doubts, outlook
from largeloss.losses.result import Losses
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import Treaty


@overload
def simulate(
    fit: Source,
    n: int = ...,
    horizon: int = ...,
    seed: int | None = ...,
    *,
    programme: None = None,
    threads: int | None = ...,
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
    **scenario: Unpack[Scenario],
) -> Losses | Reinsured:
    """Simulate the total of all claims over the next ``horizon`` years, ``n`` times.

    Each simulation takes one posterior draw for all of its years, so parameter uncertainty is in
    the result and the years are not independent.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    seed
        One seed gives one result, on any number of threads.
    programme
        Reinsurance. The result then has ``gross``, ``ceded`` and ``net``, on the same claims.
    threads
        The default is every core.
    max_claim
        The largest possible claim; a larger one is cut down to it. It makes the mean finite.
    exposure
        Volume as a multiple of the last observed year's: one number, or one for each year.
    inflation
        Yearly growth of claim amounts (0.03 is 3%): one number, or one for each year. The first
        simulated year is one year on from the money of the fit.
    type
        Count only the claims of this type, or of these types.
    covariates
        The future values of each covariate, by name.
    """
    n, seed = whole("n", n), seed_or_fresh(seed)
    threads = None if threads is None else whole("threads", threads)
    future = outlook(fit, scenario, horizon, path_rng(seed))
    plan = Plan.of(future, n, seed)
    total, largest, parts = np.empty(n), np.empty(n), np.empty((n, len(future.types)))
    cover = None if programme is None else as_programme(programme)
    if cover is not None:
        check(cover, future)
    recovered = np.empty((n, len(cover.names) if cover else 0))
    for runs, chunk, paid in ceded_chunks(plan, cover, threads):
        by_type = chunk.totals.sum(axis=1)
        if paid is not None:
            recovered[runs] = paid.recoveries.sum(axis=1)
        total[runs], largest[runs] = by_type.sum(axis=1), chunk.largest
        if future.types:
            parts[runs] = by_type
    total.flags.writeable = largest.flags.writeable = False
    notes = [*doubts(fit), *future.notes]
    if future.max_claim < np.inf:
        notes.append(f"No claim is larger than {figure(future.max_claim)}.")
    table = pd.DataFrame(parts, columns=list(future.types), copy=False) if future.types else None
    gross = Losses(total, largest, table, tuple(notes), plan)
    if cover is None:
        return gross
    ceded, slopes = recovered.sum(axis=1), cover._slopes(future.types)
    return Reinsured(
        gross,
        Losses(ceded, largest, None, gross.notes, plan, "ceded", slopes[:-1].sum(axis=0)),
        Losses(np.maximum(total - ceded, 0.0), largest, None, gross.notes, plan, "net", slopes[-1]),
        pd.DataFrame(recovered, columns=cover.names, copy=False),
    )
