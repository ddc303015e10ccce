"""What a diagnostic returns: its data, and its checks."""

from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from largeloss._display import Block, Shown
from largeloss.checks import FALSE_ALARM, Check

#: A longer table, such as one with a row for each claim, is not printed.
_MOST_ROWS_SHOWN = 60
#: Ends the name of a check whose value is a p-value.
P_VALUE_MARK = ": p"


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostic(Shown):
    """A ``table`` of data, the ``checks`` made on it, and ``notes`` on what could not be done."""

    title: str
    table: pd.DataFrame
    checks: tuple[Check, ...] = ()
    notes: tuple[str, ...] = ()
    #: Columns that printing leaves out.
    _hidden: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def blocks(self) -> list[Block]:
        blocks: list[Block] = [self.title]
        if len(self.table) <= _MOST_ROWS_SHOWN:
            blocks.append(self.table.drop(columns=list(self._hidden)))
        return [*blocks, *map(str, self.checks), *self.notes]


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck(Diagnostic):
    """A prior or posterior predictive check, with the numbers that its pictures draw.

    ``observed`` and ``replicates`` hold ``statistic_value``, for each row of the table, and
    ``count_over``, the number of claims over each amount. Dated claims add ``yearly_count``; and
    with types, ``yearly_type_count``. ``replicates`` has one more dimension, ``replicate``.
    """

    observed: xr.Dataset = field(kw_only=True)
    replicates: xr.Dataset = field(kw_only=True)


def p_value_check(name: str, p: float, remedy: str) -> Check:
    """A check that fails when its p-value is under the false-alarm rate."""
    return Check(name + P_VALUE_MARK, bool(p >= FALSE_ALARM), float(p), FALSE_ALARM, remedy)
