"""Subject premium as a measure of volume.

Premium is money. It grows with prices and with the rates charged, and neither of those brings more
claims over an indexed threshold. What is left of it, deflated and at one year's rates, is volume.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.yearly import Tables, in_years
from largeloss.errors import InputError, listing

#: Large claims that lie outside these shares of the premium suggest two units of money.
_LEAST_RATIO, _MOST_RATIO = 5e-4, 3


@dataclass(frozen=True)
class Premium:
    """By year: the premium as ``written``, and the ``volumes`` that it stands for.

    Volumes are in the money and at the rates of the table's last year. That is the
    ``forecast_year``, if it is after the observed period.
    """

    written: Mapping[int, float]
    volumes: Mapping[int, float]
    forecast_year: int | None


def read_premium(
    tables: Tables, index: Mapping[int, float] | None, notes: list[str], warnings: list[str]
) -> Premium | None:
    """The premium of the period's years and of the year to forecast, if ``premium=`` is given."""
    written = tables.read("premium", above=0)
    if written is None:
        for name in ("premium_index", "rate_change"):
            if tables.options.get(name) is not None:
                raise InputError(f"{name}= corrects premium=, which is not given. Give that too.")
        return None
    if tables.options.get("exposure") is not None:
        raise InputError("Give premium= or exposure=, not both: each is the measure of volume.")
    last = max(written)
    forecast_year = last if last > tables.calendar[-1] else None
    years = np.union1d(tables.calendar, [last])
    own = tables.read("premium_index", above=0)
    deflator = own or index
    levels = np.ones(len(years))
    if deflator is None:
        warnings.append(
            "premium= is not deflated, since there is no index=. Its growth with prices then "
            "counts as more claims, and not as larger ones. Give index=."
        )
    elif last not in deflator:
        name = "premium_index=" if own else "index="
        raise InputError(f"{name} lacks the year {last}, to which the premium runs. Add it.")
    else:
        levels = np.array([deflator[year] for year in years])
    if index is not None and last not in index:
        notes.append(f"index= stops before {last}. Give the claims' growth to then as inflation=.")
    levels = levels * _rate_levels(tables, years, notes)
    volumes = in_years("premium=", written, years) * levels[-1] / levels
    if forecast_year:
        notes.append(
            f"Forecasts are for {last}, at {volumes[-1] / volumes[-2]:.3g} times the volume of "
            f"{years[-2]}."
        )
    return Premium(
        {year: written[year] for year in years.tolist()},
        dict(zip(years.tolist(), volumes.tolist(), strict=True)),
        forecast_year,
    )


def _rate_levels(tables: Tables, years: Array, notes: list[str]) -> Array:
    changes = tables.read("rate_change", every_year=False, above=-1)
    if changes is None:
        return np.ones(len(years))
    if max(changes.values(), default=0) > 1:
        raise InputError(f"rate_change= has {max(changes.values()):g}. Write a rise of 5% as 0.05.")
    every = np.arange(years[0], years[-1] + 1)
    if missing := [year for year in every[1:].tolist() if year not in changes]:
        notes.append(f"Rates are taken as unchanged in {listing(missing, 10)}.")
    return np.cumprod([1 + changes.get(year, 0.0) for year in every])[years - years[0]]


def premium_doubts(premium: Premium, calendar: Array, total: float) -> list[str]:
    """A warning if the premium seems to be in another unit than the claims' ``total``."""
    ratio = total / in_years("premium=", premium.volumes, calendar).sum()
    if _LEAST_RATIO < ratio < _MOST_RATIO:
        return []
    return [
        f"The claims come to {ratio:.3g} times the premium. If one of them is in thousands, every "
        "rate on premium is wrong. Write premium= in the claims' unit."
    ]


def exposure_doubts(
    exposure: Mapping[int, float], index: Mapping[int, float] | None, calendar: Array, total: float
) -> list[str]:
    """Warnings about an ``exposure=`` that was meant as ``premium=``. ``total`` is the claims'."""
    doubts = []
    if index is not None and in_years("exposure=", exposure, calendar).sum() > total:
        doubts.append(
            "exposure= looks like money, and index= is given too. If it is premium in the money "
            "of its day, inflation is counted twice: give it as premium= instead."
        )
    if later := sorted(year for year in exposure if year > calendar[-1]):
        ratio = exposure[later[-1]] / exposure[calendar[-1]]
        doubts.append(
            f"The row of exposure= for {listing(later, 5)} is not used: forecasts are at the "
            "volume "
            f"of {calendar[-1]}. Give the forecast a multiple of {ratio:.3g}, or use premium=."
        )
    return doubts
