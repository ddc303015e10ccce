"""Simulated claims under a reinsurance programme."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._parallel import in_order
from largeloss._spelling import by_type_option, option
from largeloss.distributions import Compound
from largeloss.errors import InputError, comma_list
from largeloss.losses.chunks import Chunk, Plan
from largeloss.treaties import ExcessOfLoss, QuotaShare
from largeloss.treaties.programme import Paid, Programme, as_layer, as_programme


class Ceded(NamedTuple):
    """A chunk, and what the treaties paid by ``(run, year, treaty)``."""

    runs: slice
    chunk: Chunk
    paid: Paid | None


def check(programme: Programme, future: Compound) -> None:
    """Refuse terms that the model cannot honour in some year, or for some type."""

    def counts_from(layer: ExcessOfLoss) -> float:
        return (future.of_types(layer.types) if layer.types else future).complete_from

    no_types = f"the model does not tell types apart. Fit it with {by_type_option()}."
    programme.check_against(future.types, counts_from, no_types)
    for layer, _, _ in programme.layers():
        layer.check_expenses(future.expenses is not None)


def reach(programme: Programme, future: Compound) -> float:
    """A gross claim of at most this size touches no layer."""
    return programme.reach(0.0 if future.expenses is None else future.expenses.ratios.max())


def with_ratios(chunk: Chunk, programme: Programme, future: Compound) -> Chunk:
    """With the expenses of its listed claims, if a layer covers them."""
    if future.expenses is None or not programme.covers_expenses:
        return chunk
    return chunk._replace(ratios=future.expenses.draw(chunk.amounts, chunk.rng))


def expense_notes(programme: Programme, future: Compound) -> list[str]:
    """What a result must say of the expenses."""
    if future.expenses is None:
        return []
    notes = []
    if without := [t.name for t in programme.treaties if as_layer(t).expenses == "excluded"]:
        notes.append(f"The claims' expenses are not covered by {comma_list(without)}.")
    lift = 1 + future.expenses.ratios[0, -2]
    if lifted := [
        layer.name
        for layer, kept, _ in programme.layers()
        if layer.expenses == "included" and layer.least_claim < lift * kept * future.complete_from
    ]:
        notes.append(
            f"Expenses can lift a claim from under {figure(future.complete_from)} into "
            f"{comma_list(lifted)}. Such claims are not counted, so that recovery is too low. If "
            f"some years' floor is lower, give that as {option('threshold')}."
        )
    return notes


def priceable(programme: Programme | None, future: Compound) -> tuple[Programme | None, list[str]]:
    """The programme without the layers that the model cannot price, and a caution for each.

    A layer is left out only if no other treaty reads its net.
    """
    if programme is None or len(list(programme.stages())) > 1:
        return programme, []
    refused = {}
    for treaty in programme.written:
        try:
            check(as_programme(treaty), future)
        except InputError as error:
            refused[treaty.name] = error
    kept = [treaty for treaty in programme.written if treaty.name not in refused]
    if not (refused and kept):
        return programme, []
    cautions = [
        f"{name!r} is not priced, and is in no figure here. {why}" for name, why in refused.items()
    ]
    return as_programme(kept), cautions


def pay(programme: Programme, chunk: Chunk, future: Compound) -> Paid:
    """What the treaties pay on a chunk that lists its claims over the programme's reach."""
    _, years, steps, types = future.shape
    when, kind = np.divmod(chunk.cells, types)
    order: np.ndarray | slice = slice(None)
    if not all(first for _, _, first in programme.layers()):
        order = np.lexsort((chunk.rng.random(len(when)), when))
    gross = chunk.totals.sum(axis=2).ravel()
    ratios = 0.0 if chunk.ratios is None else chunk.ratios[order]
    claims = chunk.amounts[order], when[order] // steps, kind[order]
    paid = programme.pay(gross, *claims, future.types, ratios=ratios)
    return Paid(*(array.reshape(len(chunk.totals), years, -1) for array in paid))


def largest_parts(programme: Programme, chunk: Chunk, future: Compound) -> tuple[Array, Array]:
    """Each run's largest recovery on one claim, and its largest net claim."""
    _, years, steps, types = future.shape
    when, kind = np.divmod(chunk.cells, types)
    order: Array | slice = slice(None)
    if any(layer.has_annual_terms for layer, _, _ in programme.layers()):
        order = np.argsort(when + chunk.rng.random(len(when)))
    gross = chunk.amounts[order]
    ratios = 0.0 if chunk.ratios is None else chunk.ratios[order]
    net = programme.net_claims(gross, when[order] // steps, kind[order], future.types, ratios)
    run = when[order] // (steps * years)
    # The claims that are not listed touch no layer, and keep less than any that is.
    retained = np.prod([1 - t.ceded for t in programme.treaties if isinstance(t, QuotaShare)])
    largest_ceded = (1 - retained) * chunk.largest
    largest_net = np.where(chunk.largest > reach(programme, future), 0.0, retained * chunk.largest)
    np.maximum.at(largest_ceded, run, gross - net)
    np.maximum.at(largest_net, run, net)
    return largest_ceded, largest_net


def ceded_chunk(plan: Plan, programme: Programme | None, index: int) -> Ceded:
    """One of the plan's chunks. The claims are the same whatever the programme."""
    if programme is None:
        return Ceded(plan.runs(index), plan.chunk(index), None)
    chunk = with_ratios(plan.chunk(index, reach(programme, plan.future)), programme, plan.future)
    return Ceded(plan.runs(index), chunk, pay(programme, chunk, plan.future))


def ceded_chunks(plan: Plan, programme: Programme | None) -> Iterator[Ceded]:
    """The plan's chunks in order."""
    return in_order(partial(ceded_chunk, plan, programme), range(len(plan)))
