"""A Gaussian kernel density on ``z = log(x / floor)``, reflected at 0, and claims drawn from it.

Without the reflection, the estimate's bias at the floor would pin a mixture's threshold to its
lowest candidate. The sums are taken on a fine grid, so their cost is linear in the claims.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss.distributions.frozen_fields import set_fields
from largeloss.distributions.severity import ByPartialMoments, SeverityKind, SimulatorInput

#: The number of grid points in one bandwidth.
_FINE = 24
#: A kernel is cut off this many bandwidths from its centre.
_REACH = 8
#: What is left after removing a claim's own kernel is rounding error under this share of it.
_ROUNDING = 1e-9
#: A severity's tables: their points in z, and their spacing in log bandwidth.
_TABLE_POINTS = 2048
_TABLE_STEP = 0.04


class Smoothed(NamedTuple):
    """A kernel density estimate, for one bandwidth."""

    #: At each distinct value: the log of the mean kernel of the claims not tied with it.
    log_left_out: Array
    #: Evenly spaced values of ``z``, and the estimate's distribution function at each.
    grid: Array
    cdf: Array


class KDE:
    """A kernel density of claims, held as each distinct ``z = log(x / floor)`` and its count."""

    def __init__(self, z: Array) -> None:
        self.values, self.counts = np.unique(z, return_counts=True)
        self.n = len(z)

    def smoothed(self, bandwidth: float) -> Smoothed:
        """The density estimate for one bandwidth, worked out on a grid.

        Each claim is shared between the two grid points beside it, and the grid is convolved with
        the kernel. Each value's density then has the kernels at that same value taken out again.
        """
        z = self.values
        counts = self.counts
        step = bandwidth / _FINE
        reach = _FINE * _REACH
        cell = (z / step).astype(np.int64)
        size = cell[-1] + reach + 2
        right = z / step - cell
        left = 1 - right
        mass = np.bincount(cell, counts * left, size) + np.bincount(cell + 1, counts * right, size)
        # Binning and reading back each spread a kernel by a variance of step**2 / 6.
        kernel = np.exp(-(np.arange(reach + 1) ** 2) / (2 * (_FINE**2 - 1 / 3)))
        kernel /= step * (2 * kernel.sum() - kernel[0])
        convolved = np.convolve(mass, np.concatenate([kernel[:0:-1], kernel]))
        density = convolved[reach : reach + size].copy()
        # What fell under 0 is reflected back over it.
        density[: reach + 1] += convolved[reach::-1]

        # A value's own kernels reach it directly, and through their mirror images in 0.
        mirror = [np.append(kernel, 0.0)[np.minimum(2 * cell + k, reach + 1)] for k in range(3)]
        from_itself = left**2 * (kernel[0] + mirror[0]) + right**2 * (kernel[0] + mirror[2])
        from_itself = counts * (from_itself + 2 * left * right * (kernel[1] + mirror[1]))
        others = left * density[cell] + right * density[cell + 1] - from_itself
        sound = others > _ROUNDING * from_itself
        log_others = np.log(np.where(sound, others, 1.0))
        if not sound.all():
            log_others[~sound] = self._nearest(bandwidth)[~sound]

        cdf = step * (np.cumsum(density) - (density + density[0]) / 2) / self.n
        return Smoothed(log_others - np.log(self.n - counts), step * np.arange(size), cdf)

    def _nearest(self, bandwidth: float) -> Array:
        """For each distinct value, the log of the kernels of its two neighbours alone.

        This stands in for a value so far from the others that its density on the grid is rounding
        error.
        """
        decay = -((np.diff(self.values) / bandwidth) ** 2) / 2
        log_counts = np.log(self.counts)
        above = np.append(decay + log_counts[1:], -np.inf)
        below = np.append(-np.inf, decay + log_counts[:-1])
        return np.logaddexp(above, below) - np.log(np.sqrt(2 * np.pi) * bandwidth)


class _Rows(NamedTuple):
    """Kernel density estimates, with a row for each bandwidth."""

    #: At each distinct claim: the log density, without the kernels at that claim.
    log_left_out: Array
    #: At each of the table's values of ``z``: the distribution function.
    cdf: Array


class _Tables:
    """A kernel density tabulated over ``z`` and bandwidth, to be interpolated for each draw.

    The tables are worked out when they are first needed.
    """

    def __init__(self, kde: KDE, bandwidths: Array, top: float) -> None:
        self.kde = kde
        self.z = np.linspace(0, top, _TABLE_POINTS)
        low = np.log(bandwidths.min())
        high = np.log(bandwidths.max())
        self.log_bandwidths = low + _TABLE_STEP * np.arange(int((high - low) / _TABLE_STEP) + 2)

    @cached_property
    def _smoothed(self) -> _Rows:
        """The estimate at each of the table's bandwidths."""
        estimates = (self.kde.smoothed(bandwidth) for bandwidth in np.exp(self.log_bandwidths))
        log_left_out = []
        cdf = []
        for estimate in estimates:
            log_left_out.append(estimate.log_left_out)
            cdf.append(np.interp(self.z, estimate.grid, estimate.cdf))
        return _Rows(np.array(log_left_out), np.array(cdf))

    @cached_property
    def _moments(self) -> list[Array]:
        """For each power from 0 to 2, a table of ``E[exp(power * Z); Z <= z]``."""
        mass = np.diff(self._smoothed.cdf)
        middle = (self.z[1:] + self.z[:-1]) / 2
        return [
            np.pad(np.cumsum(mass * np.exp(k * middle), axis=1), ((0, 0), (1, 0))) for k in range(3)
        ]

    def _look_up(self, table: Array, points: Array, bandwidth: Array, z: Array) -> Array:
        """Interpolate ``table`` in log bandwidth by row, and among ``points`` by column."""
        row, down = np.divmod((np.log(bandwidth) - self.log_bandwidths[0]) / _TABLE_STEP, 1)
        place = np.interp(z, points, np.arange(len(points)))
        i = row.astype(np.int64)
        j = np.minimum(place.astype(np.int64), len(points) - 2)
        upper, lower = (
            table[r, j] + (place - j) * (table[r, j + 1] - table[r, j]) for r in (i, i + 1)
        )
        return upper + down * (lower - upper)

    def moment(self, power: int, bandwidth: Array, z: Array) -> Array:
        """``E[exp(power * Z); Z <= z]``."""
        return self._look_up(self._moments[power], self.z, bandwidth, z)

    def log_left_out(self, bandwidth: Array, z: Array) -> Array:
        """The log density at claims, each without its own kernel and those of its ties."""
        return self._look_up(self._smoothed.log_left_out, self.kde.values, bandwidth, z)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class KernelBulk(ByPartialMoments):
    """Claims from the kernel density, given that they lie between ``floor`` and ``threshold``."""

    bandwidth: Array
    floor: Array
    threshold: Array
    _tables: _Tables

    array_names = ("bandwidth", "floor", "threshold")

    def __init__(self, kde: KDE, bandwidth: Array, floor: float, threshold: Array) -> None:
        tables = _Tables(kde, bandwidth, np.log(threshold.max() / floor))
        set_fields(
            self, bandwidth=bandwidth, floor=np.asarray(floor), threshold=threshold, _tables=tables
        )

    def _z(self, x: ArrayLike) -> Array:
        """``log(x / floor)``, with ``x`` kept between the floor and the threshold."""
        return np.log(np.clip(np.asarray(x), self.floor, self.threshold) / self.floor)

    def _moment(self, power: int, x: ArrayLike) -> Array:
        """``E[(X / floor) ** power; X <= x]``, before the cut at the threshold rescales it."""
        return self._tables.moment(power, self.bandwidth, self._z(x))

    def moment_between(self, power: int, low: Array, high: Array) -> Array:
        """``E[X ** power; low < X <= high]``, given that X is under the threshold."""
        share = (self._moment(power, high) - self._moment(power, low)) / self._moment(0, np.inf)
        return self.floor**power * share

    def logsf(self, x: ArrayLike) -> Array:
        """``log P(X > x)``, given that a claim is under the threshold."""
        with np.errstate(divide="ignore"):
            return np.log(
                np.maximum(self.moment_between(0, np.asarray(x), np.asarray(np.inf)), 0.0)
            )

    def logpdf(self, x: ArrayLike) -> Array:
        """The log density at observed claims, each left out with its ties, as in the fit."""
        x = np.asarray(x)
        z = self._z(x)
        density = (
            self._tables.log_left_out(self.bandwidth, z)
            - z
            - np.log(self.floor * self._moment(0, np.inf))
        )
        return np.where((x >= self.floor) & (x <= self.threshold), density, -np.inf)

    def scaled(self, factor: ArrayLike) -> Self:
        factor = np.asarray(factor)
        return self.having(floor=self.floor * factor, threshold=self.threshold * factor)

    @property
    def lowest(self) -> Array:
        return self.floor

    @property
    def highest(self) -> Array:
        return self.threshold

    def for_simulator(self) -> SimulatorInput:
        """The bandwidth, the floor and the threshold's ``z``, with each kernel's centre."""
        kde = self._tables.kde
        parameters = (self.bandwidth, self.floor, self._z(np.inf))
        return SimulatorInput(SeverityKind.KERNEL, parameters, np.repeat(kde.values, kde.counts))
