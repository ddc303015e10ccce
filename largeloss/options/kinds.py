"""The kinds of value that options take, and how each is written as a flag."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from largeloss._spelling import option
from largeloss._toml import from_toml, nested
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


def _policy_limits(name: str, text: str) -> Any:
    if "=" not in text:
        return text
    try:
        return {limit: float(share) for limit, share in (x.split("=") for x in text.split(","))}
    except ValueError:
        raise InputError(f"Write {option(name)} as listed or 1m=0.4,5m=0.6, not {text}.") from None


def _one_or_more(name: str, texts: list[str]) -> str | list[str]:
    return texts[0] if len(texts) == 1 else texts


def _exclusions(name: str, texts: list[str]) -> Any:
    rows = [int(text[4:]) for text in texts if re.fullmatch(r"row:\d+", text)]
    ids = [text for text in texts if not re.fullmatch(r"row:\d+", text)]
    return {"rows": rows, "ids": ids} if rows else _one_or_more(name, ids)


def _layout(name: str, texts: list[str]) -> dict[str, Any]:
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
POLICY_LIMITS = Kind(str, "listed|LIMIT=SHARE,...", _policy_limits)
LOADING = Kind(tuple[str, float], "PRINCIPLE SIZE")
NO_FLAG = Kind(None)
#: ``--programme`` or ``--layer``, and a job file's ``[[treaty]]`` tables.
TREATIES = Kind(None)
