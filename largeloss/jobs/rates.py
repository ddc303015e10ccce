"""Treaties whose premiums are quoted as rates, and how a job turns those into amounts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from largeloss._arguments import share
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.options.job import Job
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import ExcessOfLoss, StopLoss, Treaty

if TYPE_CHECKING:
    from largeloss.claims import Claims


@dataclass(frozen=True)
class RatedProgramme:
    """Treaties, with any premiums that are quoted as ``rates``, by the treaty's name.

    It is not a `Programme`, so that nothing can price it before its rates have become premiums.
    """

    programme: Programme
    rates: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of_tables(cls, tables: Any, place: str) -> "RatedProgramme":
        """As `Programme.of_tables`, but a table may have a ``rate`` in place of its premium."""
        without_rates = tables
        if isinstance(tables, list) and all(isinstance(table, dict) for table in tables):
            without_rates = [{key: x for key, x in t.items() if key != "rate"} for t in tables]
        written = Programme.of_tables(without_rates, place)
        rates = {
            treaty.name: _checked_rate(table["rate"], treaty, place)
            for table, treaty in zip(tables, written.treaties, strict=True)
            if "rate" in table
        }
        return cls(as_programme(written), rates)

    @property
    def written(self) -> Sequence[Treaty]:
        """The treaties as they were given. One with a rate has no premium yet."""
        return self.programme.written

    @property
    def names(self) -> list[str]:
        """The treaties' names, in order."""
        return self.programme.names

    def at(self, subject_premium: float) -> Programme:
        """The programme, with each rate turned into a premium on this subject premium."""
        if not self.rates:
            return self.programme
        if not subject_premium > 0:
            raise InputError(
                f"The rate of {next(iter(self.rates))!r} needs the forecast year's subject "
                f"premium. Give that with {option('premium')} when the claims are read, or give "
                "the treaty's premium as an amount in place of its rate."
            )
        treaties = list(self.written)
        for place, treaty in enumerate(treaties):
            if isinstance(treaty, ExcessOfLoss | StopLoss) and treaty.name in self.rates:
                treaties[place] = replace(treaty, premium=self.rates[treaty.name] * subject_premium)
        return as_programme(treaties)


def _checked_rate(rate: Any, treaty: Treaty, place: str) -> float:
    what = f"The rate of {treaty.name!r} in {place}"
    if not isinstance(treaty, ExcessOfLoss | StopLoss):
        raise InputError(f"{what} cannot be used: a quota share has none. Leave it out.")
    if treaty.premium is not None:
        raise InputError(f"{what} stands beside a premium. Give only one of them.")
    return share(f'{what} (1.5% is "1.5%" or 0.015)', rate, above=0, most=1)


def main_programme(tables: Any, file_name: str) -> Programme | RatedProgramme:
    """A file's ``[[treaty]]`` tables. If any has a rate, they need `with_premiums` before use."""
    rated = RatedProgramme.of_tables(tables, file_name)
    return rated if rated.rates else rated.programme


def without_rates(programme: Programme | RatedProgramme) -> Programme:
    """The treaties alone, for work in which premiums play no part."""
    return programme.programme if isinstance(programme, RatedProgramme) else programme


def with_premiums(job: Job, claims: "Claims") -> Job:
    """The job with each rate of its own treaties as an amount, on the forecast's premium."""
    rated = job.quote.get("programme")
    if not isinstance(rated, RatedProgramme):
        return job
    subject_premium = claims.forecast_basis.under(job.forecast).subject_premium
    return replace(job, quote={**job.quote, "programme": rated.at(subject_premium)})
