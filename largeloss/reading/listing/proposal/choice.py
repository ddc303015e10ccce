"""`ColumnChoice`: the role of each of a listing's columns."""

from dataclasses import dataclass, field

from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.layout import Layout
from largeloss.reading.listing.proposal.contents import holds_money, typical_size
from largeloss.reading.listing.proposal.sums import added, could_be_amount
from largeloss.reading.listing.triangles import CLAIM
from largeloss.reading.log import ReadingLog
from largeloss.reading.values.column_evidence import Evidence

#: The roles of columns of money, besides the amount and the expenses.
_MONEY_ROLES = ("outstanding", "paid", "limit", "deductible")


@dataclass
class ColumnChoice:
    """The columns by role, as positions in ``grid``, which may have been rearranged."""

    grid: Grid
    layout: Layout
    log: ReadingLog
    #: Every column that holds anything.
    columns: list[Evidence]
    #: The columns that add up to the amount, and those that add up to the expenses.
    amount: list[int] = field(default_factory=list)
    expenses: list[int] = field(default_factory=list)
    #: The one column of each other role, such as ``"date"``.
    roles: dict[str, int] = field(default_factory=dict)
    #: Why each role went to its column, in words for the user.
    reasons: dict[str, str] = field(default_factory=dict)
    #: The roles whose columns the user chose.
    named_roles: set[str] = field(default_factory=set)
    #: The columns that have no role.
    free: list[Evidence] = field(default_factory=list)
    #: The decimal mark and the order of dates, where the columns together settle them.
    decimal: str | None = None
    date_order: str | None = None
    #: Whether the rows with one id were found to be parts of a claim, such as its coverages.
    rows_are_parts: bool = False
    #: The cells of parts of the amount that held words, and that are empty in ``grid``.
    words_as_nil: list[Column] = field(default_factory=list)

    def give(self, role: str, column: Evidence | None, reason: str) -> None:
        """Give a role to a column, unless there is no column or the role is taken."""
        if column is not None and role not in self.roles:
            self.roles[role] = column.position
            self.reasons[role] = reason
            self.free = [other for other in self.free if other is not column]

    def is_named(self, role: str) -> bool:
        """Whether the user chose this role's column."""
        return role in self.named_roles

    def name_of(self, role: str) -> str:
        """The name of the column that has a role."""
        return self.grid.names[self.roles[role]]

    @property
    def amount_names(self) -> list[str]:
        """The names of the columns that add up to the amount."""
        return [self.grid.names[position] for position in self.amount]

    @property
    def amount_name(self) -> str:
        """The name by which a message refers to the amount: that of its first column."""
        return self.grid.names[self.amount[0]]

    @property
    def amount_columns(self) -> list[Evidence]:
        """The evidence on the columns that add up to the amount."""
        return [column for column in self.columns if column.position in self.amount]

    @property
    def amount_hints(self) -> frozenset[str]:
        """All that the names of the amount's columns hint at."""
        return frozenset().union(*(column.hints for column in self.amount_columns))

    @property
    def expense_columns(self) -> list[Evidence]:
        """The evidence on the columns that add up to the expenses."""
        return [column for column in self.columns if column.position in self.expenses]

    @property
    def money_columns(self) -> list[Evidence]:
        """Every column of money, used or not, from left to right. Some cells may hold text."""
        typical = typical_size(added(self.amount_columns))
        added_up = {*self.amount, *self.expenses}
        in_role = {self.roles[role] for role in _MONEY_ROLES if role in self.roles}
        return [
            column
            for column in self.columns
            if column.position in added_up
            or (column.position in in_role and column.is_numeric)
            or (column.position not in self.roles.values() and holds_money(column, typical))
        ]

    @property
    def is_triangle(self) -> bool:
        """Whether the grid was made from a triangle, with a row for each of its figures."""
        return CLAIM in self.grid.names

    @property
    def unused(self) -> list[str]:
        """The names of the columns of money or dates that have no role."""
        return [c.name for c in self.free if c.dates or (could_be_amount(c) and not c.is_id_like)]
