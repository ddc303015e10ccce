"""Effects: terms that are added to the predictors of the point process.

The predictors are log ``rate``, log ``sigma`` and ``xi``; in the paper's form, ``mu``, log ``psi``
and ``xi``. Each effect's ``on`` names one or several of them.
"""

import os
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np

from largeloss._arguments import Array, whole
from largeloss.claims import Claims
from largeloss.claims.names import fold
from largeloss.claims.period import MONTHS
from largeloss.claims.yearly import in_years, read_by_year
from largeloss.distributions.compound import by_year
from largeloss.errors import InputError, unknown, warn
from largeloss.models.base import Declaration, FrozenDict

LEAST_YEARS = 3


@dataclass(frozen=True, repr=False)
class Effect(Declaration, ABC):
    """A term of the point process."""

    on: str | Sequence[str] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self.on is not None:
            names = (self.on,) if isinstance(self.on, str) else tuple(dict.fromkeys(self.on))
            if not names:
                raise InputError(f"on= of {type(self).__name__} is empty. Name a predictor.")
            self._set(on=names)

    @property
    def _label(self) -> str:
        """Tells the effects of one model apart."""
        return type(self).__name__.lower()

    def _acts_on(self, predictors: tuple[str, ...]) -> tuple[str, ...]:
        for name in self.on or ():
            if name not in predictors:
                raise unknown(f"predictor in on= of {type(self).__name__}:", name, predictors)
        return tuple(name for name in predictors if name in (self.on or predictors[:1]))

    def _forecast_warnings(self) -> list[str]:
        return []

    def _review(self, claims: Claims) -> None:
        if len(claims.calendar) < LEAST_YEARS:
            has = f"cover {len(claims.calendar)}" if claims.resolution else "have no dates"
            raise InputError(
                f"{type(self).__name__} needs dated claims over at least {LEAST_YEARS} years, and "
                f"these {has}. Check date= and period=, or leave the effect out."
            )


@dataclass(frozen=True, repr=False)
class ByType(Effect):
    """Each claim type has its own parameters, drawn from a common normal distribution.

    Parameters
    ----------
    on
        The predictors that differ by type; by default all three.
    pooling
        ``"partial"`` lets the types learn from each other. ``"none"`` fits each alone.
    groups
        ``{class: [types]}``. Those types are treated as one, which results call by the class's
        name. Other types stay as they are.
    """

    pooling: Literal["partial", "none"] = field(default="partial", kw_only=True)
    groups: Mapping[str, Sequence[str]] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pooling not in ("partial", "none"):
            raise unknown("pooling", self.pooling, ["partial", "none"])
        if self.groups is None:
            return
        if not isinstance(self.groups, Mapping) or not all(
            isinstance(members, list | tuple) and members for members in self.groups.values()
        ):
            raise InputError(
                'groups= takes lists of types by class: {"property": ["fire", "flood"]}.'
            )
        groups = {str(name): tuple(map(str, members)) for name, members in self.groups.items()}
        listed = [fold(member) for members in groups.values() for member in members]
        for twice in {member for member in listed if listed.count(member) > 1}:
            raise InputError(f"The type {twice!r} is in groups= twice. Give each type one class.")
        self._set(groups=FrozenDict(groups))

    def _acts_on(self, predictors: tuple[str, ...]) -> tuple[str, ...]:
        return super()._acts_on(predictors) if self.on else predictors

    def _class_of(self, claims: Claims) -> dict[str, str]:
        classes, spelt = {name: name for name in claims.types}, {fold(t): t for t in claims.types}
        for name, members in (self.groups or {}).items():
            for member in members:
                if fold(member) not in spelt:
                    raise unknown("claim type in groups=:", member, claims.types)
                classes[spelt[fold(member)]] = name
        return classes

    def _review(self, claims: Claims) -> None:
        found = len(set(self._class_of(claims).values()))
        if found < 2:
            raise InputError(
                f"ByType needs at least 2 claim types, and these claims have {found or 'none'}. "
                "Name their column with type=, or leave the effect out."
            )


@dataclass(frozen=True, repr=False)
class YearAR1(Effect):
    """Good and bad years: a stationary AR(1) series ``year_effect``, shared by the types.

    ``year_sd`` is its standard deviation and ``rho`` the correlation of neighbouring years. A
    forecast continues the series from the last observed year. ``on`` defaults to the rate.
    """


@dataclass(frozen=True, repr=False)
class Linear(Effect):
    """An effect that is a sum of known terms with unknown coefficients."""

    _STEPS: ClassVar[int] = 1

    @property
    @abstractmethod
    def _terms(self) -> list[str]:
        """The terms' names."""

    @abstractmethod
    def _design(self, claims: Claims) -> Array:
        """The terms in the observed period, by ``(year, step, term)``."""

    @abstractmethod
    def _future_design(self, claims: Claims, years: Array, covariates: Mapping[str, Any]) -> Array:
        """The same in the given later years."""


