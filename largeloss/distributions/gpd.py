"""The generalised Pareto distribution (GPD), as functions of arrays that broadcast.

A claim ``X`` over ``threshold`` has survival ``(1 + xi * (x - threshold) / sigma) ** (-1 / xi)``.
``sigma`` is in money. ``xi`` has SciPy's sign: positive is heavy, 0 is exponential, and a
negative value ends the distribution at ``threshold - sigma / xi``.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from largeloss._arguments import Array, numbers
from largeloss.distributions.formulas import NUMPY
from largeloss.distributions.frozen_fields import set_fields
from largeloss.distributions.gpd_formulas import hazard_at, log_density_at, mu_and_psi
from largeloss.distributions.severity import Severity, SeverityKind, SimulatorInput
from largeloss.errors import InputError
from largeloss.notation.shares import as_shares

__all__ = [
    "cdf",
    "isf",
    "layer_moment",
    "location_scale",
    "logpdf",
    "logsf",
    "pdf",
    "quantile",
    "sf",
]


def _hazard(z: Array, xi: Array) -> Array:
    """Minus the log survival at ``z`` scales over the threshold; infinite from the endpoint on."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((xi * z <= -1) | np.isposinf(z), np.inf, hazard_at(NUMPY, z, xi))


def _standard(x: ArrayLike, sigma: ArrayLike, threshold: ArrayLike) -> Array:
    """The excess of ``x`` over the threshold, in units of ``sigma``."""
    return (np.asarray(x, dtype=float) - np.asarray(threshold)) / np.asarray(sigma)


