"""The seam for forecasts: what a simulation, a price or a tail question can be made from.

A *source* is a `Fit`, a `Compound` of known parameters, or a `Composite` of other sources. Code
downstream never asks which. It calls `members_of`, and works on each `Member`.

To add a kind of forecast, derive it from `Composite` and write ``members``:

- To mix sources, list the members of each, with their weights multiplied by the source's own.
- To alter a source, return ``member.changed(change)`` for each of its members.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, NoReturn, Self

from largeloss.claims.basis import Basis
from largeloss.distributions import Compound
from largeloss.errors import InputError
from largeloss.findings import Level, of_level
from largeloss.inference import Fit
from largeloss.models import Covariate
from largeloss.options.tables import Scenario

#: Alters the claims of the coming years, given the forecast's options. It sees them at the
#: forecast's volume and in its money, before ``type`` picks some and ``max_claim`` caps them. It
#: may add notes, and a sentence to the basis.
type Change = Callable[[Compound, Scenario], Compound]


class Member(NamedTuple):
    """One model of a forecast, with the chance that it is the model of the coming years."""

    model: Fit | Compound
    weight: float = 1.0
    #: How messages name the member. It is empty if the forecast has no others.
    name: str = ""
    changes: tuple[Change, ...] = ()
    #: What a composite found in making the member, which every result must carry.
    findings: tuple[str, ...] = ()

    @property
    def fit(self) -> Fit | None:
        """The fit whose claims give the basis, the burning cost, the limits and the expenses.

        It is None for known parameters, which have no claims.
        """
        return self.model if isinstance(self.model, Fit) else None

    @property
    def basis(self) -> Basis:
        """The year, money and volume of the claims. Known parameters have no year of their own."""
        return Basis() if self.fit is None else self.fit.claims.forecast_basis

    @property
    def alarms(self) -> tuple[str, ...]:
        """What reading, fitting and making a composite warned of."""
        of_model = self.model.notes if self.fit is None else self.fit.alarms
        return (*of_model, *of_level(self.findings, Level.CAUTION))

    @property
    def covariates(self) -> set[str]:
        """The names of the covariates whose future values the model takes."""
        terms = () if self.fit is None else self.fit.model.structure.large.terms
        return {term.effect.name for term in terms if isinstance(term.effect, Covariate)}

    def changed(self, change: Change) -> Self:
        """This member, with ``change`` made to its claims after any earlier changes."""
        return self._replace(changes=(*self.changes, change))


class _NeedsFitError(InputError, AttributeError):
    """A composite was asked for something that only a fit has. ``hasattr`` still works on it."""


class Composite(ABC):
    """A forecast that is made of other forecasts."""

    @abstractmethod
    def members(self) -> Sequence[Member]:
        """The models of the forecast. Their weights are above 0, and add up to 1.

        Those that are fits must be fits of the same claims.
        """

    def needs_fit(self) -> InputError:
        """The error for work that needs a real fit, and was given this forecast."""
        return _NeedsFitError(
            f"This needs a single fit, and this {type(self).__name__} is a forecast made from "
            "others. Use one of the fits that it was made from. The forecast itself can be "
            "simulated, priced and asked about single claims."
        )

    # Hidden from type checkers, which would otherwise accept any attribute of a composite.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            """Refuse clearly in every function that needs a real fit, without a test in each."""
            is_of_fit = hasattr(Fit, name) or name in Fit.__annotations__
            if name.startswith("_") or not is_of_fit:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            raise self.needs_fit()


type Source = Fit | Compound | Composite


def members_of(source: object) -> Sequence[Member]:
    """The models of any source of a forecast. Anything else is refused."""
    if isinstance(source, Composite):
        return source.members()
    if isinstance(source, Fit | Compound):
        return (Member(source),)
    raise InputError(
        f"Expected a fit or a Compound, not {type(source).__name__}. "
        "Call fit(model, claims) first, or load(path) for a saved fit."
    )


def leading(members: Sequence[Member]) -> int:
    """The place of the member that speaks for the claims: the first fit, or else the first."""
    return next((place for place, member in enumerate(members) if member.fit is not None), 0)
