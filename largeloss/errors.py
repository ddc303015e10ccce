"""The errors and warnings that largeloss raises."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 30


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy.

    See Also
    --------
    LargeLossWarning : The warning about a fragile result.
    """


class LargeLossWarning(UserWarning):
    """A result was made, but there is a reason to be careful with it.

    See Also
    --------
    ConvergenceWarning : The warning that a fit has not converged.
    InputError : The error that bad input raises.
    """


class ConvergenceWarning(LargeLossWarning):
    """The sampler's draws may not represent the posterior.

    See Also
    --------
    fit : Fit a model to claims.
    Fit : A fit, with its convergence and its warnings.
    """


def comma_list(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    """Join items with commas for a message. Text is quoted, and a long list is cut short."""
    shown = [repr(str(item)) if isinstance(item, str) else str(item) for item in items]
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones, which it lists."""
    names = list(valid)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Choose from: {comma_list(names)}.")
