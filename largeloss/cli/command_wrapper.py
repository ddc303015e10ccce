"""What all commands share: a job's flags, output, warnings and exit statuses."""

import inspect
import json
import re
import sys
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from largeloss._json import plain
from largeloss._outputs import Outputs, as_csv
from largeloss._spelling import spelt_for
from largeloss.cli import flags
from largeloss.cli.request import Request, is_saved_fit
from largeloss.errors import InputError
from largeloss.findings import Finding, Level, findings_to
from largeloss.jobs.cache.switch import NO_CACHE, cache_turned
from largeloss.options.job import Field
from largeloss.options.routes import Flags, Keys

if TYPE_CHECKING:
    import pandas as pd

#: The exit statuses. The last is the shells' own for Ctrl-C.
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130
#: Every control character but a tab and a line feed.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
#: What a result prints in front of a finding.
_LABEL = re.compile(r"^(Warning|Note): ")
_JSON = flags.parameter(
    "as_json", bool, typer.Option("--json", help="Print one JSON object and nothing else."), False
)
_NO_CACHE = flags.parameter(
    "no_cache",
    bool,
    typer.Option("--no-cache", envvar=NO_CACHE, help="Fit afresh, and keep no draws for later."),
    False,
)


@dataclass(frozen=True)
class Outcome:
    """What a command prints, as text and as JSON."""

    text: Iterable[object]
    #: A function, if it is slow to make.
    record: dict[str, Any] | Callable[[], dict[str, Any]]
    converged: bool = True


def command(
    app: typer.Typer, names: Mapping[str, Field], writes_job: bool = False, fits: bool = False
) -> Callable[[Callable[..., Outcome]], None]:
    """Register a command that takes the options ``names`` of a job as flags, beside its own.

    The function's first parameter gets those options, as a `Request`. If it ``writes_job``, its
    messages spell options as the keys of a job file, and its notes are left to that file. If it
    ``fits`` a job, it uses the cache of draws, and takes ``--no-cache``.
    """

    def register(function: Callable[..., Outcome]) -> None:
        name = function.__name__.replace("_", "-")
        _, *declared = inspect.signature(function).parameters.values()
        parameters = {p.name: p.replace(kind=p.KEYWORD_ONLY) for p in declared}
        shared = [p for p in flags.parameters(names) if p.name not in parameters]
        if fits:
            shared.append(_NO_CACHE)
        signature = inspect.Signature([*parameters.values(), *shared, _JSON])

        def run(as_json: bool, no_cache: bool = False, **typed: Any) -> None:
            def again(seed: int) -> str:
                return flags.as_typed(name, signature, names, typed | {"seed": seed})

            with _ending_well(), cache_turned(on=fits and not no_cache):
                with spelt_for(Flags(names, parameters)):
                    given = flags.job_of_flags(names, typed)
                request = Request(given, typed.get("programme"), typed.get("layer"), again)
                keys = None
                if writes_job or _has_job_file(request, typed):
                    keys = Keys([each for each, _ in given.items()])
                with spelt_for(Flags(names, parameters, keys)):
                    arguments = {each: typed[each] for each in parameters}
                    _show(lambda: function(request, **arguments), as_json, writes_job)

        run.__signature__ = signature  # type: ignore[attr-defined]
        run.__annotations__ = {p.name: p.annotation for p in signature.parameters.values()}
        app.command(name, help=function.__doc__)(run)

    return register


@contextmanager
def table_file(out: Path | None) -> Iterator[Callable[["pd.DataFrame"], None]]:
    """Yield a function that writes a table to ``out``, or does nothing if there is no ``out``.

    The path is checked at once, so that a bad one is refused before any long work.
    """
    with Outputs() as files:
        if out is not None:
            files.claim(out)
        yield lambda table: None if out is None else files.write(out, as_csv(table))


def _has_job_file(request: Request, typed: Mapping[str, Any]) -> bool:
    """Whether the command's options come from a job file, so that remedies should be its keys."""
    sources: list[Path] = [*filter(None, map(typed.get, ("file", "fit"))), *typed.get("files", ())]
    if any(source.suffix.lower() == ".toml" for source in sources):
        return True
    return any(map(is_saved_fit, sources)) and request.job_as_programme is not None


def _printable(text: object) -> str:
    """Text with its control characters escaped, so that a file cannot steer the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


@contextmanager
def _ending_well() -> Iterator[None]:
    """Turn bad input and Ctrl-C into one line and an exit status, in place of a traceback."""
    try:
        yield
    except BrokenPipeError:
        # Whoever read the output has had enough, and Typer ends quietly.
        raise
    except (InputError, OSError) as error:
        # An OSError is the machine's: a full disk under numba's cache, for one.
        typer.echo(f"Error: {_printable(error)}", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt as interruption:
        notes = getattr(interruption, "__notes__", ())
        typer.echo(_printable(" ".join(["Interrupted.", *notes])), err=True)
        raise typer.Exit(INTERRUPTED) from None


def _without(text: str, warned: Collection[str]) -> str:
    """A result's text without the lines that only repeat a warning which has been shown."""
    lines = text.split("\n")
    return "\n".join(line for line in lines if _LABEL.sub("", line.strip()) not in warned)


def _show(work: Callable[[], Outcome], as_json: bool, keeps_notes: bool) -> None:
    """Do a command's work, show each warning once as it comes, and print the outcome.

    If the command ``keeps_notes`` in a file, they are not shown, and the JSON has them apart.
    """
    warned: list[str] = []
    notes: list[str] = []

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if keeps_notes and isinstance(message, Finding) and message.level is Level.NOTE:
            notes.append(message)
        elif (text := _printable(message)) not in warned:
            warned.append(text)
            typer.echo(f"Warning: {text}", err=True)

    # A command has its process to itself, so it may show other libraries' warnings in our way.
    with findings_to(show), warnings.catch_warnings():
        warnings.showwarning = show
        outcome = work()
        if as_json:
            record = outcome.record() if callable(outcome.record) else outcome.record
            if keeps_notes:
                record = {**record, "notes": notes}
            every = dict.fromkeys([*map(_printable, record.get("warnings", ())), *warned])
            text = json.dumps(plain({**record, "warnings": list(every)}), indent=2)
        else:
            blocks = (_without(_printable(block), warned) for block in outcome.text)
            text = "\n\n".join(filter(None, blocks))
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
    if not outcome.converged:
        raise typer.Exit(NOT_CONVERGED)
