"""The basis of a forecast: which year it is for, in which year's money, and at which volume."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from largeloss._arguments import Array, numbers, shares, whole
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims.premium import Premium
from largeloss.errors import InputError
from largeloss.findings import Finding, Remedy, caution
from largeloss.options.tables import ReadOptions, Scenario

#: A forecast year further from the period than this is a mistake.
_FURTHEST = 50


@dataclass(frozen=True)
class Basis:
    """Which year a forecast is for, in which year's money, and at which volume.

    The years are None for claims without dates, and ``money_year`` is None for claims without an
    index.
    """

    year: int | None = None
    last_observed: int | None = None
    money_year: int | None = None
    #: The latest year whose volume is known, and that volume over the last observed year's.
    volume_year: int | None = None
    volume: float = 1.0
    #: The subject premium of ``year``, if that was given.
    premium: float | None = None
    #: What a forecast's options add: one figure for all years, or one for each.
    exposure: tuple[float, ...] = (1.0,)
    inflation: tuple[float, ...] = (0.0,)

    @classmethod
    def of(
        cls,
        calendar: Array,
        money_year: int | None,
        asked: int | None = None,
        premium: Premium | None = None,
        exposure: Mapping[int, float] | None = None,
    ) -> Self:
        """The basis of a forecast from claims that were observed in the years of ``calendar``.

        ``asked`` is the forecast year that the user named, if any. The volume comes from the
        ``premium``, whose volumes are the exposure if both were given. Without a premium it comes
        from the ``exposure``, but only if a year was named.
        """
        if not len(calendar):
            return cls()
        volumes = None
        if premium:
            volumes = premium.volumes
        elif asked:
            volumes = exposure
        last_observed = int(calendar[-1])
        volume_year = max(volumes) if volumes else last_observed
        year = forecast_year(calendar, asked, volumes)
        return cls(
            year=year,
            last_observed=last_observed,
            money_year=money_year,
            volume_year=volume_year,
            volume=volumes[volume_year] / volumes[last_observed] if volumes else 1.0,
            premium=premium.written.get(year) if premium else None,
        )

    def under(self, scenario: Scenario) -> Self:
        """This basis with a forecast's ``exposure`` and ``inflation`` options added."""
        exposure = numbers("exposure", scenario.get("exposure", 1.0), least=0)
        inflation = shares("inflation", scenario.get("inflation", 0.0), above=-1)
        return replace(
            self,
            exposure=tuple(exposure.ravel().tolist()),
            inflation=tuple(inflation.ravel().tolist()),
        )

    @property
    def gap(self) -> int:
        """The years that lie between the observed period and the forecast."""
        if self.year is None or self.last_observed is None:
            return 0
        return self.year - self.last_observed - 1

    @property
    def growth(self) -> float:
        """The factor by which ``inflation`` raises the claims of the first forecast year."""
        return 1 + self.inflation[0]

    @property
    def first_volume(self) -> float:
        """The first year's volume over the last observed year's."""
        return self.volume * self.exposure[0]

    @property
    def subject_premium(self) -> float:
        """The subject premium of the first forecast year; NaN if it is not known."""
        return (self.premium or 0.0) * self.exposure[0] or float("nan")

    def line(self, horizon: int = 1) -> str:
        """The sentence that states the basis of a forecast of ``horizon`` years."""
        if self.year is None:
            years = "next year" if horizon == 1 else f"the next {horizon} years"
        elif horizon == 1:
            years = f"the year {self.year}"
        else:
            years = f"the years {self.year} to {self.year + horizon - 1}"
        return f"Basis: {years}, {self._money(horizon)}, {self._volume()}."

    def _money(self, horizon: int) -> str:
        """The part of `line` that names the year's money and any inflation."""
        money = f"in the money of {self.money_year}"
        if self.money_year is None:
            money = "in money that is not indexed"
        if not any(self.inflation):
            return money
        rates = ", ".join(f"{figure(100 * rate)}%" for rate in self.inflation)
        yearly = " a year" if horizon > len(self.inflation) else ""
        return f"{money}, plus {rates} inflation{yearly}"

    def _volume(self) -> str:
        """The part of `line` that names the volume and any subject premium."""
        volume = f"the volume of {self.last_observed}" if self.year else "the given volume"
        multiples = [self.volume * multiple for multiple in self.exposure]
        if any(multiple != 1 for multiple in multiples):
            volume = f"{', '.join(figure(multiple, 3) for multiple in multiples)} times {volume}"
        if self.subject_premium > 0:
            volume += f", with a subject premium of {figure(self.subject_premium)}"
        return f"at {volume}"

    def double_inflation_cautions(self) -> list[Finding]:
        """A caution if the index has brought the claims to the year, and inflation does too."""
        if self.year is None or self.money_year is None or self.money_year < self.year:
            return []
        # Negative inflation rightly brings a later year's money back to the forecast year.
        goes_back = self.money_year > self.year and self.inflation[0] < 0
        if not self.inflation[0] or goes_back:
            return []
        text = (
            f"The claims are in the money of {self.money_year} already, so {option('inflation')} "
            f"counts the growth to {self.year} twice. Leave it out, or give 0 for the first year."
        )
        return [caution(text, "inflation", code="inflation-counted-twice")]

    def cautions(self) -> list[Finding]:
        """Cautions that the money or the volume may not be those of the forecast year."""
        if self.year is None:
            return []
        return [*self._money_cautions(self.year), *self._volume_cautions(self.year)]

    def _money_cautions(self, year: int) -> list[Finding]:
        """A caution if the index and the inflation do not bring the money to ``year``."""
        years_short = self.gap + 1 if self.money_year is None else year - self.money_year
        if years_short < 0:
            remedy = Remedy({"money_year": year})
            text = (
                f"The forecast is for {year}, but in the money of {self.money_year}. For the money "
                f"of {year}, read the claims with {remedy}; or name the year that you mean with "
                f"{option('forecast_year')}."
            )
            return [caution(text, "money_year", code="money-of-later-year", remedy=remedy)]
        inflation = Remedy({"inflation": None})
        if years_short > 1 and self.inflation[0]:
            text = (
                f"{inflation} is applied once, but the money is {years_short} years short of "
                f"{year}. If {figure(100 * self.inflation[0])}% is the growth of one year, give "
                f"that of them all: {self.growth**years_short - 1:.4g}."
            )
            return [caution(text, "inflation", code="inflation-applied-once")]
        if self.inflation[0] or not years_short:
            return []
        if self.money_year is not None:
            text = (
                f"The forecast is for {year}, but in the money of {self.money_year}: the growth of "
                f"{count(years_short, 'year')} is missing. Give it as {inflation}, or restate the "
                f"claims to {year} with {option('index')} and {option('forecast_year')}."
            )
            return [caution(text, "money_year", code="money-of-earlier-year", remedy=inflation)]
        if self.gap:
            text = (
                f"The claims end in {self.last_observed} and are not indexed, so nothing allows "
                f"for their growth to {year}. Give {option('index')}, or all of it as {inflation}."
            )
            return [caution(text, "index", code="gap-not-indexed", remedy=inflation)]
        return []

    def _volume_cautions(self, year: int) -> list[Finding]:
        """A caution if the volume of ``year`` is counted twice, or is not given at all."""
        exposure = Remedy({"forecast.exposure": None})
        if self.volume_year == year and self.exposure[0] != 1:
            text = (
                f"The volume of {year} is known already, and {exposure} multiplies it by "
                f"{figure(self.exposure[0])}. If that is the growth to {year}, it counts twice: "
                "leave it out."
            )
            return [caution(text, "exposure", code="volume-counted-twice")]
        is_stale = self.gap and self.volume_year != year
        if is_stale and self.exposure[0] == 1:
            text = (
                f"No volume is given for {year}, so it is taken to be that of {self.volume_year}. "
                f"Add that year to {option('premium')}, or give its multiple as {exposure}."
            )
            return [caution(text, "exposure", code="volume-of-earlier-year", remedy=exposure)]
        return []


