"""What a report's computations start from, how they are declared, and how each one went."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, overload

import numpy as np

from largeloss.claims import Claims
from largeloss.distributions import Compound
from largeloss.errors import InputError
from largeloss.findings import Finding, findings_to
from largeloss.inference import Fit
from largeloss.jobs.choice import Choice
from largeloss.losses.selection import Selection
from largeloss.losses.sources import Source
from largeloss.options.job import Job
from largeloss.options.tables import QuoteOptions, Scenario
from largeloss.treaties import Programme

#: The many refits of the backtest and the sensitivity use fewer and shorter chains.
SHORT_CHAINS: dict[str, Any] = {"chains": 2, "tune": 300, "draws": 700}
#: A report simulates as many years as hold this many claims, within the two bounds below.
_SIMULATED_CLAIMS = 2e9
_FEWEST_YEARS = 2000
_MOST_YEARS = 200_000
#: A claim that reaches a treaty takes as long to simulate as this many that do not.
_COST_OF_TREATY_CLAIM = 20


@dataclass(frozen=True, eq=False)
class Outcome[T]:
    """The ``value`` of one piece of work; or None, and the reason in ``why_not``.

    ``report.json`` lists the reason and the ``findings`` under ``name``.
    """

    name: str
    value: T | None
    why_not: str = ""
    findings: Sequence[Finding] = ()

    @classmethod
    def of(cls, name: str, work: Callable[[], T | None]) -> "Outcome[T]":
        """Do the work. An `InputError` means that the claims do not allow it."""
        findings: list[Finding] = []
        with findings_to(findings.append):
            try:
                return cls(name, work(), "", findings)
            except InputError as error:
                return cls(name, None, str(error), findings)


@dataclass(frozen=True, eq=False)
class Computation[T]:
    """A result that is worked out once, for every section that needs it.

    Computations without ``needs`` share two cores, so their results must pickle. One with ``needs``
    runs after them all, and may read the results that it needs, as ``analysis[NEED]``.
    """

    run: Callable[["Analysis"], T]
    needs: Sequence["Need"] = ()
    #: The highest starts first. Long work should start early, so that both cores end together.
    priority: int = 0


@dataclass(frozen=True, eq=False)
class Batch[T]:
    """Like a `Computation`, but in many pieces for the cores to share. Its result is a list."""

    pieces: Callable[["Analysis"], Sequence[Callable[["Analysis"], T]]]
    priority: int = 0


type Need = Computation[Any] | Batch[Any]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis:
    """What a report is about. ``analysis[COMPUTATION]`` gives a computation's result."""

    #: The model. All the evidence of a report is about it.
    fit: Fit
    #: What the report quotes: the fit under the job's selection, or else the fit itself.
    source: Source
    job: Job
    seed: int
    #: The job's treaties, without any that the claims cannot price.
    programme: Programme | None
    #: Where the rival tails start: the point process's own threshold, or the one it would have.
    threshold: float
    #: Next year's forecast by the model, and by what is quoted. Without a selection they are one.
    future: Compound
    quoted_future: Compound
    #: The fit as the many refits start from it: with shorter chains and fewer completions.
    light_fit: Fit
    #: The fit that is checked. For developed claims it is a fit of the nearly complete years.
    checked: Outcome[Fit]
    #: What was decided for the user, and the cautions that arose before the analysis.
    choices: Sequence[Choice] = ()
    cautions: Sequence[str] = ()
    #: The name of the saved fit's file, and the command that makes the report again, if any.
    fit_file: str = ""
    command: str = ""
    #: Every outcome so far, in an order that does not depend on which core ended first.
    outcomes: list[Outcome[Any]] = field(default_factory=list)
    results: dict[Need, Any] = field(default_factory=dict)

    @overload
    def __getitem__[T](self, need: Computation[T]) -> T: ...
    @overload
    def __getitem__[T](self, need: Batch[T]) -> list[T]: ...
    def __getitem__(self, need: Need) -> Any:
        if need not in self.results:
            raise LookupError(f"Add this to the needs of whatever reads it: {need}")
        return self.results[need]

    @property
    def claims(self) -> Claims:
        return self.fit.claims

    @property
    def selection(self) -> Selection | None:
        """The job's selection, if it has one. It is then the ``source``."""
        return self.source if isinstance(self.source, Selection) else None

    @property
    def scenario(self) -> Scenario:
        """The options of the forecast, such as ``max_claim``."""
        return self.job.forecast

    @property
    def quote_options(self) -> QuoteOptions:
        """The programme that can be priced, with the job's loading and discount."""
        return {**self.job.quote, "programme": self.programme}

    @property
    def loading(self) -> tuple[Any, float] | None:
        """The principle and the size of the risk loading."""
        return self.job.quote.get("loading")

    @property
    def years_to_simulate(self) -> int:
        """Fewer years where a year has very many claims."""
        reach = self.programme.reach() if self.programme else np.inf
        cost = max(
            (future.count_over(-np.inf) + _COST_OF_TREATY_CLAIM * future.count_over(reach)).mean()
            for future in {self.future, self.quoted_future}
        )
        return int(np.clip(_SIMULATED_CLAIMS / max(cost, 1), _FEWEST_YEARS, _MOST_YEARS))

    def attempt[T](self, name: str, work: Callable[[], T | None]) -> Outcome[T]:
        """Do work that the claims may not allow, and record how it went."""
        outcome: Outcome[T] = Outcome.of(name, work)
        self.outcomes.append(outcome)
        return outcome

    def not_made(self, name: str, why_not: str) -> Outcome[Any]:
        """Record that some work cannot even be tried, and return that outcome."""
        outcome: Outcome[Any] = Outcome(name, None, why_not)
        self.outcomes.append(outcome)
        return outcome

    def new_notes(self, notes: Sequence[str]) -> list[str]:
        """A result's notes, without those of the fit, which the first page gives once for all."""
        told = list(self.quoted_future.notes)
        if self.checked.value is not None:
            told += self.checked.value.claims.notes
        return [note for note in notes if note not in told]


def with_same_draws(fit: Fit, **changes: Any) -> Fit:
    """A copy of a fit with some fields changed, which keeps its verdict on convergence."""
    copy = replace(fit, **changes)
    # The verdict is a cached property, and slow to work out again.
    object.__setattr__(copy, "convergence", fit.convergence)
    return copy
