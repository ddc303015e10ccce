"""A company's options on the same gross years: what each costs, and the net that it leaves."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.losses.cessions import check_outlook
from largeloss.losses.company.declaration import COVER, Company
from largeloss.losses.company.line_runs import LineTask, errors_of_line
from largeloss.losses.company.paired import Placed
from largeloss.losses.company.pairing import pairing
from largeloss.losses.company.whole import attritional_years
from largeloss.pricing.company.cover import cover_years, subject_premium_of
from largeloss.pricing.company.line_costs import LineCosting, yearly_cost
from largeloss.pricing.company.totals import quote_of_totals
from largeloss.pricing.company.years import in_company_order, line_years, placed_lines
from largeloss.pricing.costs import Costed, Loading, costed_by
from largeloss.pricing.like_for_like import without_quotes


@dataclass(eq=False)
class CostedOption:
    """One option, as its lines and then its cover are added up."""

    company: Company
    #: Each line's simulation, under this option's treaties.
    tasks: Sequence[LineTask]
    #: Each run's net claims, and its premiums with reinstatements and less commission.
    net: Array
    cost: Array
    #: The treaties' premiums by line, and under ``"cover"``; then the same without any quote.
    costs: dict[str, Costed] = field(default_factory=dict)
    at_our_price: dict[str, Costed] = field(default_factory=dict)


@contextmanager
def errors_of_option(name: str) -> Iterator[None]:
    """Begin an `InputError` of the work in this block with the option's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the programme {name!r}: {error}") from None


def costed_options(
    companies: Mapping[str, Company], lines: Sequence[LineCosting], loading: Loading, seed: int
) -> tuple[dict[str, CostedOption], list[Placed]]:
    """Simulate and cost companies that differ only in their treaties; and say how runs are paired.

    The tasks of ``lines`` have no programmes. ``loading`` is for the covers.
    """
    tasks = [line.task for line in lines]
    any_company = next(iter(companies.values()))
    n = tasks[0].plan.n
    attritional = attritional_years(any_company, n, 1, seed)[:, 0]
    options = {}
    for name, company in companies.items():
        with errors_of_option(name):
            of_option = [_under_programme(task, company) for task in tasks]
        options[name] = CostedOption(company, of_option, attritional.copy(), np.zeros(n))

    gross = [line_years(task).gross[:, 0] for task in tasks]
    orders = pairing(any_company, gross, seed)
    for place, (line, order) in enumerate(zip(lines, orders, strict=True)):
        _add_line(list(options.values()), place, line, gross[place], order)
    placed = placed_lines(tasks, orders)
    for option in options.values():
        _add_cover(option, placed, loading, seed)
    return options, placed


def _under_programme(task: LineTask, company: Company) -> LineTask:
    """A line's task with the treaties that this company gives it, which must suit its forecast."""
    programme = company.lines[task.name].programme
    if programme is not None:
        with errors_of_line(task.name):
            check_outlook(programme, task.plan.outlook)
    return replace(task, programme=programme)


def _add_line(
    options: list[CostedOption], place: int, line: LineCosting, gross: Array, order: Array | None
) -> None:
    """Add one line to every option. A programme that several options share is simulated once."""
    while options:
        task = options[0].tasks[place]
        sharing = [each for each in options if each.tasks[place].programme == task.programme]
        options = [each for each in options if each not in sharing]
        if task.programme is None:
            for option in sharing:
                option.net += in_company_order(gross, order)
            continue
        years = line_years(task)
        costed = line.costed(task.programme, years)
        at_our_price = line.costed(without_quotes(task.programme), years)
        cost = in_company_order(yearly_cost(costed, years), order)
        for option in sharing:
            option.net += in_company_order(years.net[:, 0], order)
            option.cost += cost
            option.costs[task.name] = costed
            option.at_our_price[task.name] = at_our_price


def _add_cover(option: CostedOption, placed: Sequence[Placed], loading: Loading, seed: int) -> None:
    """Price an option's cover on the net of its lines, and apply it."""
    cover = option.company.cover
    if cover is None:
        return
    years = cover_years(option.company, option.tasks, placed, option.net, seed)
    quote = quote_of_totals(years, subject_premium_of(option.company))
    option.costs[COVER] = costed_by(quote, cover, loading)
    option.at_our_price[COVER] = costed_by(quote, without_quotes(cover), loading)
    option.net = np.maximum(option.net - years.paid.recoveries.sum(axis=1), 0.0)
    option.cost += option.costs[COVER].of_years(years.paid)
