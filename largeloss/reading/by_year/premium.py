"""Subject premium as a measure of volume.

Premium is money. It grows with prices and with the rates charged, and neither of those brings more
claims over an indexed threshold. What is left of it, deflated and at one year's rates, is volume.
"""

from collections.abc import Mapping

import numpy as np

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims.premium import Premium
from largeloss.claims.yearly import in_years
from largeloss.errors import InputError, comma_list
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.cells.layout import setting
from largeloss.reading.values.sense import audit_volumes

#: Large claims that lie outside these shares of the premium suggest two units of money.
_LEAST_RATIO, _MOST_RATIO = 5e-4, 3


def read_written(tables: Tables, total: float) -> dict[int, float] | None:
    """The table of ``premium=``, if that is given. ``total`` is the claims'."""
    written = tables.money("premium", lambda own: _is_in_proportion(total / own.sum()), above=0)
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
    written: Mapping[int, float], tables: Tables, index: Mapping[int, float] | None
) -> Premium:
    """The premium of the period's years and of the table's last."""
    own = tables.levels("premium_index", [max(written)])
    deflator = own or index
    written = _with_estimates(written, tables, deflator)
    last = max(written)
    years = np.union1d(tables.calendar, [last])
    audit_volumes("premium", {year: written[year] for year in years.tolist()}, tables.log)
    levels = np.ones(len(years))
    if deflator is None:
        tables.log.doubt(
            f"{option('premium')} is not deflated, since there is no {option('index')}. Its "
            "growth with prices then counts as more claims, and not as larger ones. Give "
            f"{option('index')}.",
            "index",
        )
    elif last not in deflator:
        name = option("premium_index" if own else "index")
        raise InputError(f"{name} lacks the year {last}, to which the premium runs. Add it.")
    else:
        levels = np.array([deflator[year] for year in years])
    levels = levels * _rate_levels(tables, years)
    volumes = in_years("premium", written, years) * levels[-1] / levels
    return Premium(
        {year: written[year] for year in years.tolist()},
        dict(zip(years.tolist(), volumes.tolist(), strict=True)),
        last if last > tables.calendar[-1] else None,
        own is None and index is not None,
    )


def _with_estimates(
    written: Mapping[int, float], tables: Tables, deflator: Mapping[int, float] | None
) -> Mapping[int, float]:
    """Estimates from another column count as far as the index runs. An empty year is doubted."""
    found = tables.found["premium"]
    unindexed = [year for year in found.estimated if deflator and year not in deflator]
    written = {year: value for year, value in written.items() if year not in unindexed}
    for year, column in sorted(found.estimated.items()):
        if year in written:
            tables.log.notes.append(f"The premium of {year} is from {column!r}.")
    if empty := [year for year in (*found.empty, *unindexed) if year > max(written)]:
        why = f"{option('index')} lacks it" if unindexed else "its cell is empty"
        tables.log.doubt(
            f"The premium of {min(empty)} is not used, since {why}. Forecasts are then at the "
            f"volume of {max(written)}. Fill it in, or name a column of estimates as in "
            f"{setting('premium', columns={'estimate': 'EPI'})}.",
            "premium",
        )
    return written


def _is_in_proportion(ratio: float) -> bool:
    return _LEAST_RATIO < ratio < _MOST_RATIO


def _rate_levels(tables: Tables, years: Array) -> Array:
    changes = tables.read("rate_change", every_year=False, above=-1)
    if changes is None:
        return np.ones(len(years))
    every = np.arange(years[0], years[-1] + 1)
    if missing := [year for year in every[1:].tolist() if year not in changes]:
        tables.log.notes.append(f"Rates are taken as unchanged in {comma_list(missing, 10)}.")
    return np.cumprod([1 + changes.get(year, 0.0) for year in every])[years - years[0]]


def audit_premium(premium: Premium, tables: Tables, total: float) -> None:
    """Doubt a premium that seems to be in another unit than the claims' ``total``."""
    ratio = total / in_years("premium", premium.volumes, tables.calendar).sum()
    if not _is_in_proportion(ratio):
        unit = tables.unit * (1e-3 if ratio < 1 else 1e3 if ratio < 1e3 * _MOST_RATIO else 1e6)
        tables.log.doubt(
            f"The claims come to {ratio:.3g} times the premium. If one of them is in thousands, "
            f"every rate on premium is wrong. Write {option('premium')} in the claims' unit, or "
            f"say what 1 stands for in it, as in {setting('premium', unit=unit)}.",
            "premium",
        )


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
            f"The row of {option('exposure')} for {comma_list(later, 5)} is not "
            "used: forecasts are "
            f"at the volume of {calendar[-1]}, and not at "
            f"{exposure[later[0]] / exposure[calendar[-1]]:.3g} times that. To use it, give "
            f"{option('forecast_year', later[0])}."
        )
    return doubts
