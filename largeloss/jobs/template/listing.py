"""The claims as the standard workbook lists them, in the money of their day."""

import numpy as np
import pandas as pd

from largeloss.claims import Claims
from largeloss.claims.history import History
from largeloss.claims.policies import POLICY, as_listed
from largeloss.reading.sheet_kinds import CLAIMS

_COLUMNS = list(CLAIMS.template.headings)
#: Undoing the index leaves noise in a float's last digits, so only this many are kept.
_DIGITS = 13


def listing_rows(listed: pd.DataFrame, claims: Claims) -> pd.DataFrame:
    """A row for each claim, or for each valuation if there is a history.

    ``listed`` has the rows as they were read, which keep the file's own references. Columns that
    would be empty are left out.
    """
    rows = _claim_rows(listed, claims.history)
    if claims.history is not None:
        rows = _valuation_rows(rows, claims.history)
    rows = _in_money_of_their_day(rows, claims)
    is_capped = rows["censored"]
    rows["censored"] = is_capped.map({True: "Y", False: "N"}) if is_capped.any() else None
    rows = rows.drop(columns="year" if claims.resolution == "day" else "date")
    return rows.filter(_COLUMNS).dropna(axis=1, how="all")


def _claim_rows(listed: pd.DataFrame, history: History | None) -> pd.DataFrame:
    """A row for each claim, with an id that no other claim has."""
    rows = listed.reset_index(drop=True)
    if history is not None:
        # A history names a claim without an id by its row, as in "row 7".
        by_row = "row " + listed["row"].astype("str")
        references = dict(zip(by_row, listed.get("reference", ()), strict=False))
        rows = history.claims.assign(id=history.claims["id"].replace(references))
    elif "reference" in rows:
        rows = rows.assign(id=rows["reference"])
    ids = _told_apart(rows["id"]) if "id" in rows else np.arange(1, len(rows) + 1)
    return rows.filter(_COLUMNS).assign(id=ids)


def _told_apart(ids: pd.Series) -> pd.Series:
    """The ids with "(2)" and so on after each repeat. Rows of one id would read as one claim."""
    ids = ids.astype("str").replace("", "no id")
    earlier = ids.groupby(ids.str.casefold()).cumcount()
    return ids.mask(earlier > 0, ids + " (" + (earlier + 1).astype("str") + ")")


def _valuation_rows(claim_rows: pd.DataFrame, history: History) -> pd.DataFrame:
    """A row for each valuation, with the other columns of its claim."""
    valuations = history.valuations
    rows = claim_rows.drop(columns="amount").iloc[valuations["claim"]].reset_index(drop=True)
    rows = rows.assign(**valuations[["valued", "amount"]])
    rows["open"] = valuations["open"].map({1: "Open", 0: "Closed"})
    return rows


def _in_money_of_their_day(rows: pd.DataFrame, claims: Claims) -> pd.DataFrame:
    """The rows with the index undone, and with expenses as money in place of their ratio."""
    factors = np.ones(len(rows))
    if claims.resolution:
        years = rows["year"].to_numpy(np.int64, na_value=0)
        factors = claims.index_factors[years - claims.calendar[0]]
    rows = rows.assign(amount=as_listed(rows["amount"], factors, rows.get("deductible", 0)))
    if "expense_ratio" in rows:
        rows["expense_ratio"] *= rows["amount"]
    for name in {"amount", *POLICY} & set(rows):
        rows[name] = rows[name].replace(np.inf, np.nan).map(lambda x: float(f"{x:.{_DIGITS}g}"))
    return rows
