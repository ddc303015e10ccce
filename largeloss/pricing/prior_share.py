"""How much of an unlimited price is set by the prior on where the tail ends.

Claims can show that a tail reaches as far as the largest of them, and seldom how much further. So
the cover is priced again, with each draw's end brought down to the largest claim if it is beyond.
What the price loses is the part that rests on the prior. It is small if the claims do show the end.
"""

from collections.abc import Callable
from typing import TypeGuard

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions import Compound, Severity, Stream
from largeloss.distributions.ending import EndingSeverity
from largeloss.errors import comma_list
from largeloss.findings import Finding, caution, note
from largeloss.losses.outlook import Outlook
from largeloss.treaties.programme import Programme

#: A price with more than this share from the prior gets a caution, and not only a note.
_LARGE_SHARE = 0.25

#: Gives the expected recovery, under an outlook, of the treaties at some places in the programme.
type Repricing = Callable[[Outlook, list[int]], list[float]]


def prior_share_findings(
    outlook: Outlook, programme: Programme, prices: Array, reprice: Repricing
) -> list[Finding]:
    """A finding for each unlimited treaty whose finite price depends on an estimated end.

    ``prices`` has each treaty's expected recovery under ``outlook``.
    """
    severities = (stream.severity for future in outlook.futures for stream in future.streams)
    ends = sorted({each.end_name for each in severities if _has_estimated_end(each)})
    if not ends:
        return []
    slopes = [programme.slopes(future.types)[:-1].max(axis=1) for future in outlook.futures]
    is_unlimited = np.max(slopes, axis=0) > 0
    columns = np.flatnonzero(is_unlimited & np.isfinite(prices) & (prices > 0)).tolist()
    if not columns:
        return []
    within_sight = reprice(outlook.mapped(_within_sight), columns)
    return [
        _finding(programme.names[column], prices[column], lower_price, comma_list(ends))
        for column, lower_price in zip(columns, within_sight, strict=True)
    ]


def _has_estimated_end(severity: Severity) -> TypeGuard[EndingSeverity]:
    """Whether the severity's tail ends at a place that was estimated from claims."""
    return isinstance(severity, EndingSeverity) and severity.seen_to < np.inf


def _within_sight(future: Compound) -> Compound:
    """The same claims, with no estimated end beyond the largest observed claim."""
    streams = (
        Stream(rate, severity.within_sight() if _has_estimated_end(severity) else severity)
        for rate, severity in future.streams
    )
    return future.having(streams=tuple(streams))


def _finding(treaty: str, price: float, lower_price: float, end: str) -> Finding:
    """State the share of ``price`` that is lost at ``lower_price``, and how it was measured."""
    share = max(1 - lower_price / price, 0.0)
    text = (
        f"{share:.0%} of the expected recovery of {treaty!r} rests on the prior for {end}: it "
        f"falls from {figure(price)} to {figure(lower_price)} if {end} is held to at most the "
        "largest claim, beyond which the claims say little."
    )
    if share <= _LARGE_SHARE:
        return note(text, treaty, code="price-from-prior")
    advice = f"Give {end} a prior that you can defend, or give {option('max_claim')}."
    return caution(f"{text} {advice}", treaty, code="price-from-prior")
