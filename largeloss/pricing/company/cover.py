"""The price of a cover on a company's total, net of its lines' treaties."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from largeloss._arguments import Array
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, note, warn
from largeloss.losses.company.declaration import COVER, Company
from largeloss.losses.company.line_runs import LineTask, of_line
from largeloss.losses.company.paired import Placed
from largeloss.losses.company.pairing import pairing
from largeloss.losses.company.simulation import NO_CLASH, company_heading, line_tasks
from largeloss.losses.company.tails import heavy_lines, noisy_means
from largeloss.losses.company.whole import attritional_years
from largeloss.losses.forecast import basis_of
from largeloss.losses.provenance import lacks_moment
from largeloss.pricing.company.options import with_option
from largeloss.pricing.company.totals import PaidOnTotals, quote_of_totals
from largeloss.pricing.company.years import line_years, paired_total, placed_lines
from largeloss.pricing.quote import Quote
from largeloss.treaties.programme import Cover, Paid, Programme

_WITHOUT_INTERVAL = note(
    "The price includes the uncertainty of each line's parameters. A cover on several lines has no "
    "median, interval or burning cost.",
    code="cover-without-interval",
)


def with_cover(company: Company, cover: Cover | None) -> tuple[Company, Programme]:
    """The company under the cover that is to be priced, and that cover. None means its own."""
    covered = company if cover is None else with_option(company, {COVER: cover})
    if covered.cover is None:
        raise InputError(
            "The company has no cover to price. Give one, as in price(company, StopLoss(30e6, "
            "145e6)). For the prices of the lines' treaties, use compare_programmes."
        )
    return covered, covered.cover


def cover_quote(company: Company, seed: int, n: int) -> Quote:
    """The quote of a company's cover, on the years that `simulate` gives for this seed."""
    tasks = line_tasks(company, n, 1, seed)
    by_line = [line_years(task)._replace(paid=None) for task in tasks]
    orders = pairing(company, [years.gross[:, 0] for years in by_line], seed)
    attritional = attritional_years(company, n, 1, seed)
    totals = paired_total([years.net for years in by_line], orders, attritional)
    years = cover_years(company, tasks, placed_lines(tasks, orders), totals[:, 0], seed)
    quote = quote_of_totals(years, subject_premium_of(company))

    notes: list[str] = [of_line(task.name, each) for task in tasks for each in task.notes]
    notes += [*quote.notes, *_tail_cautions(years, tasks), NO_CLASH]
    if quote.table["median"].isna().any():
        notes.append(_WITHOUT_INTERVAL)
    return replace(quote, notes=tuple(notes))


def cover_years(
    company: Company, tasks: Sequence[LineTask], placed: Sequence[Placed], totals: Array, seed: int
) -> PaidOnTotals:
    """What the company's cover pays on one year's ``totals``, net of the treaties of ``tasks``."""
    cover = company.cover
    assert cover is not None
    is_unlimited = cover.slopes(())[:-1, 0] > 0
    return PaidOnTotals(
        programme=cover,
        paid=paid_on(cover, totals),
        n=len(totals),
        placed=placed,
        heading=company_heading(company, tasks, seed),
        lacks=partial(_lacks_moment, is_unlimited, tasks),
        unbounded=is_unlimited & any(map(_has_unbounded_net, tasks)),
    )


def paid_on(cover: Programme, totals: Array) -> Paid:
    """What a cover does on one year's totals, by ``(run, treaty)``."""
    no_claims = np.empty(0, np.int64)
    return cover.pay(totals, np.empty(0), no_claims, no_claims, ())


def subject_premium_of(company: Company) -> float:
    """The sum of the lines' subject premiums; NaN unless every line has one."""
    lines = company.lines.values()
    return sum(basis_of(line.forecast, line.scenario).subject_premium for line in lines)


def _lacks_moment(is_unlimited: Array, tasks: Sequence[LineTask], order: float) -> Array:
    """For each treaty of a cover, whether the net of some line makes this moment infinite."""
    return is_unlimited & bool(heavy_lines(tasks, None, "net", order))


def _has_unbounded_net(task: LineTask) -> bool:
    """Whether neither a cap nor a treaty bounds what one claim of a line leaves the company."""
    return any(
        np.isinf(future.max_claim)
        and (task.programme is None or task.programme.slopes(future.types)[-1].any())
        for future in task.plan.outlook.futures
    )


def _tail_cautions(years: PaidOnTotals, tasks: Sequence[LineTask]) -> list[Finding]:
    """Cautions on unlimited cover of lines with heavy tails. An infinite price is warned of too."""
    if not years.lacks_moment(2).any():
        return []
    without_mean = heavy_lines(tasks, None, "net")
    if not without_mean:
        return noisy_means(heavy_lines(tasks, None, "net", 2))
    names = comma_list(np.array(years.programme.names)[years.lacks_moment(1)].tolist())
    cautions = []
    for task in without_mean:
        outlook = task.plan.outlook
        is_infinite = lacks_moment(outlook, task.programme, "net")
        reason = outlook.infinite_caution(f"The price of {names} is", is_infinite)
        assert reason is not None
        cautions.append(of_line(task.name, reason))
    warn(cautions[0])
    return cautions
