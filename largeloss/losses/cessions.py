"""Simulated claims under a reinsurance programme."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._parallel import in_order
from largeloss._rounding import ROUNDING
from largeloss._spelling import by_type_option
from largeloss.distributions import Compound
from largeloss.errors import InputError, comma_list
from largeloss.findings import Remedy, caution, note
from largeloss.losses.chunks import Chunk, Plan
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.outlook import Outlook
from largeloss.treaties import ExcessOfLoss, QuotaShare
from largeloss.treaties.programme import EXPENSES_APART, Paid, Programme, as_layer, as_programme

#: Expenses are taken to lift a claim by the second highest of the smallest claims' ratios. Only
#: one claim in twenty has a higher ratio.
_HIGH_RATIO = (0, -2)


class Ceded(NamedTuple):
    """A chunk of simulated runs, and what the treaties paid by ``(run, year, treaty)``."""

    runs: slice
    chunk: Chunk
    #: None if there is no programme.
    paid: Paid | None


class Years(NamedTuple):
    """A chunk of simulated runs of any models, without their single claims."""

    runs: slice
    #: The total of the claims by ``(run, year, type)``, and the largest claim of each run.
    totals: Array
    largest: Array
    #: What the treaties paid by ``(run, year, treaty)``. None if there is no programme.
    paid: Paid | None
    #: Each run's largest recovery on one claim, and its largest net claim. Empty unless asked for.
    largest_parts: tuple[Array, ...]


def check_outlook(programme: Programme, outlook: Outlook) -> None:
    """Raise an `InputError` if some model of a forecast cannot price some treaty."""
    outlook.for_each(partial(check, programme))
    for treaty in programme.treaties:
        if not isinstance(treaty, ExcessOfLoss):
            outlook.require_same_claims(f"{treaty.name!r}, which covers claims of every size,")


def programme_notes(programme: Programme, outlook: Outlook) -> list[str]:
    """Findings on how a forecast's models suit the treaties, each once."""
    on_expenses = (each for future in outlook.futures for each in expense_notes(programme, future))
    return [*dict.fromkeys(on_expenses), *_threshold_cautions(programme, outlook)]


def treaty_and_cap_notes(programme: Programme | None, outlook: Outlook) -> list[str]:
    """What a reader of simulated years must know of their treaties, and of the cap on a claim."""
    notes = []
    if programme is not None:
        notes += programme_notes(programme, outlook)
        if programme.covers_expenses:
            notes.append(EXPENSES_APART)
    if outlook.max_claim < np.inf:
        text = f"No claim is larger than {figure(outlook.max_claim)}."
        notes.append(note(text, "max_claim", code="claims-capped"))
    return notes


def _threshold_cautions(programme: Programme, outlook: Outlook) -> list[str]:
    """A caution, if the models' thresholds differ and some layers attach under the highest."""
    if len(outlook.futures) == 1:
        return []
    thresholds = np.array([np.median(future.severity.lowest) for future in outlook.futures])
    highest = thresholds.max()
    under = [
        layer.name
        for layer, retained, _ in programme.layers()
        if layer.least_claim < retained * highest * (1 - ROUNDING)
    ]
    if not under or np.allclose(thresholds, highest):
        return []
    text = (
        f"The threshold of {outlook.names[thresholds.argmax()]!r} is {figure(highest)}, which is "
        f"above the attachment of {comma_list(under)}. Under that size the model has no fitted "
        "tail, and weights from the claims' sizes do not judge the models there. Give the models "
        "one threshold, at or under the attachment."
    )
    return [caution(text, *under, code="layer-under-a-threshold")]


