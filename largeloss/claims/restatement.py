"""A listing, put into its period and into one year's money: the fields of `Claims`."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims.basis import Basis, asked_year, forecast_year, money_year
from largeloss.claims.files.rows import unit_note
from largeloss.claims.files.sources import read_grid
from largeloss.claims.history import History, joined
from largeloss.claims.listing import ROUNDING, Listing, Options, read_listing
from largeloss.claims.observed_period import observed
from largeloss.claims.options import MAX_ROWS, too_large
from largeloss.claims.origin import Origin
from largeloss.claims.period import MAX_YEARS, MONTHS
from largeloss.claims.premium import as_volumes, exposure_doubts, premium_doubts, read_written
from largeloss.claims.yearly import Tables, in_years, index_factors, yearly_growth
from largeloss.errors import InputError, listing, unknown, warn
from largeloss.options.tables import ReadOptions

COLUMNS = ["amount", "date", "year", "type", "censored"]
#: So many uncapped claims at one round value, with fewer above it, suggest a limit.
_PILE = 4
#: An index that ends under this share of its start is probably a list of factors.
_FALLEN = 0.8
#: The days over which one event's claims may plausibly occur.
_LONGEST_EVENT = pd.Timedelta(days=183)


def read_fields(source: Any, options: ReadOptions) -> dict[str, Any]:
    """The arguments of `Claims`. What reading has to warn of is warned of here."""
    if unexpected := options.keys() - ReadOptions.__annotations__.keys():
        raise unknown("option", min(unexpected), ReadOptions.__annotations__)
    grid, name = read_grid(source, options)
    if len(grid.rows) > MAX_ROWS:
        raise too_large(name or "The table", f"{MAX_ROWS:,} rows")
    if all(grid.blank(np.arange(n)).all() for n in (min(len(grid.rows), 1), len(grid.rows))):
        raise InputError(f"{name or 'The table'} is empty. It needs a row for each claim.")
    year_starts = (
        1 if options.get("year_starts") is None else whole("year_starts", options["year_starts"])
    )
    if year_starts > MONTHS:
        raise InputError(f"{option('year_starts')} takes a month from 1 to 12, not {year_starts}.")
    found = read_listing(grid, options, year_starts)
    choice = found.choice
    choice.warnings += _piled_at_top(found.frame)
    if found.valuations is None and "event" not in found.frame:
        _drop_nil(found)
    period, years = observed(found, options, year_starts)
    calendar = period.calendar if period and "date" in choice.roles else np.zeros(0, dtype=int)
    asked = asked_year(options, calendar)
    tables = Tables(options, calendar, source, asked)
    written = read_written(tables)
    index = _index(tables, written)
    premium = None
    if written is not None:
        premium = as_volumes(written, tables, index, choice.notes, choice.warnings)
    money = money_year(options, index, premium.forecast_year if premium else None)
    factors = index_factors(index, money, calendar)
    if factors[0] < _FALLEN * factors[-1] and yearly_growth("index", options["index"]) is None:
        choice.warnings.append(
            f"{option('index')} falls over the period, so old claims are made smaller. It should "
            "hold price levels; if it holds factors to multiply by, give their reciprocals."
        )
    floors = _floors(tables, options)
    history = _restate(found, options, calendar, factors, floors)

    floor: float | dict[int, float] | None = None
    if floors is not None:
        floors = floors * factors
        floor = _by_year(calendar, floors) if np.ptp(floors) else float(floors[0])
    exposure: Mapping[int, float] | None = tables.read("exposure", above=0)
    if exposure is not None:
        choice.warnings += exposure_doubts(exposure, index, tables, found.frame["amount"].sum())
    if premium is not None:
        choice.warnings += premium_doubts(premium, calendar, found.frame["amount"].sum())
        exposure = premium.volumes
    origin = _origin(found, name)
    for message in (*origin.describe_set_aside(), *origin.warnings):
        warn(message)
    return {
        "_frame": found.frame[COLUMNS].reset_index(drop=True),
        "period": period,
        "years": years,
        "floor": floor,
        "exposure": exposure and _by_year(calendar, in_years("exposure", exposure, calendar)),
        "money_year": money,
        "stated_basis": Basis.of(calendar, money, asked, premium, exposure),
        "origin": origin,
        "history": history,
        "index": index,
        "premium": premium,
        "as_at": None if found.as_at is None else found.as_at.item(),
    }


def _origin(found: Listing, name: str) -> Origin:
    choice = found.choice
    names = choice.grid.names
    columns = {"amount": " + ".join(names[i] for i in choice.amount)}
    columns |= {role: names[position] for role, position in choice.roles.items()}
    set_aside = pd.concat(found.set_aside).astype(Origin().set_aside.dtypes)
    set_aside = set_aside.drop_duplicates(["row", "reason"]).sort_values("row", ignore_index=True)
    unit = unit_note(choice)
    notes = (*choice.notes, unit) if unit else tuple(choice.notes)
    reasons = {role: choice.reasons[role] for role in columns}
    warnings = tuple(choice.warnings)
    return Origin(
        name, "", columns, set_aside, notes, warnings, reasons, tuple(choice.unused), unit
    )


def _by_year(calendar: Array, values: Array) -> dict[int, float]:
    return dict(zip(calendar.tolist(), values.tolist(), strict=True))


def _of_claims(values: Array, frame: pd.DataFrame, calendar: Array) -> pd.Series:
    """Each claim's value, from one a year or one for all."""
    if len(values) == 1:
        return pd.Series(values[0], frame.index)
    return pd.Series(values[frame["year"].to_numpy(np.int64) - calendar[0]], frame.index)


