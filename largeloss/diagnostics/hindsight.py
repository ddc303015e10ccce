"""Development put to the test on the listing's own past."""

from dataclasses import replace

import numpy as np
import pandas as pd

from largeloss._arguments import Array, seed_or_fresh, whole
from largeloss._display import count
from largeloss.checks import Check
from largeloss.claims import Claims
from largeloss.claims.gaps import without_gaps
from largeloss.claims.policies import kept
from largeloss.claims.valuation_days import snapped
from largeloss.development.develop import develop
from largeloss.development.developed import Developed
from largeloss.development.positions import Positions
from largeloss.development.triangles import measured
from largeloss.diagnostics.diagnostic import Diagnostic, p_value_check
from largeloss.diagnostics.remedies import lacking_options
from largeloss.errors import InputError
from largeloss.findings import Remedy, caution
from largeloss.treaties import ExcessOfLoss

#: With so many completions, a p-value can be as small as 0.01.
_COMPLETIONS = 200
#: The default layer runs from the floor to this quantile of the claims.
_TOP = 0.95
#: A valuation before this month counts as one at the end of the year before.
_JULY = 7


def development_check(
    claims: Claims, layer: ExcessOfLoss | None = None, years: int = 3, seed: int | None = 0
) -> Diagnostic:
    """Cut off the last valuations, develop what is left, and set that against what happened.

    Parameters
    ----------
    claims
        With valuations or report dates; developed or not.
    layer
        The layer whose losses are compared. The default runs from the floor to the 95% point of the
        claims.
    years
        The yearly valuations to cut off.
    seed
        One seed gives one result.

    Returns
    -------
    Diagnostic
        A row for each year of loss and one for the ``total``: as ``reported`` then, ``developed``
        with its 90% interval, the ``chain_ladder``, and what was ``actual``. The check fails if the
        actual total lies outside the central 95% of the completions.

    See Also
    --------
    develop : Complete the claims that are open or not yet reported.
    backtest : The same kind of test for a model of the claims.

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
    years_back = whole("years", years)
    days = positions.looks.days
    if years_back >= len(days):
        raise InputError(f"The history covers {count(len(days), 'year')}. Lower years=.")
    now = days[-1].item()
    then = days[-1 - years_back].item()
    last_year = now.year if now.month >= _JULY else now.year - 1
    try:
        developed = develop(
            _as_known(claims, positions, -1 - years_back),
            seed_or_fresh(seed),
            until=max(last_year, then.year + 1),
            completions=_COMPLETIONS,
        )
    except InputError as error:
        raise InputError(f"Without its last {count(years_back, 'year')}: {error}") from error
    if layer is None:
        layer = _default_layer(claims)

    table = _table_by_year(claims, positions, developed, layer)
    completed_totals = developed.totals(layer)[:, : len(table)].sum(axis=1)
    total = table.sum()
    total[["lower", "upper"]] = np.quantile(completed_totals, [0.05, 0.95])
    table.loc["total"] = total
    check = _check_of_total(claims, completed_totals, total["actual"], total["developed"])
    title = f"Losses to {layer.name}: developed from {then} to {now}, beside what happened."
    return Diagnostic(title, table, (check,), claims.notes)


def _default_layer(claims: Claims) -> ExcessOfLoss:
    """A layer from the floor to about the 95% point of the claims, with a round limit."""
    start = claims.complete_from
    width = np.quantile(claims.amounts[claims.amounts > start], _TOP) - start
    return ExcessOfLoss(float(f"{width:.2g}"), start)


def _table_by_year(
    claims: Claims, positions: Positions, developed: Developed, layer: ExcessOfLoss
) -> pd.DataFrame:
    """By year of loss: the layer's losses as ``developed`` from the past, and as they now stand."""
    assert claims.history is not None and developed.period is not None
    listed = claims.history.claims
    # A claim without a full date is never later.
    is_later = listed["date"] > pd.Timestamp(developed.period.end)
    had_occurred = (listed["year"] <= developed.calendar[-1]) & ~is_later
    # The last column has the claims as last known. The one before it is the last yearly valuation.
    losses = measured(positions, developed.measure(layer))[:, -2]
    actual = np.bincount(
        positions.year[had_occurred], losses[had_occurred], len(developed.calendar)
    )
    actual = without_gaps(developed, actual)
    table = developed.table(layer).rename(columns={"ultimate": "developed"}).assign(actual=actual)
    table = table.drop(columns=["late", "movement"])
    if claims.resolution == "year" and developed.period.years < len(table):
        # Which of the last year's losses had occurred by then is not known.
        return table.iloc[:-1]
    return table


def _check_of_total(claims: Claims, completed: Array, actual: float, developed: float) -> Check:
    """A check that fails if the ``actual`` total lies in either tail of the ``completed`` totals.

    ``developed`` is the total that was expected.
    """
    is_tie = np.isclose(completed, actual)
    as_far_out = min(np.sum((completed > actual) | is_tie), np.sum((completed < actual) | is_tie))
    p = min(2 * (as_far_out + 1) / (len(completed) + 1), 1.0)
    remedy = Remedy(dict.fromkeys(lacking_options(claims, ("exposure", "index"))))
    step = f"give {remedy}" if remedy else "look at the years of loss that differ most"
    text = (
        f"Claims developed {'more' if actual > developed else 'less'} than the earlier years "
        f"foretold. Ask whether reserving changed, and {step}."
    )
    return p_value_check("Development", p, caution(text, code="development-differs", remedy=remedy))


def _as_known(claims: Claims, positions: Positions, column: int) -> Claims:
    """The claims as they stood at one yearly valuation: ``positions.looks.days[column]``."""
    history = claims.history
    assert history is not None and claims.period is not None
    day = positions.looks.days[column]
    amounts = positions.looks.amounts[:, :-1][:, column]
    was_listed = np.isfinite(amounts)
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
    least = claims.complete_from if claims.floor is None else claims.floors[positions.year]
    counted = was_listed & (amounts >= least) & (amounts > 0)
    return replace(
        claims.with_rows(kept(listed[counted])),
        period=period,
        years=period.years,
        history=known.where(was_listed),
        as_at=day.item(),
        premium=None,
        stated_basis=None,
    )
