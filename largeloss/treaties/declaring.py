"""What the declaration of a treaty term holds. The terms themselves are in `layer_terms`."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import cache
from typing import Any, NamedTuple

from largeloss._arguments import number, share
from largeloss.notation.amounts import read_amount


class Holds(Enum):
    """The kind of value that a term holds. It decides how a sheet reads and shows the term."""

    #: One amount of money, such as 5,000,000 or "5m".
    AMOUNT = auto()
    #: One share, such as 0.1 or "10%".
    SHARE = auto()
    #: Several figures, such as the start and the end of a corridor.
    FIGURES = auto()
    #: Anything else: a word, some names, or a clause with parts of its own.
    OTHER = auto()


class Stage(IntEnum):
    """The steps from the claims to the premium, in order. Each term acts at one of them."""

    #: What each claim puts into the layer.
    CLAIM = auto()
    #: What is paid of the year's total. These are the annual terms.
    YEAR = auto()
    #: The part of the recovery that is placed.
    PLACEMENT = auto()
    #: The premium alone. Such a term changes no recovery.
    PREMIUM = auto()
    #: The part that one reinsurer writes. Such a term changes no recovery and no price.
    WRITING = auto()


class Place(NamedTuple):
    """Where a value was given, for the words of an error."""

    term: str
    treaty_class: str
    treaty_name: str

    @property
    def in_class(self) -> str:
        """Such as ``share of ExcessOfLoss``."""
        return f"{self.term} of {self.treaty_class}"

    @property
    def in_treaty(self) -> str:
        """Such as ``corridor of '5m xs 3m'``."""
        return f"{self.term} of {self.treaty_name!r}"


#: Takes a value as the user gave it. Returns it in its standard form, or raises `InputError`.
type Check = Callable[[Any, Place], Any]


def _unchanged(value: Any) -> Any:
    return value


@dataclass(frozen=True)
class TreatyTerm:
    """All that the package knows of one term of a treaty, apart from its arithmetic."""

    holds: Holds
    stage: Stage
    check: Check
    #: Its entry under "Parameters" in ``help()``.
    help: str
    #: From the whole treaty to this term's part of its description. Empty text says nothing.
    words: Callable[[Any], str]
    #: Whether the description speaks of the term even when it has its default value.
    is_always_described: bool = False
    #: Whether an index clause multiplies it. Only a term that holds one amount can be indexed.
    is_indexed: bool = False
    #: Whether its `Holds.FIGURES` are amounts of money.
    has_amounts: bool = False
    #: The heading of its column on a sheet. By default it is the name, written as words.
    label: str = ""
    #: Whether the blank template has a column for it.
    is_in_blank_template: bool = False
    #: From its value to what a job file or a sheet holds, and from a job file's value back.
    to_file: Callable[[Any], Any] = _unchanged
    from_file: Callable[[Any], Any] = _unchanged
    #: These two are taken from the field. A term that must be given has the default ``MISSING``.
    name: str = ""
    default: Any = None

    @property
    def is_annual(self) -> bool:
        """Whether it acts on the year's total, so that claims cannot be priced one by one."""
        return self.stage is Stage.YEAR

    @property
    def is_money(self) -> bool:
        """Whether it changes with the unit of money."""
        return self.holds is Holds.AMOUNT or self.has_amounts


def declare(default: Any = dataclasses.MISSING, **parts: Any) -> Any:
    """The field for a `TreatyTerm` of these ``parts``. Without a default, it must be given."""
    return dataclasses.field(default=default, metadata={TreatyTerm: TreatyTerm(**parts)})


def declared_terms(treaty_class: type) -> Mapping[str, TreatyTerm]:
    """The terms of a class of treaty by name, in the order of its arguments."""
    return _declared_terms(treaty_class)


@cache
def _declared_terms(treaty_class: Any) -> Mapping[str, TreatyTerm]:
    terms = {}
    for field in dataclasses.fields(treaty_class):
        if field.name == "name":
            continue
        if TreatyTerm not in field.metadata:
            raise TypeError(f"{treaty_class.__name__}.{field.name} must be made by declare().")
        term = field.metadata[TreatyTerm]
        label = term.label or field.name.replace("_", " ").capitalize()
        terms[field.name] = dataclasses.replace(
            term, name=field.name, default=field.default, label=label
        )
    return terms


def an_amount(**bounds: Any) -> Check:
    """The check of one amount, such as 5e6 or "5m". The bounds are those of `number`."""

    def check(given: Any, place: Place) -> float:
        # Bare digits in quotes are refused, since "250.000" could be either of two amounts.
        if isinstance(given, str) and not given.strip().replace(".", "").isdecimal():
            given = read_amount(given) or given
        return number(place.in_class, given, **bounds)

    return check


def a_share(**bounds: Any) -> Check:
    """The check of one share, such as 0.1 or "10%". The bounds are those of `number`."""
    return lambda given, place: share(place.in_class, given, **bounds)
