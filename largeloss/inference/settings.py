"""What a sampler is given, and what it returns."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.models import Model

#: For each chain, the draws that are kept, and those that tune the sampler first.
DEFAULT_DRAWS = 1000
DEFAULT_TUNE = 500
DEFAULT_TARGET_ACCEPT = 0.9

#: Draws by name, each with the names of its further axes. The chains are laid end to end.
type Variables = dict[str, tuple[tuple[str, ...], Array]]


@dataclass(frozen=True)
class Settings:
    """How a fit was sampled. A setting that its sampler does not have is None."""

    sampler: str
    draws: int
    chains: int
    seed: int
    tune: int | None = None
    target_accept: float | None = None
    thin: int | None = None
    backend: str | None = None


class Task(NamedTuple):
    """One fit to make. It pickles, so that an executor can take it."""

    model: Model
    claims: Claims
    settings: Settings


class Sampled(NamedTuple):
    """Draws with the chains end to end, and the sampler's statistics by ``(chain, draw)``."""

    variables: Variables
    stats: dict[str, Array]


#: A function that is called from time to time with the share of the work that is done.
type Progress = Callable[[float], None]


@contextmanager
def progress_bar(show: bool | None, doing: str = "Sampling") -> Iterator[Progress]:
    """Draw a bar on standard error, and yield the function that moves it.

    If ``show`` is None, the bar shows only in a terminal or a notebook. ``doing`` is its label.
    """
    notebook = "ipykernel" in sys.modules
    if show is None:
        show = notebook or (sys.stderr is not None and sys.stderr.isatty())
    # A windowed program has no standard error.
    if not show or sys.stderr is None:
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    if notebook:
        # Rich's live display needs ipywidgets there; a carriage return needs nothing.
        def write(share: float) -> None:
            print(f"\r{doing} {'#' * int(30 * share):.<30} {share:4.0%}", end="", file=sys.stderr)

        write(0.0)
        yield write
        print("\r" + " " * 50 + "\r", end="", file=sys.stderr)
        return
    # Without a thread to refresh it, the work may fork.
    with Bar(
        console=Console(stderr=True), transient=sys.stderr.isatty(), auto_refresh=False
    ) as bar:
        task = bar.add_task("Preparing", total=None)

        def move(share: float) -> None:
            bar.update(task, description=doing, total=1.0, completed=share, refresh=True)

        yield move
        move(1.0)
