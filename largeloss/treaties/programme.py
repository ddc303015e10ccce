"""Treaties in the order in which they apply."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._files import PathLike, read_toml
from largeloss._rounding import ROUNDING
from largeloss._spelling import in_python, option
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import note
from largeloss.treaties.paying import (
    Paid,
    SubjectClaims,
    as_layer,
    net_by_claim,
    paid_by_year,
    stages_of,
)
from largeloss.treaties.tables import KINDS, treaty_of
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, StopLoss, Treaty

#: A layer this many times above or under the claims is probably in another unit.
FAR_OFF = 100
#: The code of the caution that a layer and the claims may be in different units, and its advice.
UNITS_DIFFER = "units-differ"
UNITS = ' Check that the layer and the claims are in one unit of money: "5m" is 5,000,000.'
EXPENSES_APART = note(
    "Recoveries include the expenses that they cover. The gross and the net have none.",
    code="expenses-apart",
)
_RESULT_COLUMNS = ("year", "gross", "ceded", "net")


class PlacedLayer(NamedTuple):
    """A layer, with what comes before it in its programme."""

    layer: ExcessOfLoss
    #: The share of a claim that earlier quota shares leave.
    retained: float
    #: Whether no other tower comes before the layer's own.
    is_in_first_tower: bool


@dataclass(frozen=True)
class Programme:
    """Treaties that apply in list order.

    Neighbouring `ExcessOfLoss` layers form a tower, and each reads the same claims. Any other
    treaty reads the net of what precedes it.

    Parameters
    ----------
    treaties
        In the order in which they apply.

    See Also
    --------
    price : Each treaty's expected recovery and premium.
    burning_cost : What the treaties would have paid on the observed claims.

    Examples
    --------
    >>> ll.Programme([ll.QuotaShare(0.2), ll.ExcessOfLoss(150, 50)]).names
    ['quota share 20%', '150 xs 50']
    """

    treaties: Sequence[Treaty]

    def __post_init__(self) -> None:
        is_list = isinstance(self.treaties, list | tuple)
        treaties = tuple(self.treaties) if is_list else (self.treaties,)
        object.__setattr__(self, "treaties", treaties)
        if not treaties or not all(isinstance(t, tuple(KINDS.values())) for t in treaties):
            raise InputError(
                f"A programme is a list of ExcessOfLoss, QuotaShare and StopLoss, not {treaties!r}."
            )
        for position, treaty in enumerate(self.treaties):
            _check_place(treaty, self.treaties[:position])
        if overlap := _overlap(self.treaties):
            raise InputError(f"{overlap}. A limit is a width: mend the limits or lower the shares.")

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
        """A programme from a dict of terms for each treaty. Errors name their ``source``."""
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
        return self.treaties

    @property
    def names(self) -> list[str]:
        """The treaties' names, in order."""
        return [treaty.name for treaty in self.treaties]

    def stages(self) -> Iterator[list[Treaty]]:
        """The groups of treaties that read the same claims: each tower, and each other treaty."""
        return iter(stages_of(self.treaties))

    def layers(self) -> Iterator[PlacedLayer]:
        """Each `ExcessOfLoss`, with what comes before it."""
        retained = 1.0
        is_first_tower = True
        for stage in self.stages():
            for treaty in stage:
                if isinstance(treaty, ExcessOfLoss):
                    yield PlacedLayer(treaty, retained, is_first_tower)
                elif isinstance(treaty, QuotaShare):
                    retained *= 1 - treaty.ceded
            if isinstance(stage[0], ExcessOfLoss):
                is_first_tower = False

    def reach(self, highest_ratio: float = 0.0) -> float:
        """The largest gross claim that touches no layer, even at the highest ratio of expenses."""
        sizes = [math.inf]
        for layer, retained, _ in self.layers():
            lift = 1 + highest_ratio if layer.expenses == "included" else 1.0
            if retained:
                sizes.append(min(layer.attachment, layer.least_claim) / retained / lift)
        return min(sizes)

    @property
    def covers_expenses(self) -> bool:
        """Whether some layer covers the claims' expenses."""
        return any(placed.layer.expenses != "excluded" for placed in self.layers())

    def check_against(
        self, types: Sequence[str], counts_from: Callable[[ExcessOfLoss], float], no_types: str
    ) -> None:
        """Refuse a layer on unknown types, or under the size from which its claims are counted.

        ``no_types`` ends the error for a layer on some types, if the claims have none.
        """
        for layer, retained, _ in self.layers():
            if layer.types and not types:
                raise InputError(f"{layer.name!r} covers some types only, but {no_types}")
            for name in layer.types or ():
                if name.strip().casefold() not in map(str.casefold, types):
                    raise unknown(f"claim type in {layer.name!r}:", name, types)
            start = counts_from(layer)
            if layer.least_claim < start * retained * (1 - ROUNDING):
                raise _attaches_too_low(layer, start)

    def slopes(self, types: Sequence[str]) -> Array:
        """How the top of an enormous claim is shared, by ``(treaty, type)``.

        A last row has the insurer's net share. A treaty with any limit has no share.
        """
        names = list(types) or [""]
        net = np.ones(len(names))
        rows = []
        for stage in self.stages():
            taken = [net * np.array([_slope(treaty, name) for name in names]) for treaty in stage]
            rows += taken
            left = net - sum(taken)
            net = np.where(left > ROUNDING, left, 0.0)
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
        the net of a layer with annual terms. ``kind`` is each claim's place in ``types``. Each
        claim counts ``volume`` times, as it must already in ``gross``. ``ratios`` are those of the
        claims' expenses to their amounts.
        """
        claims = SubjectClaims(amounts, ratios, year, kind, types, volume)
        return paid_by_year(self.treaties, gross, claims)

    def net_claims(
        self, amounts: Array, year: Array, kind: Array, types: Sequence[str], ratios: Array | float
    ) -> Array:
        """What the treaties leave of each claim. The arguments are as for `pay`."""
        return net_by_claim(self.treaties, SubjectClaims(amounts, ratios, year, kind, types, 1.0))


@dataclass(frozen=True)
class _IndexedProgramme(Programme):
    """A programme whose index clauses have been applied, and which remembers its slips."""

    as_written: Sequence[Treaty]

    @property
    def written(self) -> Sequence[Treaty]:
        return self.as_written


#: What a public function takes for its reinsurance.
type Cover = Programme | Treaty | Sequence[Treaty]


def as_programme(cover: Cover) -> Programme:
    """What every calculation works on: a programme, with its index clauses applied."""
    given = cover if isinstance(cover, Programme) else Programme(cover)  # type: ignore[arg-type]
    if not any(placed.layer.index_clause for placed in given.layers()):
        return given
    indexed = [t.indexed if isinstance(t, ExcessOfLoss) else t for t in given.treaties]
    if overlap := _overlap(indexed):
        raise InputError(
            "An index clause lifts a layer into the one above it. Give the higher layers of the "
            f"tower the clause too. As it is: {overlap}."
        )
    return _IndexedProgramme(indexed, given.treaties)


def per_claim(programme: Programme, as_written: bool = False) -> Programme:
    """The programme without its layers' annual terms; ``as_written``, without clauses too."""
    treaties = programme.written if as_written else programme.treaties
    return Programme(
        [
            t.without_annual_terms().without("index_clause") if isinstance(t, ExcessOfLoss) else t
            for t in treaties
        ]
    )


