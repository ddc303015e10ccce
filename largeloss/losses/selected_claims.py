"""The claims of the coming years, with a user's own alpha and count over some amount."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from largeloss._arguments import Array
from largeloss._display import count as counted
from largeloss._display import figure
from largeloss._spelling import in_python, option
from largeloss.claims.basis import Basis
from largeloss.distributions import GPD, Compound, Stream
from largeloss.distributions.between import claims_over, claims_up_to
from largeloss.distributions.policy_limits import NO_LIMITS
from largeloss.errors import InputError
from largeloss.findings import Finding, caution, note
from largeloss.losses.outlook import SAME_SIZE, percent
from largeloss.losses.selection_position import Selected, position_in
from largeloss.options.tables import Scenario

#: The axes of step and type. Summing over them leaves one value for each draw and year.
_WITHIN_YEAR = (2, 3)


@dataclass(frozen=True)
class SelectedTail:
    """The `Change` that a selection makes to each of its models."""

    alpha: float | None
    count: float | None
    over: float
    #: Whether ``over`` is the model's threshold, which inflation raises, and not the user's amount.
    is_over_threshold: bool = False

    def in_forecast(self, scenario: Scenario) -> Selected:
        """The selected figures, with ``over`` in the money of the forecast's first year."""
        growth = Basis().under(scenario).growth if self.is_over_threshold else 1.0
        return Selected(self.alpha, self.count, self.over * growth)

    def __call__(self, future: Compound, scenario: Scenario) -> Compound:
        """The claims of a forecast, with those over ``over`` as selected."""
        selected = self.in_forecast(scenario)
        check_against(selected, future)
        basis = Basis().under(scenario)
        later_inflation = np.array([0.0, *np.broadcast_to(basis.inflation, future.n_years)[1:]])
        level = selected.over * _by_year(np.cumprod(1 + later_inflation))

        larger = [claims_over(stream, level) for stream in future.streams]
        findings = _scenario_findings(selected, future, scenario)
        if self.count is not None:
            larger, on_draws = _with_count(future, larger, self.count * _volumes(basis), selected)
            findings += on_draws
        elif not any(stream.rate.any() for stream in larger):
            findings.append(_no_effect_caution(selected))
        changed = future
        if self.alpha is not None:
            rate = reduce(np.add, (stream.rate for stream in larger))
            xi = np.full((1, 1, 1, 1), 1 / self.alpha)
            larger = [Stream(rate, GPD(sigma=level * xi, xi=xi, threshold=level))]
            changed = future.having(
                heaviest=xi,
                cause=f"the selected alpha is {figure(self.alpha)}",
                starts=np.minimum(future.starts, level),
            )
        main, *small = (claims_up_to(stream, level) for stream in future.streams)
        streams = tuple(stream for stream in (main, *larger, *small) if stream.rate.any())
        position = position_in(selected, [future], [1.0])
        statement = selected.statement(has_types=bool(future.types))
        return (
            changed.having(
                streams=streams or tuple(larger[:1]),
                selection=f"{future.selection} {statement}".strip(),
            )
            .stating(statement)
            .noting(*position.cautions(), *findings)
        )


def selection_option(name: str) -> str:
    """An option of the selection, for a message. In Python, `select` and `report` name it apart."""
    return in_python(f"the selection's {name}=", otherwise=option(f"selection.{name}"))


def check_against(selected: Selected, future: Compound) -> None:
    """Refuse a selection that needs more of a model than the model knows."""
    if selected.count is not None and not future.annual:
        raise InputError(
            f"{selection_option('count')} is a number a year, and the claims have no dates. Read "
            f"them with {option('years')} or {option('period')}, and fit again."
        )
    first_year = future.of_year(0).having(limits=NO_LIMITS, max_claim=np.inf)
    if selected.alpha is None and not first_year.count_over(selected.over).any():
        raise _no_sizes(selected)
    start = first_year.complete_from
    if selected.is_full or selected.over >= start * (1 - SAME_SIZE):
        return
    left_out = "count" if selected.count is None else "alpha"
    raise InputError(
        f"The selection starts at {figure(selected.over, 7)}, but the model counts claims only "
        f"from {figure(start, 7)} up, in the forecast's money. So it cannot supply the {left_out}. "
        f"Raise {selection_option('over')} to that size, or give {selection_option(left_out)} "
        "too."
    )


def _no_sizes(selected: Selected) -> InputError:
    """The error for a count alone, of claims that the model does not have."""
    return InputError(
        f"The model has no claim over {figure(selected.over)}, so it cannot supply their sizes. "
        f"Lower {selection_option('over')}, or give {selection_option('alpha')} too."
    )


