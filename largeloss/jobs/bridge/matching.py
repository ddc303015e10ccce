"""Which of last year's treaties each of this year's renews."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from largeloss.findings import Finding, note
from largeloss.treaties.programme import as_layer
from largeloss.treaties.terms import QuotaShare, Treaty

#: Two layers may be one renewed if they share at least this part of the narrower's cover.
_LEAST_OVERLAP = 0.5


class Matches(NamedTuple):
    """Last year's name of each renewed treaty, by this year's; and a note on each new name."""

    last_names: dict[str, str]
    notes: list[Finding]


def matched(last: Sequence[Treaty], this: Sequence[Treaty]) -> Matches:
    """Match treaties by name, and then the others by what they cover.

    Names that the user chose are respected: two such treaties match only if their cover is the
    same. An automatic name changes with the terms, so there the likest covers are matched.
    """
    names = {treaty.name for treaty in last}
    last_names = {treaty.name: treaty.name for treaty in this if treaty.name in names}
    notes = []
    for old, new in sorted(product(last, this), key=lambda pair: -_likeness(*pair)):
        if new.name in last_names or old.name in last_names.values():
            continue
        if _likeness(old, new) == 1:
            why = "they have the same cover"
        elif _may_renew(old, new):
            why = "their covers overlap most"
        else:
            continue
        last_names[new.name] = old.name
        text = (
            f"{new.name!r} is matched with last year's {old.name!r}, since {why}. To match them "
            "otherwise, give each treaty the same name in both jobs."
        )
        notes.append(note(text, new.name, code="treaty-matched-by-cover"))
    in_order = {
        treaty.name: last_names[treaty.name] for treaty in this if treaty.name in last_names
    }
    return Matches(in_order, notes)


def _has_automatic_name(treaty: Treaty) -> bool:
    return treaty.name == replace(treaty, name="").name


def _is_same_kind(old: Treaty, new: Treaty) -> bool:
    """Whether two treaties are of one kind, and cover the same types of claim."""
    return type(old) is type(new) and as_layer(old).types == as_layer(new).types


class _Cover(NamedTuple):
    """Where a treaty starts to pay, and how much it pays at most. A quota share has no bounds."""

    attachment: float
    limit: float

    @classmethod
    def of(cls, treaty: Treaty) -> "_Cover":
        return cls(getattr(treaty, "attachment", 0.0), getattr(treaty, "limit", math.inf))

    def shared_with(self, other: "_Cover") -> float:
        top = min(self.attachment + self.limit, other.attachment + other.limit)
        return max(top - max(self.attachment, other.attachment), 0.0)


def _may_renew(old: Treaty, new: Treaty) -> bool:
    """Whether a treaty with an automatic name may be the other on changed terms."""
    if not _is_same_kind(old, new) or not (_has_automatic_name(old) or _has_automatic_name(new)):
        return False
    first = _Cover.of(old)
    second = _Cover.of(new)
    return first.shared_with(second) >= _LEAST_OVERLAP * min(first.limit, second.limit)


def _likeness(old: Treaty, new: Treaty) -> float:
    """From 0 to 1: the cover that two treaties share, over the cover of the wider."""
    if not _is_same_kind(old, new):
        return 0.0
    if isinstance(old, QuotaShare) and isinstance(new, QuotaShare):
        return 1 - abs(old.ceded - new.ceded)
    first = _Cover.of(old)
    second = _Cover.of(new)
    if first == second:
        return 1.0
    shared = first.shared_with(second)
    if math.isinf(shared):
        # Both are unlimited, so only their attachments can tell them apart.
        lower, higher = sorted([first.attachment, second.attachment])
        return lower / higher
    return shared / max(first.limit, second.limit)
