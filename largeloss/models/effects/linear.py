"""Effects that are sums of known series with unknown coefficients."""

import os
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from largeloss._arguments import Array, whole
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.period import MONTHS
from largeloss.claims.yearly import in_years, read_by_year
from largeloss.distributions.compound import by_year
from largeloss.distributions.priors import CutPrior, Parameter, Prior
from largeloss.errors import InputError
from largeloss.models.effects.contract import Effect, Forecast, Term
from largeloss.models.frozen import FrozenDict
from largeloss.models.target import Data, Draws

if TYPE_CHECKING:
    from largeloss.models.symbolic.coordinates import Coordinates


def prior_scale(predictor: str) -> float:
    """The scale of the default prior on a coefficient, or on a year effect."""
    return 0.1 if predictor == "xi" else 0.5


@dataclass(frozen=True, repr=False)
class Linear(Effect):
    """A design of known series, times a coefficient for each."""

    shared = False

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """The names of the series."""

    @abstractmethod
    def _design(self, claims: Claims) -> Array:
        """The series in the observed period, by ``(year, step, series)``."""

    @abstractmethod
    def _future_design(self, forecast: Forecast) -> Array:
        """The same in the coming years."""

    def declare(self, term: Term) -> Any:
        coefficients = term.prior(self.label, f"{self.label}_term")
        return (term.model[f"{self.label}_design"] * coefficients).sum(axis=2)

    def past(self, draws: Draws, claims: Claims) -> Array:
        return self._times(draws, self._design(claims))

    def future(self, draws: Draws, forecast: Forecast) -> Array:
        return self._times(draws, self._future_design(forecast))

    def _times(self, draws: Draws, design: Array) -> Array:
        coefficients = draws[self.label].reshape(-1, len(self.labels))
        return np.einsum("dk,ysk->dys", coefficients, design)

    def parameters_of(self, term: Term) -> dict[str, Parameter]:
        default: Prior | str = Prior("Normal", sigma=prior_scale(term.predictor))
        if term.predictor == "mu":
            default = "Normal(0, sigma / 2)"
        return {term.name(self.label): Parameter(default)}

    def data(self, claims: Claims) -> Data:
        return {f"{self.label}_design": self._design(claims)}

    def next_data(self, term: Term, claims: Claims, year: int) -> Data:
        ahead = Forecast(claims, {}, int(year - claims.calendar[-1]), np.random.default_rng(0))
        return {f"{self.label}_next": self._future_design(ahead)[-1:]}

    def declare_next(self, term: Term) -> Any:
        return (term.model[f"{self.label}_next"] * term.model.variable(term.name(self.label))).sum(
            axis=2
        )

    def coords(self, claims: Claims) -> dict[str, Sequence[Any]]:
        return {f"{self.label}_term": self.labels}

    def place(self, term: Term, coordinates: "Coordinates") -> None:
        unit = term.model["money_unit"] if term.predictor == "mu" else 1.0
        coordinates.near(term.name(self.label), 0.0, 0.1 * unit)

    def largest(
        self, term: Term, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None
    ) -> Array:
        design = self._design(claims) if when is None else self._future_design(when)
        low, high = priors[term.name(self.label)].prior.support
        worst = np.where(design > 0, high, np.where(design < 0, low, 0.0))
        return (design * worst).sum(axis=2)


@dataclass(frozen=True, repr=False)
class Trend(Linear):
    """A polynomial in time, which runs from -1 to 1 over the period and steps once a year.

    The coefficients are ``trend``. ``on`` defaults to the rate.

    Parameters
    ----------
    degree
        1 is a straight line.
    on
        What it acts on: any of ``rate``, ``sigma`` and ``xi``.

    Examples
    --------
    >>> model = ll.PointProcess(10, [ll.Trend(on=["rate", "sigma"])])
    """

    degree: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(degree=whole("The degree of a Trend", self.degree))

    @property
    def labels(self) -> list[str]:
        return ["t", *(f"t^{power}" for power in range(2, self.degree + 1))]

    def review(self, claims: Claims) -> None:
        super().review(claims)
        if len(claims.calendar) < self.degree + 2:
            raise InputError(
                f"A Trend of degree {self.degree} needs {self.degree + 2} years. Lower the degree."
            )

    def forecast_warnings(self) -> list[str]:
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

    def _future_design(self, forecast: Forecast) -> Array:
        claims = forecast.claims
        assert claims.period is not None
        first_year = claims.period.shares()[0, 0]
        return self._powers(claims, first_year + forecast.years - claims.calendar[0] - 0.5)


@dataclass(frozen=True, repr=False)
class Season(Linear):
    """Sine and cosine waves within the year, stepping once a month.

    The coefficients are ``season``. ``on`` defaults to the rate.

    Parameters
    ----------
    harmonics
        The number of waves, each quicker than the last.
    on
        What it acts on: any of ``rate``, ``sigma`` and ``xi``.

    Examples
    --------
    >>> model = ll.PointProcess(10, [ll.Season()])
    """

    harmonics: int = 1

    steps = MONTHS

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(harmonics=whole("harmonics", self.harmonics))
        if self.harmonics >= MONTHS // 2:
            raise InputError(f"Twelve months support at most 5 harmonics, not {self.harmonics}.")

    @property
    def labels(self) -> list[str]:
        return [f"{wave} {k}" for wave in ("cos", "sin") for k in range(1, self.harmonics + 1)]

    def review(self, claims: Claims) -> None:
        if claims.resolution != "day":
            raise InputError(
                "Season needs full dates, and these claims have "
                f"{'only years' if claims.resolution else 'none'}. Name a column of dates with "
                f"{option('date')}, or leave the effect out."
            )

    def _design(self, claims: Claims) -> Array:
        middle_of_month = (np.arange(MONTHS) + claims.year_starts - 0.5) / MONTHS
        angles = 2 * np.pi * np.outer(middle_of_month, np.arange(1, self.harmonics + 1))
        return np.hstack([np.cos(angles), np.sin(angles)])[None]

    def _future_design(self, forecast: Forecast) -> Array:
        return self._design(forecast.claims)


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
    on
        What it acts on: any of ``rate``, ``sigma`` and ``xi``.

    Examples
    --------
    >>> effect = ll.Covariate("heat", {2020: 0.3, 2021: -0.1, 2022: 0.8})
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
    def label(self) -> str:
        return "covariate_" + re.sub(r"\W", "_", self.name)

    @property
    def labels(self) -> list[str]:
        return [self.name]

    def review(self, claims: Claims) -> None:
        super().review(claims)
        if np.ptp(in_years(self._title, self.values, claims.calendar)) == 0:
            raise InputError(f"{self._title} is the same in every observed year. Leave it out.")

    def _standardised(self, claims: Claims, values: Array) -> Array:
        observed = in_years(self._title, self.values, claims.whole_record.calendar)
        return ((values - observed.mean()) / observed.std()).reshape(-1, 1, 1)

    def _design(self, claims: Claims) -> Array:
        return self._standardised(claims, in_years(self._title, self.values, claims.calendar))

    def _future_design(self, forecast: Forecast) -> Array:
        claims = forecast.claims
        years = forecast.years
        given = forecast.covariates.get(self.name, self.values)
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
