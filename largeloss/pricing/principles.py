"""The principles by which a premium is loaded for risk."""

from typing import Any, Literal, get_args

from largeloss._arguments import share
from largeloss._spelling import option
from largeloss.errors import InputError, unknown

type Principle = Literal[
    "expected_value",
    "standard_deviation",
    "variance",
    "cost_of_capital",
    "wang",
    "proportional_hazard",
]
PRINCIPLES = get_args(Principle.__value__)


def checked_loading(given: Any) -> tuple[Any, float]:
    """Check the option ``loading`` of a report or a command. Return its principle and size."""
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            f'{option("loading")} takes a principle and its size, as ("wang", 0.25), not {given!r}.'
        )
    principle = str(given[0]).replace("-", "_")
    if principle not in PRINCIPLES:
        raise unknown("premium principle", principle, PRINCIPLES)
    if principle == "proportional_hazard":
        return principle, share("loading", given[1], least=0, above=0, most=1)
    return principle, share("loading", given[1], least=0)
