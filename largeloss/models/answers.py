"""The answers that a model gives about its forecasts."""

from typing import NamedTuple

from largeloss._arguments import Array


class HeaviestTail(NamedTuple):
    """The heaviest tail that a model's priors allow, which decides whether the mean is finite."""

    #: The largest ``xi``: one value, or one for each year. From 1 up, the mean is infinite.
    xi: Array | float
    #: Why the mean can be infinite, for a law that has no parameter ``xi``, such as the lognormal.
    cause: str = ""


class FutureValues(NamedTuple):
    """A model's parameters in the coming years, with all their effects."""

    #: For each predictor, such as the rate, its values by ``(draw, year, step, type)``.
    values: list[Array]
    #: What the user should be told about how the values were drawn.
    notes: list[str]
