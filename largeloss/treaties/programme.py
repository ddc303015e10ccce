"""Treaties in the order in which they apply, and what they pay on given claims."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._files import PathLike, read_toml
from largeloss._rounding import ROUNDING
from largeloss._spelling import in_python, option
from largeloss.errors import InputError, comma_list, unknown
from largeloss.treaties.tables import KINDS, treaty_of
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, StopLoss, Treaty

#: A layer this many times above or under the claims is probably in another unit.
FAR_OFF = 100
UNITS = ' Check that the layer and the claims are in one unit of money: "5m" is 5,000,000.'
#: The code of the caution that a layer and the claims may be in different units of money.
UNITS_DIFFER = "units-differ"
EXPENSES_APART = "Recoveries include the expenses that they cover. The gross and the net have none."
_RESULT_COLUMNS = ("year", "gross", "ceded", "net")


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


class _Claims(NamedTuple):
    """What is left of some claims, with the ratio of their expenses to it."""

    amounts: Array
    ratios: Array | float


@dataclass(frozen=True)
class Programme:
    """Treaties that apply in list order.

    Neighbouring `ExcessOfLoss` layers form a tower, and each reads the same claims. Any other
    treaty reads the net of what precedes it.

    Parameters
    ----------
    treaties
        In the order in which they apply.

    Examples
    --------
    >>> ll.Programme([ll.QuotaShare(0.2), ll.ExcessOfLoss(150, 50)]).names
    ['quota share 20%', '150 xs 50']
    """

    treaties: Sequence[Treaty]

    def __post_init__(self) -> None:
        listed = (
            tuple(self.treaties) if isinstance(self.treaties, list | tuple) else (self.treaties,)
        )
        self.__dict__["treaties"] = listed
        if not listed or not all(isinstance(t, tuple(KINDS.values())) for t in listed):
            raise InputError(
                f"A programme is a list of ExcessOfLoss, QuotaShare and StopLoss, not {listed!r}."
            )
        for position, treaty in enumerate(listed):
            if treaty.name.casefold() in _RESULT_COLUMNS:
                raise InputError(
                    f"The name {treaty.name!r} is a column of the results. Choose another."
                )
            if treaty.name in self.names[:position]:
                raise InputError(
                    f"Two treaties have the name {treaty.name!r}. Give each its own name."
                )
            if isinstance(treaty, ExcessOfLoss) and any(
                isinstance(t, StopLoss) for t in listed[:position]
            ):
                raise InputError(
                    f"The per-claim treaty {treaty.name!r} comes after a stop loss, which leaves "
                    "no single claims. Move it before the stop loss."
                )
        for stage in self.stages():
            _check_overlap([t for t in stage if isinstance(t, ExcessOfLoss)])

    @classmethod
    def from_toml(cls, path: PathLike) -> "Programme":
        """A programme from a file of ``[[treaty]]`` tables, each with its ``kind`` and terms."""
        file = Path(path)
        document = read_toml(file)
        # A job file has a programme among its other tables.
        unexpected = document.keys() - {"treaty"}
        if unexpected and "claims" not in document:
            raise unknown(f"key in {file.name}:", min(unexpected), ["treaty"])
        return cls.of_tables(document.get("treaty"), file.name)

    @classmethod
    def of_tables(cls, tables: Any, source: str) -> "Programme":
        """A programme from a dict of terms for each treaty."""
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError(f"{source} lists no treaty. Start each with a line [[treaty]].")
        treaties = []
        for number, table in enumerate(tables, 1):
            try:
                treaties.append(treaty_of(table))
            except InputError as error:
                raise InputError(f"Treaty {number} of {source}: {error}") from None
        return cls(treaties)

    @property
    def written(self) -> Sequence[Treaty]:
        """The treaties as they were given, before any index clause was applied."""
        return self.__dict__.get("_written", self.treaties)

    @property
    def names(self) -> list[str]:
        """The treaties' names, in order."""
        return [treaty.name for treaty in self.treaties]

    def stages(self) -> Iterator[list[Treaty]]:
        """Each tower, and each other treaty alone."""
        for tower, group in groupby(self.treaties, lambda treaty: isinstance(treaty, ExcessOfLoss)):
            members = list(group)
            yield from [members] if tower else ([treaty] for treaty in members)

    def layers(self) -> Iterator[tuple[ExcessOfLoss, float, bool]]:
        """Each layer, the share of a claim that quota shares leave to it, and whether no tower
        comes before its own."""
        retained = 1.0
        first = True
        for stage in self.stages():
            yield from ((t, retained, first) for t in stage if isinstance(t, ExcessOfLoss))
            retained *= 1 - stage[0].ceded if isinstance(stage[0], QuotaShare) else 1
            first = first and not isinstance(stage[0], ExcessOfLoss)

    def reach(self, highest_ratio: float = 0.0) -> float:
        """A gross claim of at most this size touches no layer, even with its expenses."""
        sizes = [math.inf]
        for layer, kept, _ in self.layers():
            lift = 1 + highest_ratio * (layer.expenses == "included")
            if kept:
                sizes.append(layer.attachment / kept / lift)
        return min(sizes)

    @property
    def covers_expenses(self) -> bool:
        """Whether some layer does."""
        return any(layer.expenses != "excluded" for layer, _, _ in self.layers())

    def check_against(
        self, types: Sequence[str], counts_from: Callable[[ExcessOfLoss], float], no_types: str
    ) -> None:
        """Refuse a layer on unknown types, or under the size from which its claims are counted."""
        for layer, retained, _ in self.layers():
            if layer.types and not types:
                raise InputError(f"{layer.name!r} covers some types only, but {no_types}")
            for name in layer.types or ():
                if name.strip().casefold() not in map(str.casefold, types):
                    raise unknown(f"claim type in {layer.name!r}:", name, types)
            start = counts_from(layer)
            if layer.least_claim < start * retained * (1 - ROUNDING):
                of_compound = in_python(
                    " (for a Compound with none, set counts_from=0)", otherwise=""
                )
                units = UNITS if layer.least_claim + layer.limit < start / FAR_OFF else ""
                raise InputError(
                    f"The attachment of {layer.name!r} is under {figure(start)}, the size from "
                    "which claims are counted in every year, after any inflation. So its "
                    "recoveries would be too low. Raise it, or supply smaller "
                    f"claims{of_compound}. If some years are listed from that low, fit with "
                    f"{option('threshold')} no higher than it.{units}"
                )

    def slopes(self, types: Sequence[str]) -> Array:
        """Each treaty's share of the top of an enormous claim, then the net's, by type."""
        names = list(types) or [""]
        net = np.ones(len(names))
        rows = []
        for stage in self.stages():
            own = [net * np.array([_slope(treaty, name) for name in names]) for treaty in stage]
            rows += own
            net = np.where((left := net - sum(own)) > ROUNDING, left, 0.0)
        return np.array([*rows, net])

    def pay(
        self,
        gross: Array,
        amounts: Array,
        year: Array,
        kind: Array,
        types: Sequence[str],
        volume: Array | float = 1.0,
        ratios: Array | float = 0.0,
    ) -> Paid:
        """Apply the treaties to each year's ``gross`` total and its claims over `reach`.

        Claims are in order of time within their year, which matters only to a tower that reads
        the net of a layer with annual terms. Each claim counts ``volume`` times, as it must
        already in ``gross``. ``ratios`` are those of the claims' expenses.
        """
        paid = Paid(*np.zeros((len(Paid._fields), len(gross), len(self.treaties))))
        net = gross.copy()
        left = _Claims(amounts, ratios)
        column = 0
        layers_left = sum(isinstance(treaty, ExcessOfLoss) for treaty in self.treaties)
        for stage in self.stages():
            layers_left -= sum(isinstance(treaty, ExcessOfLoss) for treaty in stage)
            subject = left
            for treaty in stage:
                layer = as_layer(treaty)
                loss = net
                expenses = np.zeros(len(gross))
                if isinstance(treaty, QuotaShare):
                    left = left._replace(amounts=(1 - treaty.ceded) * left.amounts)
                elif isinstance(treaty, ExcessOfLoss):
                    parts = _into(treaty, subject, kind, types)
                    loss = np.bincount(year, volume * parts[0], len(gross))
                    if treaty.expenses != "excluded":
                        expenses = np.bincount(year, volume * parts[1], len(gross))
                    is_full = _counted(treaty, *parts) >= treaty.limit * (1 - ROUNDING)
                    paid.full_limit[year[is_full], column] = 1
                    if layers_left:
                        left = _after(treaty, left, parts, year, volume)
                used, whole = _of_year(layer, loss, expenses)
                paid.reinstated[:, column] = layer.reinstated(used)
                paid.exhausted[:, column] = used >= layer.cover * (1 - ROUNDING)
                recovery = paid.recoveries[:, column] = layer.share * whole
                paid.expenses[:, column] = recovery * _share(expenses, loss + expenses)
                net = _beyond_rounding(net - recovery + paid.expenses[:, column], gross)
                column += 1
        return paid

    def net_claims(
        self, amounts: Array, year: Array, kind: Array, types: Sequence[str], ratios: Array | float
    ) -> Array:
        """What is left of each claim. They are in order of time; a stop loss touches none."""
        left = _Claims(amounts, ratios)
        for stage in self.stages():
            subject = left
            for treaty in stage:
                if isinstance(treaty, QuotaShare):
                    left = left._replace(amounts=(1 - treaty.ceded) * left.amounts)
                elif isinstance(treaty, ExcessOfLoss):
                    left = _after(treaty, left, _into(treaty, subject, kind, types), year, 1.0)
        return left.amounts


