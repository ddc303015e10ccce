"""An option's name in a message, spelt as the user would give it.

A message names an option by calling `option`, and never by writing ``floor=``. Whoever runs the
work says which route is in use: Python, flags or a job file.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

#: Spells an option's name and value; None leaves it to Python's spelling.
type Route = Callable[[str, Any], str | None]

_route: ContextVar[Route | None] = ContextVar("route", default=None)


@contextmanager
def spelt_for(route: Route | None) -> Iterator[None]:
    """Messages that are made in here follow this route. None is Python."""
    token = _route.set(route)
    try:
        yield
    finally:
        _route.reset(token)


def option(name: str, value: Any = None) -> str:
    """``floor=``, ``--floor`` or ``floor = ...``; with a value, the whole of what to write.

    A name that two tables of a job share is the reading option, unless it is given with its table:
    ``"forecast.exposure"``.
    """
    route = _route.get()
    if route is not None and (spelt := route(name, value)) is not None:
        return spelt
    return f"{name.rpartition('.')[2]}={'' if value is None else _literal(value)}"


def _literal(value: Any) -> str:
    """Write a value as Python source, with text in double quotes."""
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_literal(k)}: {_literal(x)}' for k, x in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float):
        return f"{value:.15g}"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


def in_python(remedy: str, *, otherwise: str) -> str:
    """Return ``remedy`` for a user of Python, and ``otherwise`` for one of flags or a job file."""
    return remedy if _route.get() is None else otherwise


def by_type_option() -> str:
    """What the user must give for a model to tell the claim types apart."""
    return in_python("effects=[ByType()]", otherwise=option("by_type", True))
