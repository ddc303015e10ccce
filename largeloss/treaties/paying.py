"""What treaties pay on given claims. Simulation and the burning cost both use this arithmetic."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.treaties.declaring import Stage
from largeloss.treaties.terms import (
    AGGREGATE_TERMS,
    ClaimParts,
    ExcessOfLoss,
    QuotaShare,
    StopLoss,
    Treaty,
)

#: A net within this many roundings of the gross is what subtraction left of nothing.
_ROUNDINGS = 64


class Paid(NamedTuple):
    """What a programme does in each year, by ``(year, treaty)``."""

    recoveries: Array
    #: Reinstatement premiums, as a multiple of the initial premium.
    reinstated: Array
    #: Whether the year's cover ran out, and whether some claim used a layer's whole limit.
    exhausted: Array
    full_limit: Array
    #: The part of the recoveries that is expenses, and so no part of the gross.
    expenses: Array


class SubjectClaims(NamedTuple):
    """The claims that a treaty reads: the gross claims, or what earlier treaties left of them."""

    amounts: Array
    #: The ratio of each claim's expenses to its amount.
    ratios: Array | float
    #: The number of each claim's year.
    year: Array
    #: Each claim's place in ``types``.
    kind: Array
    types: Sequence[str]
    #: How many times each claim counts.
    volume: Array | float


class _YearlyRecovery(NamedTuple):
    """For each year: the cover that is used, and what the whole layer pays."""

    used: Array
    recovery: Array


def stages_of(treaties: Sequence[Treaty]) -> list[list[Treaty]]:
    """The treaties in groups that read the same claims: each tower, and each other treaty alone."""
    stages = []
    for is_tower, group in groupby(treaties, lambda treaty: isinstance(treaty, ExcessOfLoss)):
        if is_tower:
            stages.append(list(group))
        else:
            stages += [[treaty] for treaty in group]
    return stages


def as_layer(treaty: Treaty) -> ExcessOfLoss:
    """The layer that pays what a treaty pays, if both read the same claims."""
    if isinstance(treaty, ExcessOfLoss):
        return treaty
    if isinstance(treaty, QuotaShare):
        _refuse_beyond(treaty, "ceded", "our_share")
        of_gross = None if treaty.our_share is None else treaty.our_share * treaty.ceded
        return ExcessOfLoss(math.inf, 0.0, share=treaty.ceded, our_share=of_gross, name=treaty.name)
    assert isinstance(treaty, StopLoss)
    _refuse_beyond(treaty, "limit", "attachment", "share", "premium", "our_share")
    return ExcessOfLoss(
        math.inf,
        0.0,
        share=treaty.share,
        aggregate_deductible=treaty.attachment,
        aggregate_limit=treaty.limit,
        premium=treaty.premium,
        our_share=treaty.our_share,
        name=treaty.name,
    )


def _refuse_beyond(treaty: Treaty, *known: str) -> None:
    if lacking := treaty.terms_beyond(known):
        raise NotImplementedError(f"as_layer has no arithmetic for the term {lacking[0]!r}.")


def paid_by_year(treaties: Sequence[Treaty], gross: Array, claims: SubjectClaims) -> Paid:
    """What each treaty pays in each year. `Programme.pay` describes the arguments."""
    years = len(gross)
    paid = Paid(*np.zeros((len(Paid._fields), years, len(treaties))))
    net = gross.copy()
    left = claims
    column = 0
    later_layers = sum(isinstance(treaty, ExcessOfLoss) for treaty in treaties)
    for stage in stages_of(treaties):
        later_layers -= sum(isinstance(treaty, ExcessOfLoss) for treaty in stage)
        subject = left
        for treaty in stage:
            layer = as_layer(treaty)
            loss = net
            expenses = np.zeros(years)
            if isinstance(treaty, QuotaShare):
                left = _net_of_quota_share(treaty, left)
            elif isinstance(treaty, ExcessOfLoss):
                parts = _into_layer(treaty, subject)
                loss = np.bincount(claims.year, claims.volume * parts.loss, years)
                if treaty.expenses != "excluded":
                    expenses = np.bincount(claims.year, claims.volume * parts.expenses, years)
                is_full = _counted(treaty, *parts) >= treaty.limit * (1 - ROUNDING)
                paid.full_limit[claims.year[is_full], column] = 1
                # Only a later tower needs each claim's net, which is slow to find.
                if later_layers:
                    left = _net_of_layer(treaty, left, parts)
            whole = _yearly_recovery(layer, loss, expenses)
            recovery = layer.share * whole.recovery
            paid.recoveries[:, column] = recovery
            paid.reinstated[:, column] = layer.reinstated(whole.used)
            paid.exhausted[:, column] = whole.used >= layer.cover * (1 - ROUNDING)
            paid.expenses[:, column] = recovery * _ratio(expenses, loss + expenses)
            net = net - recovery + paid.expenses[:, column]
            net = np.where(net > _ROUNDINGS * np.spacing(gross), net, 0.0)
            column += 1
    return paid


def net_by_claim(treaties: Sequence[Treaty], claims: SubjectClaims) -> Array:
    """What the treaties leave of each claim. A stop loss touches none."""
    left = claims
    for stage in stages_of(treaties):
        subject = left
        for treaty in stage:
            if isinstance(treaty, QuotaShare):
                left = _net_of_quota_share(treaty, left)
            elif isinstance(treaty, ExcessOfLoss):
                left = _net_of_layer(treaty, left, _into_layer(treaty, subject))
    return left.amounts


def _into_layer(layer: ExcessOfLoss, claims: SubjectClaims) -> ClaimParts:
    """What each claim puts into a layer. A claim of a type that is not covered puts in nothing."""
    parts = layer.parts(claims.amounts, claims.ratios)
    if layer.types is None:
        return parts
    is_covered = np.array([layer.covers(name) for name in claims.types or [""]])[claims.kind]
    return ClaimParts(*(np.where(is_covered, part, 0.0) for part in parts))


def _counted(layer: ExcessOfLoss, loss: Array, expenses: Array) -> Array:
    """What counts towards the limit and the aggregate terms."""
    return loss + expenses if layer.expenses == "included" else loss


def _ratio(part: Array, whole: Array) -> Array:
    """``part / whole``, or 0 where the whole is 0."""
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)


def _yearly_recovery(layer: ExcessOfLoss, loss: Array, expenses: Array) -> _YearlyRecovery:
    """Apply the annual terms to what each year's claims have put into a layer."""
    used = layer.of_year(_counted(layer, loss, expenses))
    in_addition = expenses * _ratio(used, loss) if layer.expenses == "pro_rata" else 0.0
    return _YearlyRecovery(used, layer.recovered(used + in_addition))


