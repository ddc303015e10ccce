"""The section that shows the claims file as it was understood."""

from functools import partial

import numpy as np

from largeloss import plots
from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.inventory import ABOUT_BALANCE, is_restated, listed, money
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Data, Note, Part, Picture, Table, TableFile
from largeloss.reporting.section import Concern, Question, Section


def _parts(analysis: Analysis) -> list[Part | Data]:
    claims = analysis.claims
    parts: list[Part | Data] = [_summary(claims), Data(_CLAIMS, listed(claims))]
    if is_restated(claims):
        limits = " Those above are before policy limits." if claims.has_limits else ""
        total = figure(claims.listed_amounts.sum())
        parts.append(
            f"As listed, in the money of their day, the amounts add up to {total}.{limits}"
        )
    columns = ", ".join(f"{role} from “{name}”" for role, name in claims.origin.columns.items())
    all_kept = " No row was set aside." if claims.set_aside.empty else ""
    parts.append(f"Columns read: {columns}.{all_kept}")
    if claims.origin.unread:
        unread = ", ".join(f"“{name}”" for name in claims.origin.unread)
        parts.append(f"Columns not used: {unread}.")
    parts += map(Note, claims.warnings)
    if len(claims.balance):
        parts.append(_balance(claims))
    if len(claims.set_aside):
        parts.append(_set_aside(claims))
    if claims.resolution:
        parts += _by_year(claims)
    return parts


def _summary(claims: Claims) -> str:
    """What printing the claims gives, without their warnings, which get a note each."""
    lines = [line for line in claims.blocks() if isinstance(line, str)]
    warnings = tuple(claims.warnings)
    return " ".join(line for line in lines if not line.endswith(warnings))


def _balance(claims: Claims) -> Table:
    balance = claims.balance
    cells = {"Column": list(balance.index)}
    for column in balance:
        cells[_BALANCE.label(column)] = list(map(money, balance[column]))
    return Table(ABOUT_BALANCE, cells, _BALANCE, balance)


def _set_aside(claims: Claims) -> Table:
    rows = claims.origin.set_aside
    cells = {heading: rows[name].fillna("") for name, heading in _HEADINGS.items() if name in rows}
    is_sum_of_columns = " + " in claims.origin.columns["amount"]
    caption = (
        f"Rows set aside{', with their first column of amounts' if is_sum_of_columns else ''}."
    )
    return Table(caption, cells, _SET_ASIDE, rows.set_index("row"), prose=True)


def _by_year(claims: Claims) -> list[Part]:
    years = claims.by_year()
    cells = {"Year": list(years.index), "Claims": [f"{number:,}" for number in years["claims"]]}
    for column in ("total", "smallest", "largest"):
        cells[label(column)] = ["" if np.isnan(each) else figure(each) for each in years[column]]
    return [
        Picture(
            partial(plots.over_time, claims),
            "Each claim, then the running count and total. A steady rate gives a straight "
            "middle line; a step in the bottom line is one huge claim.",
        ),
        Table("The claims by year.", cells, _YEARS, years),
    ]


_CLAIMS = TableFile(
    "claims",
    sheet="Claims",
    heading="The claims used, as reported and restated",
    is_modelled=False,
    has_csv=False,
    labels={"amount": "Restated, before any limit", "censored": "At its limit as listed"},
)
_BALANCE = TableFile(
    "balance",
    labels={
        "in_file": "In the file",
        "used": "Used",
        "set_aside": "Set aside",
        "not_claims": "Not claims",
        "unused": "Unused",
    },
)
#: The page's heading for each column that the rows set aside may have.
_HEADINGS = {
    "row": "Row",
    "sheet": "Sheet",
    "sheet_row": "Row on its sheet",
    "id": "Id",
    "reason": "Reason",
    "value": "Amount cell",
}
_SET_ASIDE = TableFile(
    "set-aside", sheet="Set aside", heading="The rows that are not claims", is_modelled=False
)
_YEARS = TableFile("years")
SECTION: Section = Section(
    "What was read and set aside",
    _parts,
    question=Question.READ,
    tables=(_CLAIMS, _BALANCE, _SET_ASIDE, _YEARS),
    cautions=lambda analysis: analysis.claims.warnings,
    concern=Concern.READING,
)
