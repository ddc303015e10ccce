"""Importing a library without one that it names and seldom uses."""

import importlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def deferred(name: str) -> Iterator[None]:
    """In this block, ``import name`` gives a stand-in that loads the real package on first use.

    After the block, an import gives the real package as usual. ``importlib.util.LazyLoader`` would
    leave its stand-in in ``sys.modules``, where any library that looks through them would load it.
    """
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    if spec is None:
        yield
        return
    stand_in = importlib.util.module_from_spec(spec)

    def withdraw() -> None:
        if sys.modules.get(name) is stand_in:
            del sys.modules[name]

    def from_real_package(attribute: str) -> Any:
        withdraw()
        return getattr(importlib.import_module(name), attribute)

    vars(stand_in)["__getattr__"] = from_real_package
    sys.modules[name] = stand_in
    try:
        yield
    finally:
        withdraw()