def _no_effect_caution(selected: Selected) -> Finding:
    """The caution for an alpha alone, of claims that the model does not have."""
    text = (
        f"The model has no claim over {figure(selected.over)}, so the selected alpha changes "
        f"nothing. Lower {selection_option('over')}, or give {selection_option('count')} too."
    )
    return caution(text, "selection", code="selection-without-claims")


def _by_year(values: Array) -> Array:
    """Values by year on the four axes, with a single year if they are all the same."""
    return (values if np.ptp(values) else values[:1]).reshape(1, -1, 1, 1)


def _volumes(basis: Basis) -> Array:
    """Each forecast year's volume of business, as a multiple of the first year's."""
    if not basis.exposure[0]:
        raise InputError(
            f"{option('forecast.exposure')} is 0 in the first year, which is the year of the "
            f"selected count. Give that year some volume, or leave out {selection_option('count')}."
        )
    return _by_year(np.array(basis.exposure) / basis.exposure[0])


def _with_count(
    future: Compound, larger: list[Stream], count: Array, selected: Selected
) -> tuple[list[Stream], list[Finding]]:
    """Scale the ``larger`` claims' rates so that every draw expects ``count`` in each year.

    Each draw keeps its own shares of the types and the seasons. A draw whose tail ends under the
    selection has no such shares, and no sizes, so it takes those of a draw that has.
    """
    has_claims = ((_yearly(future, larger) > 0) | (count == 0)).all(axis=(1, 2, 3))
    findings = []
    if not has_claims.any():
        larger = _stand_ins(future, selected)
    elif not has_claims.all():
        donors = np.arange(future.n_draws)
        donors[~has_claims] = _evenly(np.flatnonzero(has_claims), int((~has_claims).sum()))
        larger = list(future.having(streams=tuple(larger)).of_draws(donors).streams)
        if selected.alpha is None:
            text = (
                f"In {percent(1 - has_claims.mean())} of the model's draws no claim can exceed "
                f"{figure(selected.over)}. The selected claims take their sizes from the others."
            )
            findings.append(note(text, "selection", code="selection-past-some-tails"))
    totals = _yearly(future, larger)
    divisor = np.where(totals > 0, totals, np.inf)
    return [Stream(rate / divisor * count, severity) for rate, severity in larger], findings


def _yearly(future: Compound, streams: list[Stream]) -> Array:
    """The streams' expected number of claims, by ``(draw, year, 1, 1)``."""
    rate = reduce(np.add, (stream.rate for stream in streams))
    shape = (future.n_draws, rate.shape[1], *future.shape[2:])
    return np.broadcast_to(rate, shape).sum(axis=_WITHIN_YEAR, keepdims=True)


def _evenly(values: Array, n: int) -> Array:
    """``n`` of the values, evenly spaced, with repeats if there are fewer."""
    return values[(2 * np.arange(n) + 1) * len(values) // (2 * n)]


def _stand_ins(future: Compound, selected: Selected) -> list[Stream]:
    """For a model with no claim over the selection: claims that have its shares of the types."""
    if selected.alpha is None:
        raise _no_sizes(selected)
    mean_rate = future.rate.mean(axis=(0, 1), keepdims=True)
    return [Stream(mean_rate if mean_rate.any() else np.ones_like(mean_rate), future.severity)]


def _scenario_findings(selected: Selected, future: Compound, scenario: Scenario) -> list[Finding]:
    """Findings on the forecast's options that do not act on a selection as a user may expect."""
    findings = []
    over = figure(selected.over)
    cap = min(float(scenario.get("max_claim") or np.inf), future.max_claim)
    if cap <= selected.over:
        text = (
            f"No claim can exceed {figure(cap)}, so every selected claim over {over} is cut down "
            f"to that amount. Check {selection_option('over')} and its unit of money."
        )
        findings.append(caution(text, "selection", code="selection-over-cap"))
    if selected.count is None:
        return findings

    basis = Basis().under(scenario)
    growths = []
    if basis.exposure[0] != 1:
        growths.append(option("forecast.exposure"))
    if basis.inflation[0]:
        growths.append(option("inflation"))
    if growths:
        text = (
            "The selected count is taken to be at the forecast's volume and in its money already, "
            f"so it is not raised by {' or '.join(growths)}."
        )
        findings.append(note(text, "selection", code="selected-count-not-grown"))
    if scenario.get("type") is not None:
        text = (
            f"The selected count is that of all types together. {option('forecast.type')} keeps "
            "only those types' share of it, as the model gives that share."
        )
        findings.append(note(text, "selection", code="selected-count-of-all-types"))
    if future.limits.amounts[0] <= selected.over < cap:
        passing = float(future.limits.over(selected.over).mean())
        text = (
            f"The selected count is of claims before their policy limits. The limits leave about "
            f"{counted(round(selected.count * passing, 2), 'claim')} a year over {over}."
        )
        findings.append(note(text, "selection", code="selected-count-before-limits"))
    return findings
