"""A family of sizes, truncated at a floor: the lognormal, the Weibull, or the user's own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from inspect import isabstract
from typing import Any, cast

from largeloss._arguments import Array, number
from largeloss.claims import Claims
from largeloss.distributions import Family, LognormalSeverity, Stream, WeibullSeverity
from largeloss.distributions.priors import CutPrior, Parameter
from largeloss.errors import InputError, comma_list
from largeloss.models.answers import HeaviestTail
from largeloss.models.data import Data, Draws
from largeloss.models.effects import AnyEffect
from largeloss.models.effects.contract import Forecast
from largeloss.models.model import Defaults, Model
from largeloss.models.problem import Problem


@dataclass(frozen=True, eq=False, kw_only=True)
class Amounts(Data):
    """The data of a model with one family of sizes: the claims from a floor up."""

    family: type[Family]
    #: None if the family is not truncated.
    floor: float | None
    #: The family's parameters that the user has fixed, by name.
    given: dict[str, float] = field(default_factory=dict)
    #: The likelihood is 0 unless ``top`` is above this. None if the model estimates no such end.
    least_top: float | None = None


@dataclass(frozen=True, repr=False)
class OneFamily(Model):
    """What `SingleLaw`, `Lognormal` and their like share: one family, seen from a floor up."""

    effects: Sequence[AnyEffect] = field(default=(), kw_only=True)
    # Each subclass makes these fields, or fixes them.
    family = cast("type[Family]", None)
    floor = cast("float | None", None)

    declaration = "single_law.declaration"

    def __post_init__(self) -> None:
        if self.floor is not None:
            self._set(floor=number("floor", self.floor, least=0))
        super().__post_init__()

    def start(self, claims: Claims) -> float:
        """The model's floor; or else the size from which every year lists its claims."""
        return claims.complete_from if self.floor is None else self.floor

    def given_values(self) -> dict[str, float]:
        """The family's parameters that the user has fixed, by name. They are not sampled."""
        return {}

    def parameters(self) -> dict[str, Parameter]:
        """The family's unknown parameters and those of the rates. No name may be in both."""
        of_counts = super().parameters()
        if taken := of_counts.keys() & self.family.parameters.keys():
            raise InputError(
                f"The name {min(taken)!r} of {self.family.__name__} is taken. Rename it."
            )
        given = self.given_values()
        unknown = {name: each for name, each in self.family.parameters.items() if name not in given}
        return unknown | of_counts

    def _defaults(self, claims: Claims) -> Defaults:
        """Add the family's default priors, scaled to the fitted claims."""
        amounts = claims.amounts[self._large(claims)]
        return super()._defaults(claims) | self.family.default_priors(amounts)

    def problem(self, claims: Claims) -> Problem:
        """Bind the model to ``claims``. A floor of 0 means that the law is not truncated."""
        floor = float(self.start(claims)) or None
        split = self.split(claims)
        return self._problem(split, Amounts, family=self.family, floor=floor)

    def streams(self, large: Sequence[Array], draws: Draws, claims: Claims) -> list[Stream]:
        """One stream of the family's claims, given that they are over the floor."""
        (rate,) = large
        given = self.given_values()
        # Each draw is read by name, which is how ``next_year=`` learns what it may replace.
        values: dict[str, Any] = {
            name: given[name] if name in given else draws[name] for name in self.family.parameters
        }
        return [Stream(rate, self.family(threshold=self.start(claims), **values))]

    def heaviest(
        self, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None = None
    ) -> HeaviestTail:
        """The heaviest tail that the family can have under these priors."""
        return HeaviestTail(self.family.heaviest_xi(priors), self.family.why_infinite)


@dataclass(frozen=True, repr=False)
class SingleLaw(OneFamily):
    """Claims from a `Family` of your own, seen only from the floor up.

    Parameters
    ----------
    family
        The class, not an instance of it.
    floor
        Where the distribution is truncated: by default the claims' floor, or the smallest claim.
        0 is no truncation.
    priors
        A `Prior` for any name that printing the model shows.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    effects
        They act on the rate.

    See Also
    --------
    Family : How to write a family.
    Lognormal, Weibull : The same model, with a family of ours.
    """

    family: type[Family] = field()
    floor: float | None = None

    def __post_init__(self) -> None:
        """Check that ``family`` is a subclass of `Family` with nothing missing."""
        family = self.family
        if not (isinstance(family, type) and issubclass(family, Family)):
            raise InputError(f"SingleLaw takes a subclass of Family, not {family!r}.")
        lacking = sorted(family.__abstractmethods__) if isabstract(family) else []
        if lacking or not getattr(family, "parameters", None):
            raise InputError(
                f"{family.__name__} lacks {comma_list(lacking or ['parameters'])}. Add it."
            )
        super().__post_init__()


@dataclass(frozen=True, repr=False)
class Lognormal(OneFamily):
    """Claims whose logarithm is Normal(``meanlog``, ``sdlog``), seen only from the floor up.

    Parameters
    ----------
    floor
        Where the distribution is truncated: by default the claims' floor, or the smallest claim.
        0 is no truncation.
    priors
        A `Prior` for any name that printing the model shows.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    effects
        They act on the rate.

    See Also
    --------
    LognormalSeverity : The same law with known parameters.
    compare : See whether another model predicts better.

    Examples
    --------
    >>> model = ll.Lognormal(floor=2)
    """

    floor: float | None = None

    family = LognormalSeverity


@dataclass(frozen=True, repr=False)
class Weibull(OneFamily):
    """Claims with survival ``exp(-(x / scale) ** shape)``.

    For its lower tail, see `claim_quantile` and `mean_claim_below`.

    Parameters
    ----------
    floor
        Where the distribution is truncated: by default the claims' floor, or nowhere.
    priors
        A `Prior` for any name that printing the model shows.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    effects
        They act on the rate.

    See Also
    --------
    WeibullSeverity : The same law with known parameters.
    compare : See whether another model predicts better.

    Examples
    --------
    >>> model = ll.Weibull(floor=2)
    """

    floor: float | None = None

    family = WeibullSeverity

    def start(self, claims: Claims) -> float:
        """The model's floor; or else the claims' highest floor, which is 0 if they have none."""
        return float(claims.floors.max()) if self.floor is None else self.floor
