"""What all commands share: a job's flags, output, warnings and exit statuses."""

import inspect
import json
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from largeloss._json import plain
from largeloss._outputs import Outputs, as_csv
from largeloss._spelling import spelt_for
from largeloss.cli import flags
from largeloss.cli.request import Request, is_saved_fit
from largeloss.cli.summary import Summary, show_everything, show_summary, without_findings
from largeloss.cli.terminal import Verbatim, printable, write, write_finding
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
_JSON = flags.parameter(
    "as_json", bool, typer.Option("--json", help="Print one JSON object and nothing else."), False
)
_VERBOSE = flags.parameter(
    "verbose", bool, typer.Option("--verbose", "-v", help="Print every table and finding."), False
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
    #: The short form of ``text``, for a command that takes ``--verbose``.
    summary: Summary | None = None


def command(
    app: typer.Typer,
    names: Mapping[str, Field],
    writes_job: bool = False,
    fits: bool = False,
    summarises: bool = False,
) -> Callable[[Callable[..., Outcome]], None]:
    """Register a command that takes the options ``names`` of a job as flags, beside its own.

    The function's first parameter gets those options, as a `Request`. If it ``writes_job``, its
    messages spell options as the keys of a job file, and its notes are left to that file. If it
    ``fits`` a job, it uses the cache of draws, and takes ``--no-cache``. If it ``summarises``, its
    outcome has a `Summary`, and it takes ``--verbose``.
    """

    def register(function: Callable[..., Outcome]) -> None:
        name = function.__name__.replace("_", "-")
        _, *declared = inspect.signature(function).parameters.values()
        parameters = {p.name: p.replace(kind=p.KEYWORD_ONLY) for p in declared}
        shared = [p for p in flags.parameters(names) if p.name not in parameters]
        if fits:
            shared.append(_NO_CACHE)
        if summarises:
            shared.append(_VERBOSE)
        signature = inspect.Signature([*parameters.values(), *shared, _JSON])

        def run(as_json: bool, no_cache: bool = False, verbose: bool = False, **typed: Any) -> None:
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
                    work = partial(function, request, **arguments)
                    if summarises and not as_json:
                        outcome = _show_answer_first(work, verbose)
                    else:
                        outcome = _show(work, as_json, writes_job)
            if not outcome.converged:
                raise typer.Exit(NOT_CONVERGED)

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
        typer.echo(f"Error: {printable(error)}", err=True)
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt as interruption:
        notes = getattr(interruption, "__notes__", ())
        typer.echo(printable(" ".join(["Interrupted.", *notes])), err=True)
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def _messages_to(receiver: Callable[[str], None]) -> Iterator[None]:
    """Give ``receiver`` each finding, and each warning of another library, once."""
    seen: set[str] = set()

    def receive(message: Warning | str, *details: Any, **more: Any) -> None:
        text = message if isinstance(message, Finding) else str(message)
        if text not in seen:
            seen.add(text)
            receiver(text)

    # A command has its process to itself, so it may show other libraries' warnings in our way.
    with findings_to(receive), warnings.catch_warnings():
        warnings.showwarning = receive
        yield


def _show_answer_first(work: Callable[[], Outcome], verbose: bool) -> Outcome:
    """Do a command's work, and print its answer before its findings."""
    warned: list[str] = []
    try:
        with _messages_to(warned.append):
            outcome = work()
    except BaseException:
        # There is no answer to wait for, and a finding may explain why.
        for message in warned:
            write_finding(message)
        raise
    assert outcome.summary is not None
    if verbose:
        show_everything(outcome.text, outcome.summary, warned)
    else:
        show_summary(outcome.summary, warned)
    return outcome


def _show(work: Callable[[], Outcome], as_json: bool, keeps_notes: bool) -> Outcome:
    """Do a command's work, show each finding as it comes, and print the outcome.

    If the command ``keeps_notes`` in a file, they are not shown, and the JSON has them apart.
    """
    warned: list[str] = []
    notes: list[str] = []

    def show(message: str) -> None:
        if keeps_notes and isinstance(message, Finding) and message.level is Level.NOTE:
            notes.append(message)
        else:
            warned.append(message)
            write_finding(message)

    with _messages_to(show):
        outcome = work()
        if as_json:
            record = outcome.record() if callable(outcome.record) else outcome.record
            if keeps_notes:
                record = {**record, "notes": notes}
            every = dict.fromkeys(map(printable, [*record.get("warnings", ()), *warned]))
            text = json.dumps(plain({**record, "warnings": list(every)}), indent=2)
        else:
            blocks = (without_findings(str(block), warned) for block in outcome.text)
            text = "\n\n".join(filter(None, blocks))
    write(Verbatim(text), sys.stdout)
    return outcome
