"""What every model is: counts times sizes, frozen, answering two questions about its draws."""

import copy
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.completeness import incomplete_years
from largeloss.claims.period import MONTHS, month_shares
from largeloss.distributions import Compound, Empirical
from largeloss.distributions.family import is_ours
from largeloss.distributions.priors import RATE as RATE_PARAMETER
from largeloss.distributions.priors import CutPrior, Parameter, Prior, around
from largeloss.errors import InputError, listing, unknown, warn
from largeloss.models.benchmarks import (
    Benchmark,
    benchmark_data,
    checked_benchmarks,
    review_benchmarks,
)
from largeloss.models.caps import Split
from largeloss.models.effects import AnyEffect, ByType, Covariate, Effect
from largeloss.models.effects.contract import RATE, SMALL, Forecast, Term
from largeloss.models.frozen import Frozen, FrozenDict, decode, encode
from largeloss.models.past import Past
from largeloss.models.series import Structure
from largeloss.models.target import Data, Draws, Target, Variables

if TYPE_CHECKING:
    import pymc as pm

#: Default priors that depend on the claims; None for a parameter that they leave unused.
type Defaults = dict[str, Prior | None]


@dataclass(frozen=True, repr=False)
class Model(Frozen, ABC):
    """A model holds assumptions, never data or draws.

    Attributes
    ----------
    priors
        The priors that replace the defaults, by parameter name.
    benchmarks
        Views from outside the listing of what some layers cost. Each is a `Benchmark`.
    resolved_priors
        Every prior as numbers, on the model that `resolve` returns or that a fit holds. It is a
        record: fitting other claims works the defaults out anew.
    """

    priors: Any = field(default=None, kw_only=True)
    benchmarks: Sequence[Benchmark] = field(default=(), kw_only=True)
    resolved_priors: Mapping[str, Prior] | None = field(default=None, init=False, compare=False)
    # Each model makes this a field, at its own place among the arguments.
    effects = cast("Sequence[AnyEffect]", ())

    def __post_init__(self) -> None:
        self._set(effects=_checked_effects(self.effects))
        self._set(benchmarks=checked_benchmarks(self.benchmarks))
        given = {} if self.priors is None else self.priors
        if not isinstance(given, Mapping):
            raise InputError(f"priors= takes a dict of Prior by parameter name, not {given!r}.")
        parameters = self.parameters()
        for name, prior in given.items():
            if name not in parameters:
                raise unknown(f"prior for {type(self).__name__}:", name, parameters)
            _check_prior(name, prior, parameters[name])
        self._set(priors=FrozenDict(given))

    # What a model provides.

    @abstractmethod
    def _large(self, claims: Claims) -> Array:
        """Which claims have their sizes fitted."""

    @abstractmethod
    def _reach(self, claims: Claims) -> float:
        """The amount above which every claim follows the fitted tail."""

    @abstractmethod
    def _review(self, claims: Claims) -> list[str]:
        """Refuse claims that cannot be fitted; return warnings about those that can."""

    @abstractmethod
    def target(self, claims: Claims) -> Target:
        """The input of the declaration and the samplers."""

    @abstractmethod
    def past(self, draws: Draws, claims: Claims) -> Past:
        """The intensity of claims in the observed period."""

    @abstractmethod
    def future(self, forecast: Forecast) -> Compound:
        """The claims of the coming years, at the last year's exposure."""

    # What a model may change.

    @property
    def _predictors(self) -> tuple[str, ...]:
        return RATE

    def parameters(self) -> dict[str, Parameter]:
        """Every parameter whose prior can be given."""
        levels = {"rate": RATE_PARAMETER}
        return self.structure.large.parameters(levels) | self.structure.small.parameters(levels)

    def _defaults(self, claims: Claims) -> Defaults:
        split = self.split(claims)
        time = claims.weights().sum() * split.types
        counts = self.true_counts(claims)
        parameters = self.parameters()
        defaults: Defaults = {"rate": around(counts["rate"] / time)}
        if not split.small.any():
            return defaults | {name: None for name in parameters if name.startswith(SMALL)}
        if self._predictors[0] == "rate":
            defaults |= {SMALL + n: p for n, p in self.priors.items() if SMALL + n in parameters}
        return defaults | {"small_rate": around(counts["small_rate"] / time)}

    def posterior(self, sampled: Variables, target: Target, rng: np.random.Generator) -> Variables:
        """The posterior's variables, from those that the sampler kept."""
        return sampled

    def posterior_warnings(self, draws: Draws, target: Target) -> list[str]:
        """Warnings that only the posterior can give."""
        return []

    @property
    def has_direct_sampler(self) -> bool:
        """Whether the posterior splits into factors small enough for independent draws."""
        return False

    @property
    def fixed_threshold(self) -> float | None:
        """The threshold of a GPD tail, where the user chose it."""
        return None

    def at_threshold(
        self, threshold: float, draws: Draws, claims: Claims
    ) -> tuple[Self, list[str]]:
        """The model at another `fixed_threshold`, and a note on any prior that had to move."""
        raise InputError(f"{type(self).__name__} has no threshold to move.")

    def candidates(self, claims: Claims) -> Array:
        """The thresholds among which the model chooses, if it does."""
        return np.zeros(0)

    def held_fixed(self, claims: Claims) -> Self:
        """With all that it takes from ``claims`` written in, for a refit on part of them."""
        resolved = {n: p for n, p in self._priors(claims).items() if n != "threshold"}
        return replace(self, priors=resolved | self.priors)

    def without_effects(self, draws: Draws) -> Self:
        """The model with no effect, under the priors that still have a meaning."""
        plain = replace(self, effects=(), priors=None)  # type: ignore[call-arg]
        priors = {name: prior for name, prior in self.priors.items() if name in plain.parameters()}
        for name in priors.keys() & {"rate", "small_rate"}:
            # With types, the prior is that of one typical type, and here the rate is of them all.
            rates = draws[name].reshape(len(draws[name]), -1)
            typical = draws.get(f"{name}_centre", rates.mean(axis=1))
            priors[name] = priors[name].scaled(float(np.median(rates.sum(axis=1) / typical)))
        return replace(plain, priors=priors)

    # What follows from it.

    @cached_property
    def structure(self) -> Structure:
        """The series of large and of small claims, with their effects."""
        return Structure.of(self.effects, self._predictors)

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names that a forecast's ``covariates=`` may have."""
        return tuple(effect.name for effect in self.effects if isinstance(effect, Covariate))

    def split(self, claims: Claims) -> Split:
        """The claims as large or small, and by type."""
        for effect in self.effects:
            if isinstance(effect, ByType):
                names, kind = effect.types(claims)
                return Split(claims, self._large(claims), kind, names)
        return Split(claims, self._large(claims), np.zeros(len(claims), np.int64))

    def true_counts(self, claims: Claims) -> dict[str, float]:
        """The claims behind each rate, with those capped under the threshold shared out."""
        split = self.split(claims)
        return {
            "rate": np.sum(1 / split.large_recorded[split.kind[split.large]]),
            "small_rate": np.sum(1 / split.small_recorded[split.kind[split.small]]),
        }

    def _priors(self, claims: Claims) -> dict[str, Prior]:
        defaults = self._defaults(claims)
        used = {name: defaults.get(name, p.prior) for name, p in self.parameters().items()}
        for name in self.priors:
            if used[name] is None:
                raise InputError(
                    f"These claims leave the model with no {name}, so its prior would be ignored. "
                    "Leave it out of priors=."
                )
        return {n: p for n, p in {**used, **self.priors}.items() if isinstance(p, Prior)}

    def _cut_priors(self, claims: Claims) -> dict[str, CutPrior]:
        parameters = self.parameters()
        return {name: parameters[name].cut(prior) for name, prior in self._priors(claims).items()}

    def _target(
        self, folder: str, split: Split, data: Data, points: Callable[[], Data], **more: Any
    ) -> Target:
        """The target, with the effects' data and the dimensions added."""
        claims = split.claims
        coords: dict[str, Sequence[Any]] = {}
        if split.names:
            coords["type"] = split.names
        if claims.resolution:
            coords["year"] = claims.calendar.tolist()
        if self.structure.steps > 1:
            coords["month"] = np.roll(np.arange(1, MONTHS + 1), 1 - claims.year_starts).tolist()
        for term in self.structure.large.terms:
            data = data | term.effect.data(claims)
            coords |= term.effect.coords(claims)
        if self.benchmarks:
            data = data | self._benchmark_data(split)
            names = pd.Series([benchmark.layer.name for benchmark in self.benchmarks])
            again = names.groupby(names).cumcount()
            coords["benchmark_layer"] = names.mask(
                again > 0, names + " #" + (again + 1).astype(str)
            ).tolist()
        structure = self.structure._replace(sizes=more.pop("sizes", None))
        priors = more.pop("priors", None) or self._cut_priors(claims)
        return Target(folder, structure, claims, priors, data, points, coords, **more)

    def _benchmark_data(self, split: Split) -> Data:
        claims = split.claims
        record = claims.whole_record
        data = benchmark_data(self.benchmarks, split.names, record.forecast_basis.volume)
        data["month_shares"] = (
            month_shares(claims.year_starts) if self.structure.steps > 1 else np.ones(1)
        )
        for term in self.structure.large.terms:
            assert record.forecast_year is not None
            data |= term.effect.next_data(term, claims, record.forecast_year)
        return data

    def _small_claims(
        self, split: Split, draws: Draws, value_of: Callable[[Term], Array], recorded: bool
    ) -> tuple[Array, Empirical] | None:
        """The rate of the small claims, and the amounts from which they are resampled."""
        if "small_rate" not in draws:
            return None
        (rate,) = self.structure.small.values(draws, value_of)
        return rate, Empirical(split.pools(recorded), np.arange(split.types).reshape(1, 1, 1, -1))

    def without_declared_terms(self, sampled: Variables, claims: Claims) -> Variables:
        """Refuse a user's effect whose `past` is not what it declared; drop the evidence."""
        draws = {name: values for name, (_, values) in sampled.items()}
        for term in (*self.structure.large.terms, *self.structure.small.terms):
            declared = draws.pop(term.declared_name, None)
            if declared is not None and not np.allclose(term.past(draws, claims), declared):
                raise InputError(
                    f"past of {term.effect!r} does not give the values that its declare does, so "
                    "every check would be wrong. Make the two agree."
                )
        return {name: sampled[name] for name in draws}

    def forecast_warnings(self) -> list[str]:
        """What the effects warn every forecast of."""
        timed = (effect for effect in self.effects if isinstance(effect, Effect))
        return [message for effect in timed for message in effect.forecast_warnings()]

    @property
    def own_classes(self) -> list[str]:
        """The names of the user's own family and effects."""
        family = getattr(self, "family", None)
        kinds = [*map(type, self.effects), *([family] if family else [])]
        return [kind.__name__ for kind in kinds if not is_ours(kind)]

    def checked(self, claims: Claims) -> list[str]:
        """Refuse claims that cannot be fitted; return warnings about those that can."""
        if not isinstance(claims, Claims):
            raise InputError(
                f"Expected Claims, not {type(claims).__name__}. Make them with read_claims(...) "
                "or Claims.from_frame(...)."
            )
        if np.ptp(claims.amounts) == 0:
            raise InputError(
                f"Every claim has the amount {claims.amounts[0]:g}, so there is no distribution "
                f"to fit. Check that {option('amount')} names the right column."
            )
        for effect in self.effects:
            effect.review(claims)
        assumed = claims.period is not None and not claims.period.stated
        messages = self._review(claims)
        if self.benchmarks:
            if claims.years is None:
                raise InputError(
                    f"A benchmark is a yearly loss, so the claims need {option('years')} or "
                    f"{option('period')}."
                )
            review_benchmarks(self.benchmarks, self._reach(claims), self.split(claims).names)
        return [*messages, *(incomplete_years(claims) if assumed else ())]

    def resolve(self, claims: Claims) -> Self:
        """This model with its default priors worked out for ``claims``; print it to see them."""
        self.checked(claims)
        resolved = copy.copy(self)
        resolved.__dict__["resolved_priors"] = FrozenDict(self._priors(claims))
        return resolved

    def build(self, claims: Claims) -> "pm.Model":
        """The declaration for ``claims``: a PyMC model with named priors and observed variables.

        Its free variables are in ``fit.idata.posterior`` under the same names, so PyMC's own
        predictive sampling and log likelihood work on a fit.
        """
        from largeloss.models.symbolic.building import declaration

        for message in self.checked(claims):
            warn(message)
        if claims.is_developed:
            raise InputError(
                "Developed claims have a model for each completion. Build one of them, as in "
                "build(claims.completed(0))."
            )
        return declaration(self.target(claims))

    def to_json(self) -> str:
        """The model as JSON, with its resolved priors if it has them."""
        record = {**encode(self), "resolved_priors": encode(self.resolved_priors)}
        try:
            return json.dumps(record, allow_nan=False)
        except (TypeError, ValueError) as error:
            raise InputError(
                f"{self.call()} cannot be saved ({error}). Keep the fields of your own effect to "
                "finite numbers, text, and tuples of them."
            ) from error

    @staticmethod
    def from_json(text: str) -> "Model":
        """The model that `to_json` wrote."""
        try:
            record = json.loads(text)
            model = decode(record)
            resolved = decode(record.get("resolved_priors"))
            lost = [name for name in resolved or () if name not in model.parameters()]
        except (json.JSONDecodeError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"This is not JSON that Model.to_json wrote ({error}).") from error
        if lost:
            raise InputError(
                f"{model.call()} was saved with the parameters {listing(lost)}, which its classes "
                "now lack. Define them as they were."
            )
        model.__dict__["resolved_priors"] = resolved
        return model

    def __repr__(self) -> str:
        parameters = self.parameters()
        declared = {name: self.priors.get(name, p.prior) for name, p in parameters.items()}
        lines = [self.call()]
        for name, prior in (self.resolved_priors or declared).items():
            lines.append(f"  {name} ~ {prior}")
            if isinstance(prior, Prior) and (cut := parameters[name].cut(prior)).is_cut:
                lines[-1] += f", cut to ({cut.low:g}, {cut.high:g})"
            if not self.resolved_priors and parameters[name].money and name not in self.priors:
                lines[-1] += " times the median claim"
        return "\n".join(lines)


