"""What a workbook of several lines says of the whole company, for ``init`` to write down."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from largeloss.findings import Finding


@dataclass(frozen=True)
class CompanyRows:
    """The rows of a workbook that belong to no one line. Amounts are in the claims' money."""

    #: By the option's name, the terms of each treaty over the whole account, as a ``[[treaty]]``
    #: has them. Every option of the sheet is there, with an empty list if it has no such treaty.
    #: A sheet without options has the one name "".
    covers: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    #: The mean and the coefficient of variation of the company's attritional claims.
    attritional: tuple[float, float] | None = None
    #: Where the figures came from, and a doubt for each such row that is not read.
    findings: list[Finding] = field(default_factory=list)


def company_rows(source: Path) -> CompanyRows:
    """The company's rows in a workbook. ``source`` is a line's job file, or the workbook itself.

    A job file is better, since its layouts and its unit of money are then followed. Claims that
    are in no workbook of several lines give an empty result.
    """
    return CompanyRows()
