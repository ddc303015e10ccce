"""What every part of a report starts from, and the record of how each went."""

import copy
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from largeloss._forked import side_by_side
from largeloss.development.developed import Developed
from largeloss.distributions import Compound
from largeloss.errors import InputError
from largeloss.findings import findings_to
from largeloss.inference import Fit
from largeloss.inference.settings import Progress
from largeloss.inference.targets import has_direct_sampler
from largeloss.options.tables import QuoteOptions, Scenario
from largeloss.treaties import Programme

#: The many refits of the backtest and the sensitivity use fewer and shorter chains.
SHORT_CHAINS: dict[str, Any] = {"chains": 2, "tune": 300, "draws": 700}
#: The years simulated: as many as hold this many claims, within these bounds.
_SIMULATED_CLAIMS, _YEARS = 2e9, (2000, 200_000)
#: A claim that a treaty must read costs as much as so many others.
_LISTING = 20
#: The completions behind a refit, which counts by its ratio to another, and behind a rival model.
_REFIT_COMPLETIONS, RIVAL_COMPLETIONS = 2, 4


def changed(fit: Fit, **changes: Any) -> Fit:
    """A copy with the same draws, and so the same verdict."""
    other = replace(fit, **changes)
    other.__dict__["convergence"] = fit.convergence
    return other


@dataclass(frozen=True, eq=False)
class Work:
    """What every step starts from, and the record of how each part went."""

    fit: Fit
    programme: Programme | None
    scenario: Scenario
    seed: int
    threshold: float
    future: Compound
    quote: QuoteOptions
    missing: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    @cached_property
    def light(self) -> Fit:
        """The fit as the many refits start from it: developed claims have fewer completions."""
        fit = self.fit
        settings = fit.settings
        if settings.sampler == "nuts" and settings.chains > 2 and not has_direct_sampler(fit.model):
            # Completions share the draws between them, so developed claims keep them all.
            fewer = (
                dict(SHORT_CHAINS, draws=settings.draws)
                if fit.claims.is_developed
                else SHORT_CHAINS
            )
            settings = replace(settings, **fewer)
        if isinstance(fit.claims, Developed):
            fit = changed(fit, claims=fit.claims.thinned(_REFIT_COMPLETIONS))
        return changed(fit, settings=settings)

    @property
    def years(self) -> int:
        """How many years to simulate."""
        reach = self.programme.reach() if self.programme else np.inf
        cost = self.future.count_over(-np.inf) + _LISTING * self.future.count_over(reach)
        return int(np.clip(_SIMULATED_CLAIMS / max(cost.mean(), 1), *_YEARS))

    def attempt[T](self, part: str, work: Callable[[], T]) -> T | None:
        """The result of a part; or None, if the claims do not allow it."""
        with findings_to(self.warnings[part].append):
            try:
                return work()
            except InputError as error:
                self.missing[part] = str(error)
                return None

    def together(self, tasks: Mapping[str, "Task"], progress: Progress) -> dict[str, Any]:
        """Each task's result. Their records are joined in order, whichever ends first."""

        def alone(task: "Task") -> tuple[Any, dict[str, str], dict[str, list[str]]]:
            own = copy.copy(self)
            own.__dict__.update(missing={}, warnings=defaultdict(list))
            return task(own), own.missing, own.warnings

        done = side_by_side([partial(alone, task) for task in tasks.values()], progress)
        for _, missing, said in done:
            self.missing.update(missing)
            self.warnings.update(said)
        return {name: result for name, (result, _, _) in zip(tasks, done, strict=True)}


type Task = Callable[[Work], Any]
