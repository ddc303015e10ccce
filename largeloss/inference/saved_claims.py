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
from largeloss.claims.origin import REVALUED, TAKEN_OUT, Origin, claims_frame
from largeloss.claims.policies import POLICY
from largeloss.claims.premium import Premium
from largeloss.claims.revaluation import Revaluation
from largeloss.development.central import Central
from largeloss.development.developed import Developed
from largeloss.findings import SAVED, Finding, as_finding, doubt, note

#: A file stores no codes. In it, a note on which a result depends is known by its first words.
_CODES_IN_FILES = {"Taken out as-if": TAKEN_OUT, "Revalued": REVALUED}
#: Stands for a missing day.
_NO_DAY = np.iinfo(np.int32).min


def to_tree(claims: Claims) -> xr.DataTree:
    """The claims as a group of a file, with groups under it for any history and completions."""
    period = claims.period
    origin = claims.origin
    record = {
        "period": period
        and [str(period.start), str(period.end), period.stated, period.year_starts, period.gaps],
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
        "revaluation": claims.revaluation and dataclasses.asdict(claims.revaluation),
    }
    groups = {"/": rows_dataset(claims.rows, "claim", record)}
    if (history := claims.history) is not None:
        of_history = {"as_at": str(history.as_at), "ids": history.claims["id"].tolist()}
        if history.valuation_days is not None:
            of_history["valuation_days"] = list(map(str, history.valuation_days))
        groups["history"] = rows_dataset(history.claims.drop(columns="id"), "listed", of_history)
        groups["valuations"] = rows_dataset(
            history.valuations.rename(columns={"claim": "of"}), "valuation", {}
        )
    if isinstance(claims, Developed):
        development = {
            name: getattr(claims, name)
            for name in ("basis", "years_ahead", "remarks", "most_fitted")
        }
        groups["completions"] = rows_dataset(
            claims.completions.rename(columns={"claim": "of"}), "completed", development
        )
        groups["central"] = rows_dataset(
            claims.central_rows.rename(columns={"claim": "of"}), "in_central", {}
        )
    return xr.DataTree.from_dict(groups)


def _stated(basis: Basis) -> dict[str, Any]:
    """The fields of a basis that reading set. The tuples, which a forecast adds, are left out."""
    return {name: value for name, value in vars(basis).items() if not isinstance(value, tuple)}


def rows_dataset(frame: pd.DataFrame, dim: str, record: dict[str, Any]) -> xr.Dataset:
    """A table as a dataset along ``dim``, with ``record`` as JSON in its attributes.

    Every column becomes plain numbers: dates as days since 1970, and types by their place in a list
    that is added to the record.
    """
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
    """The table and the record that `rows_dataset` stored in a group."""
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


def _saved_note(text: str) -> Finding:
    """A note of the reading, with its original code if a result depends on that code."""
    return note(text, code=_CODES_IN_FILES.get(text.partition(":")[0], SAVED))


def from_tree(tree: xr.DataTree) -> Claims:
    """The claims that `to_tree` stored, developed if they were."""
    frame, record = read_rows(tree)
    premium = record.get("premium")
    claims = Claims(
        frame,
        _read_period(record["period"]),
        record["years"],
        _by_year(record["floor"]),
        _by_year(record["exposure"]),
        record["money_year"],
        _read_origin(record["origin"]),
        history=_read_history(tree) if "history" in tree.children else None,
        index=_by_year(record.get("index")),
        premium=premium and Premium(**{name: _by_year(x) for name, x in premium.items()}),
        as_at=record.get("as_at") and dt.date.fromisoformat(record["as_at"]),
        every_type=tuple(record.get("every_type", ())),
        is_complete=record.get("is_complete", False),
        stated_basis=Basis(**record["basis"]) if record.get("basis") else None,
        revaluation=_read_revaluation(record.get("revaluation")),
    )
    lacks_written_limits = "limit" in claims.origin.columns and "policy_limit" not in frame
    if claims.history is not None and lacks_written_limits:
        # Format 2 has the limits only in the history, and restated.
        listed = claims.history.claims
        factors = claims.index_factors[listed["year"].to_numpy(np.int64) - claims.calendar[0]]
        listed["policy_limit"] = listed["limit"] / factors
    if "completions" not in tree.children:
        return claims
    return _read_developed(claims, tree)


def _read_period(stored: list[Any] | None) -> Period | None:
    """The period from its stored fields, of which the first two are dates as text."""
    if not stored:
        return None
    start, end, *rest = stored
    return Period(dt.date.fromisoformat(start), dt.date.fromisoformat(end), *rest)


def _read_revaluation(stored: Mapping[str, Any] | None) -> Revaluation | None:
    return None if stored is None else Revaluation(stored["factors"], _by_year(stored["floors"]))


def _read_origin(stored: Mapping[str, Any]) -> Origin:
    """The origin from its stored fields. Its notes and doubts become findings again."""
    fields: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value for name, value in stored.items()
    }
    fields["set_aside"] = pd.DataFrame(fields["set_aside"]).astype(Origin().set_aside.dtypes)
    fields["notes"] = tuple(map(_saved_note, fields["notes"]))
    fields["warnings"] = tuple(doubt(text, code=SAVED) for text in fields.get("warnings", ()))
    return Origin(**fields)


def _read_history(tree: xr.DataTree) -> History:
    """The history from the groups ``history`` and ``valuations`` under the claims' group."""
    listed, record = read_rows(tree.children["history"])
    listed.insert(listed.columns.get_loc("limit"), "id", pd.Series(record["ids"], dtype="str"))
    valuations, _ = read_rows(tree.children["valuations"])
    days = None
    if "valuation_days" in record:
        days = np.array(record["valuation_days"], "datetime64[D]")
    as_at = np.datetime64(record["as_at"])
    return History(listed, valuations.rename(columns={"of": "claim"}), as_at, days)


def _read_completions(group: xr.DataTree) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table of completions that is stored in ``group``, and its record."""
    rows, record = read_rows(group)
    rows = rows.filter(["completion", "year", "amount", "date", "type", "censored", "of", *POLICY])
    return rows.rename(columns={"of": "claim"}), record


def _read_developed(claims: Claims, tree: xr.DataTree) -> Developed:
    """The claims as reported, with the completions that are stored under the claims' group."""
    completions, record = _read_completions(tree.children["completions"])
    standard = None
    if "central" in tree.children:
        standard = Central(_read_completions(tree.children["central"])[0])
    return Developed(
        **{each.name: getattr(claims, each.name) for each in dataclasses.fields(Claims)},
        completions=completions,
        standard=standard,
        basis=record["basis"],
        years_ahead=record["years_ahead"],
        remarks=tuple(map(as_finding, record["remarks"])),
        most_fitted=record["most_fitted"],
    )


def _by_year(value: Any) -> Any:
    """Turn a table's keys back into years, since JSON's keys are text. Return all else as it is."""
    return {int(year): x for year, x in value.items()} if isinstance(value, dict) else value
