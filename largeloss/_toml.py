"""Values as a job file writes them."""

import datetime as dt
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any


def as_toml(value: Any) -> str:
    """Write a value as TOML, on one line."""
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_key(k)} = {as_toml(item)}' for k, item in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, float):
        return f"{value:_.0f}" if value.is_integer() else repr(float(value))
    if isinstance(value, dt.date):
        value = str(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: Any) -> str:
    return str(name) if re.fullmatch(r"[a-z_]+", str(name)) else as_toml(str(name))


def from_toml(text: str) -> Any:
    """The value that a text spells; or the text itself, if it spells none."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def dotted(table: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each innermost value of nested tables, by its dotted key."""
    for name, value in table.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{key}", item) for key, item in dotted(value))
        else:
            yield name, value


def nested(pairs: Mapping[str, Any]) -> dict[str, Any]:
    """Build nested tables from dotted keys: ``{"a.b": 1}`` becomes ``{"a": {"b": 1}}``."""
    top: dict[str, Any] = {}
    for key, value in pairs.items():
        *parents, name = key.split(".")
        table = top
        for parent in parents:
            if not isinstance(table.get(parent), dict):
                table[parent] = {}
            table = table[parent]
        table[name] = value
    return top