def check(programme: Programme, future: Compound) -> None:
    """Raise an `InputError` if the forecast cannot price some treaty of the programme.

    For example, a layer may attach under the size from which some year's claims are counted, or
    cover claim types or expenses that the model does not have.
    """

    def counts_from(layer: ExcessOfLoss) -> float:
        return (future.of_types(layer.types) if layer.types else future).complete_from

    no_types = f"the model does not tell types apart. Fit it with {by_type_option()}."
    programme.check_against(future.types, counts_from, no_types)
    for layer, _, _ in programme.layers():
        layer.check_expenses(future.expenses is not None)


def reach(programme: Programme, future: Compound) -> float:
    """The size up to which a gross claim touches no layer, even with the highest expenses."""
    return programme.reach(0.0 if future.expenses is None else future.expenses.ratios.max())


def with_ratios(chunk: Chunk, programme: Programme, future: Compound) -> Chunk:
    """The chunk with an expense ratio drawn for each listed claim, if a layer covers expenses."""
    if future.expenses is None or not programme.covers_expenses:
        return chunk
    return chunk._replace(ratios=future.expenses.draw(chunk.amounts, chunk.rng))


def expense_notes(programme: Programme, future: Compound) -> list[str]:
    """Findings on treaties that leave the claims' expenses out, or whose recovery is too low."""
    if future.expenses is None:
        return []
    findings: list[str] = []
    excluding = [t.name for t in programme.treaties if as_layer(t).expenses == "excluded"]
    if excluding:
        text = f"The claims' expenses are not covered by {comma_list(excluding)}."
        findings.append(note(text, *excluding, code="expenses-not-covered"))

    lift = 1 + future.expenses.ratios[_HIGH_RATIO]
    within_reach = [
        layer.name
        for layer, retained, _ in programme.layers()
        if layer.expenses == "included"
        and layer.least_claim < lift * retained * future.complete_from
    ]
    if within_reach:
        remedy = Remedy({"threshold": None})
        text = (
            f"Expenses can lift a claim from under {figure(future.complete_from)} into "
            f"{comma_list(within_reach)}. Such claims are not counted, so that recovery is too "
            f"low. If some years' floor is lower, give that as {remedy}."
        )
        findings.append(caution(text, *within_reach, code="expenses-lift-claims", remedy=remedy))
    return findings


