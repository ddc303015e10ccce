"""The base class of models, effects and benchmarks, which are frozen and can be saved as JSON."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from largeloss._frozen_dict import FrozenDict
from largeloss.distributions.family import FAMILIES, Family, register
from largeloss.distributions.frozen_fields import set_fields
from largeloss.distributions.priors import Prior
from largeloss.errors import InputError
from largeloss.treaties import ExcessOfLoss, IndexClause

#: Every subclass of `Frozen` that has been defined, by name.
_CLASSES: dict[str, Any] = {
    "Prior": Prior,
    "ExcessOfLoss": ExcessOfLoss,
    "IndexClause": IndexClause,
}


@dataclass(frozen=True, repr=False)
class Frozen:
    """A dataclass that cannot be changed, and that `encode` can turn into JSON.

    Its fields hold numbers, text, priors, families, layers or other `Frozen` objects, or tuples and
    mappings of these. Each subclass is recorded under its name, so that `decode` can find it.
    """

    def __init_subclass__(cls) -> None:
        register(_CLASSES, cls)

    def _set(self, **values: Any) -> None:
        """Put checked arguments in their standard form, during ``__post_init__``."""
        set_fields(self, **values)

    def call(self) -> str:
        """The Python call that makes this object, as text, without priors or default arguments."""
        shown = []
        for field in sorted(dataclasses.fields(self), key=_place_in_call):
            value = getattr(self, field.name)
            if field.init and field.name != "priors" and value != field.default:
                shown.append(f"{field.name}={value.__name__ if _is_family(value) else repr(value)}")
        return f"{type(self).__name__}({', '.join(shown)})"

    def __repr__(self) -> str:
        return self.call()


def _place_in_call(field: dataclasses.Field[Any]) -> int:
    """A sort key that puts ``effects=`` and ``benchmarks=`` last, if they are keyword-only."""
    if not field.kw_only:
        return 0
    return {"effects": 1, "benchmarks": 2}.get(field.name, 0)


def _is_family(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Family)


def encode(value: Any) -> Any:
    """Turn a model, or any value in it, into the dicts, lists and numbers of JSON."""
    if isinstance(value, float) and math.isinf(value):
        return {"number": str(value)}
    if isinstance(value, Frozen | ExcessOfLoss | IndexClause):
        names = [field.name for field in dataclasses.fields(value) if field.init]
        arguments = {name: encode(getattr(value, name)) for name in names}
        return {"class": type(value).__name__, "arguments": arguments}
    if isinstance(value, Prior):
        return {"class": "Prior", "arguments": value.to_dict()}
    if _is_family(value):
        return {"family": value.__name__}
    if isinstance(value, Mapping):
        # Pairs keep a year a number, and keep a user's key apart from ours.
        return {"pairs": [[key, encode(item)] for key, item in value.items()]}
    return [encode(item) for item in value] if isinstance(value, tuple | list) else value


def decode(value: Any) -> Any:
    """Rebuild the object that `encode` turned into JSON's types.

    A class is looked up by name among the classes already defined. Nothing is imported, so a saved
    file cannot bring in code.
    """
    if isinstance(value, list):
        return tuple(decode(item) for item in value)
    if not isinstance(value, dict):
        return value
    if "pairs" in value:
        return FrozenDict({key: decode(item) for key, item in value["pairs"]})
    if "number" in value:
        return float(value["number"])
    if "family" in value:
        return _defined(FAMILIES, value["family"])
    arguments = {name: decode(item) for name, item in value["arguments"].items()}
    return _defined(_CLASSES, value["class"])(**arguments)


def _defined(classes: Mapping[str, Any], name: str) -> Any:
    """The class called ``name``, or an error that tells the user to define it."""
    if name not in classes:
        raise InputError(
            f"The model needs the class {name!r}, which is not defined. In Python, import the file "
            "that defines it, and then open the model again."
        )
    return classes[name]
