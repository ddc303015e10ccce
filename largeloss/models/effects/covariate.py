"""A known series by year, such as a climate index."""

import os
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.claims.gaps import carried_over_gaps, recorded_years
from largeloss.claims.yearly import in_years
from largeloss.distributions.compound import by_year
from largeloss.errors import InputError
from largeloss.models.effects.contract import Forecast
from largeloss.models.effects.linear import Linear
from largeloss.models.frozen import FrozenDict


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

    See Also
    --------
    Trend : A change that follows time itself.
    Effect : Write an effect of your own.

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
        self._set(values=FrozenDict(_read_by_year(self._title, self.values)))

    @property
    def _title(self) -> str:
        """What error messages call this covariate."""
        return f"The covariate {self.name!r}"

    @property
    def label(self) -> str:
        """The name of the coefficient, such as ``covariate_heat``."""
        return "covariate_" + re.sub(r"\W", "_", self.name)

    @property
    def labels(self) -> list[str]:
        return [self.name]

    def review(self, claims: Claims) -> None:
        """Refuse claims of too few years, or a covariate that never varies over them."""
        super().review(claims)
        if np.ptp(self._recorded(claims)) == 0:
            raise InputError(f"{self._title} is the same in every observed year. Leave it out.")

    def _recorded(self, claims: Claims) -> Array:
        """The values in the years that were recorded. A gap year needs none."""
        return in_years(self._title, self.values, recorded_years(claims))

    def _standardised(self, claims: Claims, values: Array) -> Array:
        """Centre and scale ``values`` by the observed years' mean and deviation.

        The result is by ``(year, 1, 1)``.
        """
        observed = self._recorded(claims.whole_record)
        return ((values - observed.mean()) / observed.std()).reshape(-1, 1, 1)

    def _design(self, claims: Claims) -> Array:
        """The standardised values of the observed years, by ``(year, 1, 1)``."""
        years = carried_over_gaps(claims, claims.calendar)
        return self._standardised(claims, in_years(self._title, self.values, years))

    def _future_design(self, forecast: Forecast) -> Array:
        """The standardised values of the coming years, by ``(year, 1, 1)``.

        They come from the forecast's ``covariates=``, as numbers or as a table by year, or else
        from the covariate's own table.
        """
        claims = forecast.claims
        years = forecast.years
        given = forecast.covariates.get(self.name, self.values)
        is_table = hasattr(given, "items") or isinstance(given, str | os.PathLike)
        if not is_table:
            return self._standardised(claims, by_year(self._title, given, len(years)))
        table = _read_by_year(self._title, given)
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


def _read_by_year(title: str, table: Any) -> dict[int, float]:
    """A covariate's values by year, from a mapping, a Series, a DataFrame or a file."""
    # Imported here, so that only a model with a covariate loads the reader.
    from largeloss.reading.by_year.tables import read_by_year

    return read_by_year(title, table)