def _slope(treaty: Treaty, claim_type: str) -> float:
    """A treaty's share of the top of an enormous claim that it reads."""
    layer = as_layer(treaty)
    is_unlimited = math.isinf(min(layer.limit, layer.cover))
    return layer.share if is_unlimited and layer.covers(claim_type) else 0.0


def _check_place(treaty: Treaty, earlier: Sequence[Treaty]) -> None:
    """Refuse a name that is taken, and a layer that has no single claims to read."""
    if treaty.name.casefold() in _RESULT_COLUMNS:
        raise InputError(f"The name {treaty.name!r} is a column of the results. Choose another.")
    if any(other.name == treaty.name for other in earlier):
        raise InputError(f"Two treaties have the name {treaty.name!r}. Give each its own name.")
    if isinstance(treaty, ExcessOfLoss) and any(isinstance(other, StopLoss) for other in earlier):
        raise InputError(
            f"The per-claim treaty {treaty.name!r} comes after a stop loss, which leaves "
            "no single claims. Move it before the stop loss."
        )


def _overlap(treaties: Sequence[Treaty]) -> str:
    """Words for the first place where a tower takes more than a whole claim; or empty text."""
    for stage in stages_of(treaties):
        tower = [treaty for treaty in stage if isinstance(treaty, ExcessOfLoss)]
        named_types = {name.strip() for layer in tower for name in layer.types or ()}
        for claim_type in sorted({"", *named_types}):
            covering = [layer for layer in tower if layer.covers(claim_type)]
            for point in (layer.attachment * (1 + ROUNDING) for layer in tower):
                paying = [t for t in covering if t.attachment <= point < t.attachment + t.limit]
                share = sum(layer.share for layer in paying)
                if share > 1 + ROUNDING:
                    return (
                        f"The layers {comma_list(layer.name for layer in paying)} overlap above "
                        f"{figure(point)}, with shares that add up to {share:.0%}"
                    )
    return ""


def _attaches_too_low(layer: ExcessOfLoss, counts_from: float) -> InputError:
    of_compound = in_python(" (for a Compound with none, set counts_from=0)", otherwise="")
    units = UNITS if layer.least_claim + layer.limit < counts_from / FAR_OFF else ""
    return InputError(
        f"The attachment of {layer.name!r} is under {figure(counts_from)}, the size from which "
        "claims are counted in every year, after any inflation. So its recoveries would be too "
        f"low. Raise it, or supply smaller claims{of_compound}. If some years are listed from that "
        f"low, fit with {option('threshold')} no higher than it.{units}"
    )