def _net_of_quota_share(treaty: QuotaShare, claims: SubjectClaims) -> SubjectClaims:
    return claims._replace(amounts=(1 - treaty.ceded) * claims.amounts)


def _net_of_layer(layer: ExcessOfLoss, claims: SubjectClaims, parts: ClaimParts) -> SubjectClaims:
    """The claims less a layer's recoveries on the ``parts`` that they put into it.

    Aggregate terms are used up in order of time. With expenses or any other annual term, all the
    claims of a year recover the same share of their parts.
    """
    volume = claims.volume
    if layer.expenses == "excluded" and not layer.terms_beyond(AGGREGATE_TERMS, Stage.YEAR):
        loss = _recovered_in_order(layer, volume * parts.loss, claims.year) / volume
        expenses = parts.expenses
    else:
        yearly_loss, yearly_expenses = (np.bincount(claims.year, volume * part) for part in parts)
        recovery = _yearly_recovery(layer, yearly_loss, yearly_expenses).recovery
        share = _ratio(recovery, yearly_loss + yearly_expenses)[claims.year]
        loss, expenses = (share * part for part in parts)
    amounts = claims.amounts - layer.share * loss
    if not np.any(claims.ratios):
        return claims._replace(amounts=amounts, ratios=0.0)
    net_expenses = claims.ratios * claims.amounts - layer.share * expenses
    return claims._replace(amounts=amounts, ratios=_ratio(net_expenses, amounts))


def _recovered_in_order(layer: ExcessOfLoss, losses: Array, year: Array) -> Array:
    """Each claim's recovery on its loss to the layer, as the aggregate terms are used up."""
    if not layer.has_annual_terms:
        return losses
    so_far = np.zeros(len(losses))
    paying = np.flatnonzero(losses)
    so_far[paying] = pd.Series(losses[paying]).groupby(year[paying]).cumsum()
    return layer.of_year(so_far) - layer.of_year(so_far - losses)
