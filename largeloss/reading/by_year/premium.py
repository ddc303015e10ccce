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
from largeloss.findings import Finding, Remedy, doubt
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.cells.layout import layout_of, setting
from largeloss.reading.table_names import counts_units
from largeloss.reading.values.sense import audit_volumes, layout_remedy

#: Large claims that lie outside these shares of the premium suggest two units of money.
_LEAST_RATIO, _MOST_RATIO = 5e-4, 3


def read_written(tables: Tables, total: float) -> dict[int, float] | None:
    """Return any premium by year, in the unit of the claims, which sum to ``total``."""

    def makes_sense(premiums: Array) -> bool:
        return _is_in_proportion(total / len(tables.recorded) / premiums.mean())

    # Beside an exposure, only the premium of the year to forecast is needed.
    every_year = tables.options.get("exposure") is None
    written = tables.money("premium", makes_sense, every_year, above=0)
    if written is None:
        for name in ("premium_index", "rate_change"):
            if tables.options.get(name) is not None:
                raise InputError(
                    f"{option(name)} corrects {option('premium')}, which is not given. Give that "
                    "too."
                )
    return written


def as_volumes(
    written: Mapping[int, float], tables: Tables, index: Mapping[int, float] | None
) -> Premium:
    """Return the premium of the claims' years and of the table's last year, with its volumes.

    A volume is the premium at the prices and the rates of that last year. ``index`` has the claims'
    price levels, which serve unless the premium has an index of its own.
    """
    premium_index = tables.levels("premium_index", [max(written)])
    deflator = premium_index or index
    written = _with_estimates(written, tables, deflator)
    last = max(written)
    years = np.union1d(tables.recorded, [last])
    in_use = {year: written[year] for year in years.tolist()}
    audit_volumes("premium", tables.bridged(in_use), tables.log)
    levels = np.ones(len(years))
    if deflator is None:
        remedy = Remedy({"index": None})
        tables.log.caution(
            f"{option('premium')} is not deflated, since there is no {option('index')}. Its "
            "growth with prices then counts as more claims, and not as larger ones. Give "
            f"{remedy}.",
            "index",
            code="premium-not-deflated",
            remedy=remedy,
        )
    elif last not in deflator:
        name = option("premium_index" if premium_index else "index")
        first = min(deflator)
        final = max(deflator)
        growth = (deflator[final] / deflator[first]) ** (1 / max(final - first, 1)) - 1
        raise InputError(
            f"{name} lacks the year {last}, to which the premium runs. Add it, or deflate the "
            f"premium by the mean yearly growth with {option('premium_index', round(growth, 4))}."
        )
    else:
        levels = np.array([deflator[year] for year in years])
    levels = levels * rate_levels(tables, years)
    volumes = in_years("premium", written, years) * levels[-1] / levels
    return Premium(
        in_use,
        dict(zip(years.tolist(), volumes.tolist(), strict=True)),
        last if last > tables.calendar[-1] else None,
        premium_index is None and index is not None,
    )


def _with_estimates(
    written: Mapping[int, float], tables: Tables, deflator: Mapping[int, float] | None
) -> Mapping[int, float]:
    """Return the premiums without the estimates that the ``deflator`` does not reach.

    A later year that is then left without a premium is doubted, since it may be the one to price.
    """
    sheet = tables.sheets["premium"]
    unindexed = [year for year in sheet.estimated if deflator and year not in deflator]
    written = {year: value for year, value in written.items() if year not in unindexed}
    note_estimates(written, tables)
    if unused := [year for year in (*sheet.empty, *unindexed) if year > max(written)]:
        why = f"{option('index')} lacks it" if unindexed else "its cell is empty"
        advice = "Fill it in"
        if "estimate" not in layout_of(tables.options, "premium").columns:
            example = setting("premium", columns={"estimate": "EPI"})
            advice += f", or name a column of estimates as in {example}"
        tables.log.doubt(
            f"The premium of {min(unused)} is not used, since {why}. Forecasts are then at the "
            f"volume of {max(written)}. {advice}.",
            "premium",
            code="premium-year-unused",
        )
    return written


