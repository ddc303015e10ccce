"""`Effect`, the base class of effects of time, and the objects that its methods are given.

A *predictor* is a parameter that effects can move, such as the rate. A *term* is one effect on one
predictor. A *step* is a part of a year: the whole year, or a month.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.gaps import carried_over_gaps, recorded_years
from largeloss.distributions.priors import CutPrior, Parameter
from largeloss.errors import InputError, unknown
from largeloss.models.data import Draws
from largeloss.models.frozen import Frozen

#: An effect is added to these as they are, and to the logarithm of the others.
ADDITIVE = ("mu", "xi")
#: The prefix of the variables of the claims under the threshold.
SMALL = "small_"
#: An effect of time is refused on claims of fewer years than this.
LEAST_YEARS = 3


def moved(math: Any, predictor: str, level: Any, term: Any) -> Any:
    """Apply an effect's ``term`` to a parameter's ``level``, and return the new value.

    The term is added to ``mu`` and ``xi``, and to the logarithm of any other ``predictor``.
    ``math`` is NumPy or PyTensor.
    """
    return level + term if predictor in ADDITIVE else level * math.exp(term)


def prior_scale(predictor: str) -> float:
    """The scale of the default prior on a coefficient or a year effect on ``predictor``."""
    return 0.1 if predictor == "xi" else 0.5


@dataclass(frozen=True, repr=False)
class AnyEffect(Frozen):
    """What ``effects=`` takes: an `Effect` of time, or `ByType`."""

    on: str | Sequence[str] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.on is not None:
            names = (self.on,) if isinstance(self.on, str) else tuple(dict.fromkeys(self.on))
            if not names:
                raise InputError(f"on= of {type(self).__name__} is empty. Name a predictor.")
            self._set(on=names)

    @property
    def label(self) -> str:
        """The effect's name in lower case, which tells the effects of one model apart."""
        return type(self).__name__.lower()

    def acts_on(self, predictors: tuple[str, ...]) -> tuple[str, ...]:
        """Which of a model's ``predictors`` the effect moves; by default the first."""
        for name in self.on or ():
            if name not in predictors:
                raise unknown(f"predictor in on= of {type(self).__name__}:", name, predictors)
        return tuple(name for name in predictors if name in (self.on or predictors[:1]))

    def review(self, claims: Claims) -> None:
        """Refuse claims from which this effect cannot be estimated."""
        years = len(recorded_years(claims))
        if years < LEAST_YEARS:
            has = f"cover {years}" if claims.resolution else "have no dates"
            raise InputError(
                f"{type(self).__name__} needs dated claims over at least {LEAST_YEARS} years, and "
                f"these {has}. Check {option('date')} and {option('period')}, or leave the effect "
                "out."
            )


@dataclass(frozen=True, repr=False)
class Effect(AnyEffect, ABC):
    """An effect of time. Subclass it to add your own, and give that to any model's ``effects=``.

    A subclass lists its ``parameters``, a dict of `Parameter` by name, and states `declare`, `past`
    and `future`. Its value in a year is added to the log rate, or to what ``on=`` names. It has a
    value in each year of ``claims.calendar``, even in a gap, where no claim depends on it.

    See Also
    --------
    YearAR1, Drift, Trend, Season, Covariate : The effects of time that come with largeloss.
    Family : Add a law of claim sizes.

    Examples
    --------
    >>> class Noise(ll.Effect):
    ...     parameters = {"noise_sd": ll.Parameter(ll.Prior("HalfNormal", sigma=0.3), lowest=0)}
    ...     def declare(self, term):
    ...         import pymc as pm
    ...         return term.prior("noise_sd") * pm.Normal(term.name("shock"), dims="year")
    ...     def past(self, draws, claims):
    ...         return draws["noise_sd"][:, None] * draws["shock"]
    ...     def future(self, draws, forecast):
    ...         return draws["noise_sd"][:, None] * forecast.normal()
    >>> ll.Pareto(10, effects=[Noise()]).call()
    'Pareto(threshold=10.0, effects=(Noise(),))'
    """

    parameters: ClassVar[Mapping[str, Parameter]] = {}
    #: Whether one term moves the rates of large and small claims alike. If not, the small claims
    #: get a term of their own, whose names begin with ``small_``.
    shared: ClassVar[bool] = True
    #: The steps into which the effect divides a year: 1, or 12 for months.
    steps: ClassVar[int] = 1

    @abstractmethod
    def declare(self, term: "Term") -> Any:
        """Declare the variables in PyMC. Return the term by ``year``, or by ``(year, month)``."""

    @abstractmethod
    def past(self, draws: Draws, claims: Claims) -> Array:
        """The term in the observed years, by ``(draw, year)`` or ``(draw, year, month)``."""

    @abstractmethod
    def future(self, draws: Draws, forecast: "Forecast") -> Array:
        """The term in ``forecast.years``, by ``(draw, year)`` or ``(draw, year, month)``."""

    # A user's effect need not override the methods below. The effects of this package do.

    def parameters_of(self, term: "Term") -> dict[str, Parameter]:
        """The parameters of one term, under their full names."""
        return {term.name(stem): parameter for stem, parameter in self.parameters.items()}

    def data(self, claims: Claims) -> Array | None:
        """The numbers that `declare` reads as ``term.data``; None if it needs none."""
        return None

    def coords(self, claims: Claims) -> dict[str, Sequence[Any]]:
        """The labels along each PyMC dimension that the effect adds, by dimension."""
        return {}

    def largest(
        self, term: "Term", priors: Mapping[str, CutPrior], claims: Claims, when: "Forecast | None"
    ) -> Array:
        """The largest value that the priors allow the term, by ``(year, step)``.

        It is that of the years of the forecast ``when``, or of the observed years if ``when`` is
        None. On ``xi``, it decides whether the mean is finite.
        """
        return np.full((1, 1), np.inf)

    def next_data(self, claims: Claims, year: int) -> Array | float | None:
        """The numbers that `declare_next` reads as ``term.data``, for a forecast ``year``."""
        return None

    def declare_next(self, term: "Term") -> Any:
        """The term in the forecast year, in PyMC, by ``(1, month)``. Benchmarks need it.

        For a term on the rate that is still random, return ``log(E[exp(term)])``, so that the rate
        is its expectation.
        """
        raise InputError(
            f"A benchmark needs next year's expected loss, which {self!r} on {term.predictor} does "
            "not give. Leave the effect or the benchmark out."
        )

    def forecast_warnings(self) -> list[str]:
        """The cautions that every forecast with this effect should raise."""
        return []

    @property
    def key(self) -> Any:
        """A value that is equal for two effects that can share one compiled graph.

        It is None for a user's effect, whose graph may have data written into it and so is never
        reused.
        """
        return (type(self), self.label) if self.__module__.startswith("largeloss.") else None


