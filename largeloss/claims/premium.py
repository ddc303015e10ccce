"""Subject premium as a measure of volume."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Premium:
    """By year: the premium as ``written``, and the ``volumes`` that it stands for.

    Volumes are in the money and at the rates of the table's last year. That is the
    ``forecast_year``, if it is after the observed period.
    """

    written: Mapping[int, float]
    volumes: Mapping[int, float]
    forecast_year: int | None
    #: Whether it was deflated by the claims' index.
    follows_index: bool = False
