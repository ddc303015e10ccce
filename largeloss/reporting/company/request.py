"""What a report for the board is made from."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import NamedTuple

from largeloss.losses.company.declaration import Company
from largeloss.pricing.company.options import LineTerms, Option


class LineReport(NamedTuple):
    """What the board's report takes from one line's own report."""

    #: The line's page, to which the board's page links by a relative address.
    path: Path
    #: The line's cautions, the weightiest first, as in ``Report.distrust``.
    cautions: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Board:
    """A company, the options before its board, and the settings of the report."""

    company: Company
    #: By name, as `compare_programmes` takes them. With none, the company's programme is the one.
    options: Mapping[str, Option] = field(default_factory=dict)
    _: KW_ONLY
    seed: int
    #: The number of simulated years. None is the usual number.
    n: int | None = None
    #: By line, the terms on which its treaties without a quoted premium are priced.
    terms: Mapping[str, LineTerms] = field(default_factory=dict)
    #: The column of `compare_programmes` by which the options are ranked.
    rank_by: str = "total_var"
    title: str = ""
    #: By line, its own report, if it has one.
    line_reports: Mapping[str, LineReport] = field(default_factory=dict)
    #: The findings that were made in putting the company together.
    notes: Sequence[str] = ()
    #: The command line that repeats the report, if there is one.
    command: str = ""
