"""How an option is spelt on the command line, and in a job file."""

import re
import shlex
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from largeloss._toml import as_toml, dotted
from largeloss.options import kinds
from largeloss.options.job import FITTED, Field, find

_NEEDS_NO_QUOTES = re.compile(r"[\w+=:./-]+", re.ASCII)
#: A variable, a command, an escape, or an event of the shell's history.
_EXPANDED_IN_DOUBLE_QUOTES = re.compile(r"\$[\w{(\[$@*#?!-]|`|\\|![^\s=]")


def flag(name: str, value: Any = None) -> str:
    """Return an option as it is typed: ``--floor``, ``--outside drop`` or ``--no-trend``."""
    word = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{word}" if value else f"--no-{word}"
    if value is None:
        return f"--{word}"
    if isinstance(value, tuple):
        return f"--{word} {' '.join(map(_typed, value))}"
    if name == "layout":
        value = [f"{key}={x if isinstance(x, str) else as_toml(x)}" for key, x in dotted(value)]
    elif name == "revalue":
        value = [f"{day}={factor:.15g}" for day, factor in value.items()]
    elif isinstance(value, Mapping):
        value = [*(f"row:{row}" for row in value.get("rows", ())), *value.get("ids", ())]
    return " ".join(
        f"--{word} {_typed(x)}" for x in (value if isinstance(value, list) else [value])
    )


def _typed(value: Any) -> str:
    return quoted(f"{value:.15g}" if isinstance(value, float) else str(value))


def quoted(word: str) -> str:
    """Return one argument as it is typed: bare if it can be, and else in double quotes.

    The Command Prompt knows no other quotes, and every shell accepts them. But a Unix shell would
    still expand ``"US$m"``, so there such a word gets single quotes.
    """
    if _NEEDS_NO_QUOTES.fullmatch(word):
        return word
    if sys.platform == "win32":
        # The Command Prompt takes two double quotes as one, and a last backslash as an escape.
        return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
    if _EXPANDED_IN_DOUBLE_QUOTES.search(word):
        return shlex.quote(word)
    return '"' + word.replace('"', '\\"') + '"'


def key(each: Field, value: Any = None) -> str:
    """Return an option as a line of a job file, with its table if two tables have such a key."""
    if each.option.kind is kinds.TREATIES:
        return "`[[treaty]]`"
    if each.option.kind is kinds.ALTERNATIVES:
        return "`[[option]]`"
    if each.option.kind is kinds.LAYOUT and value is not None:
        return " and ".join(f"`layout.{key} = {as_toml(x)}`" for key, x in dotted(value))
    line = f"`{each.name} = {'...' if value is None else as_toml(value)}`"
    return f"{line} under [{each.table}]" if each.option.other_name else line


@dataclass(frozen=True)
class Keys:
    """Spells options as keys of a job file, except the ``overridden``, which came another way."""

    overridden: Collection[Field] = ()

    def __call__(self, name: str, value: Any) -> str | None:
        each = find(name)
        return None if each is None or each in self.overridden else key(each, value)


@dataclass(frozen=True)
class Flags:
    """Spells options as the flags of one command."""

    #: The options of a job that the command takes, by the names of their flags.
    names: Mapping[str, Field] = field(default_factory=dict)
    #: The command's further flags, which are no options of a job.
    command_flags: Collection[str] = ()
    #: How to spell the keys of the job file, if the command was given one.
    keys: Keys | None = None

    def __call__(self, name: str, value: Any) -> str | None:
        if self.keys is not None and (spelt := self.keys(name, value)) is not None:
            return spelt
        each = find(name)
        if each is not None and each.option.kind in (kinds.NO_FLAG, kinds.ALTERNATIVES):
            return f"{key(each, value)} in a job file"
        for word, taken in self.names.items():
            if taken == each:
                return flag(word, value)
        if name in self.command_flags:
            return flag(name, value)
        if each is None:
            return None
        command = "fit" if each.table in FITTED else "price"
        return f"{flag(each.name, value)} (of largeloss {command})"
