"""What every model is: a frozen declaration that answers two questions about its draws."""

import copy
import dataclasses
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.claims.review import incomplete_years
from largeloss.distributions import Compound
from largeloss.errors import InputError, unknown, warn
from largeloss.models.past import Past
from largeloss.models.priors import Prior, Slot
from largeloss.models.target import Parameter, Target

if TYPE_CHECKING:
    import pymc as pm

#: Posterior draws by name, with the chains laid end to end along the first axis.
type Draws = Mapping[str, Array]
#: The same, each with the names of its further axes.
type Variables = dict[str, tuple[tuple[str, ...], Array]]

_DECLARATIONS: dict[str, type["Declaration"]] = {}


@dataclass(frozen=True, repr=False)
class Declaration:
    """Frozen assumptions that round-trip through JSON: a model or an effect."""

    def __init_subclass__(cls) -> None:
        _DECLARATIONS[cls.__name__] = cls

    def _set(self, **values: Any) -> None:
        """Put checked arguments in their standard form, during ``__post_init__``."""
        self.__dict__.update(values)

    def _arguments(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self) if f.init}

    def call(self) -> str:
        """The call that makes this declaration, without its priors and default arguments."""
        defaults = {f.name: f.default for f in dataclasses.fields(self)}
        shown = (
            f"{name}={value!r}"
            for name, value in self._arguments().items()
            if name != "priors" and value != defaults[name]
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def __repr__(self) -> str:
        return self.call()


class FrozenDict(dict[Any, Any]):
    """A hashable dict that cannot be changed, and that pickles for worker processes."""

    def _refuse(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError("A model is frozen. Declare a new one, or use dataclasses.replace.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def _encode(value: Any) -> Any:
    if isinstance(value, Declaration):
        arguments = {name: _encode(item) for name, item in value._arguments().items()}
        return {"class": type(value).__name__, "arguments": arguments}
    if isinstance(value, Prior):
        return {"class": "Prior", "arguments": value.to_dict()}
    if isinstance(value, Mapping):
        # Pairs keep a year a number, and keep a user's key apart from ours.
        return {"pairs": [[key, _encode(item)] for key, item in value.items()]}
    return [_encode(item) for item in value] if isinstance(value, tuple) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(_decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    if "pairs" in value:
        return FrozenDict({key: _decode(item) for key, item in value["pairs"]})
    classes: dict[str, Any] = {**_DECLARATIONS, "Prior": Prior}
    if value["class"] not in classes:
        raise unknown("model or effect", value["class"], classes)
    return classes[value["class"]](**{k: _decode(v) for k, v in value["arguments"].items()})


@dataclass(frozen=True, repr=False)
class Model(Declaration, ABC):
    """A model holds assumptions, never data or draws.

    Attributes
    ----------
    priors
        The priors that replace the defaults, by parameter name.
    resolved_priors
        Every prior as numbers, on the model that `resolve` returns or that a fit holds. It is a
        record: fitting other claims works the defaults out anew.
    """

    priors: Any = field(default=None, kw_only=True)
    resolved_priors: Mapping[str, Prior] | None = field(default=None, init=False, compare=False)

    #: Variables that mean nothing where the observed period is unknown, and what they become.
    _UNDATED: ClassVar[Mapping[str, str | None]] = MappingProxyType(
        {"rate": "count", "small_rate": "small_count", "mu": None, "psi": None}
    )

    def __post_init__(self) -> None:
        given = {} if self.priors is None else self.priors
        if not isinstance(given, Mapping):
            raise InputError(f"priors= takes a dict of Prior by parameter name, not {given!r}.")
        slots = self._slots()
        for name, prior in given.items():
            if name not in slots:
                raise unknown(f"prior for {type(self).__name__}:", name, slots)
            if not isinstance(prior, Prior):
                raise InputError(
                    f'The prior for {name} must be a Prior, such as Prior("Normal", mu=0.4, '
                    f"sigma=0.2), not {prior!r}."
                )
            paired = getattr(slots[name].default, "distribution", None) == "GammaNormal"
            if paired != (prior.distribution == "GammaNormal"):
                need = "must be" if paired else "cannot be"
                raise InputError(
                    f"The prior for {name} {need} a GammaNormal, which serves the hierarchies of "
                    'form="paper" alone. Print the model to see its priors.'
                )
            low, high = slots[name].overlap(prior)
            if low >= high:
                raise InputError(
                    f"{name} lies between {slots[name].lowest:g} and {slots[name].highest:g}, "
                    f"where {prior} has no mass. Choose another prior."
                )
        self._set(priors=FrozenDict(given))

    # What a model provides.

    @abstractmethod
    def _slots(self) -> dict[str, Slot]:
        """Every prior that can be overridden."""

    @abstractmethod
    def _review(self, claims: Claims) -> list[str]:
        """Refuse claims that cannot be fitted; return warnings about those that can."""

    @abstractmethod
    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        """The default priors that depend on the claims; None for a slot that they leave unused."""

    @abstractmethod
    def target(self, claims: Claims) -> Target:
        """The input of the PyMC model."""

    def _derive(self, sampled: Variables, target: Target, rng: np.random.Generator) -> Variables:
        """The posterior's variables, from those that the sampler kept."""
        return sampled

    def _doubts(self, draws: Draws, target: Target) -> list[str]:
        """Warnings that only the posterior can give."""
        return []

    @abstractmethod
    def past(self, draws: Draws, claims: Claims) -> Past:
        """The intensity of claims in the observed period."""

    @abstractmethod
    def _future(
        self,
        draws: Draws,
        claims: Claims,
        horizon: int,
        rng: np.random.Generator,
        covariates: Mapping[str, Any],
    ) -> Compound:
        """The claims of the coming years, at the last year's exposure."""

    # What follows from it.

    @property
    def covariates(self) -> tuple[str, ...]:
        return ()

    def _priors(self, claims: Claims) -> dict[str, Prior]:
        defaults = {name: slot.default for name, slot in self._slots().items()}
        used = {**defaults, **self._defaults(claims)}
        for name in self.priors:
            if used[name] is None:
                raise InputError(
                    f"These claims leave the model with no {name}, so its prior would be ignored. "
                    "Leave it out of priors=."
                )
        return {n: p for n, p in {**used, **self.priors}.items() if isinstance(p, Prior)}

    def _parameters(self, claims: Claims) -> dict[str, Parameter]:
        slots = self._slots()
        return {
            name: Parameter(prior, *slots[name].overlap(prior))
            for name, prior in self._priors(claims).items()
        }

    def checked(self, claims: Claims) -> list[str]:
        if not isinstance(claims, Claims):
            raise InputError(
                f"Expected Claims, not {type(claims).__name__}. Make them with read_claims(...) "
                "or Claims.from_frame(...)."
            )
        if np.ptp(claims.amounts) == 0:
            raise InputError(
                f"Every claim has the amount {claims.amounts[0]:g}, so there is no distribution "
                "to fit. Check that amount= names the right column."
            )
        assumed = claims.period is not None and not claims.period.stated
        return [*self._review(claims), *(incomplete_years(claims) if assumed else ())]

    def resolve(self, claims: Claims) -> Self:
        """This model with its default priors worked out for ``claims``; print it to see them."""
        self.checked(claims)
        resolved = copy.copy(self)
        resolved._set(resolved_priors=FrozenDict(self._priors(claims)))
        return resolved

    def build(self, claims: Claims) -> "pm.Model":
        """The plain PyMC model of ``claims``, for those who want to go further."""
        for message in self.checked(claims):
            warn(message)
        return self.target(claims).build()

    def to_json(self) -> str:
        """The declaration as JSON, with its resolved priors if it has them."""
        record = {**_encode(self), "resolved_priors": _encode(self.resolved_priors)}
        return json.dumps(record, allow_nan=False)

    @staticmethod
    def from_json(text: str) -> "Model":
        """The model that `to_json` wrote."""
        try:
            record = json.loads(text)
            model = _decode(record)
            model._set(resolved_priors=_decode(record.get("resolved_priors")))
        except (json.JSONDecodeError, KeyError, TypeError, AttributeError) as error:
            raise InputError(f"This is not JSON that Model.to_json wrote ({error}).") from error
        return model

    def __repr__(self) -> str:
        slots = self._slots()
        priors = self.resolved_priors or {
            name: self.priors.get(name, slot.default) for name, slot in slots.items()
        }
        lines = [self.call()]
        for name, prior in priors.items():
            cut = ""
            if isinstance(prior, Prior) and slots[name].overlap(prior) != prior.support:
                cut = ", cut to ({:g}, {:g})".format(*slots[name].overlap(prior))
            lines.append(f"  {name} ~ {prior}{cut}")
        return "\n".join(lines)
