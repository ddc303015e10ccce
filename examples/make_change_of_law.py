"""A synthetic listing of injury claims whose open reserves a change of law raised, once.

Ultimate claims are Pareto, and grow by 5% a year. A claim is first reserved too low on average, and
moves steadily to its ultimate amount. One seed gives the same claims under any change. So the
listing without a change is its twin: the same claims, as if the new law had always held.
"""

import numpy as np
import pandas as pd

YEARS = np.arange(2012, 2027)
AS_AT = "2026-09-30"
INFLATION = 0.05
FLOOR = 500e3
#: Claims a year from the least size up, in the money of 2027, and their Pareto alpha.
RATE = 70
LEAST = 350e3
ALPHA = 2.0
CHANGE = {"2023-03-01": 1.4}
#: The options with which a listing is read.
READING = {
    "amount": "Incurred",
    "date": "Loss date",
    "claim": "Claim",
    "valued": "Valued at",
    "outstanding": "Outstanding",
    "floor": FLOOR,
    "index": INFLATION,
    "period": (2012, AS_AT),
}


def _in_years(days):
    return (np.asarray(days, "datetime64[D]") - np.datetime64("2012-01-01")).astype(float) / 365.25


def listing(seed, changes=CHANGE, *, noise=0.0, reserve_inflation=0.0):
    """A row for each valuation of each claim that ever reached the floor, in the money of its day.

    ``changes`` has a factor for each date. ``noise`` is the standard deviation of a further error
    in each log reserve. With ``reserve_inflation``, open claims grow by that much more each year.
    """
    rng = np.random.default_rng(seed)
    year = YEARS.repeat(rng.poisson(RATE, len(YEARS)))
    size = (len(year), 1)
    loss_date = (year - 1970).astype("datetime64[Y]") + rng.integers(365, size=len(year)).astype(
        "timedelta64[D]"
    )
    level = (1 + INFLATION) ** (year[:, None] - 2027)
    ultimate = LEAST * level * rng.random(size) ** (-1 / ALPHA)
    reported = _in_years(loss_date)[:, None] + rng.exponential(0.5, size)
    settled = reported + rng.uniform(2, 8.5, size)
    first_error = rng.normal(-0.35, 0.45, size)

    days = np.array([*(f"{each}-12-31" for each in YEARS[:-1]), AS_AT], "datetime64[D]")
    # By (claim, day): when the amount was set, and the share of the claim's life that is left.
    set_at = np.minimum(_in_years(days), settled)
    left = (settled - set_at) / (settled - reported)
    error = first_error * left + noise * rng.standard_normal(left.shape) * (left > 0)
    incurred = ultimate * np.exp(error) / (1 + reserve_inflation) ** (settled - set_at)
    for day, factor in changes.items():
        incurred = np.where(set_at < _in_years(day), incurred / factor, incurred)
    incurred = np.where(_in_years(days) >= reported, incurred.round(), 0)

    claim, day = np.nonzero((incurred > 0) & (incurred.max(axis=1, keepdims=True) >= FLOOR))
    return pd.DataFrame(
        {
            "Claim": [f"C{number:04}" for number in claim],
            "Loss date": loss_date[claim],
            "Valued at": days[day],
            "Incurred": incurred[claim, day],
            "Outstanding": np.where(left > 0, incurred * (0.7 + 0.3 * left), 0)[claim, day].round(),
        }
    )
