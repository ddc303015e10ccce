"""Where claims came from, and the columns that every table of claims has."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count
from largeloss.errors import comma_list
from largeloss.findings import has_code, note

#: The codes of the note on the claims that the user excluded, and of that on the rows set aside.
TAKEN_OUT = "taken-out"
SET_ASIDE = "set-aside"
#: The code of the note on each change of value for which the claims were restated.
REVALUED = "revalued"
#: The columns of ``claims.set_aside``.
SET_ASIDE_COLUMNS = ["row", "reason", "value"]
#: The columns of ``claims.balance``. The last four add up to the first.
BALANCE_COLUMNS = ["in_file", "used", "set_aside", "not_claims", "unused"]


def _no_rows() -> pd.DataFrame:
    """An empty table of rows set aside, with the dtypes of a full one."""
    return pd.DataFrame({"row": np.zeros(0, dtype=np.int64), "reason": [], "value": []}).astype(
        {"reason": "str", "value": "str"}
    )


@dataclass(frozen=True, eq=False)
class Origin:
    """Where claims came from, and what reading did to them.

    Attributes
    ----------
    name, credit
        The file or data set, and who made it.
    columns
        The user's column for each role: amount, date, type and so on.
    set_aside
        The rows that are not claims: ``row``, ``reason`` and the amount cell's ``value``. Where
        they are known, also the row's ``sheet``, its number there as ``sheet_row``, and its ``id``.
    notes
        Choices made in reading, in words.
    warnings
        The doubts of reading: signs that the file may have been misread.
    reasons, unused
        Why each role's column was chosen; and the columns of money or dates that have no role.
    unit
        What the file says of its unit of money.
    scale, currency
        What an amount of 1 stands for, such as 1,000; and the currency, if the file names one.
    proposed
        The options that the file's titles and columns speak for, and the layouts that were found.
    balance
        For each column of money, by its name in the file, the sums that ``claims.balance`` shows.
    unread
        Every column of the listing that holds something and was not read.
    """

    name: str = ""
    credit: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    set_aside: pd.DataFrame = field(default_factory=_no_rows)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    reasons: Mapping[str, str] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    unit: str = ""
    scale: float = 1.0
    currency: str = ""
    proposed: Mapping[str, Any] = field(default_factory=dict)
    balance: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    unread: tuple[str, ...] = ()

    @property
    def taken_out(self) -> list[str]:
        """One sentence on the excluded claims, with their amounts; or none."""
        return [each for each in self.notes if has_code(each, TAKEN_OUT)]

    @property
    def revalued(self) -> list[str]:
        """A note on each change of value for which the claims were restated."""
        return [each for each in self.notes if has_code(each, REVALUED)]

    def describe_set_aside(self) -> list[str]:
        """One sentence on the rows set aside, or none."""
        if self.set_aside.empty:
            return []
        groups = self.set_aside.groupby("reason", sort=False)["row"]
        parts = [
            f"{why} ({'rows' if len(rows) > 1 else 'row'} {comma_list(rows, 5)})"
            for why, rows in groups
        ]
        text = f"Set aside {count(len(self.set_aside), 'row')}: {'; '.join(parts)}."
        return [note(text, code=SET_ASIDE)]


def claims_frame(
    amount: Array,
    date: Array | None = None,
    year: Array | None = None,
    type: Any = None,
    censored: Array | None = None,
) -> pd.DataFrame:
    """A table of claims with the five standard columns, in their standard dtypes.

    A date, year or type that is not given is missing for every claim. By default no claim is
    capped.
    """
    size = len(amount)
    seconds = (
        np.full(size, "NaT", dtype="datetime64[s]")
        if date is None
        else date.astype("datetime64[s]")
    )
    return pd.DataFrame(
        {
            "amount": np.array(amount, dtype=float),
            "date": seconds,
            "year": pd.arrays.IntegerArray(
                np.zeros(size, np.int64) if year is None else year.astype(np.int64),
                mask=np.full(size, year is None),
            ),
            "type": pd.Series(type, index=range(size), dtype="str"),
            "censored": np.zeros(size, bool)
            if censored is None
            else np.array(censored, dtype=bool),
        },
        copy=False,
    )
