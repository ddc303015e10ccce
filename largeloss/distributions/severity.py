"""Severities: distributions of one claim's amount, whose parameters may be arrays of draws."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import IntEnum
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.distributions.frozen_fields import copy_with, set_fields
from largeloss.distributions.labels import Labels, aligned

#: A law counts as a single amount if all but `_SPIKE_MISSES` of its claims are within this factor
#: of the least one.
_SPIKE_WIDTH = 1.001
_SPIKE_MISSES = 1e-6


class SeverityKind(IntEnum):
    """The ways in which the compiled simulator can draw a claim."""

    GPD = 0
    EMPIRICAL = 1
    LOGNORMAL = 2
    WEIBULL = 3
    KERNEL = 4
    #: The amounts are drawn beforehand, by `Severity.draw`.
    GIVEN = 5


class SimulatorInput(NamedTuple):
    """A severity as the compiled simulator reads it: three parameters and pools of amounts."""

    kind: SeverityKind
    #: What the three mean depends on ``kind``. Any that it does not need is 0.
    parameters: tuple[ArrayLike, ArrayLike, ArrayLike]
    #: The pools of amounts to resample, end to end, and the position at which each pool starts.
    values: Array = np.zeros(1)
    starts: Array = np.zeros(2, dtype=np.int64)


class Severity(ABC):
    """The distribution of a claim's amount. Arguments broadcast against the parameters."""

    #: The attributes that may hold a value for each draw, year, step and type.
    array_names: ClassVar[tuple[str, ...]]
    #: Whether claims are resampled from observed amounts, and so have no density.
    resampled: ClassVar[bool] = False
    #: What the parameters' axes are, if they came from xarray or pandas.
    labelled_axes: Labels | None = None

    def _by_labels(self, **parameters: ArrayLike) -> dict[str, Any]:
        """Turn parameters from xarray or pandas into arrays that broadcast together.

        Their axes come in the order chain, draw, year, type, and the labels are kept in
        ``labelled_axes``. Parameters without labels are returned as they are.
        """
        placed, labels = aligned(parameters)
        if labels is None:
            return placed
        set_fields(self, labelled_axes=labels)
        return {name: labels.compact(array) for name, array in placed.items()}

    def verify(self) -> None:  # noqa: B027
        """Refuse formulas that contradict each other. Only a user's family needs checking."""

    @abstractmethod
    def logsf(self, x: ArrayLike) -> Array:
        """``log P(X > x)``."""

    @abstractmethod
    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """``E[min(max(X - attachment, 0), limit) ** order]`` for ``order`` 1 or 2."""

    @abstractmethod
    def scaled(self, factor: ArrayLike) -> Self:
        """The distribution of ``factor * X``."""

    @property
    @abstractmethod
    def lowest(self) -> Array:
        """The least amount that a claim can have."""

    @property
    def highest(self) -> Array:
        """An amount that no claim exceeds."""
        return np.full((), np.inf)

    @abstractmethod
    def for_simulator(self) -> SimulatorInput:
        """How the compiled simulator draws a claim."""

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Random amounts, for a severity that the compiled simulator does not know."""
        raise NotImplementedError

    @property
    def spacing(self) -> float:
        """The least gap between the amounts that claims can have; 0 where they can have any."""
        least = self.lowest
        return float(np.where(self.sf(least * _SPIKE_WIDTH) < _SPIKE_MISSES, least, 0.0).max())

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> Array:
        """The log density, per unit of money."""

    def log_likelihood(self, amounts: Array, capped: Array, rounding: float = 0.0) -> Array:
        """The log likelihood of each of the ``amounts``.

        For a ``capped`` claim it is the log survival. For any other it is the log density, averaged
        over the interval around the amount if amounts were rounded to the unit ``rounding``.
        """
        if rounding:
            with np.errstate(divide="ignore"):
                exact = np.log(
                    (self.sf(amounts - rounding / 2) - self.sf(amounts + rounding / 2)) / rounding
                )
        else:
            exact = self.logpdf(amounts)
        return np.where(capped, self.logsf(amounts), exact) if capped.any() else exact

    def sf(self, x: ArrayLike) -> Array:
        """``P(X > x)``."""
        return np.exp(self.logsf(x))

    def mean(self) -> Array:
        """``E[X]``, which may be ``inf``."""
        return self.layer_moment(np.inf, 0.0)

    @property
    def tail_index(self) -> Array:
        """``xi``: moments of order ``1 / xi`` and above are infinite. 0 if there are none."""
        return np.zeros(())

    def arrays(self) -> list[Array]:
        """The parameters that may vary by draw, in the order of ``array_names``."""
        return [getattr(self, name) for name in self.array_names]

    def having(self, **parameters: Any) -> Self:
        """A copy with new values in these parameters. They are not checked."""
        return copy_with(self, **parameters)

    def map(self, change: Callable[[Array], Array]) -> Self:
        """The same family with every parameter reshaped or indexed in the same way."""
        changed = {name: change(getattr(self, name)) for name in self.array_names}
        return self.having(labelled_axes=None, **changed)

    def __repr__(self) -> str:
        shown = (f"{name}={describe(getattr(self, name))}" for name in self.array_names)
        return f"{type(self).__name__}({', '.join(shown)})"


def describe(values: Array) -> str:
    """A parameter as text for a ``repr``: its one value, or its size and its median."""
    if values.size == 1:
        return figure(values.item())
    return f"<{values.size:,} values, median {figure(float(np.median(values)))}>"


class ByPartialMoments(Severity):
    """A severity whose layer moments follow from its moments between two amounts."""

    @abstractmethod
    def moment_between(self, power: int, low: Array, high: Array) -> Array:
        """``E[X ** power; low < X <= high]``."""

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """``E[min(max(X - attachment, 0), limit) ** order]`` for ``order`` 1 or 2.

        This is the sum of two parts: the claims that end inside the layer, and those that fill it.
        """
        start = np.asarray(attachment, dtype=float)
        width = np.asarray(limit, dtype=float)
        moments = [self.moment_between(power, start, start + width) for power in range(order + 1)]
        inside = moments[1] - start * moments[0]
        if order == 2:
            inside = moments[2] - start * (moments[1] + inside)
        full = np.where(np.isinf(width), 0.0, width) ** order * self.sf(start + width)
        return np.maximum(inside, 0.0) + full