@dataclass(frozen=True, repr=False)
class Trend(Linear):
    """A polynomial in time, which runs from -1 to 1 over the period and steps once a year.

    The coefficients are ``trend``. ``on`` defaults to the rate.
    """

    degree: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(degree=whole("The degree of a Trend", self.degree))

    @property
    def _terms(self) -> list[str]:
        return ["t", *(f"t^{power}" for power in range(2, self.degree + 1))]

    def _review(self, claims: Claims) -> None:
        super()._review(claims)
        if len(claims.calendar) < self.degree + 2:
            raise InputError(
                f"A Trend of degree {self.degree} needs {self.degree + 2} years. Lower the degree."
            )

    def _forecast_warnings(self) -> list[str]:
        return (self.degree > 1) * [
            f"The forecast extrapolates a trend of degree {self.degree}, which can run away "
            "outside the observed years. Compare it with Trend(1) or YearAR1()."
        ]

    def _powers(self, claims: Claims, elapsed: Array) -> Array:
        time = 2 * elapsed / (claims.whole_record.years or 1) - 1
        return time[:, None, None] ** np.arange(1, self.degree + 1)

    def _design(self, claims: Claims) -> Array:
        assert claims.period is not None
        shares = claims.period.shares().ravel()
        return self._powers(claims, np.cumsum(shares) - shares / 2)

    def _future_design(self, claims: Claims, years: Array, covariates: Mapping[str, Any]) -> Array:
        assert claims.period is not None
        for message in self._forecast_warnings():
            warn(message)
        first_year = claims.period.shares()[0, 0]
        return self._powers(claims, first_year + years - claims.calendar[0] - 0.5)


@dataclass(frozen=True, repr=False)
class Season(Linear):
    """Sine and cosine waves within the year, stepping once a month.

    The coefficients are ``season``. ``on`` defaults to the rate.
    """

    harmonics: int = 1

    _STEPS = MONTHS

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(harmonics=whole("harmonics", self.harmonics))
        if self.harmonics >= MONTHS // 2:
            raise InputError(f"Twelve months support at most 5 harmonics, not {self.harmonics}.")

    @property
    def _terms(self) -> list[str]:
        return [f"{wave} {k}" for wave in ("cos", "sin") for k in range(1, self.harmonics + 1)]

    def _review(self, claims: Claims) -> None:
        if claims.resolution != "day":
            raise InputError(
                "Season needs full dates, and these claims have "
                f"{'only years' if claims.resolution else 'none'}. "
                "Name a column of dates with date=, or leave the effect out."
            )

    def _design(self, claims: Claims) -> Array:
        angles = (
            2
            * np.pi
            * np.outer((np.arange(MONTHS) + 0.5) / MONTHS, np.arange(1, self.harmonics + 1))
        )
        return np.hstack([np.cos(angles), np.sin(angles)])[None]

    def _future_design(self, claims: Claims, years: Array, covariates: Mapping[str, Any]) -> Array:
        return self._design(claims)


@dataclass(frozen=True, repr=False)
class Covariate(Linear):
    """A series by year, such as a climate index, standardised over the observed years.

    The coefficient, per standard deviation, is ``covariate_<name>``. ``on`` defaults to the rate.

    Parameters
    ----------
    name
        What a forecast's ``covariates=`` calls it.
    values
        ``{year: value}``, a Series or a file. Later years in it serve forecasts.
    """

    name: str
    values: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(
                'A Covariate takes a name first: Covariate("climate", {1990: 0.3, ...}).'
            )
        self._set(values=FrozenDict(read_by_year(self._title, self.values)))

    @property
    def _title(self) -> str:
        return f"The covariate {self.name!r}"

    @property
    def _label(self) -> str:
        return "covariate_" + re.sub(r"\W", "_", self.name)

    @property
    def _terms(self) -> list[str]:
        return [self.name]

    def _review(self, claims: Claims) -> None:
        super()._review(claims)
        if np.ptp(in_years(self._title, self.values, claims.calendar)) == 0:
            raise InputError(f"{self._title} is the same in every observed year. Leave it out.")

    def _standardised(self, claims: Claims, values: Array) -> Array:
        observed = in_years(self._title, self.values, claims.whole_record.calendar)
        return ((values - observed.mean()) / observed.std()).reshape(-1, 1, 1)

    def _design(self, claims: Claims) -> Array:
        return self._standardised(claims, in_years(self._title, self.values, claims.calendar))

    def _future_design(self, claims: Claims, years: Array, covariates: Mapping[str, Any]) -> Array:
        given = covariates.get(self.name, self.values)
        if not (hasattr(given, "items") or isinstance(given, str | os.PathLike)):
            return self._standardised(claims, by_year(self._title, given, len(years)))
        table = read_by_year(self._title, given)
        for year in years:
            if year not in table:
                raise InputError(
                    f"{self._title} has no value for {year}, which the forecast needs. Give "
                    f"covariates={{{self.name!r}: value}}, or add the year to its table."
                )
        return self._standardised(claims, np.array([table[year] for year in years]))

    def __repr__(self) -> str:
        on = f", on={self.on!r}" if self.on else ""
        return f"Covariate({self.name!r}, <{len(self.values)} years>{on})"