@dataclass(frozen=True, eq=False)
class Term:
    """An effect on one predictor, of the large claims or of the small ones."""

    effect: Effect
    predictor: str
    #: What goes before and after each variable's name, as in ``small_trend`` and ``trend_sigma``.
    prefix: str = ""
    suffix: str = ""
    #: The same effect's term for the small claims, if they have one of their own.
    small: "Term | None" = None
    #: While it is being declared: the model's priors, the claims, and the effect's own data.
    priors: Any = None
    claims: Any = None
    data: Any = None

    def name(self, stem: str) -> str:
        """A variable's full name: ``trend`` on the rate, ``trend_sigma`` on sigma."""
        return self.prefix + stem + self.suffix

    def prior(self, stem: str, dims: str | None = None) -> Any:
        """Declare one of the effect's ``parameters``, under the user's prior or the default."""
        if self.name(stem) not in self.priors:
            raise unknown(f"parameter of {self.effect!r}:", stem, self.effect.parameters)
        return self.priors.declare(self.name(stem), dims=dims)

    @property
    def declared_name(self) -> str:
        """The name under which a sampler returns the values of a user's term.

        They are compared with what the effect's ``past`` gives, to check that the two agree.
        """
        return self.name(f"declared_{self.effect.label}")

    def past(self, draws: Draws, claims: Claims) -> Array:
        """The term's values in the observed years, by ``(draw, year, step)``."""
        values = self.effect.past(TermDraws(self, draws), claims)
        return self.by_step(values, "past", len(claims.calendar))

    def recorded_past(self, draws: Draws, claims: Claims) -> Array:
        """As `past`, with the last recorded year's values in a gap.

        No claim keeps a gap year's own values within the range in which the model is defined.
        """
        return carried_over_gaps(claims, self.past(draws, claims), axis=1)

    def by_step(self, values: Array, method: str, years: int) -> Array:
        """Check the shape of an effect's values, and return them by ``(draw, year, step)``.

        ``method`` is the name of the effect's method that gave the values, for the error.
        """
        values = np.asarray(values, dtype=float)
        by_month = values.ndim == 3
        # A term by month may give one year that stands for all, as a season does.
        allowed_years = (years, 1) if by_month else (years,)
        if values.ndim not in (2, 3) or values.shape[1] not in allowed_years:
            raise InputError(
                f"{method} of {self.effect!r} must return an array by (draw, year), with {years} "
                f"years. Its shape is {values.shape}."
            )
        return values if by_month else values[..., None]


@dataclass(frozen=True, eq=False)
class TermDraws(Mapping[str, Array]):
    """The posterior draws as one term sees them: by name, without its prefix or suffix.

    So an effect reads ``draws["trend"]``, whether its variable is ``trend`` or ``trend_sigma``.
    """

    term: Term
    #: All the model's draws, under their full names.
    every: Draws

    def __getitem__(self, stem: str) -> Array:
        return self.every[self.term.name(stem)]

    def __iter__(self) -> Iterator[str]:
        stems = (
            name.removeprefix(self.term.prefix).removesuffix(self.term.suffix)
            for name in self.every
        )
        return (stem for stem in dict.fromkeys(stems) if stem in self)

    def __len__(self) -> int:
        return len(list(iter(self)))


@dataclass(frozen=True, eq=False)
class Forecast:
    """One forecast: its years, the posterior draws, the random numbers and the covariates."""

    claims: Claims
    draws: Draws
    horizon: int
    rng: np.random.Generator
    covariates: Mapping[str, Any] = field(default_factory=dict)
    _values: dict[Term, Array] = field(default_factory=dict)

    @property
    def years(self) -> Array:
        """The calendar years to forecast, from the year after the last observed one."""
        return self.claims.calendar[-1] + 1 + np.arange(self.horizon)

    def normal(self) -> Array:
        """Fresh standard normal values, by ``(draw, year)``."""
        return self.rng.standard_normal((self.horizon, len(self.draws["rate"]))).T

    def value(self, term: Term) -> Array:
        """A term's values in the years of the forecast, by ``(draw, year, step)``.

        They are drawn once and kept, so that large and small claims that share a term see the same
        years.
        """
        if term not in self._values:
            values = term.effect.future(TermDraws(term, self.draws), self)
            self._values[term] = term.by_step(values, "future", self.horizon)
        return self._values[term]
