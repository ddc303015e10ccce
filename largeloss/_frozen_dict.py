"""A dict for frozen objects to hold."""

from typing import Any


class FrozenDict(dict[Any, Any]):
    """A hashable dict that cannot be changed, and that pickles for worker processes."""

    def _refuse(self, *args: Any, **kwargs: Any) -> Any:
        raise TypeError(
            "Models and treaties are frozen. Declare a new one, or use dataclasses.replace."
        )

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)
