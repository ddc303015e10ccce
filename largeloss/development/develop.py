"""``develop``: from claims as reported to many completions of them."""

from dataclasses import fields
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import number, seed_or_fresh, shares, whole
from largeloss._display import count, figure
from largeloss._parallel import Workers, in_order
from largeloss._spelling import option
from largeloss.claims.claims_table import Claims
from largeloss.claims.gaps import is_recorded
from largeloss.claims.period import LAST_YEAR
from largeloss.development.cautions import history_cautions
from largeloss.development.central import STANDARD_COMPLETIONS, STANDARD_SEED, Central
from largeloss.development.completions import HALF_LIFE, Batch, FromHistory, FromPattern
from largeloss.development.developed import Developed, DevelopedFrom
from largeloss.development.movement import Steps
from largeloss.development.positions import Positions, floors_of
from largeloss.development.sizes import SizeLaw
from largeloss.errors import InputError
from largeloss.findings import Finding, Remedy, caution, note

#: A history needs so many yearly valuations, claims and yearly steps.
_LEAST_DATES = 3
_LEAST_CLAIMS = 20
_LEAST_STEPS = 30
#: Completions that are made together, from one random stream.
_BATCH = 25
_HALF_A_YEAR = np.timedelta64(183, "D")
#: The oldest years count as settled if less than this share of their amount is open.
_SETTLED = 0.01


class _Plan(NamedTuple):
    """How a listing is to be completed, and what the user must know of that."""

    complete: FromHistory | FromPattern
    basis: DevelopedFrom
    years_ahead: int
    remarks: list[Finding]


def develop(
    claims: Claims,
    seed: int | None = None,
    *,
    until: int | None = None,
    pattern: ArrayLike | None = None,
    tail: float = 1.0,
    completions: int = 100,
    executor: Workers = None,
) -> Developed:
    """Allow for claims that are not yet reported or not yet large, and for open claims' movement.

    The listing is completed many times over. Each completion has its own draw of the development
    pattern, of the late claims and of each open claim. A fit pools them, so all that uncertainty
    reaches the price. Valuations give late claims and movement; report dates alone give late
    claims.

    Parameters
    ----------
    claims
        Dated claims. Give the ``floor=`` from which a claim is listed when you read them.
    seed
        One seed gives one result. The default threshold and the priors do not depend on it.
    until
        Develop to the end of this calendar year, and not to the oldest age that the listing shows.
    pattern
        The share of large claims known at the end of their first year, their second, and so on up
        to 1, as in ``[0.4, 0.8, 1]`` or ``["40%", "80%", "100%"]``. It takes the place of any
        history, and adds late claims only.
    tail
        A factor on the claims that are still open at the oldest age.
    completions
        How many are made. A fit samples 20 of them, spread from the lightest to the heaviest.
    executor
        A ``concurrent.futures.Executor`` or a ``dask.distributed.Client`` to work on.

    Returns
    -------
    Developed
        Claims for any model, with ``completions``, ``table()``, ``triangle()``, ``open_claims()``.

    See Also
    --------
    development_check : Test the development on the listing's own past.
    fit : Fit a model to the completions.

    Examples
    --------
    >>> developed = ll.develop(ll.datasets.renewal(), seed=1)
    >>> counts = developed.table()
    >>> bool(counts["ultimate"].sum() > counts["reported"].sum())
    True
    """
    if not isinstance(claims, Claims):
        raise InputError(f"develop takes Claims, not {type(claims).__name__}. Use read_claims.")
    if isinstance(claims, Developed):
        claims = claims.as_reported
    if claims.resolution is None:
        raise InputError(
            f"Development goes by the year of loss. Name that column with {option('date')}."
        )
    end = np.datetime64(f"{LAST_YEAR if until is None else whole('until', until):04}-12-31")
    tail = number("tail", tail, above=0)
    if pattern is None:
        plan = _from_history(claims, end, tail, to_oldest_age=until is None)
    else:
        plan = _from_pattern(claims, pattern, end)
    if tail != 1 and (plan.basis != "valuations" or until is not None):
        raise InputError(
            f"{option('tail')} applies to valuations developed to the oldest age. Leave it out."
        )
    size = whole("completions", completions, least=2)
    seed = seed_or_fresh(seed)
    table = _completions(plan, size, seed, executor)
    standard = Central(table)
    if (size, seed) != (STANDARD_COMPLETIONS, STANDARD_SEED):
        standard = Central(partial(_completions, plan, STANDARD_COMPLETIONS, STANDARD_SEED, None))
    return Developed(
        **{each.name: getattr(claims, each.name) for each in fields(Claims)},
        completions=table,
        basis=plan.basis,
        years_ahead=plan.years_ahead,
        remarks=tuple(plan.remarks),
        standard=standard,
    )


