"""A line's simulated years with all that its treaties did, in the runs that `simulate` gives it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._parallel import in_order
from largeloss.losses.company.line_runs import LineTask
from largeloss.losses.company.paired import Placed
from largeloss.treaties.programme import Paid


class LineYears(NamedTuple):
    """A line's claims by ``(run, year)``, with its attritional claims and without expenses."""

    gross: Array
    net: Array
    #: What the treaties paid by ``(run, year, treaty)``. None if the line has no programme.
    paid: Paid | None


def line_years(task: LineTask) -> LineYears:
    """Simulate a line. Its gross claims are the same whatever its programme."""
    totals = []
    payments = []
    for years, attritional in in_order(task.chunk_years, range(len(task.plan))):
        large = years.totals.sum(axis=2)
        totals.append(large if attritional is None else large + attritional)
        if years.paid is not None:
            payments.append(years.paid)
    gross = np.concatenate(totals)
    if not payments:
        return LineYears(gross, gross, None)
    paid = Paid(*map(np.concatenate, zip(*payments, strict=True)))
    net = np.maximum(gross - (paid.recoveries - paid.expenses).sum(axis=2), 0.0)
    return LineYears(gross, net, paid)


def in_company_order(values: Array, order: Array | None) -> Array:
    """A figure of a line's runs, in the ``order`` that `pairing` gave for that line."""
    return values if order is None else values.take(order, axis=0)


def paired_total(by_line: Sequence[Array], orders: Sequence[Array | None], start: Array) -> Array:
    """``start`` plus a figure of each line's runs, once those runs are paired."""
    return sum(map(in_company_order, by_line, orders), start)


def placed_lines(tasks: Sequence[LineTask], orders: Sequence[Array | None]) -> list[Placed]:
    """Which run of each line stands in each of the company's, as numerical errors need."""
    return [
        Placed(task.plan, np.arange(task.plan.n) if order is None else order)
        for task, order in zip(tasks, orders, strict=True)
    ]
