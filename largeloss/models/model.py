"""`Model`, the base class of every model: Poisson counts of claims, and a law for their sizes.

The *large* claims are those whose sizes are fitted. The *small* claims lie under them, and are only
counted. A *predictor* is a parameter that effects can move, such as the rate.
"""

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
from largeloss.claims.completeness import incomplete_year_cautions
from largeloss.claims.period import month_shares
from largeloss.distributions import Stream
from largeloss.distributions.family import is_ours
from largeloss.distributions.frozen_fields import copy_with
from largeloss.distributions.priors import RATE, CutPrior, Parameter, Prior, around
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import Finding, caution, note, warn
from largeloss.models.answers import FutureValues, HeaviestTail
from largeloss.models.arguments import check_prior, checked_effects
from largeloss.models.benchmarks.benchmark import (
    Benchmark,
    checked_benchmarks,
    review_benchmarks,
    views_of,
)
from largeloss.models.data import Data, Draws, caps, on_axes
from largeloss.models.effects import AnyEffect
from largeloss.models.effects.contract import SMALL, Forecast
from largeloss.models.effects.series import Structure
from largeloss.models.frozen import Frozen, FrozenDict, decode, encode
from largeloss.models.problem import Problem
from largeloss.models.rounded import rounding_cautions
from largeloss.models.split import (
    FEW_CLAIMS,
    FEW_FITTED,
    LEAST_CLAIMS,
    Split,
    capped_under,
    just_under,
)

if TYPE_CHECKING:
    import pymc as pm

#: Default priors that depend on the claims; None for a parameter that they leave unused.
type Defaults = dict[str, Prior | None]


