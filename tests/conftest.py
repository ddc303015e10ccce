import gc
import os
import sys
from functools import cache

import pytest
import typer.testing
from hypothesis import settings

import largeloss as ll
from largeloss import _forked, _parallel

# The workers and their subprocesses inherit these. Each worker has one core, so BLAS's own threads
# would only wait for each other.
for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(name, "1")
# glibc would hand each large array back to the system, and fault its pages in again for the next.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(2**25))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(2**29))
# No test touches the user's cache of draws, or passes by means of another test's fit. The tests of
# the cache turn it on again, in a folder of their own.
os.environ["LARGELOSS_NO_CACHE"] = "1"
# An editable package has no bytecode until it is written, so each subprocess would compile it.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# PyMC and matplotlib bring so many objects that the usual pace of collecting costs a lot.
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Typer's runner would build every command and its options again for each call, in 40 ms.
typer.testing._get_command = cache(typer.testing._get_command)

# The workers take whole files in this order, and then the others. With the long ones first, both
# finish together. The first two begin with different numba loops, so that on a cold cache each
# loop is compiled by one worker and loaded by the other.
FIRST = (
    "effects annual_terms differential contract saved_fits job report docs reproducible docstrings "
    "own_classes cluster commands paper_form in_pymc checks mixture benchmarks results "
    "point_process architecture layouts released_job released_submissions random_jobs basis "
    "options outputs bridge gaps remedies sections methods"
)


def pytest_collection_modifyitems(items):
    places = {f"test_{name}": place for place, name in enumerate(FIRST.split())}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))


def pytest_collection_finish():
    """What the imports made stays to the end, so the collector need not look at it again."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """Where the workers fill both cores, a second process only repeats work and copies memory.

    So they fork only for the tests marked ``forks``. This is a hook, so that it holds for the
    fixtures of every scope.
    """
    may_fork = item.get_closest_marker("forks") or "PYTEST_XDIST_WORKER" not in os.environ
    _forked.cores = _parallel.cores if may_fork else lambda: 1


@pytest.fixture(autouse=True)
def young_garbage_collected():
    """Despite the slow pace, a warning from a destructor fails the test that caused it."""
    yield
    gc.collect(1)


@pytest.fixture(scope="session")
def danish():
    return ll.datasets.danish()


@pytest.fixture(scope="session")
def fit_of(danish):
    """A model's fit of the Danish claims, made once."""
    fitted = cache(lambda model, sampler: ll.fit(model, danish, sampler, seed=1))
    return lambda model, sampler="nuts": fitted(model, sampler)


@pytest.fixture(scope="session")
def danish_fit(fit_of):
    """The same, for the plain point process."""
    return lambda threshold=10, sampler="nuts": fit_of(ll.PointProcess(threshold), sampler)
