"""Coordinates: a map from free variables to the declared ones, with its log Jacobian.

They never change the posterior. They make it round and put it near 0, and keep a sampler inside
the values that both the prior and the likelihood allow, so that it never meets a wall.
"""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.errors import InputError
from largeloss.models.symbolic.declarer import Declarer

#: The typical spread of an effect on each predictor.
_SPREAD = {"rate": 0.4, "sigma": 0.3, "xi": 0.1}

#: From a shift of the first estimates and a variable's own parameters, to the mean and sd that
#: it roughly has given those and the claims.
type Conditional = Callable[..., tuple[Tensor, Tensor]]


def highest(first: Tensor | None, second: Tensor | None) -> Tensor | None:
    """The higher of two lower bounds, either of which may be absent."""
    if first is None or second is None:
        return second if first is None else first
    return pt.maximum(first, second)


def confine(
    free: Tensor, guess: Tensor, scale: Tensor, low: Tensor | None, high: Tensor | None
) -> tuple[Tensor, Tensor]:
    """``guess + scale * free``, bent so as to stay within the bounds; and the log of its slope."""
    if low is None and high is None:
        return guess + scale * free, pt.log(scale) + pt.zeros_like(free)
    if low is None:
        mirrored, slope = confine(-free, -guess, scale, -high, None)  # type: ignore[operator]
        return -mirrored, slope
    # The inner softplus keeps 0 near the bound when the guess lies beyond it.
    bent = free + pt.softplus((guess - low) / scale)
    gap = pt.softplus(bent)
    slope = pt.log(scale) - pt.softplus(-bent)
    if high is not None:
        width = (high - low) / scale
        beyond = pt.softplus(bent - width)
        gap -= beyond
        slope += pt.log1mexp(-width) - beyond
    return low + scale * gap, slope


class PartlyCentred(Transform):
    """A group of values as their conditional mean, plus their conditional sd times free ones.

    That is the non-centred form where the claims say little, and the centred form where they say
    much, so neither has a funnel.
    """

    name = "centred"

    def __init__(self, conditional: Conditional, log: bool, basis: Tensor | None) -> None:
        self.conditional = conditional
        self.log = log
        self.basis = basis

    def moments(self, shift: Tensor, inputs: Any) -> tuple[Tensor, Tensor]:
        """The conditional mean and sd. A variable's inputs are its rng, size and parameters."""
        return self.conditional(shift, *inputs[2:])

    def rotated(self, values: Tensor) -> Tensor:
        """From coefficients in the orthogonal basis, if there is one."""
        return values if self.basis is None else (self.basis * values[:, None]).sum(axis=0)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self.moments(0.0, inputs)
        found = self.rotated(mean + sd * value)
        return pt.exp(found) if self.log else found

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self.moments(0.0, inputs)
        value = pt.log(value) if self.log else value
        return ((value if self.basis is None else self.basis @ value) - mean) / sd

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        mean, sd = self.moments(0.0, inputs)
        slopes = pt.log(sd) + (mean + sd * value if self.log else pt.zeros_like(value))
        return slopes if self.basis is None else slopes.sum()


