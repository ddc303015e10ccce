"""The listing's columns: could one that is not used, or the one that is, move a price?

Each unused column goes to the one check that suits its name and contents, and a closing check
then doubts whatever money is left unexplained. In this module and those
that it calls, ``frame`` has the claims' rows, and a `Column` has the cells of those same rows.
"""

import re

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.findings import Remedy
from largeloss.reading.cells.grid import Column
from largeloss.reading.listing.audit import labels, money
from largeloss.reading.listing.audit.expenses import audit_expenses
from largeloss.reading.listing.audit.indexed import audit_indexed
from largeloss.reading.listing.audit.unexplained import audit_unexplained
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.listing.proposal.sums import Tied, tied_to
from largeloss.reading.listing.proposal.treaty_year import first_month, years_in
from largeloss.reading.listing.vocabulary import MONEY_HINTS, Options
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.labels import are_flags
from largeloss.reading.values.names import wording

#: A column that may join claims into events, as in "Cat code" or "Occurrence no".
_EVENT = r"\b(cat|catastrophe|event|storm|pcs|occurrence|accident|ereignis|kumul|evenement)\b"
#: A column that names the risk, as in "Name of insured" or "Policy no".
_INSURED = r"^(name of )?(insured|assured|policy ?holder)( name)?$|^policy (no|number)$"


def audit_columns(
    choice: ColumnChoice, positions: Array, frame: pd.DataFrame, options: Options
) -> None:
    """Check the amount and each unused column. The frame's rows are at these grid ``positions``."""
    audit_indexed(choice, frame, options)
    money.audit_amount_names(choice)
    money.audit_words_as_nil(choice, frame, options)
    tied = tied_to(choice.amount_columns, choice.columns)
    audit_expenses(choice, tied)
    for evidence in choice.free:
        sampled = np.arange(len(positions))
        if len(positions) > labels.SEARCHED and (evidence.is_numeric or evidence.dates):
            sampled = sampled[:: len(positions) // labels.SEARCHED + 1]
        column = choice.grid[evidence.position].where(positions[sampled])
        _audit_unused(choice, evidence, column, frame.iloc[sampled], tied, options)
    audit_unexplained(choice, tied, frame)
    # A claim's type or status may be such as "Declined".
    numeric = {column.position for column in choice.columns if column.is_numeric}
    for role in ("type", "outstanding"):
        if role in choice.roles and choice.roles[role] not in numeric:
            column = choice.grid[choice.roles[role]].where(positions)
            labels.audit_remarks(choice, column, frame, options)


def _audit_unused(
    choice: ColumnChoice,
    evidence: Evidence,
    column: Column,
    frame: pd.DataFrame,
    tied: Tied,
    options: Options,
) -> None:
    """Send one unused column to the first check that suits it."""
    name = wording(evidence.name)
    if evidence.dates:
        _audit_treaty_years(choice, evidence, column, frame, options)
    elif "cap" in evidence.hints and "censored" not in choice.roles:
        money.audit_limits(choice, evidence, column, options)
    elif are_flags(evidence.sample.where(evidence.filled)) is not None:
        labels.audit_flags(choice, column, frame, options)
    elif re.search(_EVENT, name) and not evidence.hints & {"type", *MONEY_HINTS}:
        labels.audit_events(choice, column, frame, options)
    elif is_named_claim(evidence) and choice.is_triangle:
        labels.audit_ids_in_triangle(choice, column, frame)
    elif re.search(_INSURED, name) and not evidence.is_money_like:
        labels.audit_insureds(choice, column, frame, options)
    elif evidence.is_numeric or money.is_share(evidence):
        money.audit_numbers(choice, evidence, tied, frame, options)
    else:
        labels.audit_remarks(choice, column, frame, options)


def _audit_treaty_years(
    choice: ColumnChoice, evidence: Evidence, column: Column, frame: pd.DataFrame, options: Options
) -> None:
    """Doubt a column of years that follow the dates of loss, but do not start in January."""
    if options.get("year_starts") is not None:
        return
    are_years = evidence.dates is not None and evidence.dates.only_years
    are_of_later_events = evidence.hints & {"reported", "closed", "valued", "paid"}
    days = frame["date"].to_numpy("datetime64[D]")
    if not are_years or are_of_later_events or np.isnat(days).any():
        return
    years = years_in(column, 1)
    if years is None:
        return
    month = first_month(years[years > 0], days[years > 0])
    if month not in (None, 1) and frame["claim"].nunique() >= TELLING:
        choice.log.proposed["year_starts"] = month
        remedy = Remedy({"year_starts": month})
        choice.log.doubt(
            f"The column {column.name!r} shows treaty years that start in month {month}, but "
            f"claims are counted by calendar year. Give {remedy}.",
            column.name,
            code="treaty-years",
            remedy=remedy,
        )
