"""Which of a job's fits are kept, and how a kept fit takes the place of a new one."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from numbers import Real
from pathlib import Path

from largeloss.claims import Claims
from largeloss.inference.keeping import kept_by
from largeloss.inference.pooling import Run
from largeloss.inference.settings import Task
from largeloss.jobs.cache import folder
from largeloss.jobs.cache.entry import from_entry, to_entry
from largeloss.jobs.cache.key import code_version, digest, key_of
from largeloss.jobs.cache.switch import cache_is_on
from largeloss.options.job import Job
from largeloss.reading.cells.sources import each_source

_LABEL_LENGTH = 16
#: An estimated threshold depends on the claims alone, so all such entries have one label.
_THRESHOLD_LABEL = "0"


def draws_kept(job: Job, seed: int) -> AbstractContextManager[None]:
    """A context in which the fits of a job use the cache, if a command has turned it on."""
    return kept_by(partial(_kept_or_new, job, seed) if cache_is_on() else None)


def may_have_draws(job: Job, seed: int) -> bool:
    """Whether the cache may hold a job's fit. This is known before the claims are read."""
    return cache_is_on() and folder.has_entries(_label(job, seed))


def kept_threshold(claims: Claims, estimate: Callable[[Claims], float]) -> float:
    """The threshold that ``estimate`` gives for some claims, from the cache if that is on."""
    if not cache_is_on():
        return estimate(claims)
    key = digest(code_version(), claims)
    if (content := folder.read(_THRESHOLD_LABEL, key)) is not None:
        return float(content)
    threshold = estimate(claims)
    folder.write(_THRESHOLD_LABEL, key, str(threshold).encode())
    return threshold


def _label(job: Job, seed: int) -> str:
    """What the entries of one job share. It only tells whether to import PyMC early.

    Files are known by their names alone, so that a job's folder can be moved.
    """
    names = [Path(each).name for each in each_source(job.source) if isinstance(each, str | Path)]
    return digest(code_version(), names, seed)[:_LABEL_LENGTH]


def _kept_or_new(job: Job, seed: int, task: Task, run_sampler: Callable[[], Run]) -> Run:
    """A task's run from the cache; or else a new run, which is then kept."""
    if not _is_kept(task):
        return run_sampler()
    label = _label(job, seed)
    key = key_of(task)
    if (content := folder.read(label, key)) is not None:
        return from_entry(content)
    run = run_sampler()
    folder.write(label, key, to_entry(run))
    return run


def _is_kept(task: Task) -> bool:
    """Whether a fit is worth keeping, and can be kept safely.

    The direct sampler is quick, and needs no PyMC. The draws of an estimated threshold can be the
    amounts of claims. The key does not cover the code of a user's own class.
    """
    has_given_threshold = isinstance(getattr(task.model, "threshold", None), Real)
    return task.settings.sampler != "direct" and has_given_threshold and not task.model.own_classes
