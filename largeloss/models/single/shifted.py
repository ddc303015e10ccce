"""The Pareto and the two-parameter exponential, after Pang et al. (2007).

The logarithm of a Pareto claim is a two-parameter exponential, so the two share their code.
"""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from largeloss._arguments import Array, number
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.distributions import GPD, Family, Stream
from largeloss.distributions.pareto import ExponentialSeverity, ParetoSeverity
from largeloss.distributions.priors import CutPrior, Parameter, Prior, around
from largeloss.errors import InputError
from largeloss.models.contract import Defaults
from largeloss.models.one_severity import OneSeverity
from largeloss.models.points import distinct, in_bins
from largeloss.models.single.data import Law, Sizes, in_log_bins
from largeloss.models.target import Draws, Target, Variables

#: Keeps the logarithm of an interval's lower end finite; the threshold lies above it.
_TINY = 1e-300


class Intervals(NamedTuple):
    """The claims for the direct and Gibbs samplers, as logarithms if the law is a Pareto."""

    logarithmic: bool
    #: The ends of each distinct uncapped amount's interval, and its count.
    lower: Array
    upper: Array
    counts: Array
    capped: Array
    #: Where the threshold can lie.
    origins: Array


@dataclass(frozen=True, repr=False)
class _Shifted(OneSeverity):
    threshold: float | None = None
    rounding: float | None = None

    _FAMILY: ClassVar[type[Family]]

    def __post_init__(self) -> None:
        for name in ("threshold", "rounding"):
            if (value := getattr(self, name)) is not None:
                zero_allowed = name == "threshold" and self._FAMILY is ExponentialSeverity
                self._set(**{name: number(name, value, least=0, above=None if zero_allowed else 0)})
        super().__post_init__()

    @property
    def has_direct_sampler(self) -> bool:
        return not (self.effects or self.benchmarks)

    @property
    def _rounding(self) -> float:
        return self.rounding or 0.0

    def _start(self, claims: Claims) -> float:
        if self.threshold is not None:
            return self.threshold
        return float(
            claims.amounts[claims.amounts >= claims.complete_from].min(initial=claims.amounts.max())
        )

    def _range(self, claims: Claims) -> tuple[float, float]:
        """Where the threshold can lie. Under a known floor it would leave no trace."""
        if self.threshold is not None:
            return self.threshold, self.threshold
        half = self._rounding / 2
        return max(claims.floors.max() - half, 0.0), self._start(claims) + half

    def _reach(self, claims: Claims) -> float:
        return self._range(claims)[1]

    def _level(self, claims: Claims) -> float:
        return self._range(claims)[0]

    def parameters(self) -> dict[str, Parameter]:
        found = dict(self._FAMILY.parameters)
        if self.threshold is None:
            found["threshold"] = Parameter("Uniform(0, smallest claim)", 0)
        return found | super().parameters()

    def _review(self, claims: Claims) -> list[str]:
        messages = super()._review(claims)
        if self.rounding:
            units = claims.amounts[~claims.censored] / self.rounding
            for odd in units[np.abs(units - units.round()) > 1e-6][:1]:
                raise InputError(
                    f"The amount {odd * self.rounding:g} is not a multiple of "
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

    def _defaults(self, claims: Claims) -> Defaults:
        defaults = super()._defaults(claims)
        low, high = self._range(claims)
        if self.threshold is None:
            defaults["threshold"] = Prior("Uniform", lower=low, upper=high) if low < high else None
        return defaults

    def target(self, claims: Claims) -> Target:
        split = self.split(claims)
        amounts = claims.amounts[split.large]
        capped = claims.censored[split.large]
        sizes = Sizes(amounts[~capped], amounts[capped])
        priors = self._cut_priors(claims)
        low, high = self._range(claims)
        if "threshold" in priors:
            prior, least, most = priors["threshold"]
            low = max(low, least)
            # A capped claim's amount is not rounded, and the threshold lies under it too.
            high = min(high, most, sizes.capped.min(initial=np.inf))
            priors["threshold"] = CutPrior(prior, low, high)

        logarithmic = self._FAMILY is ParetoSeverity

        def scaled(x: Array) -> Array:
            return np.log(np.maximum(x, _TINY)) if logarithmic else x

        exact, counts = distinct(sizes.exact)
        half = self._rounding / 2
        excess = scaled(amounts) - scaled(np.asarray(self._start(claims)))
        data = self._data(split) | {
            "threshold": high,
            "rounding": self._rounding,
            "uncapped_count": counts.sum(),
            "mean_excess": excess.sum() / counts.sum(),
            "lowest_interval": max(exact[0] - half, 0.0),
            "lowest_count": counts[0],
        }
        intervals = Intervals(
            logarithmic,
            scaled(exact - half),
            scaled(exact + half),
            counts,
            scaled(sizes.capped),
            scaled(np.array([low, high])),
        )
        # The log density is a straight line in the amount, or in its logarithm.
        one_bin = in_log_bins if logarithmic else partial(in_bins, edges=np.zeros(0))
        points = partial(sizes.points, distinct if half else one_bin)
        law = Law(self._FAMILY, truncated=True, rounded=bool(half), shifted=True)
        return self._target(
            "single", split, data, points, sizes=law, priors=priors, prepared=intervals
        )

    def posterior(self, sampled: Variables, target: Target, rng: np.random.Generator) -> Variables:
        fixed = np.full(len(sampled["rate"][1]), target.data["threshold"])
        return sampled | {"threshold": sampled.get("threshold", ((), fixed))}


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

    Examples
    --------
    >>> fit = ll.fit(ll.Pareto(threshold=10), ll.datasets.danish(), seed=1)
    >>> fit.converged
    True
    """

    _FAMILY = ParetoSeverity

    def _heaviest(self, claims: Claims) -> tuple[float, str]:
        return ParetoSeverity.heaviest_xi(self._cut_priors(claims)), ""

    def _streams(self, rate: Array, draws: Draws, claims: Claims) -> list[Stream]:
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

    Examples
    --------
    >>> fit = ll.fit(ll.Exponential(threshold=10), ll.datasets.danish(), seed=1)
    >>> fit.converged
    True
    """

    _FAMILY = ExponentialSeverity

    def _defaults(self, claims: Claims) -> Defaults:
        excess = claims.amounts - self._start(claims)
        return super()._defaults(claims) | {"sigma": around(float(np.median(excess[excess > 0])))}

    def _heaviest(self, claims: Claims) -> tuple[float, str]:
        return 0.0, ""

    def _streams(self, rate: Array, draws: Draws, claims: Claims) -> list[Stream]:
        return [Stream(rate, GPD(draws["sigma"], 0.0, draws["threshold"]))]