def _floors(tables: Tables, options: Options) -> Array | None:
    """In the money of their day."""
    if isinstance(options.get("floor"), Real):
        return np.array([number("floor", options["floor"], least=0)])
    table = tables.read("floor", least=0)
    return None if table is None else in_years("floor", table, tables.calendar)


def _index(tables: Tables, premium: Mapping[int, float] | None) -> dict[int, float] | None:
    """The price levels, up to the year to forecast or any later year of the money."""
    if not len(tables.calendar):
        return tables.read("index")
    years = [forecast_year(tables.calendar, tables.until, premium)]
    if tables.options.get("money_year") is not None:
        years.append(whole("money_year", tables.options["money_year"]))
        if abs(years[1] - years[0]) > MAX_YEARS:
            raise InputError(
                f"{option('money_year')} is {years[1]}. Write a year such as {years[0]}."
            )
    return replace(tables, until=tables.until and max(years)).levels("index", years)


def _drop_nil(found: Listing) -> None:
    found.drop(found.frame["amount"] == 0, "zero amount")
    found.drop(found.frame["amount"] < 0, "negative amount")


def _restate(
    found: Listing, options: Options, calendar: Array, factors: Array, floors: Array | None
) -> History | None:
    """Index, merge, and set aside what is nil or under the floor. Returns any history."""
    if options.get("merge") is not None and found.valuations is None and floors is not None:
        # The floor was a reporting threshold for each claim, not for a day's total.
        _apply_floor(found, _of_claims(floors, found.frame, calendar))
    factor = _of_claims(factors, found.frame, calendar)
    as_written = found.frame["amount"]
    found.frame = found.frame.assign(
        **{n: found.frame[n] * factor for n in ("amount", "limit") if n in found.frame}
    )
    if found.valuations is not None:
        valuations = found.valuations[found.valuations["claim"].isin(found.frame.index)]
        found.valuations = valuations.assign(
            amount=valuations["amount"] * factor[valuations["claim"]].to_numpy()
        )
    _merge(found, options)
    least = _of_claims(np.zeros(1) if floors is None else floors * factors, found.frame, calendar)
    history = _history(found, least)
    _drop_nil(found)
    if floors is not None:
        _apply_floor(
            found, least[found.frame.index], None if "event" in found.frame else as_written
        )
    if found.frame.empty:
        raise InputError("No claim has a positive amount once its rows are put together.")
    return history


def _apply_floor(found: Listing, floors: pd.Series, as_written: pd.Series | None = None) -> None:
    amounts = found.frame["amount"]
    shown = amounts if as_written is None else as_written[amounts.index]
    under = amounts < floors * (1 - ROUNDING)
    if under.all():
        raise InputError(
            f"Every claim is under the floor; the largest is {figure(shown.max())}. Give "
            f"{option('floor')} in the same unit of money as the amounts."
        )
    found.frame = found.frame.assign(amount=np.maximum(amounts, floors).mask(under, shown))
    found.drop(under, "under the floor")


