"""Every number of the report for the board, worked out from a company and its options."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from largeloss.inference.settings import Progress
from largeloss.losses.company.declaration import Company
from largeloss.pricing.decisions import Decision

#: The probability of the 1-in-200 year, and that of the TVaR which is allocated to the lines.
LEVEL, TAIL_LEVEL = 0.995, 0.99
#: The name of the company's own treaties, where it has no options.
CURRENT = "current"
#: The rows of `BoardFigures.one_in_200`.
GROSS, NET, WITH_PREMIUMS = "gross", "net", "with_premiums"


class ParameterShare(NamedTuple):
    """How much of the capital is held because the parameters are uncertain."""

    capital: float
    #: The median of the capitals that would be needed if the parameters were known.
    capital_if_known: float
    #: One less the ratio of the two, and its numerical error. It can be negative.
    share: float
    error: float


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
    options: Mapping[str, Mapping[str, Any]],
    *,
    seed: int,
    n: int,
    terms: Mapping[str, Any] | None = None,
    rank_by: str = "total_var",
    progress: Progress = lambda share: None,
) -> BoardFigures:
    """Simulate ``n`` years of a company under each option, and read the board's figures.

    ``options`` and ``terms`` are those of `company_compared`. Without options, the company's own
    treaties are the option `CURRENT`. Nothing is warned of: every finding is in the ``notes``.
    """
    raise NotImplementedError
