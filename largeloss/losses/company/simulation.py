"""A company's years: each line is simulated alone, and a copula says which runs go together."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import pandas as pd

from largeloss._arguments import Array, whole
from largeloss._display import count, figure
from largeloss._parallel import Workers, in_order
from largeloss.errors import InputError
from largeloss.findings import note
from largeloss.inference.settings import Progress
from largeloss.losses.company.declaration import Company
from largeloss.losses.company.line_runs import LineRuns, LineTask, of_line, row_totals
from largeloss.losses.company.paired import Heading, OfCompany, PairedSample, Placed
from largeloss.losses.company.pairing import pairing
from largeloss.losses.company.result import CompanyYears
from largeloss.losses.company.tails import noisy_means, why_infinite
from largeloss.losses.company.whole import attritional_years, paid_by
from largeloss.losses.provenance import Part
from largeloss.losses.reinsured import Reinsured
from largeloss.losses.result import Losses
from largeloss.losses.runs import chunks_in_order
from largeloss.options.tables import Scenario
from largeloss.treaties import Programme

#: Each line's year takes up to a hundred bytes, so this many take several gigabytes.
_MOST_LINE_YEARS = 100_000_000
NO_CLASH = note(
    "The lines depend on each other only through their yearly totals. One event that hits the "
    "treaties of two lines is not modelled.",
    code="no-clash",
)


def simulate_company(
    company: Company,
    n: int,
    horizon: int,
    seed: int,
    threads: int | None,
    executor: Workers,
    progress: Progress,
) -> CompanyYears:
    """Simulate ``n`` runs of a company. The arguments are `simulate`'s, and have been checked."""
    tasks = line_tasks(company, n, horizon, seed)
    runs = _simulated(tasks, threads, executor, progress)
    orders = pairing(company, [line.gross for line in runs], seed, threads)

    def paired(line: int) -> LineRuns:
        return runs[line].reordered(orders[line])

    # The lines are replaced one by one, so that only a few are ever held twice.
    for line, of_paired_line in enumerate(in_order(paired, range(len(runs)), threads)):
        runs[line] = of_paired_line
    placed = [
        Placed(task.plan, np.arange(n) if order is None else order)
        for task, order in zip(tasks, orders, strict=True)
    ]
    return _result(company, tasks, runs, placed, seed)


def line_tasks(company: Company, n: int, horizon: int, seed: int) -> list[LineTask]:
    """Check every line and plan its runs, before any is simulated."""
    horizon = whole("horizon", horizon)
    if n * horizon * len(company.lines) > _MOST_LINE_YEARS:
        raise InputError(
            f"{count(n, 'run')} of {count(horizon, 'year')} for {count(len(company.lines), 'line')}"
            f" would not fit in memory. Lower n to "
            f"{_MOST_LINE_YEARS // (horizon * len(company.lines)):,} or less."
        )
    return [LineTask.of(name, line, n, horizon, seed) for name, line in company.lines.items()]


def refuse_scenario(scenario: Scenario) -> None:
    """Refuse the options of a forecast, which belong to a line and not to the company."""
    if scenario:
        name = next(iter(scenario))
        raise InputError(f"A company takes no {name}=. Give it to each Line that it is for.")


def _simulated(
    tasks: Sequence[LineTask], threads: int | None, executor: Workers, progress: Progress
) -> list[LineRuns]:
    """Each line's runs, in the order of its own plan."""
    all_chunks = sum(len(task.plan) for task in tasks)
    done = 0
    runs = []
    for task in tasks:
        chunks = []
        for chunk in chunks_in_order(task, range(len(task.plan)), threads, executor):
            chunks.append(chunk)
            done += 1
            progress(done / all_chunks)
        runs.append(LineRuns.joined(chunks))
    return runs


