"""The Pareto and the two-parameter exponential, after Pang et al. (2007).

The logarithm of a Pareto claim is a two-parameter exponential, so the two share their code.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from largeloss._arguments import Array, number
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.distributions import GPD, Family, Stream
from largeloss.distributions.pareto import ExponentialSeverity, ParetoSeverity
from largeloss.distributions.priors import CutPrior, Parameter, Prior, around
from largeloss.errors import InputError
from largeloss.findings import Finding
from largeloss.models.answers import HeaviestTail
from largeloss.models.data import Data, Draws
from largeloss.models.effects import AnyEffect
from largeloss.models.effects.contract import Forecast
from largeloss.models.model import Defaults, Model
from largeloss.models.problem import Problem
from largeloss.models.rounded import taken_as_exact_cautions
from largeloss.models.split import just_under

#: An amount counts as a multiple of the rounding unit if it is within this many units of one.
_OFF_MULTIPLE = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class RoundedAmounts(Data):
    """The data of a Pareto or an exponential: the claims from a threshold up."""

    #: The threshold, or the highest that it can be if it is unknown.
    threshold: float
    #: The unit to which amounts were rounded; None if they are exact.
    rounding: float | None


@dataclass(frozen=True, repr=False)
class _Shifted(Model):
    """What `Pareto` and `Exponential` share: claims from a threshold that may be unknown."""

    threshold: float | None = None
    rounding: float | None = None
    effects: Sequence[AnyEffect] = field(default=(), kw_only=True)

    family: ClassVar[type[Family]]

    def __post_init__(self) -> None:
        if self.threshold is not None:
            # An exponential can start at 0, and a Pareto cannot.
            above = None if self.family is ExponentialSeverity else 0
            self._set(threshold=number("threshold", self.threshold, least=0, above=above))
        if self.rounding is not None:
            self._set(rounding=number("rounding", self.rounding, least=0, above=0))
        super().__post_init__()

    def start(self, claims: Claims) -> float:
        """The threshold if it is given; else the smallest claim from the highest floor up."""
        if self.threshold is not None:
            return self.threshold
        return float(
            claims.amounts[claims.amounts >= claims.complete_from].min(initial=claims.amounts.max())
        )

    def _range(self, claims: Claims) -> tuple[float, float]:
        """The lowest and the highest value that the threshold can have.

        An unknown threshold lies from the highest floor, under which it would leave no trace, to
        the smallest claim. Rounding widens each end by half a unit.
        """
        if self.threshold is not None:
            return self.threshold, self.threshold
        half = (self.rounding or 0.0) / 2
        return max(claims.floors.max() - half, 0.0), self.start(claims) + half

    def _reach(self, claims: Claims) -> float:
        """The highest value that the threshold can have. The tail holds from there up."""
        _, highest = self._range(claims)
        return highest

    def level(self, claims: Claims) -> float:
        """Just under the lowest value that the threshold can have."""
        lowest, _ = self._range(claims)
        return float(just_under(lowest))

    def parameters(self) -> dict[str, Parameter]:
        """The family's parameter, the threshold if it is unknown, and those of the rates."""
        of_sizes = dict(self.family.parameters)
        if self.threshold is None:
            of_sizes["threshold"] = Parameter("Uniform(floor or 0, smallest claim)", 0)
        return of_sizes | super().parameters()

    def _review(self, claims: Claims) -> list[str]:
        """Also refuse amounts that belie ``rounding``, or an impossible threshold prior."""
        messages = super()._review(claims)
        if self.rounding:
            units = claims.amounts[~claims.censored] / self.rounding
            odd = units[np.abs(units - units.round()) > _OFF_MULTIPLE]
            if len(odd):
                raise InputError(
                    f"The amount {odd[0] * self.rounding:g} is not a multiple of "
                    f"{option('rounding')} {self.rounding:g}. Give the unit to which amounts were "
                    "rounded: 1 for whole numbers. Rounding cannot be used on indexed amounts."
                )
        if "threshold" in self.priors:
            low, high = self._range(claims)
            least, most = self.priors["threshold"].support
            if max(low, least) >= min(high, most):
                raise InputError(
                    f"The claims put the threshold between {low:g} and {high:g}, where its prior "
                    "has no mass. Choose another prior."
                )
        return messages

    def _rounding_cautions(self, claims: Claims) -> list[Finding]:
        """A caution only for a fixed threshold; for an unknown one, see `remarks`.

        With ``rounding`` and no claim under the threshold, the law is taken to start there, which
        the likelihood allows for.
        """
        if self.threshold is None or (self.rounding and claims.amounts.min() >= self.threshold):
            return []
        return super()._rounding_cautions(claims)

    def remarks(self, claims: Claims) -> list[Finding]:
        """Add a caution if an unknown threshold is estimated from rounded amounts as if exact."""
        remarks = super().remarks(claims)
        if self.threshold is not None or self.rounding:
            return remarks
        return [*remarks, *taken_as_exact_cautions(claims, self.start(claims))]

    def _defaults(self, claims: Claims) -> Defaults:
        """Add a uniform prior for an unknown threshold, over the range that it can have."""
        defaults = super()._defaults(claims)
        low, high = self._range(claims)
        if self.threshold is None:
            defaults["threshold"] = Prior("Uniform", lower=low, upper=high) if low < high else None
        return defaults

    def cut_priors(self, claims: Claims) -> dict[str, CutPrior]:
        """Also cut an unknown threshold's prior to the range that the claims allow."""
        priors = super().cut_priors(claims)
        if "threshold" in priors:
            prior, least, most = priors["threshold"]
            low, high = self._range(claims)
            # A capped claim's amount is not rounded, and the threshold lies under it too.
            lowest_cap = claims.amounts[self._large(claims) & claims.censored].min(initial=np.inf)
            priors["threshold"] = CutPrior(prior, max(low, least), min(high, most, lowest_cap))
        return priors

    def problem(self, claims: Claims) -> Problem:
        """Bind the model to ``claims``, with the highest possible threshold."""
        threshold_prior = self.cut_priors(claims).get("threshold")
        return self._problem(
            self.split(claims),
            RoundedAmounts,
            threshold=float(threshold_prior.high if threshold_prior else self._reach(claims)),
            rounding=self.rounding,
        )


