"""Development put to the test on the listing's own past."""

from dataclasses import replace

import numpy as np
import pandas as pd

from largeloss._arguments import seed_or_fresh, whole
from largeloss._display import count
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.policies import kept
from largeloss.claims.valuation_days import snapped
from largeloss.development.develop import develop
from largeloss.development.developed import Developed
from largeloss.development.positions import Positions
from largeloss.development.triangles import measured
from largeloss.diagnostics.diagnostic import Diagnostic, p_value_check
from largeloss.errors import InputError
from largeloss.treaties import ExcessOfLoss

_COMPLETIONS = 200
#: The default layer runs from the floor to this quantile of the claims.
_TOP = 0.95


def development_check(
    claims: Claims, layer: ExcessOfLoss | None = None, years: int = 3, seed: int | None = 0
) -> Diagnostic:
    """Cut off the last valuations, develop what is left, and set that against what happened.

    Parameters
    ----------
    claims
        With valuations or report dates; developed or not.
    layer
        Whose losses are compared. The default runs from the floor to the 95% point of the claims.
    years
        The yearly valuations to cut off.
    seed
        One seed gives one result.

    Returns
    -------
    Findings
        A row for each year of loss and one for the ``total``: as ``reported`` then, ``developed``
        with its 90% interval, the ``chain_ladder``, and what was ``actual``. The check fails if the
        actual total lies outside the central 95% of the completions.

    Examples
    --------
    >>> ll.development_check(ll.datasets.renewal()).table.columns.tolist()
    ['reported', 'developed', 'lower', 'upper', 'chain_ladder', 'actual']
    """
    if not isinstance(claims, Claims) or not claims.can_develop:
        raise InputError("This check needs claims with earlier valuations or with report dates.")
    claims = claims.as_reported if isinstance(claims, Developed) else claims
    assert claims.history is not None
    positions = Positions.of(claims, by_report=not claims.history.has_movement)
    back = whole("years", years)
    looks = positions.looks
    if back >= len(looks.days):
        raise InputError(f"The history covers {count(len(looks.days), 'year')}. Lower years=.")
    now = looks.days[-1].item()
    then = looks.days[-1 - back].item()
    until = now.year - (now.month < 7)
    try:
        developed = develop(
            _as_known(claims, positions, -1 - back),
            seed_or_fresh(seed),
            until=max(until, then.year + 1),
            completions=_COMPLETIONS,
        )
    except InputError as error:
        raise InputError(f"Without its last {count(back, 'year')}: {error}") from error
    if layer is None:
        start = claims.complete_from
        top = float(f"{np.quantile(claims.amounts[claims.amounts > start], _TOP) - start:.2g}")
        layer = ExcessOfLoss(top, start)

    assert claims.history is not None and developed.period is not None
    listed = claims.history.claims
    occurred = (listed["year"] <= developed.calendar[-1]) & ~(
        listed["date"] > pd.Timestamp(developed.period.end)
    )
    losses = measured(positions, developed.measure(layer))[:, -2]
    actual = np.bincount(positions.year[occurred], losses[occurred], len(developed.calendar))
    table = developed.table(layer).rename(columns={"ultimate": "developed"}).assign(actual=actual)
    table = table.drop(columns=["late", "movement"])
    if claims.resolution == "year" and developed.period.years < len(developed.calendar):
        # Which of the last year's losses had occurred by then is not known.
        table = table.iloc[:-1]
    totals = developed.totals(layer)[:, : len(table)].sum(axis=1)
    total = table.sum()
    total[["lower", "upper"]] = np.quantile(totals, [0.05, 0.95])
    table.loc["total"] = total
    near = np.isclose(totals, total["actual"])
    beyond = min(
        np.sum((totals > total["actual"]) | near), np.sum((totals < total["actual"]) | near)
    )
    remedy = (
        f"Claims developed {'more' if total['actual'] > total['developed'] else 'less'} than the "
        f"earlier years foretold. Ask whether reserving changed, and give {option('exposure')} "
        f"and {option('index')}."
    )
    check = p_value_check("Development", min(2 * (beyond + 1) / (len(totals) + 1), 1.0), remedy)
    title = f"Losses to {layer.name}: developed from {then} to {now}, beside what happened."
    return Diagnostic(title, table, (check,), claims.notes)


def _as_known(claims: Claims, positions: Positions, column: int) -> Claims:
    """The claims as they stood at one of the yearly dates."""
    history = claims.history
    assert history is not None and claims.period is not None
    day = positions.looks.days[column]
    amounts = positions.looks.amounts[:, :-1][:, column]
    entered = np.isfinite(amounts)
    listed = history.claims.assign(amount=amounts, censored=amounts >= positions.limits)
    valuations = history.valuations
    if history.has_movement:
        valuations = valuations[snapped(valuations["valued"].to_numpy()) <= day]
    days = history.calendar.days if history.has_movement else np.zeros(0)
    known = replace(
        history,
        valuation_days=days if len(days) else None,
        claims=listed.assign(limit=positions.limits),
        valuations=valuations,
        as_at=day,
    )
    period = replace(claims.period, end=min(claims.period.end, day.item()))
    least = np.maximum(claims.floors[positions.year], claims.complete_from * (claims.floor is None))
    counted = entered & (amounts >= least) & (amounts > 0)
    return replace(
        claims.with_rows(kept(listed[counted])),
        period=period,
        years=period.years,
        history=known.where(entered),
        as_at=day.item(),
        premium=None,
        stated_basis=None,
    )
