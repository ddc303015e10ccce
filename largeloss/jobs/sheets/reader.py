"""`SheetReader`: what ``init``, ``check`` and ``template`` ask of each kind of sheet."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from largeloss.claims import Claims
from largeloss.findings import Remedy
from largeloss.jobs.job_page import JobPage
from largeloss.options.job import Field, Job, find
from largeloss.reading.by_year.proposal import tables_on
from largeloss.reading.cells.cells import Cells, filled
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.risk_profile import Money
from largeloss.reading.sheet_kinds import SheetKind, Template
from largeloss.reading.table_names import table_of

#: The code of the finding that a job leaves a table unused.
UNUSED_TABLE = "unused-table"


@dataclass
class SideSheet:
    """A sheet beside the claims, while it is being recognised."""

    cells: Cells
    #: The names of the kinds that have been recognised on it so far.
    kinds: list[str] = field(default_factory=list)

    @cached_property
    def named_as(self) -> str:
        """The kind that the sheet's name suggests, or empty text."""
        return table_of(self.cells.sheet)

    @cached_property
    def has_rows(self) -> bool:
        """Whether it has more than a header. A sheet of the blank workbook has not."""
        return sum(len(filled(row)) > 1 for row in self.cells.head) > 1

    @cached_property
    def tables_by_year(self) -> list[str]:
        """The kinds of table by year that it holds. One search finds them all."""
        return tables_on(self.cells)


class Draft(NamedTuple):
    """A job file that ``init`` is writing. ``claims`` is None if they cannot be read yet."""

    page: JobPage
    #: The options for reading, as they stand on the page.
    options: Mapping[str, Any]
    claims: Claims | None

    @property
    def money(self) -> Money | None:
        """The unit and the currency of the claims, if those have been read."""
        return None if self.claims is None else money_of(self.claims)


@dataclass(frozen=True)
class JobReading:
    """A job whose claims have been read, and the log for what is found beside them."""

    job: Job
    claims: Claims
    #: The job's options for reading, over those that its workbook sets.
    options: Mapping[str, Any]
    log: ReadingLog
    #: The tables that were read with the claims, by kind. Only a template needs them.
    by_year: Mapping[str, Mapping[int, float]] = field(default_factory=dict)

    def value_of(self, option: Field) -> Any:
        """What the job gives for an option, or None."""
        table = self.options if option.table == "claims" else getattr(self.job, option.table)
        return table.get(option.name)


class WorkbookUse(NamedTuple):
    """What a job takes from the workbook of its claims."""

    book: Workbook
    reading: JobReading
    #: The value of each option that can name a sheet, or None where the option is not given.
    given: Mapping[str, Any]
    #: The sheets of this workbook that each of those options names.
    sheets: Mapping[str, set[str]]

    def uses(self, sheet: str) -> bool:
        """Whether any option names the sheet."""
        return any(sheet in named for named in self.sheets.values())


def money_of(claims: Claims) -> Money:
    """The unit, currency and size of the claims, which other tables of money must agree with."""
    origin = claims.origin
    largest = float(claims.amounts.max())
    return Money(origin.scale, origin.currency, largest, claims.forecast_basis.premium)


class SheetReader(ABC):
    """Recognises, reads and audits one kind of sheet.

    A subclass must have `read`. With no more than that, the sheet is recognised by its name,
    ``init`` sets its option, a job that leaves it unused has a doubt, and ``template`` writes it.
    """

    def __init__(self, kind: SheetKind) -> None:
        option = find(kind.name)
        assert option is not None, f"options/tables.py needs an option called {kind.name}"
        self.kind = kind
        #: The option that gives the table.
        self.option = option

    @property
    def is_read_with_claims(self) -> bool:
        """Whether its option is one of `read_claims`, so that reading the claims reads it."""
        return self.option.table == "claims"

    @abstractmethod
    def read(self, reading: JobReading) -> pd.DataFrame:
        """The table that the job gives, with columns named as the keys of the template's headings.

        Doubts go into ``reading.log``, and a table that cannot be read raises `InputError`.
        """

    def is_given(self, reading: JobReading) -> bool:
        """Whether the job has a table of this kind to `read`."""
        return reading.value_of(self.option) is not None

    def is_on(self, sheet: SideSheet) -> bool:
        """Whether a sheet seems to hold a table of this kind."""
        return sheet.named_as == self.kind.name and sheet.has_rows

    def choose(self, sheets: Sequence[str], page: JobPage) -> list[str]:
        """Of the sheets that hold such a table, likeliest first, those that ``init`` takes."""
        return list(sheets[:1])

    def propose(self, sheets: Sequence[Cells], draft: Draft) -> None:
        """Write the keys for the chosen ``sheets`` into a job file. There may be no sheet.

        This is not called for a table that `is_read_with_claims`.
        """
        if sheets:
            table = draft.page.table(self.option.table)
            table.key(self.kind.name, sheets[0].sheet, self.option.option.help)

    def audit(self, sheet: str, use: WorkbookUse) -> None:
        """Record a doubt if a sheet holds such a table, and the job should use it but does not."""
        if self.is_left_out(sheet, use):
            self.doubt_unused(sheet, use, Remedy({self.kind.name: sheet}))

    def is_left_out(self, sheet: str, use: WorkbookUse) -> bool:
        """Whether the job could use the sheet's table, and has no such table from elsewhere."""
        if not self.kind.is_of_use(use.given):
            return False
        takes_another_sheet = bool(use.sheets[self.kind.name]) and not use.uses(sheet)
        return use.given[self.kind.name] is None or takes_another_sheet

    def doubt_unused(self, sheet: str, use: WorkbookUse, remedy: Remedy) -> None:
        """Record that a sheet's table is not used."""
        use.reading.log.doubt(
            f"The sheet {sheet!r} seems to hold the {self.kind.words}, which is not used. Give "
            f"{remedy}.",
            # To ignore a sheet that is in use would silence the doubts about its other tables.
            self.kind.name if use.uses(sheet) else sheet,
            code=UNUSED_TABLE,
            remedy=remedy,
        )

    def template(self, table: pd.DataFrame | None) -> Template:
        """How a ``table`` from `read` looks in the standard workbook. None is the blank sheet."""
        return self.kind.template