def note_estimates(written: Mapping[int, float], tables: Tables) -> None:
    """Note each year whose ``written`` premium comes from a column of estimates."""
    for year, column in sorted(tables.sheets["premium"].estimated.items()):
        if year in written:
            text = f"The premium of {year} is from {column!r}."
            tables.log.note(text, "premium", column, code="premium-from-estimate")


def _is_in_proportion(ratio: float) -> bool:
    return _LEAST_RATIO < ratio < _MOST_RATIO


def rate_levels(tables: Tables, years: Array) -> Array:
    """Return the level of the premium rates in each of the years; all 1 without rate changes."""
    changes = tables.read("rate_change", every_year=False, above=-1)
    if changes is None:
        return np.ones(len(years))
    every = np.arange(years[0], years[-1] + 1)
    if missing := [year for year in every[1:].tolist() if year not in changes]:
        text = f"Rates are taken as unchanged in {comma_list(missing, 10)}."
        tables.log.note(text, "rate_change", code="rates-unchanged")
    return np.cumprod([1 + changes.get(year, 0.0) for year in every])[years - years[0]]


def audit_premium(premium: Premium, tables: Tables, total: float) -> None:
    """Doubt a premium that seems to be in another unit than the claims, which sum to ``total``."""
    if premium.measures_volume:
        ratio = total / in_years("premium", premium.volumes, tables.recorded).sum()
    else:
        ratio = total / len(tables.recorded) / np.mean(list(premium.written.values()))
    if _is_in_proportion(ratio):
        return
    if ratio < 1:
        correction = 1e-3
    elif ratio < 1e3 * _MOST_RATIO:
        correction = 1e3
    else:
        correction = 1e6
    remedy = layout_remedy("premium", unit=tables.units["premium"] * correction)
    tables.log.doubt(
        f"The claims come to {ratio:.3g} times the premium. If one of them is in thousands, "
        f"every rate on premium is wrong. Write {option('premium')} in the claims' unit, or "
        f"say what 1 stands for in it, as in {remedy}.",
        "premium",
        code="premium-out-of-proportion",
        remedy=remedy,
    )


def exposure_doubts(
    exposure: Mapping[int, float],
    index: Mapping[int, float] | None,
    premium: Premium | None,
    tables: Tables,
    total: float,
) -> list[Finding]:
    """Return doubts about an exposure that may be premium, or that has an unused later year.

    The claims sum to ``total``. An exposure that is larger still looks like money, unless its name
    shows a count.
    """
    calendar = tables.recorded
    doubts = []
    is_large = in_years("exposure", exposure, calendar).sum() > total
    if index is not None and is_large and not counts_units(tables.sheets["exposure"].name):
        text = f"{option('exposure')} looks like money, and {option('index')} is given too. "
        if premium is None:
            text += (
                "If it is premium in the money of its day, inflation is counted twice: give it as "
                f"{option('premium')} instead."
            )
        else:
            text += (
                "If it is in the money of its day, inflation is counted twice: deflate it, or "
                "leave it out, so that the premium measures the volume."
            )
        doubts.append(doubt(text, "exposure", code="exposure-like-premium"))
    later = sorted(year for year in exposure if year > calendar[-1])
    is_year_named = tables.until or (premium and premium.forecast_year)
    if later and not is_year_named:
        remedy = Remedy({"forecast_year": later[0]})
        text = (
            f"The row of {option('exposure')} for {comma_list(later, 5)} is not used: forecasts "
            f"are at the volume of {calendar[-1]}, and not at "
            f"{exposure[later[0]] / exposure[calendar[-1]]:.3g} times that. To use it, give "
            f"{remedy}."
        )
        doubts.append(doubt(text, "exposure", code="exposure-year-unused", remedy=remedy))
    return doubts
