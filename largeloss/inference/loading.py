"""Opening a saved fit."""

from largeloss._files import PathLike
from largeloss.errors import InputError, comma_list
from largeloss.inference.convergence import assess
from largeloss.inference.own_classes import fingerprints, formulas_changed
from largeloss.inference.result import Fit
from largeloss.inference.saving import damage_refused, read


def load(path: PathLike) -> Fit:
    """Open a fit that `Fit.save` wrote. It does all that a new fit does.

    A fit with a family or an effect of your own opens once that class is defined.

    Parameters
    ----------
    path
        The file.

    Returns
    -------
    Fit
        With its model, claims and draws.

    See Also
    --------
    Fit.save : Write the file.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> ll.load(fit.save("fit.nc")).model.threshold
    10.0
    """
    saved, measured = read(path)
    fit = Fit(*saved)
    with damage_refused(path):
        fit.past()
    if measured is not None and fit.settings.sampler != "direct":
        # The saved R-hat and ESS fill the cached property, which spares measuring them again.
        object.__setattr__(fit, "convergence", assess(fit.tree, measured))
    if fit.model.own_classes and formulas_changed(
        fit.tree["sample_stats"].attrs, fingerprints(fit.model, fit.draws(), fit.claims)
    ):
        raise InputError(
            f"The formulas of {comma_list(fit.model.own_classes)} have changed since {path} was "
            "fitted, so its draws no longer suit them. Restore the class, or fit again."
        )
    return fit