def asked_year(options: ReadOptions, calendar: Array) -> int | None:
    """The ``forecast_year`` among the options, checked against the observed years; or None."""
    if options.get("forecast_year") is None:
        return None
    name = option("forecast_year")
    year = whole(name, options["forecast_year"])
    if not len(calendar):
        raise InputError(f"{name} needs claims with dates. Name them with {option('date')}.")
    if not calendar[-1] < year <= calendar[-1] + _FURTHEST:
        raise InputError(
            f"{name} is {year}, and the claims run to {calendar[-1]}. Give one of the {_FURTHEST} "
            f"years after that, or end {option('period')} sooner."
        )
    return year


def forecast_year(calendar: Array, asked: int | None, premium: Mapping[int, float] | None) -> int:
    """The first year of a forecast.

    That is the year ``asked`` for. Otherwise it is the last year of the ``premium``, if that is
    after the observed years, or else the year after them.
    """
    return asked or max([int(calendar[-1]) + 1, *(premium or ())])


def money_year(
    options: ReadOptions, index: Mapping[int, float] | None, named: int | None
) -> int | None:
    """The year to which an index restates. ``named`` is the year to forecast, if it was named."""
    if index is None:
        if options.get("money_year") is not None:
            raise InputError(
                f"{option('money_year')} needs {option('index')}, the price level of each year."
            )
        return None
    for name in ("money_year", "forecast_year"):
        if (given := options.get(name)) is not None:
            year = whole(name, given)
            if year not in index:
                raise InputError(
                    f"{option('index')} lacks the year {year}, which {option(name)} asks for. "
                    "Add it."
                )
            return year
    return named if named in index else max(index)
