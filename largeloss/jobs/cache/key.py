"""The key of a fit: a digest of all that the sampler is given, and of the code that samples.

The key is made from the claims and the model as they reach the sampler, and not from a job's
options. So a new option needs no entry here, and one that changes nothing costs no fit.
"""

import dataclasses
import datetime as dt
import hashlib
import platform
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from largeloss.claims import Claims
from largeloss.inference.settings import Task
from largeloss.models.frozen import encode

#: The folder of the whole package.
_SOURCE_FOLDER = Path(__file__).parents[2]
#: The packages whose arithmetic or random numbers reach the draws.
_PACKAGES = ("largeloss", "llvmlite", "numba", "numpy", "nutpie", "pymc", "pytensor", "scipy")
#: The fields of claims that no sampler reads: how the file was read, and the earlier valuations,
#: which reach a fit only through the completions.
_NOT_SAMPLED = ("origin", "history")


def key_of(task: Task) -> str:
    """A digest that differs for any two tasks whose draws may differ."""
    model, claims, settings = task
    # The sampler reads a benchmark as numbers, which its layer's premium terms do not change.
    views = model.problem(claims.central).data.benchmarks if model.benchmarks else None
    declared = encode(dataclasses.replace(model, benchmarks=()))
    completions = claims.versions if claims.is_developed else None
    return digest(code_version(), settings, declared, views, claims.central, completions)


@cache
def code_version() -> str:
    """A digest of our source files, and of the versions of Python and of the samplers' packages.

    The source is read because a checkout, or a git install, changes under one version number.
    """
    sources = {
        file.relative_to(_SOURCE_FOLDER).as_posix(): file.read_bytes()
        for file in sorted(_SOURCE_FOLDER.rglob("*.py"))
        if file.is_file()
    }
    versions = {package: version(package) for package in _PACKAGES}
    return digest(sources, versions, sys.version, sys.platform, platform.machine())


def digest(*values: Any) -> str:
    """The SHA-256 of some values, in hexadecimal. It is the same in every process."""
    total = hashlib.sha256()
    for part in _parts(values):
        total.update(len(part).to_bytes(8))
        total.update(part)
    return total.hexdigest()


def _parts(value: Any) -> Iterator[bytes]:
    """A value's type and its whole content, as bytes. An unknown type raises a TypeError."""
    yield type(value).__name__.encode()
    if isinstance(value, bytes):
        yield value
    elif value is None or isinstance(value, str | int | float | dt.date | np.generic):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray) and value.dtype.kind == "O":
        yield repr(value.tolist()).encode()
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    else:
        members = _members(value)
        yield len(members).to_bytes(8)
        for member in members:
            yield from _parts(member)


def _members(value: Any) -> list[Any]:
    """The values that a container holds, each with its name if it has one."""
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, pd.DataFrame):
        return [(name, cells.to_numpy()) for name, cells in value.items()]
    if dataclasses.is_dataclass(value):
        left_out = _NOT_SAMPLED if isinstance(value, Claims) else ()
        names = [each.name for each in dataclasses.fields(value) if each.name not in left_out]
        return [(name, getattr(value, name)) for name in names]
    raise TypeError(f"The key of a fit cannot hold a {type(value).__name__}.")