def _history(found: Listing, floors: pd.Series) -> History | None:
    frame = found.frame
    valuations = found.valuations
    if frame["year"].isna().any() or (
        valuations is None and not {"valued", "reported"} & set(frame)
    ):
        return None
    as_at = found.as_at
    if as_at is None:
        as_at = frame[["date", "reported"]].max().max().to_datetime64().astype("datetime64[D]")
    if valuations is None:
        valuations = frame.filter(["amount", "reserve"]).assign(claim=frame.index, valued=as_at)
    if "open" not in valuations:
        valuations = _with_status(valuations)
    place = frame.index.get_indexer(valuations["claim"])
    valuations = valuations.assign(claim=place, valued=valuations["valued"].astype("datetime64[s]"))
    valuations = valuations[["claim", "valued", "amount", "open"]].sort_values(["claim", "valued"])
    highest = valuations.groupby("claim")["amount"].max().to_numpy()
    claims = frame[COLUMNS].assign(
        id=frame["id"] if "id" in frame else "row " + frame["row"].astype("str"),
        limit=frame.get("limit", np.inf),
        reported=frame.get("reported", pd.Series(pd.NaT, frame.index, "datetime64[s]")),
    )
    reached = (highest > 0) & (highest >= floors.to_numpy() * (1 - ROUNDING))
    return History(claims, valuations, as_at).where(reached)


def _with_status(valuations: pd.DataFrame) -> pd.DataFrame:
    if "reserve" not in valuations:
        return valuations.assign(open=np.nan)
    return valuations.assign(open=(valuations["reserve"].abs() > 1e-6).astype(float))


def _merge(found: Listing, options: Options) -> None:
    frame = found.frame
    how = options.get("merge")
    if how is not None:
        if how != "day":
            raise InputError(
                f"{option('merge')} takes 'day', not {how!r}. To merge by an id, use "
                f"{option('event')}."
            )
        if "event" in frame:
            raise InputError(f"Give {option('merge')} or {option('event')}, not both.")
        if frame["date"].isna().any():
            raise InputError(
                f"Merging by day needs full dates. Name their column with {option('date')}."
            )
        frame = frame.assign(event=frame.groupby(["date", "type"], dropna=False).ngroup())
    if "event" not in frame:
        return
    events = frame.sort_values("amount", ascending=False, kind="stable").groupby("event")
    rules = dict.fromkeys(("date", "year", "row", "reported"), "min")
    rules |= {"amount": "sum", "reserve": "sum", "type": "first", "id": "first"}
    rules |= {"censored": "max", "valued": "max"}
    merged = events.agg({name: rule for name, rule in rules.items() if name in frame})
    nil = merged["amount"].abs() < ROUNDING * events["amount"].max()
    merged = merged.assign(amount=merged["amount"].mask(nil, 0.0), event=merged.index)
    spread = (events["year"].max() - merged["year"] > 1).fillna(False)
    spread |= events["date"].max() - merged["date"] > _LONGEST_EVENT
    if spread.any():
        found.choice.warnings.append(
            f"The events that start in rows {listing(merged['row'][spread], 5)} span more than "
            "half a year. Check that ids are not reused, and that none of them means no event."
        )
    what = "type and day" if how else "event"
    found.choice.notes.append(
        f"Merged by {what}: {count(len(frame), 'row')} became {count(len(merged), 'claim')}."
    )
    if found.valuations is not None:
        found.valuations = joined(_with_status(found.valuations), frame["event"])
    found.frame = merged.rename_axis(None).sort_values("row")


def _piled_at_top(frame: pd.DataFrame) -> list[str]:
    """Found before restating, which would spread a pile out."""
    amounts = frame["amount"].to_numpy()[~frame["censored"].to_numpy()]
    amounts = amounts[amounts > 0]
    if len(amounts) < _PILE:
        return []
    rank = int(0.95 * (len(amounts) - 1))
    values, counts = np.unique(
        amounts[amounts >= np.partition(amounts, rank)[rank]], return_counts=True
    )
    above = counts.sum() - np.cumsum(counts)
    for i in np.flatnonzero((counts >= _PILE) & (counts > above) & (values > amounts.min()))[::-1]:
        if float(f"{values[i]:.3g}") == values[i]:
            return [
                f"{counts[i]:,} of the largest claims are exactly {figure(values[i])}. If that is "
                f"a policy limit, say so with {option('limit')}, or the tail will look too light."
            ]
    return []