def priceable(programme: Programme | None, future: Compound) -> tuple[Programme | None, list[str]]:
    """The programme without the layers that the model cannot price, and a caution for each.

    A programme of several stages is returned whole, since a later treaty depends on what the
    earlier ones leave. So is one with no treaty that can be priced: pricing it raises the error.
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
    cautions: list[str] = [
        caution(f"{name!r} is not priced, and is in no figure here. {why}", name, code="not-priced")
        for name, why in refused.items()
    ]
    return as_programme(kept), cautions


def pay(
    programme: Programme, chunk: Chunk, future: Compound, attritional: Array | None = None
) -> Paid:
    """What the treaties pay on a chunk, by ``(run, year, treaty)``.

    The chunk must list every claim over the programme's `reach`. ``attritional`` is a further
    total by ``(run, year)``, which has no single claims and so reaches no layer.
    """
    _, years, steps, types = future.shape
    # Steps are numbered on through the years and the runs.
    step, type_index = np.divmod(chunk.cells, types)
    order: Array | slice = slice(None)
    if not all(is_in_first_tower for _, _, is_in_first_tower in programme.layers()):
        # What an earlier tower leaves of a claim depends on the claims before it. So put the claims
        # in order of time, at random within a step.
        order = np.lexsort((chunk.rng.random(len(step)), step))
    yearly_gross = chunk.totals.sum(axis=2).ravel()
    if attritional is not None:
        yearly_gross += attritional.ravel()
    ratios = 0.0 if chunk.ratios is None else chunk.ratios[order]
    year = step[order] // steps
    paid = programme.pay(
        yearly_gross, chunk.amounts[order], year, type_index[order], future.types, ratios=ratios
    )
    return Paid(*(array.reshape(len(chunk.totals), years, -1) for array in paid))


def largest_parts(programme: Programme, chunk: Chunk, future: Compound) -> tuple[Array, Array]:
    """For each run of a chunk: its largest recovery on one claim, and its largest net claim."""
    _, years, steps, types = future.shape
    step, type_index = np.divmod(chunk.cells, types)
    order: Array | slice = slice(None)
    if any(layer.has_annual_terms for layer, _, _ in programme.layers()):
        # Annual terms pay a claim according to the claims before it.
        order = np.argsort(step + chunk.rng.random(len(step)))
    gross = chunk.amounts[order]
    ratios = 0.0 if chunk.ratios is None else chunk.ratios[order]
    net = programme.net_claims(gross, step[order] // steps, type_index[order], future.types, ratios)
    run = step[order] // (steps * years)
    # A claim that is not listed touches no layer, so only quota shares pay on it. If a run lists
    # any claim, the net of a listed claim is the largest.
    retained = np.prod([1 - t.ceded for t in programme.treaties if isinstance(t, QuotaShare)])
    largest_ceded = (1 - retained) * chunk.largest
    largest_net = np.where(chunk.largest > reach(programme, future), 0.0, retained * chunk.largest)
    np.maximum.at(largest_ceded, run, gross - net)
    np.maximum.at(largest_net, run, net)
    return largest_ceded, largest_net


def ceded_chunk(
    plan: Plan, programme: Programme | None, index: int, attritional: Array | None = None
) -> Ceded:
    """Simulate the plan's chunk ``index``, and apply the programme to it, if there is one.

    The gross claims are the same whatever the programme. For ``attritional``, see `pay`.
    """
    if programme is None:
        return Ceded(plan.runs(index), plan.chunk(index), None)
    chunk = with_ratios(plan.chunk(index, reach(programme, plan.future)), programme, plan.future)
    return Ceded(plan.runs(index), chunk, pay(programme, chunk, plan.future, attritional))


def ceded_chunks(plan: Plan, programme: Programme | None) -> Iterator[Ceded]:
    """Simulate every chunk of the plan on all cores, and yield each in order with its cessions."""
    return in_order(partial(ceded_chunk, plan, programme), range(len(plan)))


def years_of_chunk(
    plan: MixedPlan,
    programme: Programme | None,
    index: int,
    with_largest_parts: bool = False,
    attritional: Array | None = None,
) -> Years:
    """Simulate each model's runs in the chunk ``index``, and put them together in order.

    The treaties see any ``attritional`` total, as in `pay`. It is not added to ``totals``.
    """
    places = []
    totals = []
    largest = []
    payments = []
    parts = []
    for piece in plan.pieces(index):
        future = piece.plan.future
        of_piece = None if attritional is None else attritional[piece.places]
        _, chunk, paid = ceded_chunk(piece.plan, programme, piece.index_in_plan, of_piece)
        places.append(piece.places)
        totals.append(plan.outlook.by_common_type(chunk.totals, future))
        largest.append(chunk.largest)
        if programme is not None and paid is not None:
            payments.append(paid)
            if with_largest_parts:
                parts.append(largest_parts(programme, chunk, future))

    def merged(by_piece: Sequence[Array]) -> Array:
        if len(by_piece) == 1:
            return by_piece[0]
        whole = np.empty((sum(map(len, by_piece)), *by_piece[0].shape[1:]), by_piece[0].dtype)
        for of_piece, values in zip(places, by_piece, strict=True):
            whole[of_piece] = values
        return whole

    return Years(
        runs=plan.runs(index),
        totals=merged(totals),
        largest=merged(largest),
        paid=Paid(*map(merged, zip(*payments, strict=True))) if payments else None,
        largest_parts=tuple(map(merged, zip(*parts, strict=True))),
    )


def years_of(plan: MixedPlan, programme: Programme | None) -> Iterator[Years]:
    """Simulate every chunk of the plan on all cores, and yield each in order."""
    return in_order(partial(years_of_chunk, plan, programme), range(len(plan)))
