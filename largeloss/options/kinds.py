"""The kinds of value that options take, and how each is written as a flag."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from largeloss._spelling import option
from largeloss.errors import InputError


def _as_given(name: str, value: Any) -> Any:
    return value


@dataclass(frozen=True, eq=False)
class Kind:
    """How a value comes from the command line, and from a job file."""

    #: The type that the command line parses; None if there is no flag.
    flag_type: Any
    metavar: str | None = None
    #: From the option's name and what was parsed, to its value.
    from_flag: Callable[[str, Any], Any] = _as_given
    #: Whether False turns it off, which is ``--no-...`` as a flag.
    can_be_off: bool = False
    #: Whether text names a file, or a sheet of the claims' workbook.
    names_file: bool = False


def _number_or_name(name: str, text: str) -> float | str:
    if re.fullmatch(r"[\d.]+(,[\d.]+)+", text):
        raise InputError(f"Write {text} without thousands separators, and with a decimal point.")
    try:
        return float(text)
    except ValueError:
        return text


def _shares(name: str, text: str) -> list[float]:
    try:
        return [float(share) for share in text.split(",")]
    except ValueError:
        raise InputError(f"Write {option(name)} as 0.35,0.6,0.85,1, not {text}.") from None


def _rates(name: str, texts: list[str]) -> dict[str, float]:
    pairs = [re.split("[=:]", pair, maxsplit=1) for text in texts for pair in text.split(",")]
    try:
        return {code.strip(): float(value) for code, value in pairs}
    except ValueError:
        raise InputError(
            f"Write {option(name)} as EUR=1,USD=0.92, not {','.join(texts)}."
        ) from None


TEXT = Kind(str)
TEXTS = Kind(list[str])
NUMBER = Kind(float)
WHOLE = Kind(int)
SWITCH = Kind(bool)
COLUMN = Kind(str, "COLUMN")
COLUMNS = Kind(list[str], "COLUMN")
#: A column that is looked for unless it is turned off.
FOUND_COLUMN = Kind(str, "COLUMN", can_be_off=True)
NUMBER_OR_COLUMN = Kind(str, "NUMBER|COLUMN", _number_or_name)
TABLE = Kind(str, "TABLE", names_file=True)
NUMBER_OR_TABLE = Kind(str, "NUMBER|TABLE", _number_or_name, names_file=True)
PERIOD = Kind(tuple[str, str], "FIRST LAST")
RANGE = Kind(tuple[float, float], "LOW HIGH")
SHARES = Kind(str, "A,B,...", _shares)
RATES = Kind(list[str], "CODE=VALUE", _rates)
LOADING = Kind(tuple[str, float], "PRINCIPLE SIZE")
NO_FLAG = Kind(None)
#: ``--programme`` or ``--layer``, and a job file's ``[[treaty]]`` tables.
TREATIES = Kind(None)
