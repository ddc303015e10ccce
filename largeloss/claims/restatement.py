"""A listing, put into its period and into one year's money: the fields of `Claims`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number, whole
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims.audit.account import TITLE, Account
from largeloss.claims.audit.rows import audit_set_aside
from largeloss.claims.audit.sheets import audit_sheets, names_in
from largeloss.claims.audit.tables import audit_volumes
from largeloss.claims.basis import Basis, asked_year, forecast_year, money_year
from largeloss.claims.exclusions import EXCLUDED
from largeloss.claims.files.excel import opened
from largeloss.claims.files.sources import is_workbook, several
from largeloss.claims.files.titles import Unit, currency_in, unit_in
from largeloss.claims.history import History, joined
from largeloss.claims.listed_table import read_listed
from largeloss.claims.listing import ROUNDING, Listing, Options, read_listing
from largeloss.claims.observed_period import observed
from largeloss.claims.origin import TAKEN_OUT, Origin
from largeloss.claims.period import MAX_YEARS, MONTHS
from largeloss.claims.policies import indexed, indexed_floors, kept
from largeloss.claims.premium import as_volumes, audit_premium, exposure_doubts, read_written
from largeloss.claims.standard_workbook import with_settings
from largeloss.claims.valuation_days import given_calendar
from largeloss.claims.yearly import Tables, in_years, index_factors
from largeloss.errors import InputError, listing, unknown, warn
from largeloss.options.tables import ReadOptions

#: So many uncapped claims at one round value, with fewer above it, suggest a limit.
_PILE = 4
_OF_ALL = r"(?i)\b(all|amounts?|figures|values|claims|losses|units?|currency|alle)\b"
#: So many excluded claims are named in a note.
_NAMED = 10
#: The days over which one event's claims may plausibly occur.
_LONGEST_EVENT = pd.Timedelta(days=183)


class Reading(NamedTuple):
    """The arguments of `Claims`, and what they were made from."""

    fields: dict[str, Any]
    listing: Listing
    tables: Tables


def read_fields(source: Any, options: ReadOptions) -> dict[str, Any]:
    """The arguments of `Claims`. What reading has to warn of is warned of here."""
    fields = read(source, options).fields
    for message in (*fields["origin"].describe_set_aside(), *fields["origin"].warnings):
        warn(message)
    return fields


def read(source: Any, options: ReadOptions) -> Reading:
    """The listing, and then the tables beside it."""
    if unexpected := options.keys() - ReadOptions.__annotations__.keys():
        raise unknown("option", min(unexpected), ReadOptions.__annotations__)
    # The workbook is read once, for as long as it is held here.
    _held = opened(source) if is_workbook(source) else None
    options = with_settings(source, options)
    account = Account.of(options)
    listed = read_listed(source, options, account)
    year_starts = (
        1 if options.get("year_starts") is None else whole("year_starts", options["year_starts"])
    )
    if year_starts > MONTHS:
        raise InputError(f"{option('year_starts')} takes a month from 1 to 12, not {year_starts}.")
    try:
        found = read_listing(listed, options, account, year_starts)
    except InputError as error:
        stacking = [
            note for note in account.notes if " are stacked" in note and "Row" in str(error)
        ]
        raise InputError(" ".join([str(error), *stacking])) from None
    choice = found.choice
    audit_sheets(listed.books, account)
    found.titles.check_basis(options)
    if found.valuations is None and "event" not in found.frame:
        _drop_nil(found)
    # A claim that is taken out still shows that its year was observed.
    if options.get("period") is not None:
        _exclude(found)
    period, years = observed(found, options, year_starts)
    _exclude(found)
    _doubt_pile(found)
    calendar = period.calendar if period and "date" in choice.roles else np.zeros(0, dtype=int)
    asked = asked_year(options, calendar)
    said = [*map(choice.grid.full_name, choice.amount), *found.titles.lines]
    unit = _unit(found, said)
    scale = unit.size if unit else 1.0
    currency = currency_in(said)
    tables = Tables(options, calendar, several(source)[0], account, asked, scale, currency)
    written = read_written(tables, found.frame["amount"].sum())
    index = _index(tables, written)
    premium = None if written is None else as_volumes(written, tables, index)
    money = money_year(options, index, premium.forecast_year if premium else None)
    factors = index_factors(index, money, calendar)
    floors = _floors(found, tables)
    least = None if floors is None else indexed_floors(floors, factors, found.frame)
    if options.get("merge") is not None and found.valuations is None and floors is not None:
        # The floor was a reporting threshold for each claim, not for a day's total.
        _apply_floor(found, _of_claims(floors, found.frame, calendar))
    history = _with_calendar(_restate(found, options, calendar, factors, least), options, account)

    floor: float | dict[int, float] | None = None
    if least is not None:
        floor = _by_year(calendar, least) if np.ptp(least) else float(least[0])
    exposure: Mapping[int, float] | None = tables.read("exposure", above=0)
    if exposure is not None:
        audit_volumes("exposure", exposure, account)
        account.doubts += exposure_doubts(exposure, index, tables, found.frame["amount"].sum())
    if premium is not None:
        audit_premium(premium, tables, found.frame["amount"].sum())
        exposure = premium.volumes
    used = [each.layout.columns for each in tables.found.values()]
    beside = [
        name
        for columns in used
        for name in (columns.get("year"), *columns.get("value", ()))
        if name
    ]
    account.check_ignored([*listed.names, *names_in(listed.books), *beside, *choice.grid.names])
    audit_set_aside(choice, pd.concat(found.set_aside), len(found.frame))
    origin = _origin(found, listed.name, unit, tables)
    fields = {
        "_frame": kept(found.frame).reset_index(drop=True),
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
    return Reading(fields, found, tables)


def _unit(found: Listing, said: list[str]) -> Unit | None:
    """From the layout, the amount's name or the titles. Its parts must have one unit."""
    choice = found.choice
    if choice.layout.unit is not None:
        return Unit(choice.layout.unit, f"units of {figure(choice.layout.unit)}")
    parts = said[: len(choice.amount)]
    if len({getattr(unit_in([name]), "size", None) for name in parts} - {None}) > 1:
        choice.account.doubt(f"{listing(parts)} are added up, but their units differ.", parts[0])
    # A cover's unit may be that of another sheet.
    general = [line for line in found.titles.cover if re.search(_OF_ALL, line)]
    return unit_in([*parts, *found.titles.own, *general])


