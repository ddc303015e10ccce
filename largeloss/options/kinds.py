"""The kinds of value that options take, and how each is read from a flag or a job file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from largeloss._spelling import option
from largeloss._toml import from_toml, nested
from largeloss.errors import InputError
from largeloss.notation.amounts import as_amount, read_amount
from largeloss.notation.shares import as_shares, read_share

_ROW = "row:"


def _as_parsed(name: str, value: Any) -> Any:
    return value


def _as_written(value: Any) -> Any:
    return value


@dataclass(frozen=True, eq=False)
class Kind:
    """How a value comes from the command line, and from a job file."""

    #: The type that the command line parses; None if there is no flag.
    flag_type: Any
    metavar: str | None = None
    #: From the option's name and what the command line parsed, to the option's value.
    from_flag: Callable[[str, Any], Any] = _as_parsed
    #: Whether False turns the option off, which is ``--no-...`` as a flag.
    can_be_off: bool = False
    #: Whether text names a file, or a sheet of the claims' workbook.
    names_file: bool = False
    #: Turns text such as "10%" or "5m" into its number, on every route. It leaves any other value
    #: as it is, to be checked where the option is used.
    from_notation: Callable[[Any], Any] = _as_written


def _number(text: str, read: Callable[[str], float | None]) -> float | None:
    """Return a flag's number, written as Python writes it or in a notation; or else None."""
    try:
        return float(text)
    except ValueError:
        return read(text)


def _amount(name: str, text: str) -> float:
    amount = _number(text, read_amount)
    if amount is None:
        raise InputError(f"Write {option(name)} as 2500000 or 2.5m, not {text}.")
    return amount


def _share(name: str, text: str) -> float:
    share = _number(text, read_share)
    if share is None:
        raise InputError(f"Write {option(name)} as 0.1 or 10%, not {text}.")
    return share


def _number_or_name(name: str, text: str) -> float | str:
    """Return a flag's text as a number if it is one, and else as the name of a column or table."""
    if re.fullmatch(r"[\d.]+(,[\d.]+)+", text):
        raise InputError(f"Write {text} without thousands separators, and with a decimal point.")
    try:
        return float(text)
    except ValueError:
        return text


def _amount_unless_name(value: Any) -> Any:
    """Return "500k" as its number. A column or a sheet may be called "2024" or "Unlimited"."""
    could_be_name = not isinstance(value, str) or value.isdecimal() or not re.search(r"\d", value)
    return value if could_be_name else as_amount(value)


def _shares(name: str, text: str) -> list[float]:
    try:
        return [_share(name, share) for share in text.split(",")]
    except InputError:
        raise InputError(f"Write {option(name)} as 0.35,0.6,0.85,1, not {text}.") from None


def _years(name: str, texts: list[str]) -> list[int]:
    """Return the years of flags such as "2011" and "2012,2013"."""
    try:
        return [int(year) for text in texts for year in text.split(",")]
    except ValueError:
        raise InputError(f"Write {option(name)} as 2011,2012, not {','.join(texts)}.") from None


def _rates(name: str, texts: list[str]) -> dict[str, float]:
    pairs = [re.split("[=:]", pair, maxsplit=1) for text in texts for pair in text.split(",")]
    try:
        return {code.strip(): float(value) for code, value in pairs}
    except ValueError:
        raise InputError(
            f"Write {option(name)} as EUR=1,USD=0.92, not {','.join(texts)}."
        ) from None


def _revaluations(name: str, texts: list[str]) -> dict[str, float]:
    """Return flags such as "2023-03-01=1.4" as the factor for each date."""
    pairs = [pair.split("=") for text in texts for pair in text.split(",")]
    try:
        factors = {day.strip(): float(factor) for day, factor in pairs}
    except ValueError:
        raise InputError(
            f"Write {option(name)} as 2023-03-01=1.4 for a rise of 40%, not {','.join(texts)}."
        ) from None
    if len(factors) < len(pairs):
        raise InputError(f"{option(name)} has a date twice. Give one factor for each date.")
    return factors


def _dates_as_text(value: Any) -> Any:
    """Return a table by date with text for its keys, as a job file and a saved fit hold it."""
    if not isinstance(value, Mapping):
        return value
    by_text = {str(day): factor for day, factor in value.items()}
    # A date that is given twice must reach the reader, which refuses it.
    return by_text if len(by_text) == len(value) else value