def _checked_effects(given: Any) -> tuple[AnyEffect, ...]:
    effects = tuple(given) if isinstance(given, list | tuple) else (given,)
    for position, effect in enumerate(effects):
        if not isinstance(effect, Effect | ByType):
            raise InputError(
                f"effects= takes a list such as [ByType(), YearAR1()], not {effect!r}."
            )
        if effect.label in [earlier.label for earlier in effects[:position]]:
            raise InputError(
                f"{effect!r} is given twice. Give it once, with every predictor in its on=."
            )
    return effects


def _check_prior(name: str, prior: Any, parameter: Parameter) -> None:
    if not isinstance(prior, Prior):
        raise InputError(
            f'The prior for {name} must be a Prior, such as Prior("Normal", mu=0.4, sigma=0.2), '
            f"not {prior!r}."
        )
    paired = getattr(parameter.prior, "distribution", None) == "GammaNormal"
    if paired != (prior.distribution == "GammaNormal"):
        need = "must be" if paired else "cannot be"
        raise InputError(
            f"The prior for {name} {need} a GammaNormal, which serves the hierarchies of "
            'form="paper" alone. Print the model to see its priors.'
        )
    cut = parameter.cut(prior)
    if cut.low >= cut.high:
        raise InputError(
            f"{name} lies between {parameter.lowest:g} and {parameter.highest:g}, "
            f"where {prior} has no mass. Choose another prior."
        )