def _exclude(found: Listing) -> None:
    frame = found.frame
    out = frame[frame["excluded"]]
    if len(out) == len(frame):
        raise InputError(f"{option('exclude')} takes out every claim. Name only those to take out.")
    if len(out):
        names = out.filter(["id", "reference"])
        ids = [f"{name}, " for name in names.iloc[:, 0]] if names.shape[1] else [""] * len(out)
        years = [f" in {year}" if pd.notna(year) else "" for year in out["year"]]
        each = [
            f"{figure(amount, 7)} ({name}row {row}){year}"
            for amount, name, row, year in zip(out["amount"], ids, out["row"], years, strict=True)
        ]
        more = f"; and {len(each) - _NAMED:,} more" if len(each) > _NAMED else ""
        found.choice.account.notes.append(f"{TAKEN_OUT} {'; '.join(each[:_NAMED])}{more}.")
        found.drop(frame["excluded"], EXCLUDED)


def _origin(found: Listing, name: str, unit: Unit | None, tables: Tables) -> Origin:
    choice = found.choice
    names = choice.grid.names
    columns = {"amount": " + ".join(names[i] for i in choice.amount)}
    if choice.expenses:
        columns["expenses"] = " + ".join(names[i] for i in choice.expenses)
    columns |= {role: names[position] for role, position in choice.roles.items()}
    set_aside = pd.concat(found.set_aside).astype(Origin().set_aside.dtypes)
    set_aside = set_aside.drop_duplicates(["row", "reason"]).sort_values("row", ignore_index=True)
    account = choice.account
    said = ""
    if unit is not None:
        said = f"The file gives a unit ({unit.said!r}). Amounts and results stay in that unit."
    layouts = {"claims": choice.layout} | {t: each.layout for t, each in tables.found.items()}
    return Origin(
        name,
        columns=columns,
        set_aside=set_aside,
        notes=tuple(dict.fromkeys(filter(None, [*account.notes, said]))),
        warnings=tuple(account.doubts),
        reasons={role: choice.reasons[role] for role in columns},
        unused=tuple(choice.unused),
        unit=said,
        scale=tables.unit,
        currency=tables.currency,
        proposed=account.proposed | {"layout": {t: x.written() for t, x in layouts.items()}},
    )