def logsf(x: ArrayLike, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> Array:
    """``log P(X > x)``: 0 under the threshold, ``-inf`` from the endpoint on.

    Parameters
    ----------
    x
        Amounts. All arguments broadcast against each other.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.

    Returns
    -------
    ndarray
        In the arguments' common shape.

    See Also
    --------
    sf : The chance of exceeding an amount.
    logpdf : The logarithm of the density.

    Examples
    --------
    >>> round(float(ll.gpd.logsf(50, sigma=7, xi=0.5, threshold=10)), 4)
    -2.6999
    """
    return -_hazard(np.maximum(_standard(x, sigma, threshold), 0.0), np.asarray(xi))


def sf(x: ArrayLike, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> Array:
    """The survival function ``P(X > x)``.

    Parameters
    ----------
    x
        Amounts. All arguments broadcast against each other.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.

    Returns
    -------
    ndarray
        In the arguments' common shape.

    See Also
    --------
    isf : The amount for a given chance of exceeding it.
    logsf : The logarithm of the chance of exceeding an amount.

    Examples
    --------
    >>> round(float(ll.gpd.sf(50, sigma=7, xi=0.5, threshold=10)), 4)
    0.0672
    """
    return np.exp(logsf(x, sigma, xi, threshold))


def cdf(x: ArrayLike, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> Array:
    """The distribution function ``P(X <= x)``.

    Parameters
    ----------
    x
        Amounts. All arguments broadcast against each other.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.

    Returns
    -------
    ndarray
        In the arguments' common shape.

    See Also
    --------
    sf : The chance of exceeding an amount.
    quantile : The amount for a given chance of not exceeding it.

    Examples
    --------
    >>> round(float(ll.gpd.cdf(50, sigma=7, xi=0.5, threshold=10)), 4)
    0.9328
    """
    return -np.expm1(logsf(x, sigma, xi, threshold))


def logpdf(x: ArrayLike, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> Array:
    """The log density, per unit of money. At the endpoint it is the limit from below.

    Parameters
    ----------
    x
        Amounts. All arguments broadcast against each other.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.

    Returns
    -------
    ndarray
        In the arguments' common shape.

    See Also
    --------
    pdf : The density.
    logsf : The logarithm of the chance of exceeding an amount.

    Examples
    --------
    >>> round(float(ll.gpd.logpdf(50, sigma=7, xi=0.5, threshold=10)), 4)
    -5.9957
    """
    z = _standard(x, sigma, threshold)
    xi = np.asarray(xi)
    with np.errstate(invalid="ignore"):
        hazard = np.where(xi == -1, 0.0, _hazard(np.maximum(z, 0.0), xi))
        return np.where((z < 0) | (xi * z < -1), -np.inf, log_density_at(NUMPY, hazard, sigma, xi))


def pdf(x: ArrayLike, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> Array:
    """The density, per unit of money.

    Parameters
    ----------
    x
        Amounts. All arguments broadcast against each other.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.

    Returns
    -------
    ndarray
        In the arguments' common shape.

    See Also
    --------
    logpdf : The logarithm of the density.
    cdf : The chance of not exceeding an amount.

    Examples
    --------
    >>> round(float(ll.gpd.pdf(50, sigma=7, xi=0.5, threshold=10)), 4)
    0.0025
    """
    return np.exp(logpdf(x, sigma, xi, threshold))


def growth(c: ArrayLike, h: ArrayLike) -> Array:
    """``(exp(c * h) - 1) / c``, with its limits at ``c = 0`` and at ``h = inf``.

    With ``c = xi``, this is the excess, in units of ``sigma``, at which minus the log survival is
    ``h``.
    """
    c = np.asarray(c, dtype=float)
    h = np.asarray(h, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(np.isposinf(h), np.where(c < 0, -1 / c, np.inf), h * exprel(c * h))


def isf(p: ArrayLike, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> Array:
    """The amount that a claim exceeds with probability ``p``.

    Parameters
    ----------
    p
        Probabilities, such as 0.1 or ``"10%"``. All arguments broadcast against each other.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.

    Returns
    -------
    ndarray
        In the arguments' common shape.

    See Also
    --------
    sf : The chance of exceeding an amount.
    quantile : The amount for a given chance of not exceeding it.

    Examples
    --------
    >>> round(float(ll.gpd.isf(0.01, sigma=7, xi=0.5, threshold=10)), 4)
    136.0
    """
    p = np.asarray(as_shares(p), dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = np.where(p > 1, np.nan, -np.log(p))
    return np.asarray(threshold) + np.asarray(sigma) * growth(xi, hazard)


def quantile(q: ArrayLike, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> Array:
    """The amount that a claim stays under with probability ``q``.

    Parameters
    ----------
    q
        Probabilities, such as 0.1 or ``"10%"``. All arguments broadcast against each other.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.

    Returns
    -------
    ndarray
        In the arguments' common shape.

    See Also
    --------
    cdf : The chance of not exceeding an amount.
    isf : The amount for a given chance of exceeding it.

    Examples
    --------
    >>> round(float(ll.gpd.quantile(0.99, sigma=7, xi=0.5, threshold=10)), 4)
    136.0
    """
    q = np.asarray(as_shares(q), dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = np.where(q < 0, np.nan, -np.log1p(-q))
    return np.asarray(threshold) + np.asarray(sigma) * growth(xi, hazard)


def layer_moment(
    limit: ArrayLike,
    attachment: ArrayLike,
    sigma: ArrayLike,
    xi: ArrayLike,
    threshold: ArrayLike = 0.0,
    order: int = 1,
) -> Array:
    """``E[min(max(X - attachment, 0), limit) ** order]`` for ``order`` 1 or 2.

    ``limit`` is a width and may be ``inf``; the moment is then ``inf`` if ``xi >= 1 / order``.

    Parameters
    ----------
    limit
        The layer's width.
    attachment
        The amount at which the layer starts.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.
    order
        1 for the mean, and 2 for the mean square.

    Returns
    -------
    ndarray
        In the arguments' common shape.

    See Also
    --------
    GPD : The same distribution as an object.
    price : Price a treaty from a fit.

    Examples
    --------
    >>> round(float(ll.gpd.layer_moment(150, 50, sigma=7, xi=0.5, threshold=10)), 3)
    2.669
    """
    if order not in (1, 2):
        raise InputError(f"order must be 1 or 2, not {order!r}.")
    limit, attachment, sigma, xi, threshold = (
        np.asarray(a, dtype=float) for a in (limit, attachment, sigma, xi, threshold)
    )
    # Every claim fills the part of the layer that lies under the threshold.
    certain = np.clip(threshold - attachment, 0.0, limit)
    width = limit - certain
    chance_of_reaching = sf(attachment, sigma, xi, threshold)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        # Past the attachment the excess is again a GPD, with this scale.
        scale = np.where(
            chance_of_reaching > 0, sigma + xi * np.maximum(attachment - threshold, 0.0), 1.0
        )
        hazard = _hazard(width / scale, xi)
        mean = growth(xi - 1, hazard)
        first = np.where(chance_of_reaching > 0, chance_of_reaching * scale * mean, 0.0)
        if order == 1:
            return certain + first
        # Two forms of one integral: the first is 0/0 at xi = 0, and the second at xi = 1.
        wide = growth(2 * xi - 1, hazard)
        edge = np.where(np.isinf(hazard), 0.0, width / scale * np.exp((xi - 1) * hazard))
        half_square = np.where(xi > 0.5, (wide - mean) / xi, (wide - edge) / (1 - xi))
        second = np.where(
            chance_of_reaching > 0, 2 * chance_of_reaching * scale**2 * half_square, 0.0
        )
        return np.where(np.isinf(wide), np.inf, certain**2 + 2 * certain * first + second)


def location_scale(
    rate: ArrayLike, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike
) -> tuple[Array, Array]:
    """The point process's ``(mu, psi)``, which do not depend on the threshold.

    ``psi = sigma * rate**xi`` and ``mu = threshold + (psi - sigma) / xi``, for ``rate`` claims
    over the threshold a year. One claim a year is expected over ``mu``.

    Parameters
    ----------
    rate
        Claims over the threshold a year.
    sigma
        The scale of the excess, in money.
    xi
        The shape. Positive is a heavy tail.
    threshold
        The amount at which the claims start.

    Returns
    -------
    tuple of ndarray
        ``mu`` and ``psi``.

    See Also
    --------
    PointProcess : The Bayesian model of the claims over a threshold.

    Examples
    --------
    >>> [float(x) for x in ll.gpd.location_scale(rate=4, sigma=7, xi=0.5, threshold=10)]
    [24.0, 14.0]
    """
    return mu_and_psi(NUMPY, *map(np.asarray, (rate, sigma, xi, threshold)))


@dataclass(frozen=True, eq=False, repr=False, init=False)
class GPD(Severity):
    """Generalised Pareto claims: ``P(X > x) = (1 + xi * (x - threshold) / sigma) ** (-1 / xi)``.

    Parameters
    ----------
    sigma
        Scale of the excess over the threshold, in money.
    xi
        Shape. Positive is heavy; the mean is infinite from 1 on.
    threshold
        The amount at which the claims start.

    See Also
    --------
    PointProcess : Fit a GPD to claims.
    Compound : Give a GPD a claim rate, to simulate or price it.

    Examples
    --------
    >>> float(ll.GPD(sigma=7, xi=0.5, threshold=10).mean())
    24.0
    """

    sigma: Array
    xi: Array
    threshold: Array

    array_names = ("sigma", "xi", "threshold")

    def __init__(self, sigma: ArrayLike, xi: ArrayLike, threshold: ArrayLike = 0.0) -> None:
        given = self._by_labels(sigma=sigma, xi=xi, threshold=threshold)
        set_fields(
            self,
            sigma=numbers("sigma", given["sigma"], above=0),
            xi=numbers("xi", given["xi"]),
            threshold=numbers("threshold", given["threshold"], least=0),
        )

    def logsf(self, x: ArrayLike) -> Array:
        return logsf(x, self.sigma, self.xi, self.threshold)

    def logpdf(self, x: ArrayLike) -> Array:
        return logpdf(x, self.sigma, self.xi, self.threshold)

    def quantile(self, q: ArrayLike) -> Array:
        """The amount that a claim stays under with probability ``q``."""
        return quantile(q, self.sigma, self.xi, self.threshold)

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        return layer_moment(limit, attachment, self.sigma, self.xi, self.threshold, order)

    def scaled(self, factor: ArrayLike) -> Self:
        factor = np.asarray(factor)
        return self.having(sigma=self.sigma * factor, threshold=self.threshold * factor)

    @property
    def lowest(self) -> Array:
        return self.threshold

    @property
    def highest(self) -> Array:
        return isf(0.0, self.sigma, self.xi, self.threshold)

    @property
    def tail_index(self) -> Array:
        return self.xi

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(SeverityKind.GPD, (self.sigma, self.xi, self.threshold))
