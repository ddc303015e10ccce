"""What a company's 1-in-200 year and its capital would be if its parameters were known.

Each *set* gives every line one draw of its parameters, and is simulated as a company of its own.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.inference.settings import Progress
from largeloss.losses.chunks import Measured, model_seed
from largeloss.losses.company.line_runs import LineTask
from largeloss.losses.company.paired import PairedSample
from largeloss.losses.company.pairing import pairing
from largeloss.losses.company.whole import attritional_years
from largeloss.reporting.company.outgo import LEVEL, Outgo, PricedOption
from largeloss.reporting.company.parameter_sets import FUTURES, SETS, batches

#: The amounts whose 1-in-200 is given. Each is an attribute of `Outgo`.
MEASURES = ("gross", "net", "with_premiums")
#: All the sets together have this many times the runs of the main simulation, within these bounds
#: for one set. The lower bound leaves ten runs beyond the 1-in-200.
_TIMES_THE_RUNS = 2.5
_LEAST_RUNS, _MOST_RUNS = 2000, 10_000
#: The ends of a 90% interval, and their distance from a normal mean in standard deviations.
_LOWER, _UPPER = 0.05, 0.95
_HALF_WIDTH = NormalDist().inv_cdf(_UPPER)
#: The noise at an end of the interval is that of the sets within this share of it, either side.
_NEAR = 0.05


class ParameterShare(NamedTuple):
    """How much of the capital is held because the parameters are uncertain."""

    capital: float
    #: The median of the capitals that would be needed if the parameters were known.
    capital_if_known: float
    #: One less the ratio of the two, and its numerical error. It can be negative.
    share: float
    error: float


class IfKnown(NamedTuple):
    """A company's figures over the sets of its parameters."""

    #: By measure: the ``lower`` end, the ``median`` and the ``upper`` end of the 1-in-200.
    intervals: pd.DataFrame
    #: Each set's 1-in-200 with premiums, less its mean. It is NaN if a premium is infinite.
    capitals: Array

    def share_of(self, capital: Measured) -> ParameterShare | None:
        """The part of the predictive ``capital`` that the median set would not need."""
        if not 0 < capital.value < math.inf:
            return None
        # The median's rank has a standard error of half this, as a share of the sets.
        spread = 1 / math.sqrt(SETS)
        low, median, high = np.quantile(self.capitals, [0.5 - spread, 0.5, 0.5 + spread]).tolist()
        ratio = median / capital.value
        error = math.hypot((high - low) / 4, ratio * capital.error) / capital.value
        return ParameterShare(capital.value, median, 1 - ratio, error)


def if_known(
    option: PricedOption, tasks: Sequence[LineTask], seed: int, progress: Progress
) -> IfKnown:
    """Simulate an option under each set. ``tasks`` are the lines' ordinary simulations."""
    wanted = np.clip(_TIMES_THE_RUNS * tasks[0].plan.n / SETS, _LEAST_RUNS, _MOST_RUNS)
    runs = FUTURES * math.ceil(wanted / FUTURES)
    by_line = []
    for done, task in enumerate(tasks, 1):
        by_line.append(_line_by_set(option, task, runs))
        progress(done / (len(tasks) + 1))

    by_measure: dict[str, list[Measured]] = {measure: [] for measure in MEASURES}
    means = []
    for place in range(SETS):
        lines = [Outgo(*amounts[:, place]) for amounts in by_line]
        of_set = model_seed(seed, place)
        orders = pairing(option.company, [line.gross for line in lines], of_set, threads=1)
        attritional = attritional_years(option.company, runs, 1, of_set)[:, 0]
        total = option.total(lines, orders, attritional)
        for measure, quantiles in by_measure.items():
            quantiles.append(_one_in_200(getattr(total, measure)))
        means.append(float(total.with_premiums.mean()))
    progress(1.0)

    rows = [_interval(*np.transpose(quantiles)) for quantiles in by_measure.values()]
    capitals = [
        var.value - mean for var, mean in zip(by_measure["with_premiums"], means, strict=True)
    ]
    return IfKnown(pd.DataFrame(rows, MEASURES, ["lower", "median", "upper"]), np.array(capitals))


def _line_by_set(option: PricedOption, task: LineTask, runs: int) -> Array:
    """A line's amounts by ``(field of Outgo, set, run)``."""
    amounts = np.empty((len(Outgo._fields), SETS, runs))
    filled = np.zeros(SETS, int)
    for batch in batches(option.company.lines[task.name], task, runs):
        by_run = np.reshape(option.of_line(batch.task), (len(amounts), -1, len(batch.sets)))
        start = filled[batch.sets[0]]
        amounts[:, batch.sets, start : start + by_run.shape[1]] = by_run.transpose(0, 2, 1)
        filled[batch.sets] += by_run.shape[1]
    return amounts


def _one_in_200(values: Array) -> Measured:
    """The 1-in-200 of a few thousand runs, read so that it is as often too high as too low."""
    if not np.isfinite(values).all():
        return Measured(math.nan, math.nan)
    var = float(np.quantile(values, LEVEL, method="median_unbiased"))
    return Measured(var, PairedSample(values, []).quantile_error(LEVEL))


def _interval(values: Array, errors: Array) -> tuple[float, float, float]:
    """The ends and the median of the sets' figures, without the width that their noise adds."""
    median = float(np.median(values))
    ranked_errors = errors[np.argsort(values)]

    def end(share: float) -> float:
        distance = float(np.quantile(values, share)) - median
        near = slice(round((share - _NEAR) * SETS), round((share + _NEAR) * SETS))
        of_noise = _HALF_WIDTH * np.median(ranked_errors[near])
        return median + float(np.sign(distance) * np.sqrt(np.maximum(distance**2 - of_noise**2, 0)))

    return end(_LOWER), median, end(_UPPER)