@dataclass(frozen=True, repr=False)
class Model(Frozen, ABC):
    """The base class of the models. A model holds assumptions, never data or draws.

    Attributes
    ----------
    priors
        The priors that replace the defaults, by parameter name.
    benchmarks
        Views from outside the listing of what some layers cost. Each is a `Benchmark`.
    resolved_priors
        Every prior as numbers, on the model that `resolve` returns or that a fit holds. It is a
        record: fitting other claims works the defaults out anew.

    See Also
    --------
    PointProcess : The usual model, with a generalised Pareto tail over a threshold.
    default_model : Choose a model for some claims.
    fit : Fit a model to claims.
    """

    priors: Any = field(default=None, kw_only=True)
    benchmarks: Sequence[Benchmark] = field(default=(), kw_only=True)
    resolved_priors: Mapping[str, Prior] | None = field(default=None, init=False, compare=False)
    # These are not fields here. A subclass that takes them declares them, and so decides where
    # they stand among its arguments.
    effects = cast("Sequence[AnyEffect]", ())
    rounding = cast("float | None", None)

    def __post_init__(self) -> None:
        """Check the effects, the benchmarks and the priors, and store them frozen."""
        self._set(effects=checked_effects(self.effects))
        self._set(benchmarks=checked_benchmarks(self.benchmarks))
        given = {} if self.priors is None else self.priors
        if not isinstance(given, Mapping):
            raise InputError(f"priors= takes a dict of Prior by parameter name, not {given!r}.")
        parameters = self.parameters()
        for name, prior in given.items():
            if name not in parameters:
                raise unknown(f"prior for {type(self).__name__}:", name, parameters)
            check_prior(name, prior, parameters[name])
        self._set(priors=FrozenDict(given))

    # What each model states.

    #: The module under ``largeloss.models`` whose ``declare`` states the model.
    declaration = cast("str", None)

    @abstractmethod
    def start(self, claims: Claims) -> float:
        """The amount from which claims are large, which means that their sizes are fitted."""

    @abstractmethod
    def problem(self, claims: Claims) -> Problem:
        """Bind the model to ``claims``: the data and the priors that a sampler needs."""

    @abstractmethod
    def streams(self, large: Sequence[Array], draws: Draws, claims: Claims) -> list[Stream]:
        """The rate and the severity of the large claims, under each posterior draw.

        ``large`` holds the values of each predictor with all its effects, by
        ``(draw, year, step, type)``. Most models return one stream; a mixture returns two.
        """

    @abstractmethod
    def heaviest(
        self, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None = None
    ) -> HeaviestTail:
        """The heaviest tail that the priors allow, which decides if the mean is finite.

        It is that of the years of the forecast ``when``, or of the observed years if ``when`` is
        None.
        """

    # What a model may override. These defaults suit a model whose effects act on the rate alone.

    #: The threshold of a GPD tail, where the user chose it.
    fixed_threshold = cast("float | None", None)

    @cached_property
    def structure(self) -> Structure:
        """Which effects act on which parameters, for the large claims and for the small."""
        return Structure.of(self.effects, ("rate",))

    def parameters(self) -> dict[str, Parameter]:
        """Every parameter that ``priors=`` can name, with its default prior and its range."""
        large, small = (series.parameters({"rate": RATE}) for series in self.structure)
        return large | small

    def _defaults(self, claims: Claims) -> Defaults:
        """The default priors that depend on the claims; None for a parameter that is not needed.

        A rate's default is LogNormal(log(the average type's claims a year), 2).
        """
        split = self.split(claims)
        exposure = claims.weights().sum() * split.types
        counts = split.true_counts()
        parameters = self.parameters()
        has_small_claims = split.small.any()
        defaults: Defaults = {"rate": around(counts["rate"] / exposure)}
        if claims.is_complete and "small_rate" in self.priors and not has_small_claims:
            # This completion of developed claims has no small claim, where the others have.
            return defaults | {"small_rate": self.priors["small_rate"]}
        if not has_small_claims:
            return defaults | {name: None for name in parameters if name.startswith(SMALL)}
        if "rate" in parameters:
            # The user's prior on an effect of the large claims also serves the small claims' copy.
            for name, prior in self.priors.items():
                if SMALL + name in parameters:
                    defaults[SMALL + name] = prior
        return defaults | {"small_rate": around(counts["small_rate"] / exposure)}

    def _large(self, claims: Claims) -> Array:
        """For each claim, whether it is large, which means that its size is fitted."""
        return claims.amounts >= self.start(claims)

    def level(self, claims: Claims) -> float:
        """The amount that every fitted claim exceeds. It is just under `start`, by default."""
        return float(just_under(self.start(claims)))

    def _reach(self, claims: Claims) -> float:
        """The amount above which every claim follows the fitted tail."""
        return self.start(claims)

    def candidates(self, claims: Claims) -> Array:
        """The thresholds among which the model chooses; empty if it does not choose."""
        return np.zeros(0)

    def future_values(self, forecast: Forecast) -> FutureValues:
        """The value of each predictor, such as the rate, in the years of ``forecast``."""
        return FutureValues(self.structure.large.values(forecast.draws, forecast.value), [])

    def held_fixed(self, claims: Claims) -> Self:
        """A copy of the model with the defaults that it takes from ``claims`` written in.

        A refit on a part of the claims then has the same priors as the fit on all of them.
        """
        resolved = {
            name: prior for name, prior in self._priors(claims).items() if name != "threshold"
        }
        return replace(self, priors=resolved | self.priors)

    def _review(self, claims: Claims) -> list[str]:
        """Refuse claim sizes that cannot be fitted, and return cautions about the rest."""
        start = self.start(claims)
        large = self._large(claims)
        name = type(self).__name__
        if start < claims.floors.max() * (1 - ROUNDING):
            raise InputError(
                f"{name} starts at {figure(start)}, under the highest reporting floor, "
                f"{figure(claims.floors.max())}. Start it there or higher."
            )
        exact = claims.amounts[large & ~claims.censored]
        if len(exact) < LEAST_CLAIMS or np.ptp(exact) == 0:
            raise InputError(
                f"{name} needs {LEAST_CLAIMS} uncapped claims from {figure(start)} up, not all "
                f"equal. There are {len(exact)}, and the largest claim is "
                f"{figure(claims.amounts.max())}. Start lower, or add claims."
            )
        messages: list[str] = []
        if large.sum() < FEW_CLAIMS:
            text = f"Only {large.sum()} claims are fitted, so the prior has a large say."
            messages.append(caution(text, name, code=FEW_FITTED))
        if left_out := int((claims.amounts < claims.complete_from).sum()):
            text = (
                f"The floor varies by year, so {name} uses the claims from the highest floor, "
                f"{figure(claims.complete_from)}, and leaves out "
                f"{count(left_out, 'smaller claim')}."
            )
            messages.append(caution(text, "floor", code="under-highest-floor"))
        return messages + capped_under(claims, large, start)

    def remarks(self, claims: Claims) -> list[Finding]:
        """The findings that a fit prints and its results repeat, without a Python warning."""
        large = self.structure.large
        moves_rate_alone = len(large.predictors) == 1
        if large.types is None or not moves_rate_alone:
            return []
        text = (
            f"In a {type(self).__name__}, the types differ only in their rates and share one law "
            "of sizes. To price one type's claims, use a PointProcess, or fit that type alone."
        )
        return [note(text, "ByType", code="types-share-sizes")]

    def _rounding_cautions(self, claims: Claims) -> list[Finding]:
        """A caution if the amounts are rounded, and the fit does not start between two of them."""
        start = self.start(claims)
        fits_ties = self.level(claims) < start
        return rounding_cautions(claims, start, fits_ties, hasattr(self, "threshold"))

    # What follows from the methods above, and is the same for every model.

    def split(self, claims: Claims) -> Split:
        """Mark each claim as large or small, and give it its place on the type axis."""
        types = self.structure.large.types
        if types is None:
            return Split(claims, self._large(claims), np.zeros(len(claims), np.int64))
        names, type_index = types.types(claims)
        return Split(claims, self._large(claims), type_index, names)

    def _priors(self, claims: Claims) -> dict[str, Prior]:
        """The prior of each parameter in use: the user's, or else the default for ``claims``."""
        defaults = self._defaults(claims)
        parameters = self.parameters()
        used = {name: defaults.get(name, parameters[name].prior) for name in parameters}
        for name in self.priors:
            if used[name] is None:
                raise InputError(
                    f"These claims leave the model with no {name}, so its prior would be ignored. "
                    "Leave it out of priors=."
                )
        priors = {**used, **self.priors}
        return {name: prior for name, prior in priors.items() if isinstance(prior, Prior)}

    def cut_priors(self, claims: Claims) -> dict[str, CutPrior]:
        """Every prior in use, each cut to the values that its parameter can take."""
        parameters = self.parameters()
        return {name: parameters[name].cut(prior) for name, prior in self._priors(claims).items()}

    def _problem(self, split: Split, kind: type[Data], **extra_fields: Any) -> Problem:
        """Count the claims by cell, and gather them with the priors into a `Problem`.

        ``kind`` is the model's subclass of `Data`. The fields that all models share are worked out
        here, and ``extra_fields`` gives the fields that the subclass adds.
        """
        claims = split.claims
        steps = self.structure.steps
        dims = split.dims(steps)
        exposure = claims.weights(steps)[..., None]
        priors = self.cut_priors(claims)
        small_count = small_exposure = benchmarks = None
        if "small_rate" in priors:
            small_count = on_axes(split.by_cell(split.small, steps), dims)
            small_exposure = on_axes(exposure * split.small_recorded, dims)
        if self.benchmarks:
            months = month_shares(claims.year_starts) if steps > 1 else np.ones(1)
            volume = claims.whole_record.forecast_basis.volume
            benchmarks = views_of(self.benchmarks, split.names, volume, months)
        data = kind(
            dims=dims,
            count=on_axes(split.by_cell(split.large, steps), dims),
            exposure=on_axes(exposure * split.large_recorded, dims),
            small_count=small_count,
            small_exposure=small_exposure,
            amount=claims.amounts[split.large],
            cap=caps(claims.amounts[split.large], claims.censored[split.large]),
            benchmarks=benchmarks,
            **extra_fields,
        )
        return Problem(self.declaration, self.structure, claims, priors, data, split.names)

    @property
    def own_classes(self) -> list[str]:
        """The names of the model's effects and family that the user wrote, if there are any."""
        classes: list[type] = [type(effect) for effect in self.effects]
        if family := getattr(self, "family", None):
            classes.append(family)
        return [each.__name__ for each in classes if not is_ours(each)]

    def checked(self, claims: Claims) -> list[str]:
        """Refuse claims that this model cannot fit, and otherwise return any cautions."""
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
        messages = [*self._review(claims), *self._rounding_cautions(claims)]
        if self.benchmarks:
            if claims.years is None:
                raise InputError(
                    f"A benchmark is a yearly loss, so the claims need {option('years')} or "
                    f"{option('period')}."
                )
            review_benchmarks(self.benchmarks, self._reach(claims), self.split(claims).names)
        period_is_assumed = claims.period is not None and not claims.period.stated
        if period_is_assumed:
            return [*messages, *incomplete_year_cautions(claims)]
        return list(messages)

    def resolve(self, claims: Claims) -> Self:
        """This model with its default priors worked out for ``claims``; print it to see them."""
        self.checked(claims)
        return copy_with(self, resolved_priors=FrozenDict(self._priors(claims)))

    def build(self, claims: Claims) -> "pm.Model":
        """The PyMC model for ``claims``, with named priors and observed variables.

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
        """Rebuild a model from the text that `to_json` wrote."""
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
        return copy_with(model, resolved_priors=resolved)

    def __repr__(self) -> str:
        """The call that makes the model, and then a line for each parameter's prior."""
        parameters = self.parameters()
        declared = {name: self.priors.get(name, parameters[name].prior) for name in parameters}
        lines = [self.call()]
        for name, prior in (self.resolved_priors or declared).items():
            line = f"  {name} ~ {prior}"
            if isinstance(prior, Prior) and (cut := parameters[name].cut(prior)).is_cut:
                line += f", cut to ({cut.low:g}, {cut.high:g})"
            is_unresolved_default = not self.resolved_priors and name not in self.priors
            if is_unresolved_default and parameters[name].money:
                line += " times the median claim"
            lines.append(line)
        return "\n".join(lines)
