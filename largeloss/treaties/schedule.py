"""An amount that follows a year's loss along straight lines.

Annual terms, corridors, swing rates and commissions are all written with sums and ``clip``. Applied
to simulated years they give each year's amounts. Applied to `LOSS` they give a `Schedule`, whose
mean is a sum of stop-loss values.
"""

from dataclasses import dataclass

import numpy as np

from largeloss._arguments import Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """An amount as a function of the year's loss, made of straight lines.

    The amount is ``start`` at a loss of 0, which is the first knot. Each knot has the slope that
    holds from there to the next.
    """

    start: float
    knots: Array
    slopes: Array

    def slopes_from(self, points: Array) -> Array:
        """The slope just above each point."""
        return self.slopes[np.searchsorted(self.knots, points, side="right") - 1]

    def clip(self, low: float, high: float) -> "Schedule":
        """The schedule held between two amounts, with a knot wherever it meets one."""
        values = self.start + np.append(0.0, np.cumsum(self.slopes[:-1] * np.diff(self.knots)))
        # The losses at which each line, if it went on for ever, would meet the two amounts.
        with np.errstate(divide="ignore", invalid="ignore"):
            ends = self.knots + (np.array([[low], [high]]) - values) / self.slopes
        enters, leaves = np.sort(ends, axis=0)
        within = (ends > self.knots) & (ends < np.append(self.knots[1:], np.inf))
        knots = np.union1d(self.knots, ends[within])
        line = np.searchsorted(self.knots, knots, side="right") - 1
        is_free = (knots >= enters[line]) & (knots < leaves[line])
        slopes = np.where(is_free, self.slopes[line], 0.0)
        return Schedule(float(np.clip(self.start, low, high)), knots, slopes)

    def rise(self) -> "Schedule":
        """The schedule that starts at 0, rises where this one rises, and is flat elsewhere.

        Any schedule is its ``start``, plus its rise, less the rise of its negative.
        """
        return Schedule(0.0, self.knots, np.maximum(self.slopes, 0.0))

    def __add__(self, other: "Schedule | float") -> "Schedule":
        if not isinstance(other, Schedule):
            return Schedule(self.start + other, self.knots, self.slopes)
        knots = np.union1d(self.knots, other.knots)
        slopes = self.slopes_from(knots) + other.slopes_from(knots)
        return Schedule(self.start + other.start, knots, slopes)

    def __mul__(self, factor: float) -> "Schedule":
        return Schedule(self.start * factor, self.knots, self.slopes * factor)

    def __sub__(self, other: "Schedule | float") -> "Schedule":
        return self + -1.0 * other

    __radd__ = __add__
    __rmul__ = __mul__


#: The year's loss itself.
LOSS = Schedule(0.0, np.zeros(1), np.ones(1))
