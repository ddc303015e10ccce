"""Any `Family` as a PyMC distribution."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from largeloss.distributions.family import HALVINGS, SEARCH, Family
from largeloss.distributions.symbolic.base import Drawn, Real, filled, signature
from largeloss.distributions.symbolic.formulas import TENSOR, Tensor
from largeloss.errors import InputError

#: Keeps the logarithm of an interval's lower end finite.
_TINY = 1e-300


def claim_size(
    family: type[Family],
    parameters: Sequence[Tensor],
    over: Tensor | None = None,
    rounded_to: Tensor | None = None,
) -> Tensor:
    """A claim of this family as an unnamed PyMC variable, to pass to ``pm.Censored``.

    If ``over`` is given, the claim is known to exceed that amount. If ``rounded_to`` is given, the
    claim is rounded to a multiple of that unit.
    """
    given = (0.0 if each is None else each for each in (over, rounded_to))
    distribution = _distribution_of(family, over is not None, rounded_to is not None)
    return distribution.dist(*given, *parameters)


@cache
def _distribution_of(family: type[Family], truncated: bool, rounded: bool) -> Any:
    """The distribution with the parameters ``(threshold, rounding, *the family's)``.

    If ``truncated``, claims are known to be over the threshold. If ``rounded``, an amount is a
    multiple of ``rounding``, and has the probability of the interval around it.
    """

    def formula(function: Any, x: Tensor, values: tuple[Tensor, ...]) -> Tensor:
        """Call one of the family's formulas on tensors."""
        try:
            return function(TENSOR, x, **dict(zip(family.parameters, values, strict=True)))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"The {function.__name__} of {family.__name__} does not run in PyMC ({error}). "
                "Take every function from its argument math, and use math.where in place of if."
            ) from error

    def log_mass(threshold: Tensor, values: tuple[Tensor, ...]) -> Tensor:
        """The log of the chance that a claim of the whole law exceeds the threshold."""
        return formula(family.log_survival, threshold, values) if truncated else 0.0

    def log_survival(x: Tensor, threshold: Tensor, values: tuple[Tensor, ...]) -> Tensor:
        """The log survival at ``x``, given that a claim exceeds the threshold."""
        whole = formula(family.log_survival, pt.maximum(x, _TINY), values)
        return pt.minimum(whole - log_mass(threshold, values), 0.0)

    def amount(hazard: Tensor, threshold: Tensor, values: tuple[Tensor, ...]) -> Tensor:
        """The amount at which `log_survival` is ``-hazard``, by formula or by bisection."""
        goal = log_mass(threshold, values) - hazard
        if family.amount_at is not None:
            return pt.maximum(formula(family.amount_at, goal, values), threshold)

        def halve(step: Tensor, log_amount: Tensor, goal: Tensor, *values: Tensor) -> Tensor:
            """One step of the bisection: move up if the amount is too low, else down."""
            short = formula(family.log_survival, pt.exp(log_amount), values) > goal
            return log_amount + pt.switch(short, step, -step)

        steps = pt.constant(SEARCH / 2 ** np.arange(1, HALVINGS))
        start = pt.zeros_like(goal + sum(values), "float64")
        log_amounts = pytensor.scan(halve, steps, start, [goal, *values], return_updates=False)
        return pt.maximum(pt.exp(log_amounts[-1]), threshold)

    label = family.__name__.removesuffix("Severity")

    class ClaimRV(Drawn):
        name = label.lower()
        extended_signature = signature(*[""] * (2 + len(family.parameters)))
        _print_name = (label, f"\\operatorname{{{label}}}")

        @staticmethod
        def draw(rng: Tensor, size: Tensor, *parameters: Tensor) -> tuple[Tensor, Tensor]:
            """Draw amounts by inversion, and round them if they are ``rounded``."""
            threshold, rounding, *values = parameters
            rng, hazard = pt.random.exponential(size=size, rng=rng, return_next_rng=True)
            exact = amount(hazard, threshold, tuple(values))
            return rng, rounding * pt.floor(exact / rounding + 0.5) if rounded else exact

    class Claim(Real):
        rv_type = ClaimRV
        rv_op = ClaimRV.rv_op

        def support_point(rv: Tensor, size: Tensor, threshold: Tensor, *rest: Tensor) -> Tensor:
            """The median claim, as a start for samplers."""
            return filled(size, amount(pt.log(2.0), threshold, rest[1:]))

        def logp(value: Tensor, threshold: Tensor, rounding: Tensor, *values: Tensor) -> Tensor:
            """The log density; or for a rounded amount, the log chance of its interval."""
            if rounded:
                entering = log_survival(value - rounding / 2, threshold, values)
                leaving = log_survival(value + rounding / 2, threshold, values)
                return entering + pt.log1mexp(leaving - entering)
            density = formula(family.log_density, value, values) - log_mass(threshold, values)
            return pt.switch(value >= threshold, density, -np.inf)

        def logccdf(value: Tensor, threshold: Tensor, rounding: Tensor, *values: Tensor) -> Tensor:
            return log_survival(value, threshold, values)

        def logcdf(value: Tensor, threshold: Tensor, rounding: Tensor, *values: Tensor) -> Tensor:
            return pt.log1mexp(log_survival(value, threshold, values))

    return Claim
