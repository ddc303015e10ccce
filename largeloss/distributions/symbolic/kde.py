"""A kernel-density bulk with a GPD tail, as one PyMC distribution."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from largeloss.distributions.gpd_formulas import amount_at
from largeloss.distributions.symbolic.base import Drawn, Real, filled, signature
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.distributions.symbolic.gpd import GeneralizedPareto


def _normal_cdf(z: Tensor) -> Tensor:
    return pt.erfc(-z / np.sqrt(2)) / 2


def _kernel_mass(x: Tensor, centres: Tensor, floor: Tensor, bandwidth: Tensor) -> Tensor:
    """Each reflected kernel's probability of an amount up to ``x``, along a new last axis."""
    z = pt.log(x / floor)[..., None]
    middle = pt.log(centres / floor)
    return _normal_cdf((z - middle) / bandwidth) - _normal_cdf((-z - middle) / bandwidth)


class _Parameters(NamedTuple):
    """The parameters of a `KernelMixture`, in order."""

    centres: Tensor
    counts: Tensor
    floor: Tensor
    bandwidth: Tensor
    threshold: Tensor
    tail_fraction: Tensor
    sigma: Tensor
    xi: Tensor


def _numbers(parameters: tuple[Tensor, ...]) -> _Parameters:
    """The parameters without the axes that PyMC adds: they are the same for every claim."""
    centres, counts, *scalars = parameters
    return _Parameters(centres.ravel(), counts.ravel(), *(value.ravel()[0] for value in scalars))


class _KernelMixtureRV(Drawn):
    name = "kde_gpd_mixture"
    extended_signature = signature("m", "m", *[""] * 6)
    _print_name = ("KDE-GPD", "\\operatorname{KDE\\text{-}GPD}")

    @staticmethod
    def draw(rng: Tensor, size: Tensor, *parameters: Tensor) -> tuple[Tensor, Tensor]:
        """Draw each claim from the tail, or else from one kernel cut at the threshold."""
        centres, counts, floor, bandwidth, threshold, fraction, sigma, xi = _numbers(parameters)
        rng, side = pt.random.uniform(size=size, rng=rng, return_next_rng=True)
        rng, place = pt.random.uniform(size=size, rng=rng, return_next_rng=True)
        rng, pick = pt.random.uniform(size=size, rng=rng, return_next_rng=True)
        mass = _kernel_mass(threshold, centres, floor, bandwidth)
        running = pt.cumsum(counts * mass)
        kernel = pt.searchsorted(running, pick * running[-1])
        middle = pt.log(centres / floor)[kernel]
        below = _normal_cdf((-pt.log(threshold / floor) - middle) / bandwidth)
        z = middle + bandwidth * TENSOR.ndtri_exp(pt.log(below + place * mass[kernel]))
        bulk = pt.minimum(floor * pt.exp(pt.abs(z)), threshold)
        tail = amount_at(TENSOR, -pt.log(place), sigma, xi, threshold)
        return rng, pt.switch(side < fraction, tail, bulk)


class KernelMixture(Real):
    """A claim's size, with a kernel density up to a threshold and a GPD above it.

    The parameters are ``centres``, ``counts``, ``floor``, ``bandwidth``, ``threshold``,
    ``tail_fraction``, ``sigma`` and ``xi``, in that order.

    A claim is over the threshold with probability ``tail_fraction``, and is then GPD. Otherwise it
    follows Gaussian kernels on ``log(x / floor)``, reflected at the floor, with ``counts`` of them
    at each of the ``centres``. The density at a centre leaves out the kernels that sit there.
    """

    rv_type = _KernelMixtureRV
    rv_op = _KernelMixtureRV.rv_op

    def support_point(rv: Tensor, size: Tensor, *parameters: Tensor) -> Any:
        return filled(size, _numbers(parameters).threshold)

    def logp(value: Tensor, *parameters: Tensor) -> Tensor:
        """The log density: the GPD's over the threshold, and the kernels' up to it.

        Each is times its side's probability. The kernels that sit at ``value`` itself are left out.
        """
        centres, counts, floor, bandwidth, threshold, fraction, sigma, xi = _numbers(parameters)
        x = pt.maximum(value, floor)
        z = pt.log(x / floor)[..., None]
        middle = pt.log(centres / floor)
        others = pt.switch(pt.eq(x[..., None], centres), 0.0, counts)
        # The nearest kernel is factored out, so that a narrow one does not underflow.
        nearest = pt.switch(others > 0, (z - middle) ** 2, np.inf).min(axis=-1, keepdims=True)
        kernels = sum(
            pt.exp(-pt.maximum(gap**2 - nearest, 0.0) / (2 * bandwidth**2))
            for gap in (z - middle, z + middle)
        )
        mean_kernel = (others * kernels).sum(axis=-1) / others.sum(axis=-1)
        log_kernel = pt.log(mean_kernel) - nearest[..., 0] / (2 * bandwidth**2)
        mass = (counts * _kernel_mass(threshold, centres, floor, bandwidth)).sum() / counts.sum()
        bulk = log_kernel - pt.log(np.sqrt(2 * np.pi) * bandwidth * x * mass)
        tail = pm.logp(GeneralizedPareto.dist(sigma, xi, threshold), pt.maximum(x, threshold))
        density = pt.switch(x > threshold, pt.log(fraction) + tail, pt.log1p(-fraction) + bulk)
        return pt.switch(value >= floor, density, -np.inf)

    def logccdf(value: Tensor, *parameters: Tensor) -> Tensor:
        """``log P(X > value)``: the chance of passing the bulk, times the GPD's survival."""
        centres, counts, floor, bandwidth, threshold, fraction, sigma, xi = _numbers(parameters)
        under, whole = (
            (counts * _kernel_mass(x, centres, floor, bandwidth)).sum(axis=-1)
            for x in (pt.clip(value, floor, threshold), threshold)
        )
        tail = pm.logccdf(GeneralizedPareto.dist(sigma, xi, threshold), value)
        return pt.log1p(-(1 - fraction) * under / whole) + tail

    def logcdf(value: Tensor, *parameters: Tensor) -> Tensor:
        return pt.log1mexp(pm.logccdf(KernelMixture.dist(*parameters), value))
