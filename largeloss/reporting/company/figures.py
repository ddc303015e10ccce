"""Every number of the report for the board, worked out from a company and its options."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.findings import with_findings
from largeloss.inference.settings import Progress
from largeloss.losses.chunks import Measured
from largeloss.losses.company.capital import tail_shares
from largeloss.losses.company.declaration import ATTRITIONAL, Company
from largeloss.losses.company.line_runs import LineTask
from largeloss.losses.company.paired import PairedSample
from largeloss.losses.company.pairing import pairing
from largeloss.losses.company.simulation import line_tasks, simulate_company
from largeloss.losses.company.tails import heavy_lines
from largeloss.losses.company.whole import attritional_years
from largeloss.losses.result import LEAST_BEYOND
from largeloss.pricing.company.comparison import company_compared
from largeloss.pricing.company.options import LineTerms, Option, with_option, without_reinsurance
from largeloss.pricing.company.years import in_company_order, placed_lines
from largeloss.pricing.decisions import Decision
from largeloss.pricing.ranking import NO_COVER
from largeloss.reporting.company.correlations import (
    by_correlation,
    correlation_notes,
    correlations_of,
)
from largeloss.reporting.company.outgo import LEVEL, Outgo, PricedOption
from largeloss.reporting.company.parameter_sets import is_uncertain
from largeloss.reporting.company.parameters import MEASURES, ParameterShare, if_known

#: The probability of the TVaR that is allocated to the lines.
TAIL_LEVEL = 0.99
#: The name of the company's own treaties, where it has no options.
CURRENT = "current"
#: The rows of `BoardFigures.one_in_200`.
GROSS, NET, WITH_PREMIUMS = MEASURES
#: The return periods of a curve. They include those of every table of losses.
_ONE_IN = (2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 75, 100, 125,
           150, 175, 200, 250, 300, 400, 500, 600, 750, 1000)  # fmt: skip
#: The shares of the work that are done once the options are compared, and once each is read.
_COMPARED, _READ = 0.3, 0.7


@dataclass(frozen=True, eq=False)
class BoardFigures:
    """The figures of a company's next year. An *option* is a row of ``decision.table``.

    The option ``NO_COVER`` is the gross. Every ``error`` is a numerical standard error.
    """

    company: Company
    seed: int
    n: int
    #: The options, best first, as `compare_programmes` gives them; and the column that ranks them.
    decision: Decision
    rank_by: str
    #: The best-ranked option that has reinsurance, or ``NO_COVER`` if none has. A figure that is
    #: not given by option is under this one.
    chosen: str
    #: By ``(option, one_in)``: the net claims' ``loss`` and its ``error``, without premiums.
    curves: pd.DataFrame
    #: The rows are `GROSS`, `NET` and `WITH_PREMIUMS`. ``value`` and ``error`` are the 1-in-200,
    #: which allows for uncertain parameters. ``lower``, ``median`` and ``upper`` are the 90%
    #: interval of what it would be if they were known; NaN if every line's are known already.
    one_in_200: pd.DataFrame
    #: By ``(option, line)``: the ``mean`` net claims, their ``tail_mean`` in the company's worst
    #: 1% of years, the ``excess`` of that over the mean with its ``error``, and the ``share`` of
    #: the option's whole excess. The years are ranked before the company's cover, so the shares
    #: add up to 1. There is a row "attritional" if the company has such claims of its own. If a
    #: line's mean is infinite, so are its first three figures, and the option's shares are NaN.
    allocation: pd.DataFrame
    #: By ``(option, correlation)``, with every two lines at that correlation from 0 to 1:
    #: ``net_var`` and ``total_var``, as in ``decision.table``, each with its ``_error``. It is
    #: empty for a company of one line.
    by_correlation: pd.DataFrame
    #: By ``(line, other)``: the correlation ``asked`` for and ``reached``; and the one ``observed``
    #: in so many past ``years``, with its 90% interval from ``lower`` to ``upper``, or NaN.
    correlations: pd.DataFrame
    #: None if every line's parameters are known, or if the capital is not a positive number.
    parameters: ParameterShare | None
    #: `CompanyYears.diversification` at `LEVEL`.
    diversification: pd.DataFrame
    #: Notes and cautions. Those about one line begin with its name.
    notes: tuple[str, ...]


def board_figures(
    company: Company,
    options: Mapping[str, Option],
    *,
    seed: int,
    n: int,
    terms: Mapping[str, LineTerms] | None = None,
    rank_by: str = "total_var",
    progress: Progress = lambda share: None,
) -> BoardFigures:
    """Simulate ``n`` years of a company under each option, and read the board's figures.

    ``options`` and ``terms`` are those of `company_compared`. Without options, the company's own
    treaties are the option `CURRENT`. Nothing is warned of: every finding is in the ``notes``.
    """

    def work() -> BoardFigures:
        decision = company_compared(
            company, options or {CURRENT: {}}, seed, q=LEVEL, n=n, rank_by=rank_by, terms=terms
        )
        progress(_COMPARED)
        priced = _priced_options(company, options or {CURRENT: {}}, decision)
        if not options and not priced[CURRENT].costs:
            del priced[CURRENT]
            decision = replace(decision, table=decision.table.drop(CURRENT))
        return _figures(company, priced, decision, rank_by, seed, n, progress)

    figures, warnings = with_findings(work)
    return replace(figures, notes=tuple(dict.fromkeys([*figures.notes, *warnings])))


def _priced_options(
    company: Company, options: Mapping[str, Option], decision: Decision
) -> dict[str, PricedOption]:
    """Each row of the decision with its premiums, best first."""
    assert decision.prices is not None
    companies = {name: with_option(company, option) for name, option in options.items()}
    companies[NO_COVER] = without_reinsurance(company)
    ranked = decision.table.index
    return {name: PricedOption.of(companies[name], name, decision.prices) for name in ranked}


def _figures(
    company: Company,
    options: Mapping[str, PricedOption],
    decision: Decision,
    rank_by: str,
    seed: int,
    n: int,
    progress: Progress,
) -> BoardFigures:
    """Read every figure from the years on which the ``decision`` was made."""
    tasks = line_tasks(options[NO_COVER].company, n, 1, seed)
    attritional = attritional_years(company, n, 1, seed)[:, 0]
    curves = {}
    allocations = {}
    sensitivities = {}
    for done, (name, option) in enumerate(options.items(), 1):
        lines = [option.of_line(task) for task in tasks]
        orders = pairing(company, [line.gross for line in lines], seed)
        net = option.total(lines, orders, attritional).net
        curves[name] = _curve(PairedSample(net, placed_lines(tasks, orders)))
        allocations[name] = _allocation(option, tasks, lines, orders, attritional)
        sensitivities[name] = by_correlation(option, tasks, lines, attritional, seed)
        progress(_COMPARED + (_READ - _COMPARED) * done / len(options))

    chosen = next((name for name, option in options.items() if option.costs), NO_COVER)
    one_in_200 = _one_in_200(decision.table, chosen)
    parameters = None
    notes = correlation_notes(company)
    if any(is_uncertain(task.plan.outlook) for task in tasks):
        known = if_known(
            options[chosen], tasks, seed, lambda share: progress(_READ + (1 - _READ) * share)
        )
        one_in_200[list(known.intervals)] = known.intervals
        capital = Measured(*map(float, decision.table.loc[chosen, ["capital", "total_var_error"]]))
        parameters = known.share_of(capital)
        notes += known.notes

    years = simulate_company(options[chosen].company, n, 1, seed, None, None, lambda share: None)
    diversification = years.diversification(LEVEL)
    progress(1.0)
    return BoardFigures(
        company=company,
        seed=seed,
        n=n,
        decision=decision,
        rank_by=rank_by,
        chosen=chosen,
        curves=pd.concat(curves, names=["option"]),
        one_in_200=one_in_200,
        allocation=pd.concat(allocations, names=["option"]),
        by_correlation=pd.concat(sensitivities, names=["option"]),
        correlations=correlations_of(years),
        parameters=parameters,
        diversification=diversification,
        notes=(*decision.notes, *years.notes, *notes),
    )


def _curve(totals: PairedSample) -> pd.DataFrame:
    """The ``loss`` and its ``error`` at each return period that there are enough runs for."""
    periods = [period for period in _ONE_IN if totals.n >= LEAST_BEYOND * period] or [_ONE_IN[0]]
    levels = [1 - 1 / period for period in periods]
    rows = [(totals.quantile(level), totals.quantile_error(level)) for level in levels]
    return pd.DataFrame(rows, pd.Index(periods, name="one_in"), ["loss", "error"])


def _allocation(
    option: PricedOption,
    tasks: Sequence[LineTask],
    lines: Sequence[Outgo],
    orders: Sequence[Array | None],
    attritional: Array,
) -> pd.DataFrame:
    """One option's rows of `BoardFigures.allocation`."""
    nets = {
        task.name: in_company_order(line.net, order)
        for task, line, order in zip(tasks, lines, orders, strict=True)
    }
    if option.company.attritional is not None:
        nets[ATTRITIONAL] = attritional
    parts = list(nets.values())
    total = PairedSample(sum(parts, np.zeros(len(attritional))), placed_lines(tasks, orders))
    tail_means, errors = np.transpose(tail_shares(total, parts, TAIL_LEVEL))
    table = pd.DataFrame(index=pd.Index(list(nets), name="line"))
    table["mean"] = [part.mean() for part in parts]
    table["tail_mean"] = tail_means
    table["excess"] = table["tail_mean"] - table["mean"]
    table["error"] = errors

    under_treaties = [option.with_treaties(task) for task in tasks]
    infinite = [task.name for task in heavy_lines(under_treaties, None, "net")]
    table.loc[infinite] = (math.inf, math.inf, math.inf, math.nan)
    whole = table["excess"].sum()
    table["share"] = table["excess"] / whole if 0 < whole < math.inf else math.nan
    return table


def _one_in_200(options: pd.DataFrame, chosen: str) -> pd.DataFrame:
    """`BoardFigures.one_in_200` without its intervals, from the table of the options."""
    rows = {
        GROSS: options.loc[NO_COVER, ["net_var", "net_var_error"]].tolist(),
        NET: options.loc[chosen, ["net_var", "net_var_error"]].tolist(),
        WITH_PREMIUMS: options.loc[chosen, ["total_var", "total_var_error"]].tolist(),
    }
    table = pd.DataFrame(list(rows.values()), list(rows), ["value", "error"])
    return table.assign(lower=math.nan, median=math.nan, upper=math.nan)
