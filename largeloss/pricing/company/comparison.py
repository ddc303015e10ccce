"""A company's options side by side: what each costs, and the capital that it saves."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from largeloss._arguments import Array, probabilities, whole
from largeloss._display import figure
from largeloss.errors import InputError, unknown
from largeloss.findings import Finding
from largeloss.losses import Losses
from largeloss.losses.company.capital import saving_in_var
from largeloss.losses.company.declaration import COVER, Company
from largeloss.losses.company.line_runs import errors_of_line, of_line
from largeloss.losses.company.paired import Heading, OfCompany, PairedSample, Placed
from largeloss.losses.company.simulation import NO_CLASH, company_heading, line_tasks
from largeloss.losses.company.tails import noisy_means, why_infinite
from largeloss.pricing.company.costed_options import CostedOption, costed_options, errors_of_option
from largeloss.pricing.company.line_costs import LineCosting
from largeloss.pricing.company.options import LineTerms, Option, with_option, without_reinsurance
from largeloss.pricing.costs import QUOTED, Costed, as_loading, cost_basis, prices_by_line
from largeloss.pricing.decisions import Decision
from largeloss.pricing.like_for_like import has_mixed_bases, mixed_bases_cautions
from largeloss.pricing.option_findings import (
    WITHOUT_EXPENSES,
    cautions_on_units,
    discount_cautions,
    premium_findings,
    price_findings,
    threshold_cautions,
)
from largeloss.pricing.ranking import NO_COVER, Result, check_ranking, ranked_table, result_of
from largeloss.treaties.programme import Programme
from largeloss.treaties.terms import StopLoss


def company_compared(
    company: Company,
    options: Mapping[str, Option],
    seed: int,
    *,
    q: float | str = 0.995,
    loading: float | str | tuple[str, float] = 0.0,
    discount: float | str | None = None,
    n: int = 400_000,
    rank_by: str = "net_var",
    terms: Mapping[str, LineTerms] | None = None,
) -> Decision:
    """`compare_programmes` for a company, on the years that `simulate` gives for this seed.

    A line or the ``"cover"`` in ``terms`` is priced by those alone. ``loading`` and ``discount``
    are for the rest. The option ``{}`` is the company as it stands.
    """
    if not options or NO_COVER in options:
        raise InputError(f"Give programmes by name, as a dict. The name {NO_COVER!r} is taken.")
    level = float(probabilities("q", q))
    check_ranking(rank_by)
    terms = terms or {}
    margin = as_loading((terms[COVER].loading or 0.0) if COVER in terms else loading)
    if unexpected := terms.keys() - {*company.lines, COVER}:
        raise unknown("line", min(unexpected), company.lines)
    companies = {NO_COVER: without_reinsurance(company)}
    for name, option in options.items():
        with errors_of_option(name):
            companies[name] = with_option(company, option)
    undiscounted = _discount_cautions(companies, discount, terms)

    tasks = line_tasks(companies[NO_COVER], whole("n", n), 1, seed)
    usual = LineTerms(loading, discount)
    lines = [
        LineCosting.of(task, company.lines[task.name], terms.get(task.name, usual))
        for task in tasks
    ]
    costed, placed = costed_options(companies, lines, margin, seed)
    heading = company_heading(company, tasks, seed)
    tables = {name: prices_by_line(costed[name].costs) for name in options}
    at_our_price = {name: prices_by_line(costed[name].at_our_price) for name in options}

    gross_mean = None
    if all(map(_has_mean_by_subtraction, costed.values())):
        gross_mean = sum(line.gross_mean() for line in lines)
        gross_mean += company.attritional.mean if company.attritional else 0.0
    rows = {
        name: _result(each, placed, heading, level, gross_mean) for name, each in costed.items()
    }
    table = ranked_table(rows, at_our_price, level, rank_by)
    table["capital"] = table["total_var"] - table["total_mean"]
    table["capital"] = table["capital"].where(np.isfinite(table["capital"]))
    table["capital_saved"] = table.loc[NO_COVER, "capital"] - table["capital"]
    table["capital_saved_error"] = [
        math.nan
        if math.isnan(saved)
        else _saving_error(costed[NO_COVER], costed[name], placed, level)
        for name, saved in table["capital_saved"].items()
    ]

    with_treaties = {name: each for name, each in tables.items() if len(each)} or tables
    prices = pd.concat(with_treaties.values(), keys=list(with_treaties), names=["option"])
    is_loaded = margin is not None or any(line.by_year[0].loading for line in lines)
    notes = [
        *(of_line(task.name, each) for task in tasks for each in task.notes),
        *_treaty_findings(company, costed),
        *premium_findings(with_treaties.values(), is_loaded),
        *(mixed_bases_cautions(table, tables, at_our_price) if has_mixed_bases(prices) else ()),
        *undiscounted,
        *filter(None, [why_infinite(tasks, None, "gross")]),
        *noisy_means(tasks),
        NO_CLASH,
    ]
    title = f"Cost and net loss at {figure(100 * level)}%, of {heading.counted}; seed {seed}."
    return Decision(title, table, tuple(dict.fromkeys(notes)), heading.basis, prices)


def _has_mean_by_subtraction(option: CostedOption) -> bool:
    """Whether the net's mean is the gross's exact mean less the expected recoveries.

    That fails for an infinite mean, and where recoveries include expenses. It also fails where an
    unlimited treaty is priced by a plain average, which misses some of the tail that it takes.
    """
    cover = option.company.cover
    if why_infinite(option.tasks, None, "gross") or (cover and cover.slopes(())[:-1].any()):
        return False
    for task in option.tasks:
        if task.programme is None:
            continue
        stop_losses = [each for each in task.programme.treaties if isinstance(each, StopLoss)]
        is_unlimited = any(math.isinf(each.limit) for each in stop_losses)
        if task.programme.covers_expenses or (task.attritional and is_unlimited):
            return False
    return True


def _result(
    option: CostedOption,
    placed: Sequence[Placed],
    heading: Heading,
    level: float,
    gross_mean: float | None,
) -> Result:
    """The company's year under one option. Without ``gross_mean``, its mean is simulated."""
    totals = PairedSample(option.net, placed)
    reason = why_infinite(option.tasks, option.company.cover, "net")
    net = Losses(
        total=totals.values,
        # Nothing is asked of these losses about single claims.
        largest=np.empty(0),
        by_type=None,
        notes=(),
        _totals=totals,
        _largest_of_part=totals,
        _provenance=OfCompany(heading, totals, "net", reason),
    )
    prices = prices_by_line(option.costs)
    cost = float(prices["cost"].sum())
    recovery = float(prices["expected_recovery"].sum())
    net_mean = net.excess_over(0.0).value if gross_mean is None else max(gross_mean - recovery, 0.0)
    outgo = PairedSample(_outgo(option), placed)
    basis = cost_basis(prices)
    return result_of(
        net, outgo, level, cost=cost, cost_basis=basis, recovery=recovery, net_mean=net_mean
    )


