"""A trend over the years."""

from dataclasses import dataclass

import numpy as np

from largeloss._arguments import Array, whole
from largeloss.claims import Claims
from largeloss.claims.gaps import recorded_years
from largeloss.errors import InputError
from largeloss.findings import caution
from largeloss.models.effects.contract import Forecast
from largeloss.models.effects.linear import Linear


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

    See Also
    --------
    Drift : A level that wanders, and is not extrapolated.
    Covariate : A change that follows a known series.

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
        """The names of the powers of time: ``t``, ``t^2`` and so on."""
        return ["t", *(f"t^{power}" for power in range(2, self.degree + 1))]

    def review(self, claims: Claims) -> None:
        """Refuse claims of so few years that the polynomial could pass through them all."""
        super().review(claims)
        if len(recorded_years(claims)) < self.degree + 2:
            raise InputError(
                f"A Trend of degree {self.degree} needs {self.degree + 2} years. Lower the degree."
            )

    def forecast_warnings(self) -> list[str]:
        """A caution if the trend is curved, since a curve extrapolates badly."""
        if self.degree == 1:
            return []
        text = (
            f"The forecast extrapolates a trend of degree {self.degree}, which can run away "
            "outside the observed years. Compare it with Trend(1) or YearAR1()."
        )
        return [caution(text, self.label, code="curved-trend-extrapolated")]

    def _powers(self, claims: Claims, elapsed: Array) -> Array:
        """The powers of time, by ``(year, 1, power)``, at ``elapsed`` years into the period.

        Time is scaled to run from -1 to 1 over the observed period, and it runs on through a gap.
        """
        period = claims.whole_record.period
        assert period is not None
        time = 2 * elapsed / period.spans().sum() - 1
        return time[:, None, None] ** np.arange(1, self.degree + 1)

    def _design(self, claims: Claims) -> Array:
        """The powers of time at the middle of the observed part of each year."""
        assert claims.period is not None
        spans = claims.period.spans().ravel()
        return self._powers(claims, np.cumsum(spans) - spans / 2)

    def _future_design(self, forecast: Forecast) -> Array:
        """The powers of time at the middle of each coming year."""
        claims = forecast.claims
        assert claims.period is not None
        first_year = claims.period.spans()[0, 0]
        return self._powers(claims, first_year + forecast.years - claims.calendar[0] - 0.5)
