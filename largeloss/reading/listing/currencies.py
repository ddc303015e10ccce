"""The currencies of a listing's rows, and their rates into one currency."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from largeloss._arguments import Array, number
from largeloss._spelling import option
from largeloss.errors import InputError, comma_list
from largeloss.findings import Remedy
from largeloss.notation.currencies import currency_code, distinct_currencies, names_currency
from largeloss.reading.cells.grid import Grid
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.vocabulary import Options, leaving_out
from largeloss.reading.values.amounts import written_currencies
from largeloss.reading.values.names import wording

#: A currency that a column's name spells out, as in "Losses (2020 euro)".
_SPELLED_OUT = re.compile(r"\b(euros?|dollars?|pounds|sterling|francs|yen|kron[eo]r)\b")


def exchange_rates(
    choice: ColumnChoice, claims: Grid, in_amounts: list[str], options: Options
) -> Array | float:
    """Return each row's rate into the common currency, or 1 if the user has given no rates.

    ``in_amounts`` has the currencies that are written in the amounts' own cells.
    """
    by_row = claims[choice.roles["currency"]].text() if "currency" in choice.roles else None
    if options.get("rates") is None:
        _audit_mixture(choice, in_amounts, by_row)
        return 1.0
    rates = _checked_rates(options["rates"])
    if by_row is None:
        if not in_amounts:
            raise InputError(
                f"{option('rates')} is given, but no column has currencies. Name it with "
                f"{option('currency')}."
            )
        by_row = _currencies_in_amounts(choice, claims)
    places, currencies = pd.factorize(by_row)
    for place, currency in enumerate(currencies):
        if currency_code(currency) not in rates:
            raise _no_rate(claims.rows[np.argmax(places == place)], currency, options)
    shown = ", ".join(f"{code} at {rate:g}" for code, rate in rates.items())
    choice.log.note(f"Amounts are converted: {shown}.", *choice.amount_names, code="converted")
    return np.array([rates[currency_code(currency)] for currency in currencies])[places]


def _audit_mixture(choice: ColumnChoice, in_amounts: list[str], by_row: pd.Series | None) -> None:
    """Doubt amounts in several currencies, unless their column's name says it is converted."""
    in_column = () if by_row is None else by_row.unique()
    currencies = distinct_currencies([*in_amounts, *in_column])
    if len(currencies) <= 1:
        return
    name = choice.amount_name
    is_in_one = names_currency(name) or _SPELLED_OUT.search(wording(name))
    if is_in_one and not in_amounts and not choice.is_named("currency"):
        choice.log.note(
            f"The claims have several currencies; {name!r} is taken as converted.",
            name,
            code="taken-as-converted",
        )
        return
    remedy = Remedy({"rates": None})
    choice.log.doubt(
        f"The amounts are in mixed currencies ({comma_list(currencies, 6)}) and are not "
        f"converted. Give the value of each in one currency as {remedy}.",
        name if by_row is None else choice.name_of("currency"),
        code="mixed-currencies",
        remedy=remedy,
    )


def _checked_rates(given: object) -> dict[str, float]:
    """Check the user's rates, and return them by currency code."""
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(
            f'{option("rates")} takes a value by currency, as {{"EUR": 1, "USD": 0.92}}, not '
            f"{given!r}."
        )
    return {
        currency_code(currency): number(f"The rate for {currency}", rate, above=0)
        for currency, rate in given.items()
    }


def _currencies_in_amounts(choice: ColumnChoice, claims: Grid) -> pd.Series:
    """Return each row's currency, from the first of its amounts that is written with one."""
    by_row, *others = (written_currencies(claims[i].text()) for i in choice.amount)
    for other in others:
        by_row = by_row.mask(by_row == "", other)
    return by_row


def _no_rate(row: int, currency: str, options: Options) -> InputError:
    if not currency:
        return InputError(
            f"Row {row} has no currency for {option('rates')}. Add it, or leave the row out with "
            f"{leaving_out([row], options)}."
        )
    return InputError(
        f"Row {row} has the currency {currency!r}, which {option('rates')} lacks. Add it."
    )