def _into(layer: ExcessOfLoss, claims: _Claims, kind: Array, types: Sequence[str]) -> list[Array]:
    """What each claim puts into a layer of its amount, and of its expenses."""
    parts = layer.parts(claims.amounts, claims.ratios)
    if layer.types is None:
        return list(parts)
    covered = np.array([layer.covers(name) for name in types or [""]])[kind]
    return [np.where(covered, part, 0.0) for part in parts]


def _counted(layer: ExcessOfLoss, loss: Array, expenses: Array) -> Array:
    """What counts towards the limit and the aggregate terms."""
    return loss + expenses if layer.expenses == "included" else loss


def _share(part: Array, whole: Array) -> Array:
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)


def _of_year(layer: ExcessOfLoss, loss: Array, expenses: Array) -> tuple[Array, Array]:
    """The use of the layer's cover, and the whole layer's recovery."""
    used = layer.of_year(_counted(layer, loss, expenses))
    in_addition = expenses * _share(used, loss) if layer.expenses == "pro_rata" else 0.0
    return used, layer.recovered(used + in_addition)


def _after(
    layer: ExcessOfLoss, left: _Claims, parts: list[Array], year: Array, volume: Array | float
) -> _Claims:
    """The claims net of a layer. With expenses or a corridor, a year's claims recover alike."""
    if layer.expenses == "excluded" and layer.corridor is None:
        loss = _by_claim(layer, volume * parts[0], year) / volume
        expenses = parts[1]
    else:
        totals = [np.bincount(year, volume * part) for part in parts]
        recovered = _share(_of_year(layer, *totals)[1], np.add(*totals))[year]
        loss, expenses = (recovered * part for part in parts)
    amounts = left.amounts - layer.share * loss
    if not np.any(left.ratios):
        return _Claims(amounts, 0.0)
    return _Claims(amounts, _share(left.ratios * left.amounts - layer.share * expenses, amounts))


