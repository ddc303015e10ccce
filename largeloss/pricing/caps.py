"""Unlimited cover under several caps on a claim: which treaties, which caps, and how to choose.

No claims can show where a tail ends. So the price of unlimited cover is infinite without a cap, and
with one it follows that cap. Either way the user must see how far.
"""

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions import Compound
from largeloss.losses.outlook import Outlook
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import QuotaShare

#: The caps that are tried, as multiples of the largest claim.
MULTIPLES = (3, 10, 30, 100)


def usual_caps(largest_claim: float) -> list[float]:
    """`MULTIPLES` of the largest claim, each rounded to two digits."""
    return [float(f"{multiple * largest_claim:.2g}") for multiple in MULTIPLES]


def given_cap(outlook: Outlook) -> float | None:
    """The user's cap on a claim. None if there is none, or if no policy limit is over it."""
    caps = [each.max_claim for each in outlook.futures if each.max_claim < each.limits.amounts[-1]]
    return max(caps, default=None)


def unlimited_treaties(outlook: Outlook, programme: Programme) -> list[str]:
    """The names of the treaties whose recovery grows without bound with the size of a claim."""
    slopes = [programme.slopes(future.types)[:-1].max(axis=1) for future in outlook.futures]
    is_unlimited = np.max(slopes, axis=0) > 0
    return [
        name for name, unlimited in zip(programme.names, is_unlimited, strict=True) if unlimited
    ]


def resting_on_given_cap(outlook: Outlook, programme: Programme) -> list[str]:
    """The names of the unlimited layers that only the user's cap bounds.

    A quota share is left out. It takes its part of every claim, and the cap is little of its price.
    """
    if given_cap(outlook) is None:
        return []
    shares = {treaty.name for treaty in programme.treaties if isinstance(treaty, QuotaShare)}
    return [name for name in unlimited_treaties(outlook, programme) if name not in shares]


def under_cap(outlook: Outlook, cap: float) -> Outlook:
    """The same claims with ``cap`` in place of their own cap. Any policy limits still apply."""

    def capped(future: Compound) -> Compound:
        return future.having(max_claim=float(future.limits.amounts[-1])).capped(cap)

    return outlook.mapped(capped)


def needed_for(names: list[str], programme: Programme) -> Programme:
    """The programme with the named treaties, and with the stages whose net those read."""
    kept: set[str] = set(names)
    earlier: set[str] = set()
    for stage in programme.stages():
        of_stage = {treaty.name for treaty in stage}
        if of_stage & set(names):
            kept |= earlier
        earlier |= of_stage
    written = [treaty for treaty in programme.written if treaty.name in kept]
    return as_programme(Programme(written))


def caps_across(by_cap: pd.DataFrame, column: str) -> pd.DataFrame:
    """One column of `Quote.by_cap`, to be printed: a row for each treaty, a column for each cap."""
    wide = by_cap.pivot(columns="max_claim", values=column).loc[by_cap.index.unique()]
    return wide.rename(columns=figure).rename_axis(index=None, columns="cap")


def how_to_choose(has_cap: bool) -> str:
    """Advice on choosing a cap, for a quote that has one or lacks one."""
    start = "Check the cap against" if has_cap else f"Set {option('max_claim')} to"
    return (
        f"The claims cannot choose the cap. {start} the most that one claim could cost: the "
        "largest sum insured or policy limit, or for unlimited liability the worst accident that "
        "you can foresee. If you cannot name it, and the price still climbs with the cap, quote a "
        "layer with a limit. The other way to a finite price is a tempered tail (the model "
        "TemperedPareto), if you believe that the tail fades out."
    )