def _outgo(option: CostedOption) -> Array:
    """Each run's net claims and cost together."""
    return option.net + option.cost


def _saving_error(
    baseline: CostedOption, option: CostedOption, placed: Sequence[Placed], level: float
) -> float:
    """The standard error of the capital that an option saves. The noise that both share cancels."""
    without = PairedSample(_outgo(baseline), placed)
    with_it = PairedSample(_outgo(option), placed)
    of_quantiles = saving_in_var(with_it, [without], level).error
    return math.hypot(of_quantiles, with_it.average(without.values - with_it.values).error)


def _treaty_findings(company: Company, options: Mapping[str, CostedOption]) -> Iterator[Finding]:
    """The findings on each line's treaties under the line's name, and then those on the covers."""

    def costs_of(name: str) -> dict[str, Costed]:
        return {key: each.costs[name] for key, each in options.items() if name in each.costs}

    for name, line in company.lines.items():
        programmes = {key: costed.programme for key, costed in costs_of(name).items()}
        findings = [
            *price_findings(costs_of(name)),
            *threshold_cautions(line.forecast, line.scenario, programmes, None),
            *cautions_on_units(line.forecast, programmes),
        ]
        if any(programme.covers_expenses for programme in programmes.values()):
            findings.append(WITHOUT_EXPENSES)
        yield from (of_line(name, finding) for finding in findings)
    # One cover reads another net under each option, so its findings name the option. They are all
    # on the precision of our price, which a quoted cover does not cost.
    for key, costed in costs_of(COVER).items():
        if costed.basis != QUOTED:
            yield from (finding.reworded(f"In {key!r}: {finding}") for finding in costed.findings)


def _discount_cautions(
    companies: Mapping[str, Company], discount: float | str | None, terms: Mapping[str, LineTerms]
) -> list[Finding]:
    """Check each rate of discount. Return a caution where only some treaties can be discounted."""
    by_place: dict[str, dict[str, Programme]] = {}
    for name, company in companies.items():
        programmes = {key: line.programme for key, line in company.lines.items()}
        for place, programme in (programmes | {COVER: company.cover}).items():
            if programme is not None:
                by_place.setdefault(place, {})[name] = programme
    cautions = []
    at_usual_rate: dict[str, Programme] = {}
    for place, by_option in by_place.items():
        if place not in terms:
            at_usual_rate |= {f"{name}: {place}": each for name, each in by_option.items()}
            continue
        with errors_of_line(place):
            findings = discount_cautions(by_option, terms[place].discount)
        cautions += [of_line(place, finding) for finding in findings]
    if at_usual_rate:
        cautions += discount_cautions(at_usual_rate, discount)
    return cautions
