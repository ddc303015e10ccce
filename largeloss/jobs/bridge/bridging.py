"""``bridge``: from last year's job to this year's, one kind of change at a time."""

import importlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from largeloss._arguments import seed_or_fresh, whole
from largeloss._display import figure
from largeloss._files import PathLike
from largeloss._forked import side_by_side
from largeloss.errors import InputError, comma_list
from largeloss.findings import (
    NOT_CONVERGED,
    Finding,
    Level,
    WithFindings,
    as_finding,
    caution,
    note,
    warn,
    with_findings,
)
from largeloss.inference.portfolios import naming
from largeloss.jobs.bridge.changes import changes_in_words
from largeloss.jobs.bridge.fits import Fits, Fitted, Point, Recoveries, recoveries_at
from largeloss.jobs.bridge.listings import listings_between
from largeloss.jobs.bridge.matching import matched
from largeloss.jobs.bridge.relation import check_related
from largeloss.jobs.bridge.stages import Scale, Stage, held_stages
from largeloss.jobs.bridge.tables import loading_parts_of, prices_of, ratios_of, tables_of
from largeloss.jobs.company.recognising import is_job
from largeloss.jobs.default_model import Prepared, prepare, will_need_pymc
from largeloss.jobs.fits import fit_of
from largeloss.jobs.job_file import job_for
from largeloss.jobs.rates import without_rates
from largeloss.jobs.selection import selected_and_warned
from largeloss.options.job import Job
from largeloss.pricing.bridge import STEPS, Bridge
from largeloss.pricing.prices import YEARS, price

_SAMPLER = "largeloss.inference.samplers.nuts"


def bridge(last: PathLike, this: PathLike, *, seed: int | None = None, n: int = YEARS) -> Bridge:
    """Split the change in each treaty's expected recovery between two renewals into its causes.

    It starts from last year's job and changes one thing at a time: the old claims, the new claims,
    inflation, the volume, the assumptions and the terms. The steps add up, and their two ends are
    what ``largeloss price`` gives for each job.

    Parameters
    ----------
    last, this
        Last year's and this year's job file, for one portfolio.
    seed
        One seed for both jobs, in place of their own. A job without a seed takes the other's.
    n
        The years that are simulated, where any are.

    Returns
    -------
    Bridge
        A ``table`` with a row for each treaty, its ``errors``, and the ``prices`` with the change
        in their loading.

    See Also
    --------
    plots.bridge : Draw a treaty's waterfall.
    price : Price treaties from one fit.

    Examples
    --------
    >>> ll.datasets.danish().frame[["date", "amount"]].to_csv("claims.csv", index=False)
    >>> job = '''claims = {file = "claims.csv"}
    ... model = {threshold = 10, year_effects = false}
    ... sampling = {sampler = "direct"}
    ... treaty = [{layer = "50 xs 50"}]
    ... '''
    >>> jobs = {"last.toml": job, "this.toml": job + "forecast = {exposure = 1.1}"}
    >>> for name, text in jobs.items():
    ...     with open(name, "w", encoding="utf-8") as file:
    ...         print(text, file=file)
    >>> row = ll.bridge("last.toml", "this.toml", seed=1).table.iloc[0]
    >>> round(row["volume"].item() / row["last"].item(), 3), row["new_claims"].item()
    (0.1, 0.0)
    """
    n = whole("n", n)
    names = _names(last, this)
    last_job, this_job = _seeded([_read(last, names[0]), _read(this, names[1])], seed)
    matches = matched(last_job.quote["programme"].written, this_job.quote["programme"].written)
    if not matches.last_names:
        raise _nothing_renewed(names, last_job, this_job)

    # 1. Read both jobs, and set out the claims, the model and the options after each step.
    last_read, this_read, expiring_read = _prepared(last_job, this_job, names)
    stages, listing_cautions = _stages(last_read.result, this_read.result, expiring_read, names)

    # 2. Fit and price each job as its own quote does.
    last_end = _end(stages["last"], last_read, names[0], n)
    this_end = _end(stages["terms"], this_read, names[1], n, last_end.fitted)
    renewed = {
        name: last_name
        for name, last_name in matches.last_names.items()
        if name in this_end.steps.index and last_name in last_end.steps.index
    }
    if not renewed:
        raise _nothing_renewed(names, last_job, this_job)

    # 3. Price the stages between them, from a new fit only where no other fit serves.
    fits = Fits(last_end.fitted, this_end.fitted)
    recoveries = _recoveries(_points(stages, fits), last_job.quote["programme"].names, n)
    table, errors, table_cautions = tables_of(recoveries, renewed)

    last_steps = last_end.steps.loc[list(renewed.values())].set_axis(list(renewed))
    this_steps = this_end.steps.loc[list(renewed)]
    loading_parts = loading_parts_of(last_steps, this_steps)
    only_last = last_end.steps["expected_recovery"].drop(list(renewed.values()))
    only_this = this_end.steps["expected_recovery"].drop(list(renewed))
    findings = [
        *_of_either_job(last_end.findings, this_end.findings, names),
        *listing_cautions,
        *_of_fits_between(fits),
        *table_cautions,
    ]
    for finding in findings:
        warn(finding)
    notes = [*matches.notes, *_unmatched(only_last, names[0]), *_unmatched(only_this, names[1])]
    return Bridge(
        table=table,
        errors=errors,
        prices=prices_of(table, last_steps["price"], this_steps["price"]),
        loading_parts=loading_parts,
        ratios=ratios_of(last_steps, this_steps),
        changes=changes_in_words(stages, renewed, loading_parts, fits.last.fit.claims.is_developed),
        matched=pd.Series(renewed, name="last_name").rename_axis("treaty"),
        only_last=only_last,
        only_this=only_this,
        names=names,
        bases=(last_end.basis, this_end.basis),
        seeds=(stages["last"].seed, stages["terms"].seed),
        converged=all(
            each.fit.converged for each in (fits.last, fits.this, *fits.between.values())
        ),
        notes=(*notes, *findings),
    )