@dataclass(frozen=True, repr=False)
class Pareto(_Shifted):
    """Claims with survival ``(threshold / x) ** alpha``. The mean is infinite if ``alpha <= 1``.

    Parameters
    ----------
    threshold
        Fixes the threshold; claims at or above it are fitted. By default it is unknown, anywhere
        from the floor (or 0) to the smallest claim.
    rounding
        The unit to which amounts were rounded: 1 means that a 2 lies between 1.5 and 2.5.
    priors
        A `Prior` for ``alpha``, ``threshold`` or ``rate``. The first two are flat by default.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    effects
        They act on the rate.

    See Also
    --------
    PointProcess : A generalised Pareto tail, which has a scale of its own.
    market_alpha : Put a market's range on ``alpha``.

    Examples
    --------
    >>> fit = ll.fit(ll.Pareto(threshold=10), ll.datasets.danish(), seed=1)
    >>> fit.converged
    True
    """

    family = ParetoSeverity
    declaration = "pareto.declaration"

    def heaviest(
        self, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None = None
    ) -> HeaviestTail:
        """The largest ``xi`` that the priors allow, which is 1 over the least ``alpha``."""
        return HeaviestTail(ParetoSeverity.heaviest_xi(priors))

    def streams(self, large: Sequence[Array], draws: Draws, claims: Claims) -> list[Stream]:
        """The Pareto as a GPD, with ``xi = 1 / alpha`` and ``sigma = threshold / alpha``."""
        (rate,) = large
        xi = 1 / draws["alpha"]
        return [Stream(rate, GPD(draws["threshold"] / draws["alpha"], xi, draws["threshold"]))]


@dataclass(frozen=True, repr=False)
class Exponential(_Shifted):
    """Claims with survival ``exp(-(x - threshold) / sigma)``. The arguments are `Pareto`'s.

    Parameters
    ----------
    threshold
        Fixes the threshold. By default it is unknown.
    rounding
        The unit to which amounts were rounded.
    priors
        A `Prior` for any name that printing the model shows.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    effects
        They act on the rate.

    See Also
    --------
    Pareto : The model of claims whose logarithms are exponential.

    Examples
    --------
    >>> fit = ll.fit(ll.Exponential(threshold=10), ll.datasets.danish(), seed=1)
    >>> fit.converged
    True
    """

    family = ExponentialSeverity
    declaration = "pareto.exponential"

    def _defaults(self, claims: Claims) -> Defaults:
        """Add a prior for ``sigma`` that is centred on the median excess."""
        excess = claims.amounts - self.start(claims)
        return super()._defaults(claims) | {"sigma": around(float(np.median(excess[excess > 0])))}

    def heaviest(
        self, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None = None
    ) -> HeaviestTail:
        """An exponential tail always has ``xi = 0``."""
        return HeaviestTail(0.0)

    def streams(self, large: Sequence[Array], draws: Draws, claims: Claims) -> list[Stream]:
        """The exponential as a GPD with ``xi = 0``."""
        (rate,) = large
        return [Stream(rate, GPD(draws["sigma"], 0.0, draws["threshold"]))]
