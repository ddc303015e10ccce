"""The formulas of the generalised Pareto distribution (GPD), written once for NumPy and PyMC.

Each takes as ``math`` either ``NUMPY`` or ``TENSOR``. They hold only inside the support; the
modules ``gpd`` and ``symbolic.gpd`` deal with its edges. The *hazard* of an amount is minus the
logarithm of its survival.
"""

from typing import Any


def hazard_at(math: Any, z: Any, xi: Any) -> Any:
    """Minus the log survival at ``z = (x - threshold) / sigma``, which must be at least 0."""
    return z * math.log1p_ratio(xi * z)


def log_density_at(math: Any, hazard: Any, sigma: Any, xi: Any) -> Any:
    """The log density of the amount at which minus the log survival is ``hazard``."""
    return -math.log(sigma) - (1 + xi) * hazard


def amount_at(math: Any, hazard: Any, sigma: Any, xi: Any, threshold: Any) -> Any:
    """The amount at which minus the log survival is ``hazard``, which must be finite."""
    return threshold + sigma * hazard * math.expm1_ratio(xi * hazard)


def mu_and_psi(math: Any, rate: Any, sigma: Any, xi: Any, threshold: Any) -> tuple[Any, Any]:
    """Convert a yearly rate and a GPD into the point process's location and scale.

    ``psi = sigma * rate**xi``, and ``mu = threshold + (psi - sigma) / xi``.
    """
    log_rate = math.log(rate)
    return amount_at(math, log_rate, sigma, xi, threshold), sigma * math.exp(xi * log_rate)


def rate_and_sigma(math: Any, mu: Any, psi: Any, xi: Any, threshold: Any) -> tuple[Any, Any]:
    """Convert the point process's ``mu`` and ``psi`` into a rate and a GPD's ``sigma``.

    This is the inverse of `mu_and_psi`. The rate has no meaning unless ``sigma`` is positive.
    """
    z = (threshold - mu) / psi
    return math.exp(-hazard_at(math, z, xi)), psi * (1 + xi * z)