def _by_year(calendar: Array, values: Array) -> dict[int, float]:
    return dict(zip(calendar.tolist(), values.tolist(), strict=True))


def _of_claims(values: Array, frame: pd.DataFrame, calendar: Array) -> pd.Series:
    """Each claim's value, from one a year or one for all."""
    if len(values) == 1:
        return pd.Series(values[0], frame.index)
    return pd.Series(values[frame["year"].to_numpy(np.int64) - calendar[0]], frame.index)


def _floors(found: Listing, tables: Tables) -> Array | None:
    """In the money of their day."""
    given = tables.options.get("floor")
    if isinstance(given, Real):
        return np.array([number("floor", given, least=0)])
    amounts = found.frame["amount"]
    if given is None:
        return _stated_floor(found, tables)

    def is_near(floors: Array) -> bool:
        return bool(amounts.median() / 100 < floors.max() < amounts.max())

    return in_years("floor", tables.money("floor", is_near, least=0) or {}, tables.calendar)


def _stated_floor(found: Listing, tables: Tables) -> Array | None:
    """A title's floor is used if that sets no claim aside."""
    amounts = found.frame["amount"]
    peaks = amounts
    if found.valuations is not None:
        peaks = found.valuations.groupby("claim")["amount"].max()[amounts.index]
    stated = (
        found.titles.floor(peaks[peaks > 0].to_numpy(), tables.unit) if peaks.max() > 0 else None
    )
    if stated is None:
        return None
    floor, line = stated
    account = tables.account
    account.proposed["floor"] = floor
    if amounts[amounts > 0].min() >= floor * (1 - ROUNDING):
        account.notes.append(f"The floor is the title's: {figure(floor, 7)}.")
        return np.array([floor])
    said = (
        f"The file says {line[:120]!r}, and some claims now stand under that. To set them aside, "
        f"give {option('floor', floor)}."
    )
    if found.valuations is not None and tables.options.get("index") is None:
        account.notes.append(said)
    else:
        account.doubt(said, TITLE)
    return None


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
    """Index, merge, and set aside what is nil or under the ``floors``. Returns any history."""
    as_written = found.frame["amount"]
    _apply_index(found, _of_claims(factors, found.frame, calendar))
    _merge(found, options)
    if "expenses" in found.frame:
        ratios = found.frame["expenses"] / found.frame["amount"].where(lambda x: x > 0)
        found.frame["expense_ratio"] = ratios.fillna(ratios.median())
    least = _of_claims(np.zeros(1) if floors is None else floors, found.frame, calendar)
    if floors is not None and np.ptp(found.frame.get("deductible", 0)) and np.any(factors != 1):
        found.choice.account.notes.append(
            "The index lifts the floor most under a high deductible. Each year's floor is set "
            "there, so that all policies' claims are listed from it."
        )
    history = _history(found, least)
    _drop_nil(found)
    if floors is not None:
        _apply_floor(
            found, least[found.frame.index], None if "event" in found.frame else as_written
        )
    if found.frame.empty:
        raise InputError("No claim has a positive amount once its rows are put together.")
    return history


def _apply_index(found: Listing, factor: pd.Series) -> None:
    """A claim's expenses keep their ratio to it. ``limit`` is where an indexed claim is capped."""
    frame = found.frame
    deductible = frame.get("deductible", 0 * factor)
    changed = {"amount": indexed(frame["amount"], factor, deductible)}
    if "limit" in frame:
        changed["policy_limit"] = frame["limit"]
        changed["limit"] = indexed(frame["limit"], factor, deductible)
    if "expenses" in frame:
        growth = changed["amount"] / frame["amount"].where(lambda x: x > 0)
        changed["expenses"] = frame["expenses"] * growth.fillna(factor)
    found.frame = frame.assign(**changed)
    if found.valuations is not None:
        valuations = found.valuations[found.valuations["claim"].isin(frame.index)]
        terms = (by_claim[valuations["claim"]].to_numpy() for by_claim in (factor, deductible))
        found.valuations = valuations.assign(amount=indexed(valuations["amount"], *terms))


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
    claims = kept(frame).assign(
        id=frame["id"] if "id" in frame else "row " + frame["row"].astype("str"),
        limit=frame.get("limit", np.inf),
        reported=frame.get("reported", pd.Series(pd.NaT, frame.index, "datetime64[s]")),
    )
    reached = (highest > 0) & (highest >= floors.to_numpy() * (1 - ROUNDING))
    return History(claims, valuations, as_at).where(reached)


