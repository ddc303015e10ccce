"""A choice that is made for the user, with its reason."""

from typing import NamedTuple

import pandas as pd


class Choice(NamedTuple):
    """What was decided, why, and the option that changes it."""

    what: str
    chosen: str
    why: str
    argument: str
    #: The figures that the choice rests on.
    table: pd.DataFrame | None = None
