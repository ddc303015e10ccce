"""What all commands share: groups of options, output, warnings and exit statuses."""

import inspect
import json
import re
import shlex
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from largeloss._json import plain
from largeloss.errors import InputError, LargeLossWarning

BAD_INPUT, NOT_CONVERGED = 2, 3
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_JSON = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]

#: Remedies in Python's terms, and the flags that do the same.
_AS_FLAGS = {
    "movements=True": "--movements",
    "movements=False": "--no-movements",
    'outside="drop"': "--outside drop",
    "add YearAR1": "add --year-effects",
    "add Trend or YearAR1": "add --trend or --year-effects",
    "add Season or YearAR1": "add --year-effects",
    ', or add Trend(on="sigma")': "",
    "Fit it with effects=[ByType()]": "Fit it with --by-type",
    "Fit develop(claims) instead": "Use --develop, or give --pattern",
    "Look at blend(fit)": "Look at the report's blend",
}
#: The name of every option of any command, to turn the library's ``period=`` into ``--period``.
_flags: set[str] = set()


@dataclass(frozen=True)
class Outcome:
    """What a command prints, as text and as JSON."""

    text: Iterable[object]
    #: A function, if it is slow to make.
    record: dict[str, Any] | Callable[[], dict[str, Any]]
    converged: bool = True


def command(
    app: typer.Typer, **groups: Callable[..., Any]
) -> Callable[[Callable[..., Outcome]], None]:
    """Register a command. Each group is a function of options that several commands share.

    The group's options are added to the command's, and its result is passed under its name.
    A parameter called ``typed`` gets a function that gives the command as it was typed, and one
    called ``source`` gets the claims file.
    """

    def register(function: Callable[..., Outcome]) -> None:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}
        name = function.__name__.replace("_", "-")
        wanted = inspect.signature(function).parameters
        own = [p for p in wanted.values() if p.name not in (*groups, "typed", "source")]
        shared = [p for parameters in members.values() for p in parameters.values()]
        as_json = inspect.Parameter(
            "as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_JSON
        )
        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared, as_json)]
        _flags.update(p.name for p in parameters)

        def work(given: dict[str, Any]) -> Outcome:
            typed = (
                {"typed": partial(_typed, name, parameters, dict(given))}
                if "typed" in wanted
                else {}
            )
            typed |= {"source": given["file"]} if "source" in wanted else {}
            results = {
                name: groups[name](**{option: given.pop(option) for option in options})
                for name, options in members.items()
            }
            return function(**given, **results, **typed)

        def run(as_json: bool, **given: Any) -> None:
            _run(lambda: work(given), as_json)

        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        app.command(name, help=function.__doc__)(run)

    return register


def for_terminal(text: object) -> str:
    """Text with arguments spelt as flags, and no control character from a user's file."""

    def flag(match: re.Match[str]) -> str:
        return f"--{match[1].replace('_', '-')}" if match[1] in _flags else match[0]

    flagged = re.sub(r"\b(\w+)=(?=[\s,;:)]|\.(?!\d)|$)", flag, str(text))
    flagged = re.sub(r"\b(date|type)=False", r"--no-\1", flagged)
    for call, flag_name in _AS_FLAGS.items():
        flagged = flagged.replace(call, flag_name)
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], flagged)


def _typed(
    name: str, parameters: list[inspect.Parameter], given: dict[str, Any], **settled: Any
) -> str:
    """A command as it would be typed again, with files by their names alone."""
    words = ["largeloss", name]
    values = given | settled
    for parameter in parameters:
        key = parameter.name
        value = values.get(parameter.name)
        if value is None or value == parameter.default or key == "out":
            continue
        flag = key.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
            continue
        for item in value if isinstance(value, list) else [value]:
            words += [f"--{flag}"] * (parameter.default is not parameter.empty)
            is_file = isinstance(item, Path) or key == "floor"
            shown = Path(item).name if is_file else item
            words += map(str, item if isinstance(item, tuple) else [shown])
    return shlex.join(words)


def _run(work: Callable[[], Outcome], as_json: bool) -> None:
    said: list[str] = []

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if (text := for_terminal(message)) not in said:
            said.append(text)
            typer.echo(f"Warning: {text}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", LargeLossWarning)
        warnings.showwarning = show
        try:
            outcome = work()
            text = "" if as_json else "\n\n".join(map(for_terminal, outcome.text))
            record = outcome.record if as_json else {}
            record = record() if callable(record) else record
        except InputError as error:
            typer.echo(f"Error: {for_terminal(error)}", err=True)
            raise typer.Exit(BAD_INPUT) from None
    if as_json:
        every = [*map(for_terminal, record.get("warnings", ())), *said]
        text = json.dumps(plain({**record, "warnings": list(dict.fromkeys(every))}), indent=2)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    if not outcome.converged:
        raise typer.Exit(NOT_CONVERGED)


def for_job(text: object) -> str:
    """The same, for a reader who has a job file: its keys are the flags' names."""
    return re.sub(
        r"--(?!no-)([a-z]+(?:-[a-z]+)*)",
        lambda m: f"“{m[1].replace('-', '_')}”",
        for_terminal(text),
    )
