"""``simulate``: the posterior-predictive total loss."""

from collections.abc import Sequence
from typing import Unpack, overload

import pandas as pd

from largeloss._arguments import Array, seed_or_fresh, whole
from largeloss._display import figure
from largeloss._parallel import Workers
from largeloss.errors import InputError
from largeloss.findings import note
from largeloss.inference.settings import progress_bar
from largeloss.losses.cessions import check_outlook, treaty_and_cap_notes
from largeloss.losses.company.declaration import Company
from largeloss.losses.company.result import CompanyYears
from largeloss.losses.company.simulation import refuse_scenario, simulate_company
from largeloss.losses.forecast import outlook_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.mixed_rare_claims import MixedRareRuns
from largeloss.losses.provenance import OfForecast, Part
from largeloss.losses.reinsured import Reinsured
from largeloss.losses.result import Losses
from largeloss.losses.runs import TAIL, Gathered, gather
from largeloss.losses.sample import Sample
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import Treaty

#: The default of ``keep``: so many runs take a few hundred megabytes.
KEEP = 10_000_000
#: A summary of fewer runs would have too few first runs to set where its tail starts.
_LEAST_KEPT = 100_000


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
    progress: bool | None = ...,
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
    progress: bool | None = ...,
    **scenario: Unpack[Scenario],
) -> Reinsured: ...
@overload
def simulate(
    fit: Company,
    n: int = ...,
    horizon: int = ...,
    seed: int | None = ...,
    *,
    threads: int | None = ...,
    executor: Workers = ...,
    keep: int = ...,
    progress: bool | None = ...,
) -> CompanyYears: ...
def simulate(
    fit: Source | Company,
    n: int = 100_000,
    horizon: int = 1,
    seed: int | None = None,
    *,
    programme: Programme | Treaty | Sequence[Treaty] | None = None,
    threads: int | None = None,
    executor: Workers = None,
    keep: int = KEEP,
    progress: bool | None = None,
    **scenario: Unpack[Scenario],
) -> Losses | Reinsured | CompanyYears:
    """Simulate the total of all claims over the next ``horizon`` years, ``n`` times.

    Each simulation takes one posterior draw for all of its years, so parameter uncertainty is in
    the result and the years are not independent.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, a selection, or a `Compound` of known parameters; or a
        `Company`, whose lines have their own programmes and their own options of the forecast.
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
        worst ``keep / 5`` of all, so that memory is bounded and the tail is still exact. A
        company's runs are always all held.
    progress
        Whether to show a progress bar. By default only a company shows one, in a terminal or a
        notebook.
    max_claim
        The largest possible claim; a larger one is cut down to it. It makes the mean finite.
    policy_limits
        The limits that cap the claims: ``"listed"`` for the listing's own mix, or each limit's
        share of the claims, as ``{1e6: 0.4, 5e6: 0.6}``. Inflation does not raise them.
    exposure
        Volume as a multiple of the last observed year's: one number, or one for each year.
    inflation
        Yearly growth of claim amounts, such as 0.03 or ``"3%"``: one rate, or one for each year.
        The first simulated year is one year on from the money of the fit.
    type
        Count only the claims of this type, or of these types.
    covariates
        The future values of each covariate, by name.

    Returns
    -------
    Losses
        With ``quantile``, ``tvar``, ``mean`` and ``table()``. Given a programme, the result has
        three of them: ``gross``, ``ceded`` and ``net``. So has a company's, with the same for each
        of its ``lines``, and with ``allocation`` and ``diversification``.

    See Also
    --------
    loss_quantiles : Quantiles of the gross total, without the noise of simulation.
    price : The expected recovery and the price of each treaty.
    plots.loss_curve : A picture of the result.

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
    keep = whole("keep", keep, least=_LEAST_KEPT)
    if isinstance(fit, Company):
        _check_for_company(programme, scenario, n, keep)
        with progress_bar(progress, "Simulating") as tell:
            return simulate_company(fit, n, horizon, seed, threads, executor, tell)
    outlook = outlook_of(fit, scenario, horizon, seed)
    outlook.require_same_claims("a total")
    plan = MixedPlan.of(outlook, n, seed)
    cover = None if programme is None else as_programme(programme)
    if cover is not None:
        check_outlook(cover, outlook)
    with progress_bar(bool(progress), "Simulating") as tell:
        gathered = gather(plan, cover, keep, threads, executor, tell)
    return _result(plan, cover, gathered, _notes(plan, cover, gathered, keep))


def _check_for_company(programme: object, scenario: Scenario, n: int, keep: int) -> None:
    """Refuse the arguments that belong to a line, and more runs than may be held."""
    if programme is not None:
        raise InputError(
            "A company takes no programme=. Give each Line its own, and give the Company a cover= "
            "for its total."
        )
    refuse_scenario(scenario)
    if n > keep:
        raise InputError(
            f"A company's runs are all held in memory, and n is over keep, which is {keep:,}. "
            "Lower n, or raise keep."
        )


def _notes(
    plan: MixedPlan, programme: Programme | None, gathered: Gathered, keep: int
) -> tuple[str, ...]:
    """What a reader of the simulated figures must know: the forecast's notes, and the runs' own."""
    notes = [*plan.outlook.notes, *treaty_and_cap_notes(programme, plan.outlook)]
    if gathered.weight is not None:
        text = (
            f"Only a summary is held: the worst {figure(100 * TAIL * keep / plan.n, 2)}% or so of "
            f"all simulations, and the first {len(gathered.by_type):,} to stand for the rest."
        )
        notes.append(note(text, "keep", code="summary-held"))
    return tuple(notes)


def _result(
    plan: MixedPlan, programme: Programme | None, gathered: Gathered, notes: tuple[str, ...]
) -> Losses | Reinsured:
    """The simulated runs as the user gets them: the gross, and the ceded and net if reinsured."""
    runs = gathered.runs
    types = plan.outlook.types
    held_in_full = len(gathered.by_type)
    rare = MixedRareRuns(plan, programme, held_in_full, runs.number, runs.largest, gathered.weight)

    def sample(values: Array) -> Sample:
        values.flags.writeable = False
        return Sample(values, plan, runs.number, gathered.weight)

    largest_gross = sample(runs.largest)

    def losses(part: Part, total: Array, largest: Sample) -> Losses:
        by_type = None
        if part == "gross" and types:
            by_type = pd.DataFrame(gathered.by_type, columns=list(types), copy=False)
        totals = sample(total)
        return Losses(
            total=totals.values[:held_in_full],
            largest=largest_gross.values[:held_in_full],
            by_type=by_type,
            notes=notes,
            _totals=totals,
            _largest_of_part=largest,
            _provenance=OfForecast(rare, totals.values, part),
        )

    gross = losses("gross", runs.gross, largest_gross)
    if programme is None:
        return gross
    return Reinsured(
        gross=gross,
        ceded=losses("ceded", runs.ceded, sample(runs.largest_ceded)),
        net=losses("net", runs.net, sample(runs.largest_net)),
        recoveries=pd.DataFrame(gathered.recoveries, columns=programme.names, copy=False),
    )
