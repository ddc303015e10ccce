"""The settings with which a filled standard workbook reads back as the job that it came from."""

from collections.abc import Sequence
from typing import Any

from largeloss.claims import Claims
from largeloss.claims.gaps import gaps_of
from largeloss.jobs.sheets.reader import JobReading
from largeloss.options.job import Job, find
from largeloss.reading.sheet_kinds import BY_YEAR, CLAIMS, GROWING, SHEET_KINDS

#: The settings that the blank workbook lists.
USUAL_SETTINGS = ("floor", "period", "as_at", "year_starts", "forecast_year", "max_claim")
#: The option that names a column of the listing, where the two have different names.
_OPTION_OF_COLUMN = {
    "id": "claim",
    "year": "date",
    "open": "outstanding",
    "policy_limit": "limit",
    "expense_ratio": "expenses",
}
#: Reading looks for these columns unless it is told that there are none.
_LOOKED_FOR = ("date", "type", "valued", "reported", "outstanding")
#: The options for reading that still apply once the listing has been tidied.
_KEPT = ("floor", "years", "year_starts", "money_year", "forecast_year", "revalue", *GROWING)


def settings_for(reading: JobReading, columns: Sequence[str], ignored: list[str]) -> dict[str, Any]:
    """Each setting by its name. ``columns`` are the listing's, and ``ignored`` names sheets."""
    claims = reading.claims
    settings = _of_columns(columns)
    for name in _KEPT:
        if reading.options.get(name) is not None:
            settings[name] = reading.options[name]
    if "floor" not in settings and claims.floor is not None:
        settings["floor"] = claims.origin.proposed["floor"]
    settings |= {name: SHEET_KINDS[name].template.sheet for name in reading.by_year}
    settings |= _of_calendar(claims)
    if layout := _layouts(reading):
        settings["layout"] = layout
    if claims.history is not None:
        settings["movements"] = False
    settings["ignore"] = ignored
    return settings | _beyond_reading(reading.job)


def _of_columns(columns: Sequence[str]) -> dict[str, Any]:
    """The settings that name the listing's sheet and columns, so that nothing is looked for."""
    settings: dict[str, Any] = {"sheet": CLAIMS.template.sheet}
    settings |= dict.fromkeys(_LOOKED_FOR, False)
    for column in columns:
        settings[_OPTION_OF_COLUMN.get(column, column)] = CLAIMS.template.headings[column]
    return settings


def _of_calendar(claims: Claims) -> dict[str, Any]:
    """The settings for the period, its gaps and the days of valuation."""
    settings: dict[str, Any] = {}
    if claims.period is not None:
        settings["period"] = f"{claims.period.start} to {claims.period.end}"
    if gaps := gaps_of(claims):
        settings["gaps"] = list(gaps)
    if claims.as_at is not None:
        settings["as_at"] = claims.as_at
    if claims.history is not None and claims.history.valuation_days is not None:
        settings["valuations"] = list(map(str, claims.history.valuation_days))
    return settings


def _layouts(reading: JobReading) -> dict[str, dict[str, Any]]:
    """For each table, the form in which its values are written, and its unit of money."""
    layouts: dict[str, dict[str, Any]] = {
        name: {"values": BY_YEAR[name].values} for name in reading.by_year if BY_YEAR[name].values
    }
    unit = reading.claims.origin.scale
    for name, kind in SHEET_KINDS.items():
        # Reading refuses a layout for a table by year that is not given.
        may_have_layout = name not in BY_YEAR or name in reading.by_year
        if unit != 1 and kind.is_money and may_have_layout:
            layouts.setdefault(name, {})["unit"] = unit
    return layouts


def _beyond_reading(job: Job) -> dict[str, Any]:
    """The job's options outside ``[claims]``, apart from the tables that have their own sheets."""
    settings = {}
    for field, value in job.items():
        # A bare name means the first option that has it, so `forecast.exposure` needs its path.
        name = field.name if find(field.name) == field else field.path
        if field.table != "claims" and name not in (*SHEET_KINDS, "alternatives"):
            settings[name] = value
    return settings