def _completions(plan: _Plan, size: int, seed: int, executor: Workers) -> pd.DataFrame:
    """Make ``size`` completions in batches, and return them as one table, in their order."""
    starts = range(0, size, _BATCH)
    streams = np.random.default_rng(seed).spawn(len(starts))
    batches = [
        Batch(min(_BATCH, size - start), rng) for start, rng in zip(starts, streams, strict=True)
    ]
    parts = [
        part.assign(completion=part["completion"] + start)
        for start, part in zip(starts, in_order(plan.complete, batches, 1, executor), strict=True)
    ]
    return pd.concat(parts).sort_values("completion", kind="stable", ignore_index=True)


def _give_pattern() -> str:
    """The sentence that ends an error about a history that cannot be developed."""
    return (
        f"Give {option('pattern')}, the share of large claims known at the end of each year of age."
    )


def _check_end(known: np.datetime64, end: np.datetime64) -> None:
    """Refuse to develop to an ``end`` before the day up to which the claims are ``known``."""
    if end < known:
        raise InputError(f"until= lies before {known}, up to which the claims are known. Raise it.")


def _from_pattern(claims: Claims, pattern: ArrayLike, end: np.datetime64) -> _Plan:
    """Plan to add the late claims that the user's ``pattern`` expects by the day ``end``."""
    known_shares = np.atleast_1d(shares("pattern", pattern, above=0))
    is_rising_list = known_shares.ndim == 1 and (np.diff(known_shares) >= 0).all()
    if not is_rising_list or known_shares[-1] != 1:
        raise InputError(
            f"{option('pattern')} takes shares that rise to 1, such as [0.35, 0.6, 0.85, 1], not "
            f"{known_shares.tolist()}."
        )
    assert claims.period is not None
    known = np.datetime64(claims.as_at or claims.period.end)
    _check_end(known, end)
    text = (
        f"Late claims follow your pattern, as at {known}. Uncertainty about the pattern and the "
        "movement of open claims are not allowed for."
    )
    remarks = [note(text, "pattern", code="developed-by-pattern")]
    if claims.can_develop:
        text = "The listing's own history is not used."
        remarks.append(note(text, "pattern", code="history-not-used"))
    complete = FromPattern(claims, known_shares, np.array([known, end]), SizeLaw.of(claims))
    return _Plan(complete, "pattern", 0, remarks)


def _from_history(claims: Claims, end: np.datetime64, tail: float, to_oldest_age: bool) -> _Plan:
    """Plan to develop claims up to the day ``end``, as their own history shows."""
    positions, steps = _usable_history(claims)
    _check_end(positions.known, end)
    later = positions.later_dates(positions.oldest + 2)
    if end < later[-1]:
        # The step that ends nearest to the year's end is the last.
        later = later[later <= end + _HALF_A_YEAR]
    complete = FromHistory(positions, steps, later, tail, SizeLaw.of(claims))
    cautions = history_cautions(positions, steps)
    if steps is None:
        text = (
            "Late reporting is allowed for. The movement of open claims is not: that needs their "
            "valuations over several years."
        )
        remark = note(text, "history", code="movement-not-developed")
        return _Plan(complete, "report dates", len(later), [remark, *cautions])
    remarks = [
        *cautions,
        *_floor_note(claims),
        *_status_note(positions),
        *_tail_note(positions, tail, to_oldest_age),
    ]
    return _Plan(complete, "valuations", len(later), remarks)


