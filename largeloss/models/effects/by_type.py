"""The hierarchy of claim types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.distributions.priors import Parameter, Prior
from largeloss.errors import InputError, unknown
from largeloss.models.effects.contract import AnyEffect
from largeloss.models.frozen import FrozenDict
from largeloss.notation.words import fold

if TYPE_CHECKING:
    from largeloss.models.priors import Priors

#: The default prior of the spread between types is HalfNormal, with this scale.
_SPREAD = {"rate": 1.5, "sigma": 0.5, "xi": 0.15}


@dataclass(frozen=True, repr=False)
class ByType(AnyEffect):
    """Each claim type has its own parameters, drawn from a common normal distribution.

    Parameters
    ----------
    on
        The predictors that differ by type; by default all.
    pooling
        ``"partial"`` lets the types learn from each other. ``"none"`` fits each alone.
    groups
        ``{class: [types]}``. Those types are treated as one, which results call by the class's
        name. Other types stay as they are.

    See Also
    --------
    YearAR1 : Let the years differ too.
    compare : See whether telling the types apart predicts better.

    Examples
    --------
    >>> model = ll.PointProcess(10, [ll.ByType(groups={"other": ["contents", "profits"]})])
    """

    pooling: Literal["partial", "none"] = field(default="partial", kw_only=True)
    groups: Mapping[str, Sequence[str]] | None = field(default=None, kw_only=True)

    def parameters_of(self, name: str, predictor: str, level: Parameter) -> dict[str, Parameter]:
        """The parameters that a predictor needs in order to differ by type.

        These are its centre, under ``name`` and with the prior ``level``; and with pooling, the
        spread between the types.
        """
        if self.pooling == "none":
            return {name: level}
        spread = Parameter(Prior("HalfNormal", sigma=_SPREAD[predictor]), lowest=0)
        return {name: level, f"{name}_sd": spread}

    def declare(self, name: str, predictor: str, priors: "Priors") -> Any:
        """Each type's ``xi``, or the logarithm of its rate or ``sigma``, is normal.

        ``name`` is the predictor's, or ``small_rate``: the small claims have their own hierarchy.
        """
        import pymc as pm

        if self.pooling == "none":
            return priors.declare(name, dims="type")
        centre = priors.declare(name, called=f"{name}_centre")
        sd = priors.declare(f"{name}_sd")  # HalfNormal: 1.5 for a rate, 0.5 for sigma, 0.15 for xi
        if predictor == "xi":
            low, high = priors.bounds(name)  # those of the centre's prior; by default from -1 up
            return pm.TruncatedNormal(name, centre, sd, lower=low, upper=high, dims="type")
        return pm.LogNormal(name, pm.math.log(centre), sd, dims="type")

    def __post_init__(self) -> None:
        """Check ``pooling``, and that ``groups`` puts no type in two classes."""
        super().__post_init__()
        if self.pooling not in ("partial", "none"):
            raise unknown("pooling", self.pooling, ["partial", "none"])
        if self.groups is None:
            return
        if not isinstance(self.groups, Mapping) or not all(
            isinstance(members, list | tuple) and members for members in self.groups.values()
        ):
            raise InputError(
                'groups= takes lists of types by class: {"property": ["fire", "flood"]}.'
            )
        groups = {str(name): tuple(map(str, members)) for name, members in self.groups.items()}
        listed = [fold(member) for members in groups.values() for member in members]
        if twice := [member for member in listed if listed.count(member) > 1]:
            raise InputError(
                f"The type {twice[0]!r} is in groups= twice. Give each type one class."
            )
        self._set(groups=FrozenDict(groups))

    def acts_on(self, predictors: tuple[str, ...]) -> tuple[str, ...]:
        """The predictors that differ by type: those in ``on``, or else all of them."""
        return super().acts_on(predictors) if self.on else predictors

    def _class_of(self, claims: Claims) -> dict[str, str]:
        """For each type in the claims, the name of its group; or its own, if it has none."""
        classes = {name: name for name in claims.types}
        spelt = {fold(name): name for name in claims.types}
        for name, members in (self.groups or {}).items():
            for member in members:
                if fold(member) not in spelt:
                    raise unknown("claim type in groups=:", member, claims.types)
                classes[spelt[fold(member)]] = name
        return classes

    def review(self, claims: Claims) -> None:
        """Refuse claims that have fewer than two types after grouping."""
        type_count = len(set(self._class_of(claims).values()))
        if type_count < 2:
            raise InputError(
                f"ByType needs at least 2 claim types, and these claims have "
                f"{type_count or 'none'}. Name their column with {option('type')}, or leave the "
                "effect out."
            )

    def types(self, claims: Claims) -> tuple[tuple[str, ...], Array]:
        """The names along the type axis after grouping, and each claim's position on it."""
        classes = self._class_of(claims)
        names = tuple(sorted(set(classes.values()), key=str.casefold))
        places = np.array([names.index(classes[name]) for name in claims.types])
        return names, places[pd.Index(claims.types).get_indexer(claims.rows["type"])]
