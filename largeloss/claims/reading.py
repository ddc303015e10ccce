"""Reading claims from a CSV file or a DataFrame."""

import datetime as dt
from typing import Any, Unpack

import numpy as np
import pandas as pd

from largeloss._files import PathLike, existing
from largeloss.claims.options import ReadOptions
from largeloss.claims.period import Period
from largeloss.claims.table import Claims, Origin, claims_frame
from largeloss.errors import InputError, unknown


def read_claims(source: PathLike, **options: Unpack[ReadOptions]) -> Claims:
    """Read a CSV file with a row per claim.

    ``amount``, ``date`` and ``type`` name its columns; ``period`` is two years or two dates.
    """
    path = existing(source)
    try:
        frame = pd.read_csv(path)
    except pd.errors.EmptyDataError:
        raise InputError(f"{path} is empty. It needs a header and a row per claim.") from None
    return from_frame(frame, options, name=path.name, first_row=2)


def from_frame(frame: Any, options: ReadOptions, name: str = "", first_row: int = 1) -> Claims:
    """Claims from a DataFrame whose first row has the number ``first_row``."""
    columns = {}
    for role in ("amount", "date", "type"):
        column = options.get(role) or role
        if column in frame:
            columns[role] = str(column)
        elif role == "amount" or options.get(role):
            raise unknown("column", column, map(str, frame.columns))
    if frame.empty:
        raise InputError("The table is empty. It needs a row per claim.")
    cells = frame[columns["amount"]]
    amounts = pd.to_numeric(cells, errors="coerce").to_numpy(float)
    for bad in np.flatnonzero(~(np.isfinite(amounts) & (amounts > 0)))[:1]:
        raise InputError(f"Row {bad + first_row}: {str(cells.iloc[bad])!r} is no amount. Mend it.")
    period = None if options.get("period") is None else Period.of(options["period"])
    days = years = None
    if "date" in columns:
        when = frame[columns["date"]]
        if pd.api.types.is_numeric_dtype(when):
            years = when.to_numpy(np.int64)
        else:
            days = pd.to_datetime(when, format="ISO8601").to_numpy("datetime64[D]")
            years = days.astype("datetime64[Y]").astype(np.int64) + 1970
        period = period or Period(dt.date(years.min(), 1, 1), dt.date(years.max(), 12, 31), False)
        for bad in np.flatnonzero(~np.isin(years, period.calendar))[:1]:
            raise InputError(f"Row {bad + first_row} lies outside {period}. Widen period=.")
    types = frame[columns["type"]].to_numpy() if "type" in columns else None
    table = claims_frame(amounts, days, years, types)
    return Claims(
        table, period, period.years if period else None, origin=Origin(name, columns=columns)
    )
