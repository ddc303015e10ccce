"""What every model is: counts times sizes, frozen, and holding assumptions alone."""

import copy
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.completeness import incomplete_years
from largeloss.claims.period import month_shares
from largeloss.distributions import Stream
from largeloss.distributions.family import is_ours
from largeloss.distributions.priors import RATE, CutPrior, Parameter, Prior, around
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import warn
from largeloss.models.benchmarks.benchmark import (
    Benchmark,
    checked_benchmarks,
    review_benchmarks,
    views_of,
)
from largeloss.models.data import Data, Draws, caps, on_axes
from largeloss.models.effects import AnyEffect, ByType, Effect
from largeloss.models.effects.contract import SMALL, Forecast
from largeloss.models.effects.series import Structure
from largeloss.models.frozen import Frozen, FrozenDict, decode, encode
from largeloss.models.problem import Problem
from largeloss.models.split import FEW_CLAIMS, LEAST_CLAIMS, Split, capped_under, just_under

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
    # A model makes these fields, at their own places among its arguments.
    effects = cast("Sequence[AnyEffect]", ())
    rounding = cast("float | None", None)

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

    # What each model states.

    #: The module under ``largeloss.models`` whose ``declare`` states the model.
    declaration = cast("str", None)

    @abstractmethod
    def start(self, claims: Claims) -> float:
        """The amount from which sizes are fitted."""

    @abstractmethod
    def problem(self, claims: Claims) -> Problem:
        """The data and the priors that its declaration is handed."""

    @abstractmethod
    def streams(self, large: Sequence[Array], draws: Draws, claims: Claims) -> list[Stream]:
        """The fitted claims under each draw, given each predictor by cell."""

    @abstractmethod
    def heaviest(
        self, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None = None
    ) -> tuple[Array | float, str]:
        """The largest ``xi`` that the priors allow, by year; and why, for a law without one."""

    # What a model may change. As they stand, these suit one whose effects act on the rate alone.

    #: The threshold of a GPD tail, where the user chose it.
    fixed_threshold = cast("float | None", None)

    @cached_property
    def structure(self) -> Structure:
        """The series of large and of small claims, with their effects."""
        return Structure.of(self.effects, ("rate",))

    def parameters(self) -> dict[str, Parameter]:
        """Every parameter whose prior can be given."""
        large, small = (series.parameters({"rate": RATE}) for series in self.structure)
        return large | small

    def _defaults(self, claims: Claims) -> Defaults:
        """A rate is LogNormal(log(each type's claims a year), 2)."""
        split = self.split(claims)
        time = claims.weights().sum() * split.types
        counts = split.true_counts()
        parameters = self.parameters()
        defaults: Defaults = {"rate": around(counts["rate"] / time)}
        if claims.is_complete and "small_rate" in self.priors and not split.small.any():
            # This completion has no small claim, where the others have.
            return defaults | {"small_rate": self.priors["small_rate"]}
        if not split.small.any():
            return defaults | {name: None for name in parameters if name.startswith(SMALL)}
        if "rate" in parameters:
            defaults |= {SMALL + n: p for n, p in self.priors.items() if SMALL + n in parameters}
        return defaults | {"small_rate": around(counts["small_rate"] / time)}

    def _large(self, claims: Claims) -> Array:
        """Which claims have their sizes fitted."""
        return claims.amounts >= self.start(claims)

    def level(self, claims: Claims) -> float:
        """The model gives a density to the claims over this amount."""
        return float(just_under(self.start(claims)))

    def _reach(self, claims: Claims) -> float:
        """The amount above which every claim follows the fitted tail."""
        return self.start(claims)

    def candidates(self, claims: Claims) -> Array:
        """The thresholds among which the model chooses, if it does."""
        return np.zeros(0)

    def future_values(self, forecast: Forecast) -> tuple[list[Array], list[str]]:
        """Each predictor in the coming years, and any notes on them."""
        return self.structure.large.values(forecast.draws, forecast.value), []

    def held_fixed(self, claims: Claims) -> Self:
        """With all that it takes from ``claims`` written in, for a refit on part of them."""
        resolved = {n: p for n, p in self._priors(claims).items() if n != "threshold"}
        return replace(self, priors=resolved | self.priors)

    def _review(self, claims: Claims) -> list[str]:
        """Refuse sizes that cannot be fitted; return warnings about those that can."""
        start = self.start(claims)
        used = self._large(claims)
        name = type(self).__name__
        if start < claims.floors.max() * (1 - ROUNDING):
            raise InputError(
                f"{name} starts at {figure(start)}, under the highest reporting floor, "
                f"{figure(claims.floors.max())}. Start it there or higher."
            )
        exact = claims.amounts[used & ~claims.censored]
        if len(exact) < LEAST_CLAIMS or np.ptp(exact) == 0:
            raise InputError(
                f"{name} needs {LEAST_CLAIMS} uncapped claims from {figure(start)} up, not all "
                f"equal. There are {len(exact)}, and the largest claim is "
                f"{figure(claims.amounts.max())}. Start lower, or add claims."
            )
        messages = []
        if used.sum() < FEW_CLAIMS:
            messages.append(f"Only {used.sum()} claims are fitted, so the prior has a large say.")
        if left_out := int((claims.amounts < claims.complete_from).sum()):
            messages.append(
                f"The floor varies by year, so {name} uses the claims from the highest floor, "
                f"{figure(claims.complete_from)}, and leaves out "
                f"{count(left_out, 'smaller claim')}."
            )
        return messages + capped_under(claims, used, start)

    # What follows from it.

    def split(self, claims: Claims) -> Split:
        """The claims as large or small, and by type."""
        types = self.structure.large.types
        if types is None:
            return Split(claims, self._large(claims), np.zeros(len(claims), np.int64))
        names, kind = types.types(claims)
        return Split(claims, self._large(claims), kind, names)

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

    def cut_priors(self, claims: Claims) -> dict[str, CutPrior]:
        """Every prior, on the values that its parameter can take."""
        parameters = self.parameters()
        return {name: parameters[name].cut(prior) for name, prior in self._priors(claims).items()}

    def _problem(self, split: Split, kind: type[Data], **own: Any) -> Problem:
        """Its data are of this ``kind``: what every model observes, and the model's ``own``."""
        claims = split.claims
        steps = self.structure.steps
        dims = split.dims(steps)
        time = claims.weights(steps)[..., None]
        priors = self.cut_priors(claims)
        small_count = small_exposure = benchmarks = None
        if "small_rate" in priors:
            small_count = on_axes(split.by_cell(split.small, steps), dims)
            small_exposure = on_axes(time * split.small_recorded, dims)
        if self.benchmarks:
            months = month_shares(claims.year_starts) if steps > 1 else np.ones(1)
            volume = claims.whole_record.forecast_basis.volume
            benchmarks = views_of(self.benchmarks, split.names, volume, months)
        data = kind(
            dims=dims,
            count=on_axes(split.by_cell(split.large, steps), dims),
            exposure=on_axes(time * split.large_recorded, dims),
            small_count=small_count,
            small_exposure=small_exposure,
            amount=claims.amounts[split.large],
            cap=caps(claims.amounts[split.large], claims.censored[split.large]),
            benchmarks=benchmarks,
            **own,
        )
        return Problem(self.declaration, self.structure, claims, priors, data, split.names)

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
        predictive sampling and log likelihood work on a fit. `Fit.from_idata` is the way back.
        """
        from largeloss.models.graph import for_user

        for message in self.checked(claims):
            warn(message)
        if claims.is_developed:
            raise InputError(
                "Developed claims have a model for each completion. Build one of them, as in "
                "build(claims.completed(0))."
            )
        return for_user(self.problem(claims))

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
                f"{model.call()} was saved with the parameters "
                f"{comma_list(lost)}, which its classes "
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
        for earlier in (each for each in effects[:position] if each.label == effect.label):
            if vars(earlier) | {"on": None} == vars(effect) | {"on": None}:
                raise InputError(
                    f"{effect!r} is given twice. Give it once, with every predictor in its on=."
                )
            if is_ours(type(effect)):
                raise InputError(
                    f"{type(effect).__name__} is given twice, as {earlier!r} and {effect!r}. A "
                    "model takes one: leave the other out."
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
