"""A company's chance of ruin over some years."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.findings import caution
from largeloss.losses.chunks import Measured
from largeloss.losses.company.declaration import COVER, Company
from largeloss.losses.company.line_runs import LineTask, errors_of_line, of_line
from largeloss.losses.company.paired import PairedSample
from largeloss.losses.company.pairing import pairing
from largeloss.losses.company.simulation import NO_CLASH, company_heading, line_tasks
from largeloss.losses.company.whole import attritional_years
from largeloss.pricing.company.cover import cover_years, paid_on
from largeloss.pricing.company.line_costs import LineCosting, yearly_cost
from largeloss.pricing.company.options import LineTerms
from largeloss.pricing.company.totals import quote_of_totals
from largeloss.pricing.company.years import line_years, paired_total, placed_lines
from largeloss.pricing.costs import Costed, Loading, costed_by, prices_by_line
from largeloss.pricing.decisions import Decision
from largeloss.pricing.funds import Funds, check_limited, premium_notes

_SINGLE_YEARS_DEPEND_LESS = caution(
    "Each row gives the correlation to the lines' totals up to that year. The single years within "
    "such a total depend on each other less. So the first row has the whole dependence, and later "
    "rows may be too low where one bad year can ruin the company.",
    code="ruin-correlation-of-totals",
)


class _CostedLine(NamedTuple):
    """A line's amounts by ``(run, year)``, and its premiums in each year, if it has treaties."""

    gross: Array
    net: Array
    cost: Array
    by_year: list[Costed]


def company_ruin(company: Company, funds: Funds, loading: Loading, n: int, seed: int) -> Decision:
    """`ruin_probability` for a company. The arguments have been checked.

    Pairing whole runs of ten years would leave the first year with about a tenth of the
    correlation. So each row pairs the runs anew, by their totals up to its own year.
    """
    horizon = len(funds.growth)
    has_treaties = any(line.programme for line in company.lines.values()) or company.cover
    if loading and not has_treaties:
        raise InputError(
            f"{option('loading')} applies to the price of treaties, and the company has none. "
            "Leave it out."
        )
    tasks = line_tasks(company, n, horizon, seed)
    lines = [_costed_line(task, company, loading) for task in tasks]
    attritional = attritional_years(company, n, horizon, seed)
    costs = {task.name: line.by_year for task, line in zip(tasks, lines, strict=True)}
    costs[COVER] = _cover_costs(company, tasks, lines, attritional, loading, seed)
    costs = {name: by_year for name, by_year in costs.items() if by_year}
    initial = _initial_premiums(costs, horizon)

    rows: list[Measured] = []
    for years in range(1, horizon + 1):
        orders = pairing(company, [line.gross[:, :years].sum(axis=1) for line in lines], seed)
        outgo = _outgo(lines, orders, attritional[:, :years], costs.get(COVER, []))
        has_failed = funds.has_failed(outgo, initial)[-1]
        chance = PairedSample(has_failed, placed_lines(tasks, orders)).average(has_failed)
        # A company that is ruined by one year is ruined by the next.
        rows.append(max([chance, *rows[-1:]], key=lambda row: row.value))
    index = pd.RangeIndex(1, horizon + 1, name="year")
    table = pd.DataFrame(rows, index).rename(columns={"value": "ruin_probability"})

    notes = [of_line(task.name, each) for task in tasks for each in task.notes]
    if costs:
        first_year = {name: by_year[0] for name, by_year in costs.items()}
        covers_expenses = any(each.programme.covers_expenses for each in first_year.values())
        notes += premium_notes(prices_by_line(first_year), initial[0], horizon, covers_expenses)
    if horizon > 1 and len(tasks) > 1 and orders[0] is not None:
        notes.append(_SINGLE_YEARS_DEPEND_LESS)
    heading = company_heading(company, tasks, seed)
    title = f"Chance of ruin by each year's end, of {heading.counted}; seed {seed}."
    return Decision(title, table, (*notes, NO_CLASH), heading.basis)


def _costed_line(task: LineTask, company: Company, loading: Loading) -> _CostedLine:
    """Simulate a line, and cost its treaties in each year."""
    years = line_years(task)
    cost = np.zeros_like(years.net)
    by_year = []
    if task.programme is not None:
        costing = LineCosting.of(task, company.lines[task.name], LineTerms(loading))
        for year in range(cost.shape[1]):
            costed = costing.costed(task.programme, years, year)
            with errors_of_line(task.name):
                check_limited(costed)
            by_year.append(costed)
            cost[:, year] = yearly_cost(costed, years, year)
    return _CostedLine(years.gross, years.net, cost, by_year)


def _cover_costs(
    company: Company,
    tasks: Sequence[LineTask],
    lines: Sequence[_CostedLine],
    attritional: Array,
    loading: Loading,
    seed: int,
) -> list[Costed]:
    """The cover's premiums in each year, with that year's lines paired as in a single year."""
    if company.cover is None:
        return []
    by_year = []
    for year in range(attritional.shape[1]):
        orders = pairing(company, [line.gross[:, year] for line in lines], seed)
        totals = paired_total([line.net[:, year] for line in lines], orders, attritional[:, year])
        paid = cover_years(company, tasks, placed_lines(tasks, orders), totals, seed)
        costed = costed_by(quote_of_totals(paid, np.nan), company.cover, loading)
        check_limited(costed)
        by_year.append(costed)
    return by_year


def _initial_premiums(costs: Mapping[str, Sequence[Costed]], horizon: int) -> Array:
    """What all the treaties cost at the start of each year."""
    initial = np.zeros(horizon)
    for by_year in costs.values():
        initial += [costed.initial_premiums.sum() for costed in by_year]
    return initial


def _outgo(
    lines: Sequence[_CostedLine],
    orders: Sequence[Array | None],
    attritional: Array,
    cover_by_year: Sequence[Costed],
) -> Array:
    """The net claims and all premiums by ``(run, year)``, in the years that ``attritional`` has."""
    years = attritional.shape[1]
    net = paired_total([line.net[:, :years] for line in lines], orders, attritional)
    outgo = paired_total([line.cost[:, :years] for line in lines], orders, net)
    for year, costed in enumerate(cover_by_year[:years]):
        paid = paid_on(costed.programme, net[:, year])
        outgo[:, year] += costed.of_years(paid) - paid.recoveries.sum(axis=1)
    return outgo
