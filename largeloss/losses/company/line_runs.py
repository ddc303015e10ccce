"""One line's simulated runs, under its own treaties and with its attritional claims."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from largeloss._arguments import Array
from largeloss.claims.basis import Basis
from largeloss.errors import InputError
from largeloss.findings import Finding, as_finding, findings_to, warn
from largeloss.losses.cessions import Years, check_outlook, treaty_and_cap_notes, years_of_chunk
from largeloss.losses.company.attritional import Attritional
from largeloss.losses.company.declaration import Line
from largeloss.losses.company.streams import attritional_rng, line_seed
from largeloss.losses.forecast import outlook_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.treaties import Programme


class LineRuns(NamedTuple):
    """The figures of a line's runs. The first axis of each is the run."""

    #: Each run's number in the line's plan.
    number: Array
    gross: Array
    #: The claims that the treaties leave, by ``(run, year)``, and without expenses.
    net_by_year: Array
    #: What each treaty paid, by ``(run, treaty)``.
    recoveries: Array
    #: The largest claim, the largest recovery on one claim, and the largest net claim.
    largest: Array
    largest_ceded: Array
    largest_net: Array

    def reordered(self, order: Array) -> "LineRuns":
        """The same runs in another order."""
        return LineRuns(*(values.take(order, axis=0) for values in self))


@dataclass(frozen=True, eq=False)
class LineTask:
    """The work of simulating some of a line's chunks, which can be sent to another process."""

    name: str
    plan: MixedPlan
    programme: Programme | None
    attritional: Attritional | None
    #: Each year's volume and money over the first year's, by which attritional claims grow.
    growth: Array

    @classmethod
    def of(cls, name: str, line: Line, n: int, horizon: int, seed: int) -> Self:
        """Check a line and plan its runs. ``seed`` is the company's."""
        seed = line_seed(seed, name)
        warnings: list[Finding] = []
        with errors_of_line(name), findings_to(warnings.append):
            outlook = outlook_of(line.forecast, line.scenario, horizon, seed)
            outlook.require_same_claims("a total")
            if line.programme is not None:
                check_outlook(line.programme, outlook)
            plan = MixedPlan.of(outlook, n, seed)
            growth = _growth(line, outlook.n_years)
        for finding in warnings:
            warn(of_line(name, finding))
        return cls(name, plan, line.programme, line.attritional, growth)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of the line's figures must know."""
        outlook = self.plan.outlook
        return (*outlook.notes, *treaty_and_cap_notes(self.programme, outlook))

    def __call__(self, indices: range) -> list[LineRuns]:
        return [self._chunk(index) for index in indices]

    def chunk_years(
        self, index: int, with_largest_parts: bool = False
    ) -> tuple[Years, Array | None]:
        """A chunk's large claims under the treaties, and any attritional total by ``(run, year)``.

        The treaties have seen the attritional claims, but the years' ``totals`` leave them out.
        """
        attritional = None
        if self.attritional is not None:
            span = self.plan.runs(index)
            rng = attritional_rng(self.plan.seed, index)
            attritional = self.attritional.draw(span.stop - span.start, self.growth, rng)
        years = years_of_chunk(self.plan, self.programme, index, with_largest_parts, attritional)
        return years, attritional

    def _chunk(self, index: int) -> LineRuns:
        years, small = self.chunk_years(index, with_largest_parts=True)
        number = np.arange(years.runs.start, years.runs.stop)
        gross = years.totals.sum(axis=2)
        if small is not None:
            gross += small

        net = gross
        recoveries = np.empty((len(number), 0))
        largest_parts = (np.zeros(len(number)), years.largest)
        if years.paid is not None:
            net = np.maximum(gross - (years.paid.recoveries - years.paid.expenses).sum(axis=2), 0.0)
            recoveries = years.paid.recoveries.sum(axis=1)
            largest_parts = (years.largest_parts[0], years.largest_parts[1])
        return LineRuns(number, gross.sum(axis=1), net, recoveries, years.largest, *largest_parts)


def of_line(name: str, message: str) -> Finding:
    """A finding with the name of the line that it is about."""
    return as_finding(message).reworded(f"In the line {name!r}: {message}")


@contextmanager
def errors_of_line(name: str) -> Iterator[None]:
    """Begin an `InputError` of the work in this block with the line's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the line {name!r}: {error}") from error


def _growth(line: Line, years: int) -> Array:
    """Each year's volume times its price level, over the first year's."""
    if line.attritional is None:
        return np.ones(years)
    basis = Basis().under(line.scenario)
    inflation = np.broadcast_to(basis.inflation, years)
    size = np.broadcast_to(basis.exposure, years) * np.cumprod(1 + inflation)
    if not size[0]:
        raise InputError(
            "The attritional claims are those of the first year, whose exposure is 0. Leave out "
            "attritional, or give that year an exposure."
        )
    return size / size[0]
