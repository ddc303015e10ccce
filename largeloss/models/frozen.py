"""Assumptions that cannot be changed, and that are saved as JSON: models and their parts."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from largeloss._frozen_dict import FrozenDict
from largeloss.distributions.family import FAMILIES, Family, register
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
    """A dataclass whose fields are JSON's types, priors, families or other such classes."""

    def __init_subclass__(cls) -> None:
        register(_CLASSES, cls)

    def _set(self, **values: Any) -> None:
        """Put checked arguments in their standard form, during ``__post_init__``."""
        self.__dict__.update(values)

    def call(self) -> str:
        """The call that makes this, without its priors and default arguments."""
        shown = []
        for field in sorted(
            dataclasses.fields(self),
            key=lambda f: bool(f.kw_only) * {"effects": 1, "benchmarks": 2}.get(f.name, 0),
        ):
            value = getattr(self, field.name)
            if field.init and field.name != "priors" and value != field.default:
                shown.append(f"{field.name}={value.__name__ if _is_family(value) else repr(value)}")
        return f"{type(self).__name__}({', '.join(shown)})"

    def __repr__(self) -> str:
        return self.call()


def _is_family(value: Any) -> bool:
    return isinstance(value, type) and issubclass(value, Family)


def encode(value: Any) -> Any:
    """The value in JSON's types."""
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
    """The inverse of `encode`. A class is looked up among those defined, and never imported."""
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
    if name not in classes:
        raise InputError(
            f"The model needs the class {name!r}, which is not defined. In Python, import the file "
            "that defines it, and then open the model again."
        )
    return classes[name]
