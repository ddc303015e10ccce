"""``develop``: from claims as reported to many completions of them."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array, number, numbers, seed_or_fresh, whole
from largeloss._display import count, figure
from largeloss._parallel import Workers, in_order
from largeloss._spelling import option
from largeloss.claims.claims_table import Claims
from largeloss.claims.period import LAST_YEAR
from largeloss.development.completions import HALF_LIFE, FromHistory, FromPattern
from largeloss.development.developed import Developed
from largeloss.development.doubts import doubts
from largeloss.development.movement import Steps
from largeloss.development.positions import Positions, floors_of
from largeloss.development.sizes import Tail
from largeloss.errors import InputError

#: A history needs so many yearly valuations, claims and yearly steps.
_LEAST_DATES, _LEAST_CLAIMS, _LEAST_STEPS = 3, 20, 30
#: Completions that are made together, from one random stream.
_BATCH = 25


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
    pattern, of the late claims and of each open claim. A fit pools them, so all that doubt reaches
    the price. Valuations give late claims and movement; report dates alone give late claims.

    Parameters
    ----------
    claims
        Dated claims. Give the ``floor=`` from which a claim is listed when you read them.
    seed
        One seed gives one result.
    until
        Develop to the end of this calendar year, and not to the oldest age that the listing shows.
    pattern
        The share of large claims known at the end of their first year, their second, and so on up
        to 1. It takes the place of any history, and adds late claims only.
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
    task: Any
    if pattern is None:
        task, basis, remarks = _from_history(claims, end, tail)
    else:
        task, basis, remarks = _from_pattern(claims, pattern, end)
    if tail != 1 and (basis != "valuations" or until is not None):
        raise InputError(
            f"{option('tail')} applies to valuations developed to the oldest age. Leave it out."
        )
    size = whole("completions", completions, least=2)
    starts = range(0, size, _BATCH)
    streams = np.random.default_rng(seed_or_fresh(seed)).spawn(len(starts))
    batches = [(min(_BATCH, size - start), rng) for start, rng in zip(starts, streams, strict=True)]
    parts = [
        part.assign(completion=part["completion"] + start)
        for start, part in zip(starts, in_order(task, batches, 1, executor), strict=True)
    ]
    return Developed(
        **{each.name: getattr(claims, each.name) for each in fields(Claims)},
        completions=pd.concat(parts).sort_values("completion", kind="stable", ignore_index=True),
        basis=basis,
        years_ahead=len(task.later) if pattern is None else 0,
        remarks=tuple(remarks),
    )


def _give_pattern() -> str:
    return (
        f"Give {option('pattern')}, the share of large claims known at the end of each year of age."
    )


def _not_before(known: np.datetime64, end: np.datetime64) -> None:
    if end < known:
        raise InputError(f"until= lies before {known}, up to which the claims are known. Raise it.")


def _from_pattern(
    claims: Claims, pattern: ArrayLike, end: np.datetime64
) -> tuple[Any, Any, list[str]]:
    shares = np.atleast_1d(numbers("pattern", pattern, above=0))
    if shares.ndim > 1 or shares.max() > 1 or (np.diff(shares) < 0).any() or shares[-1] != 1:
        raise InputError(
            f"{option('pattern')} takes shares that rise to 1, such as [0.35, 0.6, 0.85, 1], not "
            f"{shares.tolist()}."
        )
    assert claims.period is not None
    known = np.datetime64(claims.as_at or claims.period.end)
    _not_before(known, end)
    remarks = [
        f"Late claims follow your pattern, as at {known}. Doubt about the pattern and the movement "
        "of open claims are not allowed for."
    ]
    if claims.can_develop:
        remarks.append("The listing's own history is not used.")
    return FromPattern(claims, shares, np.array([known, end]), Tail.of(claims)), "pattern", remarks


def _from_history(claims: Claims, end: np.datetime64, tail: float) -> tuple[Any, Any, list[str]]:
    history = claims.history
    if history is None or not claims.can_develop:
        raise InputError(
            "These claims have no earlier valuations and no report dates. Read them with "
            f"{option('claim')} and {option('valued')}, or {option('reported')}. Otherwise: "
            f"{_give_pattern()}"
        )
    positions = Positions.of(claims, by_report=not history.has_movement)
    steps = Steps(positions, HALF_LIFE) if history.has_movement else None
    lack = _lack(positions, steps)
    if lack and steps and history.has_report_dates:
        positions = Positions.of(claims, by_report=True)
        steps = None
        lack = _lack(positions, None)
    if lack:
        raise InputError(f"The history is too short to develop from: {lack}. {_give_pattern()}")
    _not_before(positions.known, end)
    later = positions.later_dates(positions.oldest + 2)
    if end < later[-1]:
        # The step that ends nearest to the year's end is the last.
        later = later[later <= end + np.timedelta64(183, "D")]
    task = FromHistory(positions, steps, later, tail, Tail.of(claims))
    if steps is None:
        remark = "Late reporting is allowed for. The movement of open claims is not: that needs "
        return (
            task,
            "report dates",
            [remark + "their valuations over several years.", *doubts(positions, None)],
        )
    return task, "valuations", [*doubts(positions, steps), *_remarks(positions, tail)]


def _lack(positions: Positions, steps: Steps | None) -> str:
    looks = positions.looks
    dates = min(len(looks.days), positions.oldest + 1)
    claims = int(np.isfinite(positions.amounts[:, -2]).sum())
    if dates < _LEAST_DATES:
        return f"it covers {count(dates, 'year')}, and {_LEAST_DATES} are needed"
    if claims < _LEAST_CLAIMS:
        return f"it has {count(claims, 'claim')}, and {_LEAST_CLAIMS} are needed"
    if steps is not None and len(steps.claim) < _LEAST_STEPS:
        return f"it has {len(steps.claim)} yearly steps of claims, and {_LEAST_STEPS} are needed"
    timed = looks.entry < len(looks.days)
    if not (positions.ages(positions.year[timed], looks.days[looks.entry[timed]]) <= 1).any():
        return "it shows no claim in its first two years"
    return ""


def _remarks(positions: Positions, tail: float) -> list[str]:
    claims = positions.claims
    floors: Array = floors_of(claims)
    amounts = positions.amounts
    remarks = []
    if claims.floor is None:
        remarks.append(
            f"No {option('floor')} is given, so a claim is taken to be listed once it reaches "
            f"about {figure(floors[-1])}, the least that any did."
        )
    if not positions.looks.is_open.any():
        remarks.append(
            "The listing does not say which claims were open, so any may move as claims of its "
            "age and size did. If it has a reserve or a status at each valuation, give "
            f"{option('outstanding')}."
        )
    oldest = (positions.year <= 1) & np.isfinite(amounts[:, -1])
    total = amounts[oldest, -1].sum()
    still_open = amounts[oldest & (positions.looks.is_open[:, -1] > 0), -1].sum()
    if tail != 1:
        remarks.append(
            f"Claims still open after {positions.oldest + 1} years are multiplied by {tail:g}."
        )
    elif still_open > 0.01 * total:
        remarks.append(
            f"Nothing is known of development after {positions.oldest + 1} years, and "
            f"{still_open / total:.0%} of the two oldest years' amount is still open. Give "
            f"{option('tail')} if it will grow."
        )
    return remarks
