"""Waves within the year."""

from dataclasses import dataclass

import numpy as np

from largeloss._arguments import Array, whole
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.period import MONTHS_A_YEAR
from largeloss.errors import InputError
from largeloss.models.effects.contract import Forecast
from largeloss.models.effects.linear import Linear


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

    See Also
    --------
    Trend : A change from year to year.
    residuals : Check the fitted claims for patterns in time.

    Examples
    --------
    >>> model = ll.PointProcess(10, [ll.Season()])
    """

    harmonics: int = 1

    steps = MONTHS_A_YEAR

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set(harmonics=whole("harmonics", self.harmonics))
        if self.harmonics >= MONTHS_A_YEAR // 2:
            raise InputError(f"Twelve months support at most 5 harmonics, not {self.harmonics}.")

    @property
    def labels(self) -> list[str]:
        """The names of the waves: ``cos 1``, ``cos 2`` and so on, and then the sines."""
        return [f"{wave} {k}" for wave in ("cos", "sin") for k in range(1, self.harmonics + 1)]

    def review(self, claims: Claims) -> None:
        """Refuse claims without full dates, which cannot be counted by month."""
        if claims.resolution != "day":
            raise InputError(
                "Season needs full dates, and these claims have "
                f"{'only years' if claims.resolution else 'none'}. Name a column of dates with "
                f"{option('date')}, or leave the effect out."
            )

    def _design(self, claims: Claims) -> Array:
        """Each wave's height at the middle of each month, by ``(1, month, wave)``."""
        middle_of_month = (np.arange(MONTHS_A_YEAR) + claims.year_starts - 0.5) / MONTHS_A_YEAR
        angles = 2 * np.pi * np.outer(middle_of_month, np.arange(1, self.harmonics + 1))
        return np.hstack([np.cos(angles), np.sin(angles)])[None]

    def _future_design(self, forecast: Forecast) -> Array:
        """The waves of the coming years, which are those of every year."""
        return self._design(forecast.claims)
