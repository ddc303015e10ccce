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
    """Each prior's log density at the draws, under the name of the variable that it is on."""
    densities: dict[str, xr.DataArray] = {}
    for name, cut in priors.items():
        if cut.prior.distribution == "GammaNormal":
            densities |= _gamma_normal_densities(name, cut, posterior)
            continue
        # Where a parameter differs by type, its prior is on the types' centre or common level.
        for variable in (f"{name}_centre", f"{name}_common", name):
            if variable in posterior:
                values = posterior[variable]
                densities[variable] = values.copy(data=_normalised(cut, values.values))
                break
    return xr.Dataset(densities)


def _normalised(cut: CutPrior, values: Array) -> Array:
    """A prior's log density at ``values``, scaled up for any mass that its bounds cut off."""
    if not (cut.is_cut and cut.prior.proper):
        return cut.log_density(values)
    return cut.log_density(values) - np.log(np.diff(cut.prior.scipy.cdf([cut.low, cut.high])))


def _gamma_normal_densities(
    name: str, cut: CutPrior, posterior: Mapping[str, xr.DataArray]
) -> dict[str, xr.DataArray]:
    """The log densities of the paper's joint prior, by variable.

    One variable is a precision. The other is the types' centre, or a year effect's ``rho``. The
    centre of ``psi`` is normal in its logarithm.
    """
    centre_name = name.replace("year_effect", "rho") if "year_effect" in name else f"{name}_centre"
    precision = posterior.get(f"{name}_precision")
    if precision is None or centre_name not in posterior:
        return {}
    alpha, beta, mu, kappa = cut.prior.parameters.values()
    centre = np.log(posterior[centre_name]) if name == "psi" else posterior[centre_name]
    of_centre = scipy.stats.norm.logpdf(centre, mu, (kappa * precision) ** -0.5)
    return {
        str(precision.name): precision.copy(
            data=scipy.stats.gamma.logpdf(precision, alpha, 0, 1 / beta)
        ),
        centre_name: precision.copy(data=of_centre - centre if name == "psi" else of_centre),
    }
