"""Coordinates: a map from free variables to the declared ones, with its log Jacobian.

They make the posterior round and put it near 0, and keep a sampler inside the values that both the
prior and the likelihood allow, so that it never meets a wall. They change the posterior only by
leaving out a sliver at each bound: see `_MARGIN`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.errors import InputError
from largeloss.models.effects.predictors import Effects
from largeloss.models.effects.series import Series, Structure
from largeloss.models.priors import Priors

#: The typical spread of an effect on each predictor.
_SPREAD = {"rate": 0.4, "sigma": 0.3, "xi": 0.1}
#: A variable keeps this share of its scale away from a bound. Much nearer, rounding turns the
#: density into noise: under a spread of 1e-17, no type's value can differ from the centre. A chain
#: that its first steps throw there shrinks its step size to nothing, and never comes back.
_MARGIN = 1e-9


def highest(first: Tensor | None, second: Tensor | None) -> Tensor | None:
    """The higher of two lower bounds, either of which may be absent."""
    if first is None or second is None:
        return second if first is None else first
    return pt.maximum(first, second)


def confine(
    free: Tensor, guess: Tensor, scale: Tensor, low: Tensor | None, high: Tensor | None
) -> tuple[Tensor, Tensor]:
    """Return ``guess + scale * free``, bent to stay within the bounds, and the log of its slope.

    A bound of None is an open end. Far from the bounds the map is a straight line.
    """
    if low is None and high is None:
        return guess + scale * free, pt.log(scale) + pt.zeros_like(free)
    if low is None:
        mirrored, slope = confine(-free, -guess, scale, -high, None)  # type: ignore[operator]
        return -mirrored, slope
    margin = _MARGIN * (scale if high is None else pt.minimum(scale, high - low))
    low = low + margin
    # The inner softplus keeps 0 near the bound when the guess lies beyond it.
    bent = free + pt.softplus((guess - low) / scale)
    gap = pt.softplus(bent)
    slope = pt.log(scale) - pt.softplus(-bent)
    if high is not None:
        width = (high - margin - low) / scale
        beyond = pt.softplus(bent - width)
        gap -= beyond
        slope += pt.log1mexp(-width) - beyond
    return low + scale * gap, slope


class Coordinates:
    """Gives each declared random variable a value in terms of free variables.

    A value may depend on other declared variables, as long as no circle comes of it.
    """

    def __init__(
        self,
        model: pm.Model,
        structure: Structure,
        data: Any,
        priors: Priors,
        effects: Effects,
        estimates: Mapping[str, Tensor],
    ) -> None:
        self.model = model
        self.structure = structure
        self.data = data
        self.priors = priors
        self.effects = effects
        self.estimates = estimates
        #: Each free variable, with the dimension or else the shape that gives its size.
        self.free_variables: dict[str, tuple[Tensor, tuple[Any, ...]]] = {}
        self.values: dict[Tensor, Tensor] = {}
        #: Terms of the log density that are not the declaration's.
        self.log_terms: list[Tensor] = []

    def __getitem__(self, name: str) -> Tensor:
        """The first estimate of this name, as a tensor."""
        return self.estimates[name]

    def unit(self, predictor: str) -> Tensor:
        """The natural size of an effect on a predictor: an amount of money for ``mu``, else 1."""
        return self["money_unit"] if predictor == "mu" else 1.0

    def level_name(self, name: str) -> str:
        """The name of the random variable that sets the level of the parameter ``name``."""
        return f"{name}_common" if f"{name}_common" in self.model.named_vars else name

    def offset(self, series: Series, predictor: str) -> Tensor | None:
        """All that time adds to a predictor, by ``(year, month)``; or None."""
        terms = [self.effects.terms[term] for term in series.terms_on(predictor)]
        return sum(terms[1:], terms[0]) if terms else None

    def free(self, name: str, like: str | None = None) -> Tensor:
        """The unconstrained variable of this name, which is made on first use.

        It is one number, or has the shape of the declared variable ``like``.
        """
        if name not in self.free_variables:
            dims = self._dims(like) if like else ()
            self.free_variables[name] = pt.tensor(name, shape=(None,) * len(dims)), dims
        return self.free_variables[name][0]

    def _dims(self, name: str) -> tuple[Any, ...]:
        """A declared variable's named dimensions; or its shape, if some have no name."""
        variable = self.model[name]
        dims = self.model.named_vars_to_dims.get(variable.name)
        if dims and None not in dims:
            return tuple(dims)
        return tuple(map(int, variable.shape.eval(mode="FAST_COMPILE"))) if variable.ndim else ()

    def put(self, name: str, value: Tensor, log_jacobian: Tensor, log: bool = False) -> None:
        """Define a declared variable as ``value``, and add the map's Jacobian to the density.

        With ``log``, ``value`` is the variable's logarithm.
        """
        self.values[self.model[name]] = pt.exp(value) if log else value
        self.log_terms += [log_jacobian, value] if log else [log_jacobian]

    def bounds(self, prior: str, log: bool = False) -> tuple[Tensor | None, Tensor | None]:
        """The range of a prior, or of its logarithm; None for an open end."""
        low, high = self.priors.bounds(prior)
        if not log:
            return low, high
        positive = self.priors.cut[prior].low > 0
        return pt.log(low) if positive else None, None if high is None else pt.log(high)

    def near(
        self, name: str, guess: Any, scale: Any, *, log: bool = False, above: Tensor | None = None
    ) -> Tensor:
        """Place a variable, or its logarithm, whose posterior is roughly ``guess`` ± ``scale``.

        ``above`` is a lower bound from the likelihood. Returns the variable, or its logarithm.
        """
        prior = self.priors.of_variable.get(name)
        low, high = self.bounds(prior, log) if prior else (None, None)
        return self.within(name, guess, scale, highest(low, above), high, log=log)

    def within(
        self, name: str, guess: Any, scale: Any, low: Tensor | None, high: Tensor | None, log: bool
    ) -> Tensor:
        """Place a variable as `near` does, but between the bounds ``low`` and ``high``."""
        value, slope = confine(self.free(name, like=name), guess, scale, low, high)
        self.put(name, value, slope, log)
        return value

    def spread(self, name: str, predictor: str) -> Tensor:
        """Place the standard deviation of an effect on a predictor."""
        return self.near(name, _SPREAD[predictor], _SPREAD[predictor])

    def complete(self, variables: Sequence[Tensor]) -> None:
        """Give every variable that has no coordinates yet those of PyMC's default transform."""
        for variable in variables:
            if variable in self.values:
                continue
            if not variable.dtype.startswith("float"):
                raise InputError(f"{variable.name} is discrete. Declare continuous variables only.")
            transform = self.model.rvs_to_transforms[variable]
            free = self.free(variable.name, like=variable.name)
            if transform is None:
                self.put(variable.name, free, 0.0)
                continue
            inputs = variable.owner.inputs
            if variable.owner.op.ndim_supp:
                # A constraint on the whole vector leaves fewer free values.
                shape = transform.forward(variable, *inputs).shape.eval(mode="FAST_COMPILE")
                self.free_variables[variable.name] = free, tuple(map(int, shape))
            jacobian = transform.log_jac_det(free, *inputs)
            self.put(variable.name, transform.backward(free, *inputs), jacobian)