class Coordinates:
    """Gives each declared random variable a value in terms of free variables.

    A value may depend on other declared variables, as long as no circle comes of it.
    """

    def __init__(self, declarer: Declarer) -> None:
        self.m = declarer
        #: Each free variable, with the dimension or else the shape that gives its size.
        self.free_variables: dict[str, tuple[Tensor, tuple[Any, ...]]] = {}
        self.values: dict[Tensor, Tensor] = {}
        #: Terms of the log density that are not the declaration's.
        self.log_terms: list[Tensor] = []
        #: Those of the maps that PyMC's own sampler can use too.
        self.transforms: dict[Tensor, Transform] = {}

    def free(self, name: str, like: str | None = None) -> Tensor:
        """An unconstrained variable: one number, or as many as the variable ``like`` has."""
        if name not in self.free_variables:
            dims = self._dims(like) if like else ()
            self.free_variables[name] = pt.tensor(name, shape=(None,) * len(dims)), dims
        return self.free_variables[name][0]

    def _dims(self, name: str) -> tuple[Any, ...]:
        variable = self.m.variable(name)
        dims = self.m.model.named_vars_to_dims.get(variable.name)
        if dims and None not in dims:
            return tuple(dims)
        return tuple(map(int, variable.shape.eval(mode="FAST_COMPILE"))) if variable.ndim else ()

    def put(self, name: str, value: Tensor, log_jacobian: Tensor, log: bool = False) -> None:
        """Give a variable its value; with ``log``, its logarithm."""
        self.values[self.m.variable(name)] = pt.exp(value) if log else value
        self.log_terms += [log_jacobian, value] if log else [log_jacobian]

    def bounds(self, prior: str, log: bool = False) -> tuple[Tensor | None, Tensor | None]:
        """The range of a prior, or of its logarithm; None for an open end."""
        low, high = self.m.bounds(prior)
        if not log:
            return low, high
        positive = self.m.target.priors[prior].low > 0
        return pt.log(low) if positive else None, None if high is None else pt.log(high)

    def near(
        self, name: str, guess: Any, scale: Any, *, log: bool = False, above: Tensor | None = None
    ) -> Tensor:
        """Place a variable, or its logarithm, whose posterior is roughly ``guess`` ± ``scale``.

        ``above`` is a lower bound from the likelihood. Returns the variable, or its logarithm.
        """
        prior = self.m.prior_of.get(name)
        low, high = self.bounds(prior, log) if prior else (None, None)
        value, slope = confine(self.free(name, name), guess, scale, highest(low, above), high)
        self.put(name, value, slope, log)
        return value

    def spread(self, name: str, predictor: str) -> Tensor:
        """Place the standard deviation of an effect on a predictor."""
        return self.near(name, _SPREAD[predictor], _SPREAD[predictor])

    def partly_centred(
        self,
        name: str,
        conditional: Conditional,
        shift: Tensor,
        *,
        log: bool = False,
        bounds: tuple[Tensor | None, Tensor | None] = (None, None),
        basis: Tensor | None = None,
    ) -> None:
        """Place a group of values by `PartlyCentred`."""
        variable = self.m.variable(name)
        transform = self.transforms[variable] = PartlyCentred(conditional, log, basis)
        mean, sd = transform.moments(shift, variable.owner.inputs)
        value, slope = confine(self.free(name, name), mean, sd, *bounds)
        self.put(name, transform.rotated(value), slope, log)

    def gamma_normal(
        self, name: str, centre: str, centre_unit: Any, unit: Any, log: bool = False
    ) -> None:
        """Place a Gamma-Normal pair. No other variable moves with it, as its Gibbs step needs."""
        self.put(centre, centre_unit * self.free(f"{name}_centre"), 0.0, log)
        log_precision = self.free(f"{name}_precision") - 2 * pt.log(unit)
        self.put(f"{name}_precision", log_precision, 0.0, log=True)

    def other_terms(self, term: Any) -> list[Tensor]:
        """The other effects of time on the same predictor, by ``(year, month)``."""
        structure = self.m.target.structure
        series = structure.small if term.prefix else structure.large
        terms = series.terms_on(term.predictor)
        return [other.declared(self.m) for other in terms if other.effect is not term.effect]

    def complete(self) -> None:
        """Give every variable that has no coordinates yet those of PyMC's default transform."""
        model = self.m.model
        for variable in model.free_RVs:
            if variable in self.values:
                continue
            if not variable.dtype.startswith("float"):
                raise InputError(f"{variable.name} is discrete. Declare continuous variables only.")
            transform = model.rvs_to_transforms[variable]
            if transform is None:
                self.put(variable.name, self.free(variable.name, variable.name), 0.0)
                continue
            inputs = variable.owner.inputs
            free = self.free(variable.name, variable.name)
            if variable.owner.op.ndim_supp:
                # A constraint on the whole vector leaves fewer free values.
                shape = transform.forward(variable, *inputs).shape.eval(mode="FAST_COMPILE")
                self.free_variables[variable.name] = free, tuple(map(int, shape))
            jacobian = transform.log_jac_det(free, *inputs)
            self.put(variable.name, transform.backward(free, *inputs), jacobian)