def _beyond_rounding(net: Array, gross: Array) -> Array:
    """What is left of a total that the treaties take whole is 0, not a trace of either sign."""
    return np.where(net > 64 * np.spacing(gross), net, 0.0)


def as_layer(treaty: Treaty) -> ExcessOfLoss:
    """The layer that pays what a treaty pays, if both read the same claims."""
    if isinstance(treaty, QuotaShare):
        return ExcessOfLoss(math.inf, 0.0, share=treaty.ceded, name=treaty.name)
    if isinstance(treaty, StopLoss):
        return ExcessOfLoss(
            math.inf,
            0.0,
            share=treaty.share,
            aggregate_deductible=treaty.attachment,
            aggregate_limit=treaty.limit,
            name=treaty.name,
        )
    assert isinstance(treaty, ExcessOfLoss)
    return treaty


def as_programme(cover: Programme | Treaty | Sequence[Treaty]) -> Programme:
    """What every calculation works on: a programme, with its index clauses applied."""
    given = cover if isinstance(cover, Programme) else Programme(cover)  # type: ignore[arg-type]
    if not any(getattr(treaty, "index_clause", None) for treaty in given.treaties):
        return given
    try:
        applied = Programme([getattr(treaty, "indexed", treaty) for treaty in given.treaties])
    except InputError as error:
        raise InputError(
            "An index clause lifts a layer into the one above it. Give the higher layers of the "
            f"tower the clause too. As it is: {str(error).partition('. ')[0]}."
        ) from None
    applied.__dict__["_written"] = given.treaties
    return applied


def per_claim(programme: Programme, as_written: bool = False) -> Programme:
    """The programme without its layers' annual terms; ``as_written``, without clauses too."""
    treaties = programme.written if as_written else programme.treaties
    return Programme(
        [
            t.without_annual_terms().without("index_clause") if isinstance(t, ExcessOfLoss) else t
            for t in treaties
        ]
    )


def _by_claim(layer: ExcessOfLoss, each: Array, year: Array) -> Array:
    """Each claim's recovery, as the annual terms are used up in order."""
    if not layer.has_annual_terms:
        return each
    so_far = np.zeros(len(each))
    paying = np.flatnonzero(each)
    so_far[paying] = pd.Series(each[paying]).groupby(year[paying]).cumsum()
    return layer.of_year(so_far) - layer.of_year(so_far - each)


def _slope(treaty: Treaty, claim_type: str) -> float:
    layer = as_layer(treaty)
    unlimited = math.isinf(min(layer.limit, layer.cover))
    return layer.share if unlimited and layer.covers(claim_type) else 0.0


def _check_overlap(tower: list[ExcessOfLoss]) -> None:
    for claim_type in {"", *(name.strip() for layer in tower for name in layer.types or ())}:
        for point in (layer.attachment * (1 + ROUNDING) for layer in tower):
            here = [
                t
                for t in tower
                if t.covers(claim_type) and t.attachment <= point < t.attachment + t.limit
            ]
            if (share := sum(layer.share for layer in here)) > 1 + ROUNDING:
                raise InputError(
                    f"The layers {comma_list(t.name for t in here)} overlap above {figure(point)}, "
                    f"with shares that add up to {share:.0%}. A limit is a width: mend the limits "
                    "or lower the shares."
                )