def _with_calendar(history: History | None, options: Options, account: Account) -> History | None:
    given = options.get("valuations")
    if history is None or not history.has_movement:
        if given is not None:
            raise InputError(
                f"{option('valuations')} is for claims that were valued in several years. Name the "
                f"column of their dates with {option('valued')}, or leave it out."
            )
        return history
    if given is not None:
        history = replace(history, valuation_days=given_calendar(given, history.as_at).days)
    account.notes.append(history.calendar.describe())
    account.doubts += history.calendar.doubts()
    return history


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
    rules |= dict.fromkeys(("amount", "reserve", "expenses"), "sum")
    rules |= dict.fromkeys(("deductible", "limit", "policy_limit"), "sum")
    rules |= dict.fromkeys(("type", "id", "reference"), "first")
    rules |= {"censored": "max", "valued": "max"}
    merged = events.agg({name: rule for name, rule in rules.items() if name in frame})
    nil = merged["amount"].abs() < ROUNDING * events["amount"].max()
    merged = merged.assign(amount=merged["amount"].mask(nil, 0.0), event=merged.index)
    spread = (events["year"].max() - merged["year"] > 1).fillna(False)
    spread |= events["date"].max() - merged["date"] > _LONGEST_EVENT
    if spread.any():
        found.choice.account.doubt(
            f"The events that start in rows {listing(merged['row'][spread], 5)} span more than "
            "half a year. Check that ids are not reused, and that none of them means no event.",
            found.choice.grid.names[found.choice.roles["event"]],
        )
    if "limit" in frame:
        _note_limits(found, frame, merged)
    what = "type and day" if how else "event"
    found.choice.account.notes.append(
        f"Merged by {what}: {count(len(frame), 'row')} became {count(len(merged), 'claim')}."
    )
    if found.valuations is not None:
        found.valuations = joined(_with_status(found.valuations), frame["event"])
    found.frame = merged.rename_axis(None).sort_values("row")


def _note_limits(found: Listing, parts: pd.DataFrame, events: pd.DataFrame) -> None:
    account = found.choice.account
    account.notes.append("An event's policy limit is the sum of its claims' limits.")
    own = parts[["amount", "policy_limit"]].min(axis=1).groupby(parts["event"]).sum()
    is_over = events[["amount", "policy_limit"]].min(axis=1) > own * (1 + ROUNDING)
    if is_over.any():
        account.doubt(
            f"The events in rows {listing(events['row'][is_over], 5)} have a claim that the index "
            "lifts over its own limit, but an event is capped only at the sum of its limits. So "
            "their burning cost is too high.",
            found.choice.grid.names[found.choice.roles.get("event", found.choice.amount[0])],
        )


def _doubt_pile(found: Listing) -> None:
    """Found before restating, which would spread a pile out."""
    frame = found.frame
    amounts = frame["amount"].to_numpy()[~frame["censored"].to_numpy()]
    amounts = amounts[amounts > 0]
    if len(amounts) < _PILE:
        return
    rank = int(0.95 * (len(amounts) - 1))
    values, counts = np.unique(
        amounts[amounts >= np.partition(amounts, rank)[rank]], return_counts=True
    )
    above = counts.sum() - np.cumsum(counts)
    for i in np.flatnonzero((counts >= _PILE) & (counts > above) & (values > amounts.min()))[::-1]:
        if float(f"{values[i]:.3g}") == values[i]:
            found.choice.account.doubt(
                f"{counts[i]:,} of the largest claims are exactly {figure(values[i])}. If that is "
                f"a policy limit, say so with {option('limit')}, or the tail will look too light.",
                found.choice.grid.names[found.choice.amount[0]],
            )
            return
