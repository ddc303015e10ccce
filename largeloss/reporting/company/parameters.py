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
from largeloss.findings import Finding, note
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
#: A set has this share of the main simulation's runs, within bounds. The lower bound leaves ten
#: runs beyond the 1-in-200.
_SHARE_OF_RUNS = 1 / 40
_LEAST_RUNS, _MOST_RUNS = 2000, 10_000
#: The runs of one set over all the lines. The sets then take about 500 MB.
_MOST_LINE_RUNS = 100_000
#: The levels of a 90% interval and its median, and a normal one's width in standard deviations.
_INTERVAL = {"lower": 0.05, "median": 0.5, "upper": 0.95}
_WIDTH = 2 * NormalDist().inv_cdf(_INTERVAL["upper"])
#: Noise that alone would give this share of an interval's width has widened it by 15%.
_MUCH_NOISE = 0.5
_NOISY = note(
    "The interval of the 1-in-200 is wider than the uncertainty of the parameters alone would make "
    "it, because much of its width is the noise of simulation.",
    code="interval-widened-by-noise",
)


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
    notes: list[Finding]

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
    most = min(_SHARE_OF_RUNS * tasks[0].plan.n, _MOST_RUNS, _MOST_LINE_RUNS / len(tasks))
    runs = FUTURES * math.ceil(max(most, _LEAST_RUNS) / FUTURES)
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

    values, errors = np.array(list(by_measure.values())).transpose(2, 0, 1)
    ends = np.quantile(values, list(_INTERVAL.values()), axis=1)
    return IfKnown(
        intervals=pd.DataFrame(ends.T, list(MEASURES), list(_INTERVAL)),
        capitals=values[MEASURES.index("with_premiums")] - means,
        notes=[_NOISY] if any(map(_is_noisy, values, errors)) else [],
    )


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


def _is_noisy(values: Array, errors: Array) -> bool:
    """Whether the sets' own errors explain much of the interval of their values."""
    lower, _, upper = np.quantile(values, list(_INTERVAL.values()))
    return bool(_WIDTH * np.median(errors) > _MUCH_NOISE * (upper - lower))