def _result(
    company: Company,
    tasks: Sequence[LineTask],
    runs: Sequence[LineRuns],
    placed: Sequence[Placed],
    seed: int,
) -> CompanyYears:
    """Add up the paired lines and the company's own attritional claims, and apply its cover."""
    n, horizon = runs[0].net_by_year.shape
    attritional = attritional_years(company, n, horizon, seed)
    before_cover = sum((line.net_by_year for line in runs), attritional)
    recoveries = paid_by(company.cover, before_cover)
    total = LineRuns(
        gross=sum((line.gross for line in runs), attritional.sum(axis=1)),
        net_by_year=np.maximum(before_cover - recoveries.sum(axis=2), 0.0),
        recoveries=recoveries.sum(axis=1),
        largest=reduce(np.maximum, (line.largest for line in runs)),
        largest_ceded=reduce(np.maximum, (line.largest_ceded for line in runs)),
        largest_net=reduce(np.maximum, (line.largest_net for line in runs)),
    )

    lines = {
        task.name: _of_line(task, line, place, seed)
        for task, line, place in zip(tasks, runs, placed, strict=True)
    }
    of_lines = (of_line(task.name, each) for task in tasks for each in task.notes)
    notes = (*of_lines, *noisy_means(tasks), NO_CLASH)
    ceded = sum((line.ceded.total for line in lines.values()), total.recoveries.sum(axis=1))
    heading = company_heading(company, tasks, seed)
    parts = _parts(total, ceded, placed, tasks, company.cover, heading, notes)
    return CompanyYears(
        **parts,
        recoveries=_by_treaty(total.recoveries, company.cover),
        lines=lines,
        attritional=attritional.sum(axis=1),
        company=company,
        _placed=placed,
    )


def _of_line(task: LineTask, runs: LineRuns, placed: Placed, seed: int) -> Reinsured:
    """One line's losses, in the order of the company's runs."""
    outlook = task.plan.outlook
    counted = f"the line {task.name!r}, with claims from {figure(outlook.counts_from)} up"
    if task.attritional is not None:
        counted += " and its attritional claims"
    counts_from = outlook.counts_from if task.attritional is None else math.nan
    heading = Heading(seed, outlook.n_years, counts_from, counted, outlook.basis)
    notes = (*task.notes, *noisy_means([task]))
    parts = _parts(runs, row_totals(runs.recoveries), [placed], [task], None, heading, notes)
    return Reinsured(**parts, recoveries=_by_treaty(runs.recoveries, task.programme))


def company_heading(company: Company, tasks: Sequence[LineTask], seed: int) -> Heading:
    """What is said above the company's totals."""
    outlooks = {task.name: task.plan.outlook for task in tasks}
    counted = count(len(tasks), "line")
    starts = {outlook.counts_from for outlook in outlooks.values()}
    if company.attritional is not None or any(task.attritional for task in tasks):
        counted += ", with attritional claims"
        starts.add(math.nan)
    return Heading(
        seed=seed,
        horizon=tasks[0].plan.outlook.n_years,
        counts_from=starts.pop() if len(starts) == 1 else math.nan,
        counted=counted,
        basis=_bases({name: outlook.basis for name, outlook in outlooks.items()}),
    )


def _bases(by_line: Mapping[str, str]) -> str:
    """The lines' common basis; or each line's own, if they differ."""
    if len(set(by_line.values())) == 1:
        return next(iter(by_line.values()))
    return " ".join(f"{name!r}: {basis}" for name, basis in by_line.items())


def _parts(
    runs: LineRuns,
    ceded: Array,
    placed: Sequence[Placed],
    tasks: Sequence[LineTask],
    cover: Programme | None,
    heading: Heading,
    notes: tuple[str, ...],
) -> dict[str, Losses]:
    """The gross, the ceded and the net losses of one line, or of all the lines under a cover."""

    def losses(part: Part, total: Array, largest: Array) -> Losses:
        total.flags.writeable = False
        largest.flags.writeable = False
        totals = PairedSample(total, placed)
        return Losses(
            total=total,
            largest=runs.largest,
            by_type=None,
            notes=notes,
            _totals=totals,
            _largest_of_part=PairedSample(largest, placed),
            _provenance=OfCompany(heading, totals, part, why_infinite(tasks, cover, part)),
        )

    return {
        "gross": losses("gross", runs.gross, runs.largest),
        "ceded": losses("ceded", ceded, runs.largest_ceded),
        "net": losses("net", row_totals(runs.net_by_year), runs.largest_net),
    }


def _by_treaty(recoveries: Array, programme: Programme | None) -> pd.DataFrame:
    return pd.DataFrame(recoveries, columns=programme.names if programme else [], copy=False)
