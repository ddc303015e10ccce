"""The base of all treaties, which checks their declared terms and says which of them are set."""

import dataclasses
from collections.abc import Collection, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

from largeloss.errors import InputError, unknown
from largeloss.treaties.declaring import Place, Stage, TreatyTerm, declared_terms


@dataclass(frozen=True, repr=False)
class Treaty:
    """What all treaties share. ``name`` labels the treaty in results."""

    _: KW_ONLY
    name: str = ""

    def __new__(cls, *terms: Any, **named: Any) -> Self:
        valid = [field.name for field in dataclasses.fields(cls)]
        if unexpected := named.keys() - set(valid):
            raise unknown(f"term of {cls.__name__}:", min(unexpected), valid)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        terms = declared_terms(type(self)).values()
        # The default name is made of the required terms, and errors in the others quote the name.
        self._check([term for term in terms if term.default is dataclasses.MISSING])
        if not isinstance(self.name, str):
            raise InputError(f"The name of a treaty must be text, not {self.name!r}.")
        self._store("name", self.name.strip() or self._default_name())
        self._check([term for term in terms if term.default is not dataclasses.MISSING])

    def _default_name(self) -> str:
        return ""

    def _check(self, terms: Sequence[TreatyTerm]) -> None:
        """Check the values of some terms, and put each in its standard form."""
        for term in terms:
            given = getattr(self, term.name)
            if given is not term.default:
                place = Place(term.name, type(self).__name__, self.name)
                self._store(term.name, term.check(given, place))

    def _store(self, name: str, value: Any) -> None:
        """Set a field, while this frozen treaty is being made."""
        object.__setattr__(self, name, value)

    def terms_set(self, *stages: Stage) -> dict[str, Any]:
        """The value of each term that is not at its default: of some stages, or else of all."""
        return {
            name: getattr(self, name)
            for name, term in declared_terms(type(self)).items()
            if term.stage in (stages or Stage) and getattr(self, name) != term.default
        }

    def terms_beyond(self, known: Collection[str], *stages: Stage) -> list[str]:
        """The names in `terms_set` that are not ``known``.

        A calculation that has its own formulas for the terms asks this first. If there are any, it
        must give way to simulation, or refuse.
        """
        return [name for name in self.terms_set(*stages) if name not in known]

    def __repr__(self) -> str:
        fields = sorted(dataclasses.fields(self), key=lambda field: field.kw_only is True)
        given = (
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields
            if getattr(self, field.name) != field.default
        )
        return f"{type(self).__name__}({', '.join(given)})"
