"""For each kind of finding that has a remedy, an input that raises it. See test_remedies.py."""

from collections.abc import Callable
from typing import NamedTuple


class Case(NamedTuple):
    code: str
    run: Callable
    supplied: dict
    slow: bool


CASES = {}


def case(code, supplied=None, slow=False):
    """Register ``run(folder, options)``, which returns the findings of some work.

    It is called with no options, and then with those of the remedy. ``supplied`` has what a user
    would choose for each option that the remedy names without a value.
    """

    def register(run):
        CASES[f"{code}:{run.__name__}"] = Case(code, run, supplied or {}, slow)
        return run

    return register
