"""`PointProcess`: its arguments, priors, past and future. The PyMC model is in ``declaration``."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Self

import numpy as np

from largeloss._arguments import Array, number
from largeloss.claims import Claims
from largeloss.distributions import GPD, Compound, gpd
from largeloss.distributions.priors import RATE, SIGMA, XI, Parameter, Prior, around
from largeloss.errors import InputError, listing, unknown
from largeloss.models import exceedances
from largeloss.models.caps import Split
from largeloss.models.contract import Defaults, Model
from largeloss.models.effects import AnyEffect
from largeloss.models.effects.contract import PAPER, SMALL, STANDARD, Forecast, Term
from largeloss.models.effects.linear import Linear, prior_scale
from largeloss.models.past import Past, over
from largeloss.models.point_process import paper_form
from largeloss.models.point_process.data import data_and_points
from largeloss.models.profile import quick_estimate
from largeloss.models.target import Draws, Target, Variables

#: Flat in (mu, log psi, xi) has density ``sigma`` in (log rate, log sigma, xi).
_FLAT = {"rate": Prior("LogFlat"), "sigma": Prior("HalfFlat"), "xi": Prior("Flat")}
_LEVELS: dict[tuple[str, ...], dict[str, Parameter]] = {
    STANDARD: {"rate": RATE, "sigma": SIGMA, "xi": XI},
    PAPER: {
        "mu": Parameter(Prior("Flat")),
        "psi": Parameter(Prior("LogFlat"), 0),
        "xi": Parameter(Prior("Flat"), -1),
    },
}
#: A GPD's scale is not followed downwards beyond this share of itself.
_LEAST_SCALE = 0.1


@dataclass(frozen=True, repr=False)
class PointProcess(Model):
    """Claims over ``threshold`` arrive at ``rate`` a year, with GPD(``sigma``, ``xi``) excesses.

    Claims under it arrive at ``small_rate`` a year, with sizes resampled from those observed.

    Parameters
    ----------
    threshold
        In the money of the claims.
    effects
        Any of `ByType`, `YearAR1`, `Trend`, `Season`, `Covariate` and your own `Effect`.
    priors
        A `Prior` for any name that printing the model shows; or ``"flat"`` for Smith and
        Goodman's prior, which is flat in ``(mu, log psi, xi)``.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    form
        ``"paper"`` puts the effects on ``(mu, log psi, xi)``, with Gamma-Normal hyperpriors, as
        Smith and Goodman (2000) do.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(threshold=10), ll.datasets.danish(), seed=1)
    >>> fit.converged
    True
    """

    threshold: float
    effects: Sequence[AnyEffect] = ()
    form: Literal["standard", "paper"] = field(default="standard", kw_only=True)

    def __post_init__(self) -> None:
        self._set(threshold=number("threshold", self.threshold, least=0))
        if self.form not in ("standard", "paper"):
            raise unknown("form", self.form, ["standard", "paper"])
        if isinstance(self.priors, str):
            if self.priors != "flat" or self.form == "paper":
                raise InputError("The only named set of priors is 'flat', for the standard form.")
            self._set(priors=_FLAT)
        super().__post_init__()

    @property
    def _predictors(self) -> tuple[str, ...]:
        return PAPER if self.form == "paper" else STANDARD

    @property
    def fixed_threshold(self) -> float:
        return self.threshold

    @property
    def has_direct_sampler(self) -> bool:
        return not (self.effects or self.benchmarks) and self.form == "standard"

    def parameters(self) -> dict[str, Parameter]:
        large = self.structure.large.parameters(_LEVELS[self._predictors])
        return large | self.structure.small.parameters({"rate": RATE})

    def _large(self, claims: Claims) -> Array:
        return over(claims, self.threshold)

    def _reach(self, claims: Claims) -> float:
        return self.threshold

    def _review(self, claims: Claims) -> list[str]:
        messages = exceedances.review(claims, self.threshold)
        series = self.structure.large
        priors = self._priors(claims)
        if not series.pooled and not all(priors[name].proper for name in series.by_type):
            split = self.split(claims)
            counts = np.bincount(split.kind[split.large], minlength=split.types)
            if few := np.array(split.names)[counts < exceedances.LEAST_CLAIMS].tolist():
                raise InputError(
                    f"A flat prior without pooling needs {exceedances.LEAST_CLAIMS} claims over "
                    f"the threshold of each type, and {listing(few)} lack them. Pool, or give "
                    "priors=."
                )
        return messages

    def _defaults(self, claims: Claims) -> Defaults:
        defaults = super()._defaults(claims)
        if self.form == "standard":
            return defaults | {"sigma": around(exceedances.median_excess(claims, self.threshold))}
        sigma, _ = quick_estimate(exceedances.excesses(claims, self.threshold))
        for term in self.structure.large.terms_on("mu"):
            if isinstance(term.effect, Linear):
                defaults[term.effect.label] = Prior("Normal", sigma=prior_scale("mu") * sigma)
        return defaults

    def target(self, claims: Claims) -> Target:
        split = self.split(claims)
        data, points = data_and_points(split, self.threshold, self.structure)
        return self._target("point_process", split, data, points)

    def posterior(self, sampled: Variables, target: Target, rng: np.random.Generator) -> Variables:
        first = {name: sampled[name] for name in STANDARD}
        dims = sampled["rate"][0]
        rate, sigma, xi = (values for _, values in first.values())
        mu, psi = gpd.location_scale(rate, sigma, xi, self.threshold)
        small = {name: value for name, value in sampled.items() if name.startswith(SMALL)}
        large = {name: value for name, value in sampled.items() if name not in small}
        return first | {"mu": (dims, mu), "psi": (dims, psi)} | large | small

    def past(self, draws: Draws, claims: Claims) -> Past:
        value_of = partial(Term.past, draws=draws, claims=claims)
        split = self.split(claims)
        large = self.structure.large.values(draws, value_of)
        compound = self._compound(split, draws, large, value_of, None)
        return Past(claims, split.recorded(compound), self.threshold, split.kind)

    def future(self, forecast: Forecast) -> Compound:
        series = self.structure.large
        notes = []
        if self.form == "paper" and series.terms:
            large, note = paper_form.future_values(series, forecast, self.threshold)
            notes.append(note)
        else:
            large = series.values(forecast.draws, forecast.value)
        split = self.split(forecast.claims)
        return self._compound(split, forecast.draws, large, forecast.value, forecast).noting(*notes)

    def _compound(
        self,
        split: Split,
        draws: Draws,
        large: Sequence[Array],
        value_of: Callable[[Term], Array],
        when: Forecast | None,
    ) -> Compound:
        rate, sigma, xi = large
        if self.form == "paper":
            rate, sigma = paper_form.rate_and_sigma(rate, sigma, xi, self.threshold)
        compound = Compound(
            rate,
            GPD(sigma, xi, self.threshold),
            small=self._small_claims(split, draws, value_of, recorded=when is None),
            types=split.names,
            counts_from=exceedances.counts_from(split.claims, self.threshold),
        )
        return compound.having(heaviest=self._heaviest(split.claims, when))

    def _heaviest(self, claims: Claims, when: Forecast | None) -> Array:
        """The largest ``xi`` that the priors allow in each year."""
        priors = self._cut_priors(claims)
        heaviest = np.full((1, 1), priors["xi"].reach[1])
        for term in self.structure.large.terms_on("xi"):
            heaviest = heaviest + term.effect.largest(term, priors, claims, when)
        return heaviest.max(axis=1).reshape(1, -1, 1, 1)

    def at_threshold(
        self, threshold: float, draws: Draws, claims: Claims
    ) -> tuple[Self, list[str]]:
        """A rate's prior is multiplied by the ratio of the claims counted.

        That of ``sigma`` follows the GPD, whose scale grows by ``xi`` times the threshold's rise.
        """
        moved = replace(self, threshold=threshold)
        exceedances.review(claims, threshold)
        before = self.true_counts(claims)
        after = moved.true_counts(claims)
        factors = {name: after[name] / before[name] for name in before if before[name]}
        rise = np.median(draws["xi"]) * (threshold - self.threshold)
        factors["sigma"] = 1 + rise / np.median(draws["sigma"])
        if factors["sigma"] < _LEAST_SCALE:
            new, old = (exceedances.median_excess(claims, u) for u in (threshold, self.threshold))
            factors["sigma"] = new / old

        dropped = [n for n in self.priors if n.startswith(SMALL) and not after["small_rate"]]
        priors = {name: prior for name, prior in self.priors.items() if name not in dropped}
        changed = [name for name in priors if name in factors and priors[name].proper]
        priors |= {name: priors[name].scaled(factors[name]) for name in changed}
        notes = [f"The prior for {name} is carried over as {priors[name]}." for name in changed]
        if dropped:
            notes.append(f"No small claim is left, so {listing(sorted(dropped))} has no prior.")
        return replace(moved, priors=priors), notes

    def without_effects(self, draws: Draws) -> Self:
        return (
            type(self)(self.threshold, benchmarks=self.benchmarks)
            if self.form == "paper"
            else super().without_effects(draws)
        )
