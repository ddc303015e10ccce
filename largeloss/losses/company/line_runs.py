"""One line's simulated runs, under its own treaties and with its attritional claims."""

from collections.abc import Callable, Iterator, Sequence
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

    #: The claims that the treaties leave, by ``(run, year)``, and without expenses.
    net_by_year: Array
    #: The largest gross claim.
    largest: Array
    #: What each treaty paid, by ``(run, treaty)``.
    recoveries: Array
    gross: Array
    #: The largest recovery on one claim, and the largest net claim.
    largest_ceded: Array
    largest_net: Array

    @classmethod
    def without_treaties(cls, by_year: Array, largest: Array) -> Self:
        """Runs whose net is their gross. The two share their memory."""
        n = len(largest)
        return cls(by_year, largest, np.empty((n, 0)), row_totals(by_year), np.zeros(n), largest)

    @classmethod
    def joined(cls, chunks: Sequence[Self]) -> Self:
        """The runs of several chunks, one after another."""
        return chunks[0]._with_each(
            lambda field: np.concatenate([getattr(chunk, field) for chunk in chunks])
        )

    def reordered(self, order: Array | None) -> Self:
        """The same runs in another order, if one is given."""
        if order is None:
            return self
        return self._with_each(lambda field: getattr(self, field).take(order, axis=0))

    def _with_each(self, values_of: Callable[[str], Array]) -> Self:
        """Runs of the same line, whose fields are made from their names by ``values_of``."""
        if self.recoveries.shape[1] == 0:
            return self.without_treaties(values_of("net_by_year"), values_of("largest"))
        return self._replace(**{field: values_of(field) for field in self._fields})


def row_totals(values: Array) -> Array:
    """The total of each row. A single column is not copied."""
    return values[:, 0] if values.shape[1] == 1 else values.sum(axis=1)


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
        years, attritional = self.chunk_years(index, with_largest_parts=True)
        gross = years.totals.sum(axis=2)
        if attritional is not None:
            gross += attritional
        if years.paid is None:
            return LineRuns.without_treaties(gross, years.largest)
        paid_on_claims = (years.paid.recoveries - years.paid.expenses).sum(axis=2)
        largest_ceded, largest_net = years.largest_parts
        return LineRuns(
            net_by_year=np.maximum(gross - paid_on_claims, 0.0),
            largest=years.largest,
            recoveries=years.paid.recoveries.sum(axis=1),
            gross=row_totals(gross),
            largest_ceded=largest_ceded,
            largest_net=largest_net,
        )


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