def _names(last: PathLike, this: PathLike) -> tuple[str, str]:
    """The two job files' names; with their folders, if the names alone are the same."""
    for source in (last, this):
        if not is_job(source):
            shown = source if isinstance(source, str | Path) else type(source).__name__
            raise InputError(
                f"A bridge joins two job files, such as 2026.toml and 2027.toml, and {shown} is "
                "none. Write one with: largeloss init"
            )
    if Path(last).name == Path(this).name:
        return str(last), str(this)
    return Path(last).name, Path(this).name


def _read(file: PathLike, name: str) -> Job:
    job = job_for(file, Job())
    if "programme" not in job.quote:
        raise InputError(f"{name} has no treaty to price. Add a [[treaty]] to it.")
    return job


def _seeded(jobs: list[Job], seed: int | None) -> list[Job]:
    """The jobs, each with a seed: the one given, or its own, or the other job's, or a fresh one."""
    seeds = [job.top.get("seed") if seed is None else seed for job in jobs]
    shared = seed_or_fresh(next((each for each in seeds if each is not None), None))
    return [
        replace(job, top={**job.top, "seed": shared if each is None else seed_or_fresh(each)})
        for job, each in zip(jobs, seeds, strict=True)
    ]


def _nothing_renewed(names: tuple[str, str], last: Job, this: Job) -> InputError:
    return InputError(
        f"No treaty is priced in both jobs: {names[0]} has "
        f"{comma_list(last.quote['programme'].names)}, and {names[1]} has "
        f"{comma_list(this.quote['programme'].names)}. Give a renewed treaty the same name in both."
    )


def _prepare(job: Job, name: str) -> WithFindings[Prepared]:
    with naming(name):
        return with_findings(partial(prepare, job, seed_or_fresh(job.top["seed"])))


def _prepared(
    last: Job, this: Job, names: tuple[str, str]
) -> tuple[WithFindings[Prepared], WithFindings[Prepared], Prepared]:
    """Prepare last year's job, this year's, and this year's with last year's treaties.

    The treaties can shape the model: they may lower its threshold, and a profile rates them.
    """
    tasks: list[Any] = [partial(_prepare, last, names[0]), partial(_prepare, this, names[1])]
    is_unchanged = last.quote["programme"] == this.quote["programme"]
    if not is_unchanged:
        expiring = replace(this, quote={"programme": without_rates(last.quote["programme"])})
        tasks.append(partial(_prepare, expiring, f"{names[1]}, with the treaties of {names[0]}"))
    if not any(will_need_pymc(job, seed_or_fresh(job.top["seed"])) for job in (last, this)):
        read = side_by_side(tasks)
    else:
        _, *read = side_by_side([partial(importlib.import_module, _SAMPLER), *tasks])
    return read[0], read[1], read[-1].result


def _stages(
    last: Prepared, this: Prepared, expiring: Prepared, names: tuple[str, str]
) -> tuple[dict[str, Stage], list[Finding]]:
    """The stage ``last`` and that after each step, with any cautions on how claims were split."""
    start = Stage.of(last)
    this_claims = Stage.of(this).claims
    check_related(start.claims, this_claims, names)
    listings = listings_between(start.claims, this_claims, last.job, this.job)
    assumed = Stage.of(expiring, listings.growth)
    stages = {
        "last": start,
        **held_stages(start, assumed, listings),
        "assumptions": assumed,
        "terms": Stage.of(this, listings.growth),
    }
    return stages, listings.cautions


