"""A job's options as flags. Nothing heavy is imported here."""

import inspect
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from largeloss.errors import InputError
from largeloss.options import kinds
from largeloss.options.job import TABLES, Field, Job
from largeloss.options.routes import flag, quoted


def parameter(name: str, of_type: Any, option: Any, default: Any = None) -> inspect.Parameter:
    """A flag, as Typer reads it from a signature."""
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[of_type, option]
    )


def parameters(names: Mapping[str, Field]) -> Iterator[inspect.Parameter]:
    """The flags of these options. Each is None unless it is given."""
    for name, each in names.items():
        kind = each.option.kind
        panel: dict[str, Any] = {"rich_help_panel": TABLES[each.table].__doc__}
        if kind is kinds.TREATIES:
            yield parameter(name, Path | None, Option(help="A TOML file of treaties.", **panel))
            text = 'A layer such as "150 xs 50". Repeatable.'
            yield parameter("layer", list[str] | None, Option(help=text, **panel))
        if kind.flag_type is None:
            continue
        words = [f"{flag(name, True)}/{flag(name, False)}" if kind is kinds.SWITCH else flag(name)]
        if each.option.other_name not in ("", name):
            words.append(flag(each.option.other_name))
        text = each.option.help
        if getattr(kind.flag_type, "__origin__", None) is list:
            text += " Repeatable."
        shown = Option(*words, help=text, metavar=kind.metavar, **panel)
        yield parameter(name, kind.flag_type | None, shown)
        if kind.can_be_off:
            off = Option(flag(name, False), help="Read without that column.", **panel)
            yield parameter(f"no_{name}", bool, off, default=False)


def job_of_flags(names: Mapping[str, Field], typed: Mapping[str, Any]) -> Job:
    """The options that were typed as flags, as a job. The treaties are left to `Request`."""

    def value(name: str, kind: kinds.Kind) -> Any:
        given = typed.get(name)
        if typed.get(f"no_{name}"):
            if given is not None:
                raise InputError(f"Give {flag(name)} or {flag(name, False)}, not both.")
            return False
        if kind.flag_type is None or given in (None, []):
            return None
        return kind.from_flag(names[name].path, given)

    return Job.of(None, [(each, value(name, each.option.kind)) for name, each in names.items()])


def as_typed(
    command: str,
    signature: inspect.Signature,
    names: Mapping[str, Field],
    typed: Mapping[str, Any],
) -> str:
    """A command as it would be typed again, with files by their names alone."""
    words = ["largeloss", command]
    for name, each in signature.parameters.items():
        value = typed.get(name)
        if value is None or value == each.default or name == "out":
            continue
        if isinstance(value, bool):
            words.append(flag(name, value))
            continue
        names_file = name in names and names[name].option.kind.names_file
        is_flag = each.default is not each.empty
        for item in value if isinstance(value, list) else [value]:
            if is_flag:
                words.append(flag(name))
            if isinstance(item, tuple):
                words += map(str, item)
            else:
                words.append(Path(item).name if names_file or isinstance(item, Path) else str(item))
    return " ".join(map(quoted, words))
