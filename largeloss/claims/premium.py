"""Subject premium: the base of a rate, and without an exposure, the measure of volume too."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Premium:
    """By year: the premium as ``written``, and the ``volumes`` that it stands for.

    Volumes are in the money and at the rates of the table's last year. That is the
    ``forecast_year``, if it is after the observed period. If an exposure is given too, the
    volumes are that exposure, and a year of the claims need not have a premium.
    """

    written: Mapping[int, float]
    volumes: Mapping[int, float]
    forecast_year: int | None
    #: Whether it was deflated by the claims' index.
    follows_index: bool = False
    #: False if the volumes are an exposure, so that the premium is only the base of a rate.
    measures_volume: bool = True
