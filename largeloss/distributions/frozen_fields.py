"""Setting the fields of a frozen object while it is being made."""

import copy


def set_fields(instance: object, /, **values: object) -> None:
    """Set fields of a frozen object, such as its arguments once they have been checked.

    A frozen dataclass refuses ``self.name = value`` even in its own constructor. Call this only
    on an object that nobody else holds yet.
    """
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def copy_with[T](original: T, /, **values: object) -> T:
    """A copy of a frozen object, with new values in some fields.

    Unlike ``dataclasses.replace``, this does not run the constructor and its checks again. So it
    also suits a class whose constructor's arguments are not its fields.
    """
    changed = copy.copy(original)
    set_fields(changed, **values)
    return changed