def _usable_history(claims: Claims) -> tuple[Positions, Steps | None]:
    """The claims' positions and steps: by valuation, or if those are too few, by report date.

    Report dates show no movement, so they give no steps. A history that is too short is refused.
    """
    history = claims.history
    if history is None or not claims.can_develop:
        raise InputError(
            "These claims have no earlier valuations and no report dates. Read them with "
            f"{option('claim')} and {option('valued')}, or {option('reported')}. Otherwise: "
            f"{_give_pattern()}"
        )
    positions = Positions.of(claims, by_report=not history.has_movement)
    steps = Steps(positions, HALF_LIFE) if history.has_movement else None
    shortfall = _shortfall(positions, steps)
    if shortfall and steps and history.has_report_dates:
        positions = Positions.of(claims, by_report=True)
        steps = None
        shortfall = _shortfall(positions, None)
    if shortfall:
        raise InputError(
            f"The history is too short to develop from: {shortfall}. {_give_pattern()}"
        )
    return positions, steps


def _shortfall(positions: Positions, steps: Steps | None) -> str:
    """The words for what a history lacks to be developed from; empty if it lacks nothing."""
    looks = positions.looks
    dates = min(len(looks.days), positions.oldest + 1)
    claims = int(np.isfinite(positions.amounts[:, -2]).sum())
    if dates < _LEAST_DATES:
        return f"it covers {count(dates, 'year')}, and {_LEAST_DATES} are needed"
    if claims < _LEAST_CLAIMS:
        return f"it has {count(claims, 'claim')}, and {_LEAST_CLAIMS} are needed"
    if steps is not None and len(steps.claim) < _LEAST_STEPS:
        return f"it has {len(steps.claim)} yearly steps of claims, and {_LEAST_STEPS} are needed"
    has_entry_day = looks.entry < len(looks.days)
    entry_days = looks.days[looks.entry[has_entry_day]]
    if not (positions.ages(positions.year[has_entry_day], entry_days) <= 1).any():
        return "it shows no claim in its first two years"
    return ""


def _floor_note(claims: Claims) -> list[Finding]:
    """A note of the floor that is assumed, if the user gave none."""
    if claims.floor is not None:
        return []
    remedy = Remedy({"floor": None})
    text = (
        f"No {remedy} is given, so a claim is taken to be listed once it reaches about "
        f"{figure(floors_of(claims)[-1])}, the least that any did."
    )
    return [note(text, "floor", code="development-floor-assumed", remedy=remedy)]


def _status_note(positions: Positions) -> list[Finding]:
    """A note that closed claims may move too, if the listing does not show which were open."""
    if positions.looks.is_open.any():
        return []
    text = (
        "The listing does not say which claims were open, so any may move as claims of its "
        "age and size did. If it has a reserve or a status at each valuation, give "
        f"{option('outstanding')}."
    )
    # A column that was read may show only today's status, and naming it again would not help.
    remedy = Remedy({"outstanding": None}).without(positions.claims.origin.columns)
    return [note(text, "outstanding", code="status-unknown", remedy=remedy)]


def _tail_note(positions: Positions, tail: float, to_oldest_age: bool) -> list[Finding]:
    """A note of the ``tail`` factor; or without one, a caution if old claims are still open."""
    years = positions.oldest + 1
    if tail != 1:
        text = f"Claims still open after {years} years are multiplied by {tail:g}."
        return [note(text, "tail", code="tail-factor")]
    latest = positions.amounts[:, -1]
    two_oldest = np.flatnonzero(is_recorded(positions.claims))[:2]
    of_oldest_years = np.isin(positions.year, two_oldest) & np.isfinite(latest)
    total = latest[of_oldest_years].sum()
    still_open = latest[of_oldest_years & (positions.looks.is_open[:, -1] > 0)].sum()
    if still_open <= _SETTLED * total:
        return []
    text = (
        f"Nothing is known of development after {years} years, yet open claims make up "
        f"{still_open / total:.0%} of the two oldest years' incurred. Give {option('tail')} if "
        "they will grow."
    )
    # A tail factor is refused together with ``until``.
    remedy = Remedy({"tail": None}) if to_oldest_age else None
    return [caution(text, "tail", code="open-at-oldest-age", remedy=remedy)]
