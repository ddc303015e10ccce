"""The log density of each prior at the draws, for ArviZ's prior sensitivity.

These are the priors that a user can set. The types and years under them are the model, and scaling
those too would change it.
"""

from collections.abc import Mapping

import numpy as np
import scipy
import xarray as xr

from largeloss._arguments import Array
from largeloss.distributions.priors import CutPrior


def log_prior(priors: Mapping[str, CutPrior], posterior: Mapping[str, xr.DataArray]) -> xr.Dataset:
    """By the variable that each prior is on."""
    found: dict[str, xr.DataArray] = {}
    for name, cut in priors.items():
        if cut.prior.distribution == "GammaNormal":
            found |= _of_pair(name, cut, posterior)
        elif called := [n for n in (f"{name}_centre", f"{name}_common", name) if n in posterior]:
            values = posterior[called[0]]
            found[called[0]] = values.copy(data=_normalised(cut, values.values))
    return xr.Dataset(found)


def _normalised(cut: CutPrior, values: Array) -> Array:
    if not (cut.is_cut and cut.prior.proper):
        return cut.log_density(values)
    return cut.log_density(values) - np.log(np.diff(cut.prior.scipy.cdf([cut.low, cut.high])))


def _of_pair(
    name: str, cut: CutPrior, posterior: Mapping[str, xr.DataArray]
) -> dict[str, xr.DataArray]:
    """The paper's prior on a precision, and on the centre or the ``rho`` that goes with it."""
    called = name.replace("year_effect", "rho") if "year_effect" in name else f"{name}_centre"
    precision = posterior.get(f"{name}_precision")
    if precision is None or called not in posterior:
        return {}
    alpha, beta, mu, kappa = cut.prior.parameters.values()
    centre = np.log(posterior[called]) if name == "psi" else posterior[called]
    of_centre = scipy.stats.norm.logpdf(centre, mu, (kappa * precision) ** -0.5)
    return {
        str(precision.name): precision.copy(
            data=scipy.stats.gamma.logpdf(precision, alpha, 0, 1 / beta)
        ),
        called: precision.copy(data=of_centre - centre if name == "psi" else of_centre),
    }
