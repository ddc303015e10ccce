"""Checking that a company's lines can be added up: one year, and one unit of money."""

import calendar
from collections.abc import Callable, Mapping

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.losses.sources import Source, leading, members_of


def claims_by_line(forecasts: Mapping[str, Source]) -> dict[str, Claims]:
    """The claims behind each line that has any. Known parameters have none."""
    claims = {}
    for name, forecast in forecasts.items():
        members = members_of(forecast)
        if (fit := members[leading(members)].fit) is not None:
            claims[name] = fit.claims
    return claims


def check_common_basis(forecasts: Mapping[str, Source]) -> None:
    """Refuse lines whose years or units differ. An unknown year or currency is taken to agree."""
    check_claims_agree(claims_by_line(forecasts))


def check_claims_agree(claims: Mapping[str, Claims]) -> None:
    """As `check_common_basis`, for each line's claims before they are fitted."""

    def check(what: str, stated: Callable[[Claims], object], remedy: str) -> None:
        first_with: dict[object, str] = {}
        for name, of_line in claims.items():
            if value := stated(of_line):
                first_with.setdefault(value, name)
        if len(first_with) > 1:
            lines = ", and ".join(f"{value} for {name!r}" for value, name in first_with.items())
            raise InputError(f"The lines differ in their {what}, which is {lines}. {remedy}")

    check(
        "forecast year",
        lambda each: each.forecast_basis.year,
        f"Read every line's claims with one {option('forecast_year')}, and fit again.",
    )
    check(
        "first month of the year",
        lambda each: len(each.calendar) and calendar.month_name[each.year_starts],
        f"Read every line's claims with one {option('year_starts')}, and fit again.",
    )
    check(
        "currency",
        lambda each: each.origin.currency,
        "Convert the claims and the treaties to one currency, and fit again.",
    )
    check(
        "unit of money",
        lambda each: figure(each.origin.scale),
        "Put the claims and the treaties of every line in one unit, and fit again. If a file does "
        f"not state its unit, give that as the unit of its {option('layout')}.",
    )
