"""Premium that is given together with an exposure.

The exposure measures the volume, and the premium is the base of a rate. Deflated and at one year's
rates, the premium is a second view of the volume, which stands in where the exposure ends too soon.
"""

from collections.abc import Mapping

import numpy as np

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims.basis import forecast_year
from largeloss.claims.premium import Premium
from largeloss.reading.by_year.premium import note_estimates, rate_levels
from largeloss.reading.by_year.tables import Tables
from largeloss.reading.values.sense import audit_volumes

#: The options that turn a premium into a volume, apart from the claims' own index.
_CORRECTIONS = ("premium_index", "rate_change")


def beside_exposure(
    written: Mapping[int, float],
    exposure: Mapping[int, float],
    tables: Tables,
    index: Mapping[int, float] | None,
) -> Premium:
    """Return the premium, with the ``exposure`` as its volumes, up to the year to forecast.

    ``index`` has the claims' price levels, which serve unless the premium has an index of its own.
    """
    last = max(written)
    named = last if last > tables.calendar[-1] else None
    # As with an exposure alone, a later row counts only if something names the year to forecast.
    until = tables.until or named or int(tables.calendar[-1])
    volumes = {year: exposure[year] for year in sorted(exposure) if tables.calendar[0] <= year}
    volumes = {year: volume for year, volume in volumes.items() if year <= until}
    in_use = {year: written[year] for year in sorted(written) if year in volumes or year == last}
    note_estimates(in_use, tables)
    audit_volumes("premium", tables.bridged(in_use), tables.log)
    on_level = _on_level(in_use, tables, index)
    is_extended = last > max(volumes)
    _note_roles(on_level, volumes, tables, is_extended)
    if is_extended:
        volumes[last] = _extended(last, volumes, on_level, tables)
    year = forecast_year(tables.calendar, tables.until, written)
    if year not in in_use:
        tables.log.caution(
            f"{option('premium')} has no row for {year}, the year to forecast, so there is no rate "
            "on premium. Add that year's estimate.",
            "premium",
            code="no-premium-to-rate-on",
        )
    return Premium(in_use, volumes, named, measures_volume=False)


def _on_level(
    written: Mapping[int, float], tables: Tables, index: Mapping[int, float] | None
) -> dict[int, float]:
    """Return the premium at constant prices and rates, for the years that an index reaches."""
    years = np.array(list(written))
    deflator = tables.levels("premium_index", years.tolist()) or index or {}
    rates = rate_levels(tables, years)
    return {
        year: premium / deflator[year] / rate
        for (year, premium), rate in zip(written.items(), rates, strict=True)
        if year in deflator
    }


def _note_roles(
    on_level: Mapping[int, float], volumes: Mapping[int, float], tables: Tables, is_extended: bool
) -> None:
    """Note what each table is used for, and how the two views of the volume compare.

    ``is_extended`` says that the premium runs further than the exposure.
    """
    text = "The exposure measures the volume, and the premium is the base of the rate."
    given = [name for name in _CORRECTIONS if tables.options.get(name) is not None]
    common = sorted(on_level.keys() & volumes.keys())
    if len(common) > 1:
        first = common[0]
        final = common[-1]
        corrected = "deflated and at constant rates" if "rate_change" in given else "deflated"
        text += (
            f" The exposure of {final} is {figure(volumes[final] / volumes[first], 3)} times that "
            f"of {first}, and the premium, {corrected}, is "
            f"{figure(on_level[final] / on_level[first], 3)} times."
        )
    if given:
        scope = "the volume of a year that has an exposure" if is_extended else "the price"
        verb = "has" if len(given) == 1 else "have"
        text += f" {' and '.join(map(option, given))} {verb} no effect on {scope}."
    tables.log.note(text, "exposure", "premium", *given, code="exposure-with-premium")


def _extended(
    year: int, volumes: Mapping[int, float], on_level: Mapping[int, float], tables: Tables
) -> float:
    """Return a volume for a ``year`` that only the premium reaches, and doubt it."""
    latest = max(volumes)
    growth = 1.0
    how = f"that of {latest}"
    if year in on_level and latest in on_level:
        growth = on_level[year] / on_level[latest]
        rates = "at constant rates"
        if tables.options.get("rate_change") is None:
            rates = "with no change of rates allowed for"
        how = f"{figure(growth, 3)} times that of {latest}, as the deflated premium is, {rates}"
    tables.log.doubt(
        f"{option('exposure')} has no row for {year}, to which the premium runs. That year's "
        f"volume is taken to be {how}. Add the row.",
        "exposure",
        code="exposure-short-of-premium",
    )
    return volumes[latest] * growth
