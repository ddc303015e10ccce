"""Whether a claim's dated rows are its positions, or the movements that add up to them.

Each ``frame`` here has a row for each valuation, with its ``claim``, ``valued`` and ``amount``, and
perhaps its ``reserve``. A *step* leads from one row of a claim to its next.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.findings import Remedy
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.values.names import hints

#: Fewer steps than this show nothing.
_FEW_STEPS = 10
#: What is paid in all seldom falls; a year's payments fall on more than this share of steps.
_OFTEN_FALLING = 0.25
#: Positions are hardly ever negative; movements are so on more than this share of rows.
_OFTEN_NEGATIVE = 0.1
#: A position mostly stays within a factor of two of the one before, and a movement seldom does.
#: These are the shares of such steps that show positions; that allow movements, if a name speaks
#: of them; and that show movements.
_MOSTLY_ALIKE = 0.7
_NOT_MOSTLY_ALIKE = 0.6
_SELDOM_ALIKE = 0.3
#: Figures that rise on this share of steps are running totals, however fast they rise.
_NEARLY_ALWAYS_RISING = 0.9
#: A change in what is paid is only rounding, if it is under this share of the mean amount.
_NO_CHANGE = 1e-6


class _Steps(NamedTuple):
    """A figure before and after each step."""

    before: Array
    after: Array


def _steps(frame: pd.DataFrame, figures: pd.Series, between_dates: bool = False) -> _Steps:
    """Pair each figure with the claim's next; if ``between_dates``, only where the date moves."""
    claims = frame["claim"].to_numpy()
    valued = frame["valued"].to_numpy()
    order = np.lexsort((valued, claims))
    is_step = np.diff(claims[order]) == 0
    if between_dates:
        is_step &= np.diff(valued[order]) > np.timedelta64(0, "s")
    in_order = figures.to_numpy()[order]
    return _Steps(in_order[:-1][is_step], in_order[1:][is_step])


def _has_reserves(frame: pd.DataFrame) -> bool:
    """Whether the frame has reserves in money, and not only 1 for open and 0 for closed."""
    return "reserve" in frame and not frame["reserve"].isin([0, 1]).all()


def _share_of_falls_in_paid(frame: pd.DataFrame) -> float | None:
    """Return the share of the changes in what is paid that are falls; None if too few are known."""
    if not _has_reserves(frame):
        return None
    paid = _steps(frame, frame["amount"] - frame["reserve"])
    changes = paid.after - paid.before
    changes = changes[np.abs(changes) > _NO_CHANGE * frame["amount"].abs().mean()]
    return float(np.mean(changes < 0)) if len(changes) >= _FEW_STEPS else None


def are_movements(choice: ColumnChoice, frame: pd.DataFrame) -> bool:
    """Whether the rows are movements. Raises an error if neither figures nor names settle that."""
    before, after = _steps(frame, frame["amount"], between_dates=True)
    if len(after) >= _FEW_STEPS:
        if "reserve" in frame and (frame["reserve"] < 0).mean() > _OFTEN_NEGATIVE:
            return True
        if _share_of_falls_in_paid(frame) == 0:
            return False

    is_alike = np.abs(after - before) <= np.maximum(np.abs(after), np.abs(before)) / 2
    is_alike = is_alike[(before != 0) | (after != 0)]
    share_alike = is_alike.mean() if len(is_alike) else 1.0
    are_few = len(is_alike) < _FEW_STEPS
    if _are_called_movements(choice):
        if are_few or share_alike < _NOT_MOSTLY_ALIKE:
            return True
    else:
        looks_cumulative = (
            share_alike >= _MOSTLY_ALIKE or np.mean(after >= before) >= _NEARLY_ALWAYS_RISING
        )
        if looks_cumulative or (are_few and after.min() >= 0):
            return False
        if share_alike < _SELDOM_ALIKE and np.mean(after < 0) > _OFTEN_NEGATIVE:
            return True
    raise InputError(
        f"A claim has several rows, dated by {choice.name_of('valued')!r}, and the amounts do not "
        f"show what they are. Give {option('movements', True)} if each is a change in the claim, "
        f"or {option('movements', False)} if each is its whole amount at that date."
    )


def _are_called_movements(choice: ColumnChoice) -> bool:
    """Whether a name speaks of movements, as "Change in incurred" and "Payment date" do."""
    if hints(choice.name_of("valued")) & {"movement", "paid"}:
        return True
    return any("movement" in hints(name) for name in choice.amount_names)


def doubt_positions(choice: ColumnChoice, frame: pd.DataFrame) -> None:
    """Doubt rows that are read as positions, if they look like each period's movements."""
    money = ["amount", "reserve"] if _has_reserves(frame) else ["amount"]
    positions = frame.groupby(["claim", "valued"])[money].sum().reset_index()
    before, after = _steps(positions, positions["amount"])
    often_halve = len(after) >= _FEW_STEPS and np.mean(after < before / 2) > _OFTEN_FALLING
    paid_often_falls = (_share_of_falls_in_paid(positions) or 0) > _OFTEN_FALLING
    is_in_title = any("increment" in line.lower() for line in choice.grid.titles)
    if is_in_title or often_halve or paid_often_falls:
        remedy = Remedy({"movements": True})
        choice.log.doubt(
            f"The figures in {choice.amount_name!r} may be each period's own, and are read as "
            f"running totals. To add them up, give {remedy}.",
            choice.amount_name,
            code="may-be-movements",
            remedy=remedy,
        )
