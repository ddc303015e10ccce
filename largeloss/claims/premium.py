"""Subject premium as a measure of volume.

Premium is money. It grows with prices and with the rates charged, and neither of those brings more
claims over an indexed threshold. What is left of it, deflated and at one year's rates, is volume.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from largeloss._arguments import Array
from largeloss._spelling import option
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


def read_written(tables: Tables) -> dict[int, float] | None:
    """The table of ``premium=``, if that is given."""
    written = tables.read("premium", above=0)
    if written is None:
        for name in ("premium_index", "rate_change"):
            if tables.options.get(name) is not None:
                raise InputError(
                    f"{option(name)} corrects {option('premium')}, which is not given. Give that "
                    "too."
                )
    elif tables.options.get("exposure") is not None:
        raise InputError(
            f"Give {option('premium')} or {option('exposure')}, not both: each is the measure of "
            "volume."
        )
    return written


def as_volumes(
    written: Mapping[int, float],
    tables: Tables,
    index: Mapping[int, float] | None,
    notes: list[str],
    warnings: list[str],
) -> Premium:
    """The premium of the period's years and of the table's last."""
    last = max(written)
    years = np.union1d(tables.calendar, [last])
    own = tables.levels("premium_index", [last])
    deflator = own or index
    levels = np.ones(len(years))
    if deflator is None:
        warnings.append(
            f"{option('premium')} is not deflated, since there is no {option('index')}. Its "
            "growth with prices then counts as more claims, and not as larger ones. Give "
            f"{option('index')}."
        )
    elif last not in deflator:
        name = option("premium_index" if own else "index")
        raise InputError(f"{name} lacks the year {last}, to which the premium runs. Add it.")
    else:
        levels = np.array([deflator[year] for year in years])
    levels = levels * _rate_levels(tables, years, notes)
    volumes = in_years("premium", written, years) * levels[-1] / levels
    return Premium(
        {year: written[year] for year in years.tolist()},
        dict(zip(years.tolist(), volumes.tolist(), strict=True)),
        last if last > tables.calendar[-1] else None,
    )


def _rate_levels(tables: Tables, years: Array, notes: list[str]) -> Array:
    changes = tables.read("rate_change", every_year=False, above=-1)
    if changes is None:
        return np.ones(len(years))
    if max(changes.values(), default=0) > 1:
        raise InputError(
            f"{option('rate_change')} has {max(changes.values()):g}. Write a rise of 5% as 0.05."
        )
    every = np.arange(years[0], years[-1] + 1)
    if missing := [year for year in every[1:].tolist() if year not in changes]:
        notes.append(f"Rates are taken as unchanged in {listing(missing, 10)}.")
    return np.cumprod([1 + changes.get(year, 0.0) for year in every])[years - years[0]]


def premium_doubts(premium: Premium, calendar: Array, total: float) -> list[str]:
    """A warning if the premium seems to be in another unit than the claims' ``total``."""
    ratio = total / in_years("premium", premium.volumes, calendar).sum()
    if _LEAST_RATIO < ratio < _MOST_RATIO:
        return []
    return [
        f"The claims come to {ratio:.3g} times the premium. If one of them is in thousands, every "
        f"rate on premium is wrong. Write {option('premium')} in the claims' unit."
    ]


def exposure_doubts(
    exposure: Mapping[int, float], index: Mapping[int, float] | None, tables: Tables, total: float
) -> list[str]:
    """Warnings about an ``exposure=`` that was meant as ``premium=``. ``total`` is the claims'."""
    calendar = tables.calendar
    doubts = []
    if index is not None and in_years("exposure", exposure, calendar).sum() > total:
        doubts.append(
            f"{option('exposure')} looks like money, and {option('index')} is given too. If it is "
            "premium in the money of its day, inflation is counted twice: give it as "
            f"{option('premium')} instead."
        )
    if tables.until is None and (later := sorted(year for year in exposure if year > calendar[-1])):
        doubts.append(
            f"The row of {option('exposure')} for {listing(later, 5)} is not used: forecasts are "
            f"at the volume of {calendar[-1]}, and not at "
            f"{exposure[later[0]] / exposure[calendar[-1]]:.3g} times that. To use it, give "
            f"{option('forecast_year', later[0])}."
        )
    return doubts
