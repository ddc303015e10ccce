"""What a declaration is written with: its data, its priors and its observed variables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.distributions.symbolic.priors import declare_prior
from largeloss.models.target import UNDATED, Target

#: The axes of a cell. A value that is the same along one has length 1 there.
CELL = ("year", "month", "type")


class Declarer:
    """Adds a target's variables to a PyMC model, inside ``with declarer.model:``.

    Parameters
    ----------
    for_user
        The model goes to the user, and has every variable of a fit, under the fit's names.
    reusable
        The data are placeholders, so that the graph can serve other claims.
    """

    def __init__(self, target: Target, *, for_user: bool = False, reusable: bool = False) -> None:
        self.target = target
        self.for_user = for_user
        self.model = pm.Model(coords=dict(target.coords))
        #: The data that have been used, the effects' terms, and each prior's name by its variable.
        self.data: dict[str, Tensor] = {}
        self.terms: dict[Any, Tensor] = {}
        self.prior_of: dict[str, str] = {}
        self._reusable = reusable
        self._renamed = UNDATED if for_user and target.claims.years is None else {}

    def __contains__(self, name: str) -> bool:
        return name in self.target.inputs

    def __getitem__(self, name: str) -> Tensor:
        """An array of the target's data."""
        if name not in self.data:
            value = self.target.inputs[name]
            if self._reusable:
                shape = tuple(1 if length == 1 else None for length in value.shape)
                self.data[name] = pytensor.shared(value, name, shape=shape)
            else:
                self.data[name] = pt.constant(value)
        return self.data[name]

    def shown(self, name: str) -> str:
        """What a variable is called in the model."""
        return self._renamed.get(name) or name

    def variable(self, name: str) -> Tensor:
        """A variable that has been declared."""
        return self.model[self.shown(name)]

    def bounds(self, name: str) -> tuple[Tensor | None, Tensor | None]:
        """The range of the prior called ``name``; None for an open end."""
        cut = self.target.priors[name]
        low = self[f"{name}_prior_low"] if math.isfinite(cut.low) else None
        high = self[f"{name}_prior_high"] if math.isfinite(cut.high) else None
        return low, high

    def settings(self, name: str) -> dict[str, Tensor]:
        """The parameters of the prior called ``name``."""
        prior = self.target.priors[name].prior
        return {setting: self[f"{name}_prior_{setting}"] for setting in prior.parameters}

    def size(self, dims: str | None) -> dict[str, Any]:
        """PyMC's arguments for a variable along one dimension, or none."""
        if dims is None or self._reusable or dims not in self.target.coords:
            return {"dims": dims}
        return {"dims": dims, "shape": len(self.target.coords[dims])}

    def prior(self, name: str, dims: str | None = None, called: str | None = None) -> Tensor:
        """A random variable under the prior ``name``. It has that name too, unless ``called``."""
        called = called or name
        self.prior_of[called] = name
        cut = self.target.priors[name]
        size = self.size(dims)
        return declare_prior(self.shown(called), cut, self.settings(name), self.bounds(name), size)

    def gamma_normal(self, name: str, centre: str, sd: str, log: bool = False) -> tuple[Any, Any]:
        """Smith and Goodman's prior on a centre and a precision. Returns the centre and the sd."""
        prior = self.settings(name)
        precision = pm.Gamma(f"{name}_precision", prior["alpha"], prior["beta"])
        spread = self.keep(sd, precision**-0.5)
        distribution = pm.LogNormal if log else pm.Normal
        return distribution(centre, prior["mu"], spread / pt.sqrt(prior["kappa"])), spread

    def keep(self, name: str, value: Tensor, dims: Sequence[str] | str | None = None) -> Tensor:
        """Record a value in the posterior."""
        if self._renamed.get(name, name) is None:
            return value
        return pm.Deterministic(self.shown(name), value, dims=dims)

    def keep_by_type(self, name: str, value: Tensor) -> Tensor:
        """Record a value, along the types if the model has them."""
        if "type" not in self.target.coords:
            return self.keep(name, value)
        self.keep(name, value + pt.zeros_like(self["count"][0, 0], "float64"), "type")
        return value

    def observe_counts(self, name: str, mean: Tensor) -> None:
        """The Poisson counts in each cell."""
        dims = [dim for dim in CELL if dim in self.target.coords]
        cells = tuple(slice(None) if dim in dims else 0 for dim in CELL)
        shown = f"observed_{name}" if self._renamed else name
        pm.Poisson(shown, mean[cells], **self.observed(name, cells), dims=dims or None)

    def of_claims(self, by_cell: Tensor) -> Tensor:
        """A value by cell, at each claim's cell; one number if all are alike."""
        cell = (
            0 if same else self[f"claim_{axis}"]
            for axis, same in zip(CELL, by_cell.type.broadcastable, strict=True)
        )
        return by_cell[*cell]

    def observe_claims(self, distribution: Any, *parameters: Tensor) -> None:
        """The claims' amounts. A capped claim is known only to have reached its cap."""
        self.model.add_coord("claim_number", np.arange(len(self.target.inputs["claim_amount"])))
        observed = self.observed("claim_amount") | {"dims": "claim_number"}
        if "claim_cap" in self:
            pm.Censored(
                "claim", distribution.dist(*parameters), None, self["claim_cap"], **observed
            )
        else:
            distribution("claim", *parameters, **observed)

    def observed(self, name: str, index: Any = ()) -> dict[str, Any]:
        """PyMC's arguments for a variable that was observed to be this array."""
        if self._reusable:
            return {"observed": self[name][index]}
        values = self.target.inputs[name][index]
        return {"observed": values, "shape": values.shape}
