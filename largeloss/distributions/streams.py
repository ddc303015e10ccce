"""`Stream`: a claim rate with its severity, and how a user's parameters are shaped into one.

Every array in a finished stream has the four axes ``(draw, year, step, type)``. An axis along which
the array does not vary has length 1.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array, numbers
from largeloss.distributions.labels import AXES, Labels, aligned
from largeloss.distributions.severity import Severity
from largeloss.errors import InputError


class Stream(NamedTuple):
    """Poisson claims with one family of severity. ``rate`` is the expected count in a cell."""

    rate: Array
    severity: Severity

    def map(self, change: Callable[[Array], Array]) -> "Stream":
        """The stream with all its arrays reshaped or indexed in the same way."""
        return Stream(change(self.rate), self.severity.map(change))


def by_year(name: str, values: ArrayLike, horizon: int, **bounds: Any) -> Array:
    """Check one number, or one for each of ``horizon`` years, and put it on the year axis.

    ``name`` is the argument's name in errors, and ``bounds`` are those of `numbers`.
    """
    array = numbers(name, values, **bounds)
    if array.ndim > 1 or array.size not in (1, horizon):
        raise InputError(
            f"{name} has {array.size} values. Give one, or one for each of the {horizon} years."
        )
    return array.reshape(1, -1, 1, 1)


def aligned_streams(
    pairs: Mapping[str, tuple[ArrayLike, Severity]], types: Sequence[str]
) -> tuple[list[Stream], Labels | None]:
    """Make a stream of each rate and severity, pairing any labelled draws by label.

    Each key of ``pairs`` is the prefix by which errors name that pair's parameters. The labels that
    the parameters share are returned too, or None if they have none.
    """
    parameters: dict[str, Any] = {}
    for prefix, (rate, severity) in pairs.items():
        if not isinstance(severity, Severity):
            raise InputError(
                f"severity must be a distribution such as GPD(sigma=..., xi=...), not {severity!r}."
            )
        parameters[prefix + "rate"] = rate
        labelled_axes = severity.labelled_axes
        for name, array in zip(severity.array_names, severity.arrays(), strict=True):
            parameters[prefix + name] = (
                array if labelled_axes is None else labelled_axes.restored(array)
            )
    placed, labels = aligned(parameters, types)
    streams = []
    for prefix, (_, severity) in pairs.items():
        arrays = {name: placed[prefix + name] for name in severity.array_names}
        rate = numbers("rate", placed[prefix + "rate"], least=0)
        streams.append(Stream(rate, severity.having(**arrays)))
    return streams, labels


def largest_by_year_and_type(
    streams: Sequence[Stream], value: Callable[[Severity], Array]
) -> Array:
    """The largest ``value(severity)`` over all streams, draws and steps.

    The result is by ``(1, year, 1, type)``.
    """
    values = reduce(np.maximum, (with_four_axes(value(stream.severity)) for stream in streams))
    return values.max(axis=(0, 2), keepdims=True)


def all_arrays(streams: Sequence[Stream]) -> list[Array]:
    """The rate and each parameter of the severity, of every stream."""
    return [array for stream in streams for array in (stream.rate, *stream.severity.arrays())]


def with_four_axes(array: Array) -> Array:
    """Put a number, or draws by ``(draw,)`` or ``(chain, draw)``, on the four axes."""
    if array.ndim == len(AXES):
        return array
    if array.ndim > 2:
        raise InputError(
            f"A parameter has shape {array.shape}. Give a number, or draws shaped (draw,), "
            "(chain, draw) or (draw, year, step, type)."
        )
    return array.reshape(-1, 1, 1, 1)


def common_shape(streams: Sequence[Stream], types: Sequence[str]) -> tuple[int, ...]:
    """The shape ``(draw, year, step, type)`` to which all the streams' arrays broadcast.

    Arrays that disagree with each other, or with the number of ``types``, are refused.
    """
    shapes = [array.shape for array in all_arrays(streams)]
    try:
        shape = np.broadcast_shapes(*shapes, (1, 1, 1, len(types) or 1))
    except ValueError:
        raise InputError(
            f"The parameters' shapes along {AXES} do not agree: {sorted(set(shapes))}, with "
            f"{len(types)} type names. Give each parameter one value, or one for every draw."
        ) from None
    if shape[3] != (len(set(types)) or 1):
        raise InputError(f"The type axis has length {shape[3]}: give that many names in types=.")
    return shape
