"""Claims as groups of a netCDF file. The format is described in docs/saved-fit.md."""

import dataclasses
import datetime as dt
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from largeloss.claims import Claims, Period
from largeloss.claims.basis import Basis
from largeloss.claims.history import History
from largeloss.claims.origin import TAKEN_OUT, Origin, claims_frame
from largeloss.claims.policies import POLICY
from largeloss.claims.premium import Premium
from largeloss.development.developed import Developed
from largeloss.findings import note

#: Formats 1 to 3 store no codes. In them, the note on the excluded claims starts with these words.
_TAKEN_OUT_IN_FILES = "Taken out as-if:"
#: Stands for a missing day.
_NO_DAY = np.iinfo(np.int32).min


def to_tree(claims: Claims) -> xr.DataTree:
    """The group ``claims``, with its history under it."""
    period = claims.period
    origin = claims.origin
    record = {
        "period": period
        and [str(period.start), str(period.end), period.stated, period.year_starts],
        "years": claims.years,
        "floor": dict(claims.floor) if isinstance(claims.floor, Mapping) else claims.floor,
        "exposure": claims.exposure and dict(claims.exposure),
        "money_year": claims.money_year,
        "origin": {**vars(origin), "set_aside": origin.set_aside.to_dict("list")},
        "as_at": claims.as_at and str(claims.as_at),
        "is_complete": claims.is_complete,
        "every_type": claims.every_type,
        "index": claims.index and dict(claims.index),
        "premium": claims.premium and dataclasses.asdict(claims.premium),
        "basis": claims.stated_basis and _stated(claims.stated_basis),
    }
    groups = {"/": rows_dataset(claims.rows, "claim", record)}
    if (history := claims.history) is not None:
        more = {"as_at": str(history.as_at), "ids": history.claims["id"].tolist()}
        if history.valuation_days is not None:
            more["valuation_days"] = list(map(str, history.valuation_days))
        groups["history"] = rows_dataset(history.claims.drop(columns="id"), "listed", more)
        groups["valuations"] = rows_dataset(
            history.valuations.rename(columns={"claim": "of"}), "valuation", {}
        )
    if isinstance(claims, Developed):
        own = {
            name: getattr(claims, name)
            for name in ("basis", "years_ahead", "remarks", "most_fitted")
        }
        groups["completions"] = rows_dataset(
            claims.completions.rename(columns={"claim": "of"}), "completed", own
        )
    return xr.DataTree.from_dict(groups)


def _stated(basis: Basis) -> dict[str, Any]:
    """Without what a forecast's options add."""
    return {name: value for name, value in vars(basis).items() if not isinstance(value, tuple)}


def rows_dataset(frame: pd.DataFrame, dim: str, record: dict[str, Any]) -> xr.Dataset:
    """Columns as plain numbers: dates as days since 1970, and types by their place in a list."""
    columns = {}
    for name, cells in frame.items():
        if name in ("date", "year", "type") and cells.isna().all():
            continue
        if name == "type":
            record = record | {"types": sorted(cells.unique(), key=str.casefold)}
            columns[name] = pd.Index(record["types"]).get_indexer(cells)
        elif cells.dtype.kind == "M":
            days = cells.to_numpy("datetime64[D]").astype(np.int64)
            columns["day" if name == "date" else name] = np.where(cells.isna(), _NO_DAY, days)
        else:
            columns[name] = cells.to_numpy(np.int64 if name == "year" else None)
    variables = {name: (dim, values) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"record": json.dumps({"types": []} | record)})


def read_rows(group: xr.DataTree) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The inverse of `rows_dataset`."""
    record = json.loads(group.attrs["record"])
    columns = {str(name): values.values for name, values in group.data_vars.items()}
    for name in columns.keys() & {"day", "reported", "valued"}:
        days = columns[name].astype("datetime64[D]").astype("datetime64[s]")
        columns[name] = np.where(columns[name] == _NO_DAY, np.datetime64("NaT", "s"), days)
    if "censored" not in columns:
        return pd.DataFrame(columns), record
    types = (
        np.array(record["types"], dtype=object)[columns.pop("type")] if "type" in columns else None
    )
    known = columns.pop("amount"), columns.pop("day", None), columns.pop("year", None)
    return claims_frame(*known, types, columns.pop("censored")).assign(**columns), record


def _saved_note(text: str) -> str:
    """A note of the reading, with its code if a result depends on that."""
    return note(text, code=TAKEN_OUT) if text.startswith(_TAKEN_OUT_IN_FILES) else text


def from_tree(tree: xr.DataTree) -> Claims:
    """The inverse of `to_tree`."""
    frame, record = read_rows(tree)
    period = None
    if record["period"]:
        start, end, *rest = record["period"]
        period = Period(dt.date.fromisoformat(start), dt.date.fromisoformat(end), *rest)
    origin: dict[str, Any] = {
        n: tuple(x) if isinstance(x, list) else x for n, x in record["origin"].items()
    }
    origin["set_aside"] = pd.DataFrame(origin["set_aside"]).astype(Origin().set_aside.dtypes)
    origin["notes"] = tuple(map(_saved_note, origin["notes"]))
    history = None
    if "history" in tree.children:
        listed, more = read_rows(tree.children["history"])
        valuations = read_rows(tree.children["valuations"])[0].rename(columns={"of": "claim"})
        listed.insert(listed.columns.get_loc("limit"), "id", pd.Series(more["ids"], dtype="str"))
        days = (
            np.array(more["valuation_days"], "datetime64[D]") if "valuation_days" in more else None
        )
        history = History(listed, valuations, np.datetime64(more["as_at"]), days)
    premium = record.get("premium")
    claims = Claims(
        frame,
        period,
        record["years"],
        _by_year(record["floor"]),
        _by_year(record["exposure"]),
        record["money_year"],
        Origin(**origin),
        history=history,
        index=_by_year(record.get("index")),
        premium=premium and Premium(**{name: _by_year(x) for name, x in premium.items()}),
        as_at=record.get("as_at") and dt.date.fromisoformat(record["as_at"]),
        every_type=tuple(record.get("every_type", ())),
        is_complete=record.get("is_complete", False),
        stated_basis=Basis(**record["basis"]) if record.get("basis") else None,
    )
    if history is not None and "policy_limit" not in frame and "limit" in origin["columns"]:
        # Format 2 has the limits only here, and restated.
        factors = claims.index_factors[listed["year"].to_numpy(np.int64) - claims.calendar[0]]
        listed["policy_limit"] = listed["limit"] / factors
    if "completions" not in tree.children:
        return claims
    rows, own = read_rows(tree.children["completions"])
    rows = rows.filter(["completion", "year", "amount", "date", "type", "censored", "of", *POLICY])
    return Developed(
        **{each.name: getattr(claims, each.name) for each in dataclasses.fields(Claims)},
        completions=rows.rename(columns={"of": "claim"}),
        basis=own["basis"],
        years_ahead=own["years_ahead"],
        remarks=tuple(own["remarks"]),
        most_fitted=own["most_fitted"],
    )


def _by_year(value: Any) -> Any:
    """JSON's keys are text."""
    return {int(year): x for year, x in value.items()} if isinstance(value, dict) else value