def _policy_limits(name: str, text: str) -> str | dict[str, float]:
    """Return a word such as "listed" as it is, and "1m=40%,5m=60%" as the share of each limit."""
    if "=" not in text:
        return text
    pairs = [pair.split("=") for pair in text.split(",")]
    try:
        return {limit: _share(name, share) for limit, share in pairs}
    except ValueError:
        raise InputError(f"Write {option(name)} as listed or 1m=0.4,5m=0.6, not {text}.") from None


def _shares_by_name(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    return {name: as_shares(share) for name, share in value.items()}


def _loading(name: str, texts: tuple[str, str]) -> tuple[str, float]:
    principle, size = texts
    return principle, _share(name, size)


def _one_or_more(name: str, texts: list[str]) -> str | list[str]:
    return texts[0] if len(texts) == 1 else texts


def _exclusions(name: str, texts: list[str]) -> Any:
    """Return a column's name, a list of ids, or ``rows`` and ``ids`` if any text is "row:7"."""
    numbered = [text for text in texts if re.fullmatch(rf"{_ROW}\d+", text)]
    ids = [text for text in texts if text not in numbered]
    if not numbered:
        return _one_or_more(name, ids)
    return {"rows": [int(text.removeprefix(_ROW)) for text in numbered], "ids": ids}


def _layout(name: str, texts: list[str]) -> dict[str, Any]:
    """Return texts such as "premium.unit=1000" as nested tables."""
    pairs = [text.partition("=") for text in texts]
    if not all(sign and "." in key for key, sign, _ in pairs):
        raise InputError(f"Write {option(name)} as premium.unit=1000, not {' '.join(texts)}.")
    return nested({key.strip(): from_toml(value) for key, _, value in pairs})


TEXT = Kind(str)
TEXTS = Kind(list[str])
SHEETS = Kind(list[str], "SHEET", _one_or_more)
EXCLUSIONS = Kind(list[str], "COLUMN|ID|row:N", _exclusions)
LAYOUT = Kind(list[str], "TABLE.PART=VALUE", _layout)
NUMBER = Kind(float)
WHOLE = Kind(int)
SWITCH = Kind(bool)
#: An amount of money, such as 2500000 or "2.5m".
AMOUNT = Kind(str, "AMOUNT", _amount, from_notation=as_amount)
#: A share or a rate, such as 0.1 or "10%". A job file may give a list of them.
SHARE = Kind(str, "SHARE", _share, from_notation=as_shares)
SHARES = Kind(str, "A,B,...", _shares, from_notation=as_shares)
COLUMN = Kind(str, "COLUMN")
COLUMNS = Kind(list[str], "COLUMN")
#: A column that is looked for unless it is turned off.
FOUND_COLUMN = Kind(str, "COLUMN", can_be_off=True)
AMOUNT_OR_COLUMN = Kind(str, "AMOUNT|COLUMN", _number_or_name, from_notation=_amount_unless_name)
TABLE = Kind(str, "TABLE", names_file=True)
NUMBER_OR_TABLE = Kind(str, "NUMBER|TABLE", _number_or_name, names_file=True)
AMOUNT_OR_TABLE = Kind(
    str, "AMOUNT|TABLE", _number_or_name, names_file=True, from_notation=_amount_unless_name
)
YEARS = Kind(list[str], "YEAR,...", _years)
PERIOD = Kind(tuple[str, str], "FIRST LAST")
RANGE = Kind(tuple[float, float], "LOW HIGH")
RATES = Kind(list[str], "CODE=VALUE", _rates)
REVALUATIONS = Kind(list[str], "DATE=FACTOR", _revaluations, from_notation=_dates_as_text)
POLICY_LIMITS = Kind(str, "listed|LIMIT=SHARE,...", _policy_limits, from_notation=_shares_by_name)
LOADING = Kind(tuple[str, str], "PRINCIPLE SIZE", _loading, from_notation=as_shares)
NO_FLAG = Kind(None)
#: ``--programme`` or ``--layer``, and a job file's ``[[treaty]]`` tables.
TREATIES = Kind(None)
#: A job file's ``[[option]]`` tables.
ALTERNATIVES = Kind(None)