class _End(NamedTuple):
    """One job's own fit, its steps from the expected recovery to the price, and its warnings."""

    fitted: Fitted
    steps: pd.DataFrame
    basis: str
    findings: list[Finding]


def _end(
    stage: Stage, read: WithFindings[Prepared], name: str, n: int, other: Fitted | None = None
) -> _End:
    """Quote one job. The ``other`` job's fit serves only if this one would have the same draws."""
    prepared = read.result
    job = prepared.job

    def quoted() -> _End:
        if other is not None and _has_same_fit(stage, other.stage):
            fit = other.fit
        else:
            fit = fit_of(job, prepared, stage.seed, progress=None)
        point = Point(fit.warned_of(), job)
        cover, unpriced = point.priceable()
        discount = job.quote.get("discount")
        source = selected_and_warned(fit, job)
        quote = price(source, cover, stage.seed, n=n, discount=discount, **job.forecast)
        steps = quote.steps(*job.quote.get("loading") or ())
        basis = stage.claims.forecast_basis.under(job.forecast)
        findings = [*read.findings, *prepared.cautions, *unpriced, *basis.cautions()]
        return _End(Fitted(stage, fit), steps, basis.line(), list(map(as_finding, findings)))

    with naming(name):
        end, warned = with_findings(quoted)
    return end._replace(findings=[*end.findings, *warned])


def _has_same_fit(stage: Stage, other: Stage) -> bool:
    is_same_index = stage.claims.index == other.claims.index
    # A quote takes its subject premium from the fit's claims.
    is_same_premium = stage.claims.forecast_basis.premium == other.claims.forecast_basis.premium
    return is_same_index and is_same_premium and stage.scale_from(other, tolerance=0.0) == Scale()


def _points(stages: Mapping[str, Stage], fits: Fits) -> dict[str, Point | InputError]:
    """What is priced at each stage; or the error, where last year's model cannot be fitted."""
    last = stages["last"]
    this = stages["terms"]
    # Two fits may differ by their noise alone, as when an index is only rebased. That noise then
    # belongs to the step whose input changed.
    switch = "old_claims"
    if last.claims.index != this.claims.index:
        switch = "inflation"
    elif last.claims.exposure != this.claims.exposure:
        switch = "volume"
    elif last.model.threshold != this.model.threshold:
        switch = "assumptions"
    *between, final = STEPS
    points: dict[str, Point | InputError] = {"last": Point(fits.last.fit, last.job)}
    for place, step in enumerate(between):
        try:
            points[step] = fits.point(step, stages[step], place >= between.index(switch))
        except InputError as error:
            points[step] = error
    return points | {final: Point(fits.this.fit, this.job)}


def _recoveries(
    points: Mapping[str, Point | InputError], last_names: list[str], n: int
) -> dict[str, Recoveries]:
    """The recoveries at each point. A point that is the same as the one before shares its own."""
    distinct: list[Point | InputError] = []
    places = {}
    for step, point in points.items():
        before = distinct[-1] if distinct else None
        if not (isinstance(point, Point) and isinstance(before, Point) and point.is_same(before)):
            distinct.append(point)
        places[step] = len(distinct) - 1
    priced = side_by_side([partial(recoveries_at, point, last_names, n) for point in distinct])
    return {step: priced[place] for step, place in places.items()}


def _of_either_job(
    last: Iterable[Finding], this: Iterable[Finding], names: tuple[str, str]
) -> list[Finding]:
    """The doubts and cautions of the two jobs, each once and with the name of its job."""
    jobs_of: dict[Finding, dict[str, None]] = {}
    for name, findings in zip(names, (last, this), strict=True):
        for finding in findings:
            if finding.level is not Level.NOTE:
                jobs_of.setdefault(finding, {})[name] = None
    return [each.reworded(f"{' and '.join(jobs)}: {each}") for each, jobs in jobs_of.items()]


def _of_fits_between(fits: Fits) -> list[Finding]:
    """A caution for each fit between the two jobs that did not converge, or was not developed."""
    findings = []
    for step, (_, fit) in fits.between.items():
        start = f"The fit after the step {STEPS[step].lower()}"
        findings += [each.reworded(f"{start}: {each}") for each in fits.cautions.get(step, ())]
        if not fit.converged:
            findings.append(caution(f"{start}: {fit.convergence}", "sampler", code=NOT_CONVERGED))
    return findings


def _unmatched(recoveries: pd.Series, job_name: str) -> list[Finding]:
    """A note that names the treaties that only one job prices; none if there are none."""
    if recoveries.empty:
        return []
    listed = ", ".join(
        f"{name!r} (expected recovery {'unlimited' if value == float('inf') else figure(value)})"
        for name, value in recoveries.items()
    )
    text = f"Priced only in {job_name}, and so not bridged: {listed}."
    return [note(text, *recoveries.index, code="treaty-in-one-job")]
