"""The Pareto and the two-parameter exponential, after Pang et al. (2007).

The logarithm of a Pareto claim is a two-parameter exponential, so the two share their code.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from largeloss._arguments import Array, number
from largeloss.claims import Claims
from largeloss.distributions import GPD
from largeloss.errors import InputError
from largeloss.models.base import Draws, Variables
from largeloss.models.priors import SIGMA, Prior, Slot, around
from largeloss.models.steady import Steady
from largeloss.models.target import Parameter, Target

#: Keeps the logarithm of an interval's lower end finite; the threshold lies above it.
_TINY = 1e-300


class Form(NamedTuple):
    """What the graph may branch on."""

    logarithmic: bool
    rounded: bool


@dataclass(frozen=True, repr=False)
class _Shifted(Steady):
    threshold: float | None = None
    rounding: float | None = None

    _LOGARITHMIC: ClassVar[bool]

    def __post_init__(self) -> None:
        for name in ("threshold", "rounding"):
            if (value := getattr(self, name)) is not None:
                zero_allowed = name == "threshold" and not self._LOGARITHMIC
                self._set(**{name: number(name, value, least=0, above=None if zero_allowed else 0)})
        super().__post_init__()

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

    def _level(self, claims: Claims) -> float:
        return self._range(claims)[0]

    def _slots(self) -> dict[str, Slot]:
        unknown = (
            {"threshold": Slot("Uniform(0, smallest claim)", 0)} if self.threshold is None else {}
        )
        return unknown | super()._slots()

    def _review(self, claims: Claims) -> list[str]:
        messages = super()._review(claims)
        if self.rounding:
            units = claims.amounts[~claims.censored] / self.rounding
            for odd in units[np.abs(units - units.round()) > 1e-6][:1]:
                raise InputError(
                    f"The amount {odd * self.rounding:g} is not a multiple of rounding= "
                    f"{self.rounding:g}. Give the unit to which amounts were rounded: 1 for whole "
                    "numbers. Rounding cannot be used on indexed amounts."
                )
        if "threshold" in self.priors:
            (low, high), (least, most) = self._range(claims), self.priors["threshold"].support
            if max(low, least) >= min(high, most):
                raise InputError(
                    f"The claims put the threshold between {low:g} and {high:g}, where its prior "
                    "has no mass. Choose another prior."
                )
        return messages

    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        defaults, (low, high) = super()._defaults(claims), self._range(claims)
        if self.threshold is None:
            defaults["threshold"] = Prior("Uniform", lower=low, upper=high) if low < high else None
        return defaults

    def target(self, claims: Claims) -> Target:
        exact, counts, capped, capped_counts = self._distinct(claims)
        parameters, (low, high), half = (
            self._parameters(claims),
            self._range(claims),
            self._rounding / 2,
        )
        if "threshold" in parameters:
            prior, least, most = parameters["threshold"]
            # A capped claim's amount is not rounded, and the threshold lies under it too.
            low, high = max(low, least), min(high, most, capped.min(initial=np.inf))
            parameters["threshold"] = Parameter(prior, low, high)

        def scaled(x: Array) -> Array:
            return np.log(np.maximum(x, _TINY)) if self._LOGARITHMIC else x

        start = scaled(np.asarray(self._start(claims)))
        excess = counts @ (scaled(exact) - start) + capped_counts @ (scaled(capped) - start)
        data = {
            "lower": scaled(exact - half),
            "upper": scaled(exact + half),
            "counts": counts,
            "capped": scaled(capped),
            "capped_counts": capped_counts,
            "highest_threshold": high,
            "origin_range": scaled(np.array([low, high])),
            "mean_excess": excess / counts.sum(),
            **self._counts(claims),
        }
        return Target("pareto", Form(self._LOGARITHMIC, bool(half)), parameters, data)

    def _derive(self, sampled: Variables, target: Target, rng: np.random.Generator) -> Variables:
        fixed = np.full(len(sampled["rate"][1]), target.data["highest_threshold"])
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
    """

    _LOGARITHMIC = True

    def _slots(self) -> dict[str, Slot]:
        return {"alpha": Slot(Prior("HalfFlat"), 0)} | super()._slots()

    def _max_xi(self, claims: Claims) -> float:
        least = self._priors(claims)["alpha"].reach[0]
        return 1 / least if least > 0 else np.inf

    def _severity(self, draws: Draws, claims: Claims) -> GPD:
        return GPD(draws["threshold"] / draws["alpha"], 1 / draws["alpha"], draws["threshold"])


@dataclass(frozen=True, repr=False)
class Exponential(_Shifted):
    """Claims with survival ``exp(-(x - threshold) / sigma)``. The arguments are `Pareto`'s."""

    _LOGARITHMIC = False

    def _slots(self) -> dict[str, Slot]:
        return {"sigma": SIGMA} | super()._slots()

    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        excess = claims.amounts - self._start(claims)
        return super()._defaults(claims) | {"sigma": around(float(np.median(excess[excess > 0])))}

    def _severity(self, draws: Draws, claims: Claims) -> GPD:
        return GPD(draws["sigma"], 0.0, draws["threshold"])
