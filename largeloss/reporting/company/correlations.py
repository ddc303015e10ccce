"""How a company's 1-in-200 year moves with the correlation, and what is known of that."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.findings import Finding, note
from largeloss.losses.company.declaration import Company
from largeloss.losses.company.line_runs import LineTask
from largeloss.losses.company.paired import PairedSample
from largeloss.losses.company.pairing import pairing
from largeloss.losses.company.result import CompanyYears
from largeloss.pricing.company.years import placed_lines
from largeloss.reporting.company.outgo import LEVEL, Outgo, PricedOption

_CORRELATIONS = (0.0, 0.25, 0.5, 0.75, 1.0)
_COLUMNS = ["net_var", "net_var_error", "total_var", "total_var_error"]


def common_correlation(company: Company) -> float | None:
    """The correlation that every two lines have; None if they differ, or there is one line."""
    of_pairs = company.correlation.to_numpy()[np.triu_indices(len(company.lines), 1)]
    return float(of_pairs[0]) if len(set(of_pairs)) == 1 else None


def by_correlation(
    option: PricedOption,
    tasks: Sequence[LineTask],
    lines: Sequence[Outgo],
    attritional: Array,
    seed: int,
) -> pd.DataFrame:
    """One option's 1-in-200 year at each correlation. The same ``lines`` are paired anew."""
    company = option.company
    correlations = set(_CORRELATIONS if len(lines) > 1 else ())
    asked = common_correlation(company)
    if asked is not None and asked > 0:
        correlations.add(asked)
    freedom = company.copula.freedom
    copula = "gaussian" if freedom is None else ("t", freedom)

    rows = []
    for correlation in sorted(correlations):
        changed = Company(company.lines, correlation=correlation, copula=copula)
        orders = pairing(changed, [line.gross for line in lines], seed)
        total = option.total(lines, orders, attritional)
        placed = placed_lines(tasks, orders)
        row = []
        for values in (total.net, total.with_premiums):
            sample = PairedSample(values, placed)
            var = sample.quantile(LEVEL)
            row += [var, sample.quantile_error(LEVEL) if math.isfinite(var) else math.nan]
        rows.append(row)
    index = pd.Index(sorted(correlations), dtype=float, name="correlation")
    return pd.DataFrame(rows, index, _COLUMNS, dtype=float)


def correlations_of(years: CompanyYears) -> pd.DataFrame:
    """By pair of lines: the correlations that were asked for, reached and observed."""
    table = years.company.observed_correlation()
    table["reached"] = [years.correlation.loc[pair] for pair in table.index]
    return table[["asked", "reached", "years", "observed", "lower", "upper"]]


def correlation_notes(company: Company) -> list[Finding]:
    """A note, if a correlation of 0 does not make the lines independent."""
    if company.copula.freedom is None or len(company.lines) == 1:
        return []
    text = (
        f"The lines are joined by {company.copula}. So their very bad years tend to come together "
        "even at a correlation of 0."
    )
    return [note(text, code="uncorrelated-not-independent")]
