"""Each layer's cost under a selection, as a formula of the selected alpha and count.

A Pareto claim over ``t`` costs the part of a layer from ``a`` to ``b``, on average::

    t * ((t / a) ** (alpha - 1) - (t / b) ** (alpha - 1)) / (alpha - 1)
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from largeloss.distributions import Compound
from largeloss.distributions.policy_limits import NO_LIMITS
from largeloss.pricing.exact import before_annual_terms
from largeloss.pricing.walk import SELECTED_STEP, Walk
from largeloss.reporting.analysis.next_year import Priced
from largeloss.reporting.analysis.price_evidence import walked_amounts
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.excel.fixed import NOT_REPRODUCED, say_what_is_fixed
from largeloss.reporting.excel.formulas import Formula, of, root
from largeloss.reporting.excel.live_quote import LiveRecovery
from largeloss.reporting.excel.sheet import FACTOR, SHARE, SheetWriter
from largeloss.treaties.programme import PlacedLayer

#: A formula gives the report's figure if the two differ by less than this share.
_AGREES = 1e-6
#: Within this distance of 0, a power is replaced by its limit, which is a logarithm.
_NEAR_ZERO = 1e-8
#: The loadings that formulas can follow without the spread of the recovery, and with it.
_OF_MEAN = ("expected_value",)
_OF_SPREAD = ("standard_deviation", "variance")
_WHY_QUOTE_STAYS = (
    "the quote stays the report's, because no formula gives the effect of its annual terms, its "
    "sliding terms or its loading. See the indicative price."
)
_HOW_TO_USE = (
    "Change a blue cell, and each layer's cost follows. The indicative price is the report's price "
    "times the change in that cost. It holds annual terms, reinstatement premiums and the loading "
    "at their present shares, so run the report again before you quote it. An unlimited layer has "
    "no finite cost unless alpha is above 1, and then shows #N/A."
)


@dataclass(frozen=True)
class SelectionCells:
    """By treaty: the formulas that give the report's figures."""

    #: The layer's cost before annual terms, for the placed share.
    costs: dict[str, Formula] = field(default_factory=dict)
    #: For the layers whose price follows from those formulas exactly.
    recoveries: dict[str, LiveRecovery] = field(default_factory=dict)


@dataclass(frozen=True)
class _Inputs:
    """The cells of the selection. ``alpha`` is None where the sizes are the model's."""

    alpha: Formula | None
    count: Formula
    over: Formula


class _Piece(NamedTuple):
    """The part of a layer that some of the selected claims can reach, in gross amounts."""

    placed: PlacedLayer
    #: The share of the selected claims that are of the layer's types, and stop at ``top``.
    share: float
    bottom: float
    top: float


class _Moments(NamedTuple):
    """The sum over a year's selected claims of their losses to a piece, and of the squares."""

    mean: Formula
    square: Formula | None


class _LayerCosts(NamedTuple):
    """What a layer costs a year: the selected claims by piece, and the model's smaller claims."""

    placed: PlacedLayer
    pieces: list[_Moments]
    #: For the placed share.
    of_smaller: float

    @property
    def part(self) -> float:
        """The part of a gross loss that is left after quota shares, and is placed."""
        return self.placed.layer.share * self.placed.retained

    def total(self, part: Formula, of_smaller: Formula | float) -> Formula:
        """The cost for the placed share, given the cells of `part` and of the smaller claims."""
        selected = part * sum(piece.mean for piece in self.pieces)
        return selected + of_smaller if self.of_smaller else selected

    def sd(self) -> Formula | None:
        """The standard deviation of the selected claims' cost; None with the model's sizes."""
        squares = [piece.square for piece in self.pieces if piece.square is not None]
        return root(of(sum(squares))) * self.part if squares else None


def write_selection(
    analysis: Analysis, priced: Priced, walk: Walk, sheet: SheetWriter
) -> SelectionCells:
    """Write the selection's inputs, and each layer's cost from them."""
    assert analysis.selection is not None
    over = analysis.selection.tail.in_forecast(analysis.scenario).over
    future = analysis.quoted_future
    inputs = _write_inputs(analysis, over, sheet)
    layers = [x for x in priced.programme.layers() if x.is_in_first_tower and x.retained]
    pieces = [piece for placed in layers for piece in _pieces(placed, future, inputs)]
    moments: dict[str, list[_Moments]] = {}
    for piece, of_piece in zip(pieces, _write_pieces(pieces, inputs, future, sheet), strict=True):
        moments.setdefault(piece.placed.layer.name, []).append(of_piece)

    of_smaller = _cost_of_smaller_claims(future, over, priced)
    exact = []
    for placed in layers:
        name = placed.layer.name
        if name not in moments:
            continue
        costs = _LayerCosts(placed, moments[name], of_smaller[name])
        if _gives(costs.total(of(costs.part), costs.of_smaller), _in_walk(walk, name)):
            exact.append(costs)
    cells = _write_costs(exact, priced, sheet)
    recoveries = _exact_recoveries(exact, cells, analysis, priced)

    fixed = [name for name in priced.programme.names if name not in cells]
    say_what_is_fixed(sheet, "cost", dict.fromkeys(fixed, NOT_REPRODUCED))
    if inexact := [name for name in cells if name not in recoveries]:
        sheet.title("Where the sheet Quote does not follow these cells")
        sheet.say(*(f"{name}: {_WHY_QUOTE_STAYS}" for name in inexact))
    return SelectionCells(cells, recoveries)


def _in_walk(walk: Walk, layer: str) -> float:
    """A layer's cost under the selection, as the report has it."""
    return walked_amounts(walk, layer)[SELECTED_STEP]


def _write_inputs(analysis: Analysis, over: float, sheet: SheetWriter) -> _Inputs:
    """Write the selected figures as inputs, and the model's mean count if none was selected."""
    selection = analysis.selection
    assert selection is not None
    sheet.title("Your selection")
    (over_cell,) = sheet.add("Claims over", [over], "fixed")
    alpha = None
    if selection.alpha is not None:
        (alpha,) = sheet.add("Alpha", [selection.alpha], "input", "General")
    if selection.count is not None:
        (count,) = sheet.add("Claims a year", [selection.count], "input", "General")
    else:
        of_model = float(_uncapped(analysis.quoted_future).count_over(over).mean())
        (count,) = sheet.add("Claims a year, by the model", [of_model], "fixed", FACTOR)
    if selection.reason:
        sheet.say(f"Your reason: {selection.reason}")
    sheet.say(_HOW_TO_USE)
    return _Inputs(alpha, count, over_cell)


def _uncapped(future: Compound) -> Compound:
    """The claims before their policy limits and the cap."""
    return future.having(limits=NO_LIMITS, max_claim=math.inf)


def _pieces(placed: PlacedLayer, future: Compound, inputs: _Inputs) -> list[_Piece]:
    """A layer's pieces: one for each policy limit inside it, and one for the claims that pass."""
    layer = placed.layer
    covered = future.of_types(layer.types) if layer.types else future
    bottom = layer.attachment / placed.retained
    top = min(bottom + layer.limit / placed.retained, future.max_claim)
    over = float(inputs.over.value)
    rates = sum(rate * severity.sf(over) for rate, severity in covered.streams)
    rates = np.broadcast_to(rates, covered.shape)
    shares: dict[float, float] = {}
    for place, limit in enumerate(covered.limits.amounts):
        count = (rates * covered.limits.shares[..., place]).sum() / covered.n_draws
        end = max(min(float(limit), top), bottom)
        shares[end] = shares.get(end, 0.0) + count / float(inputs.count.value or 1)
    return [_Piece(placed, share, bottom, end) for end, share in shares.items() if end > bottom]


def _write_pieces(
    pieces: Sequence[_Piece], inputs: _Inputs, future: Compound, sheet: SheetWriter
) -> list[_Moments]:
    """Write what the selected claims cost each piece, and return those cells."""
    if not pieces:
        return []
    sheet.title("What the selected claims cost, before quota shares and the placed share")
    sheet.add("Treaty", [piece.placed.layer.name for piece in pieces])
    shares = sheet.add("Share of the selected claims", [x.share for x in pieces], "fixed", SHARE)
    bottoms = sheet.add("From", [piece.bottom for piece in pieces], "fixed")
    ends = [piece.top if piece.top < math.inf else "unlimited" for piece in pieces]
    top_cells = sheet.add("To: the layer's top, a policy limit or the cap", ends, "fixed")
    tops = [None if isinstance(cell.value, str) else cell for cell in top_cells]
    if inputs.alpha is None:
        by_model = [_by_model(piece, future, float(inputs.over.value)) for piece in pieces]
        means = sheet.add("Mean loss of a claim, by the model", by_model, "fixed")
        squares = None
    else:
        both = [_of_pareto(inputs, *ends) for ends in zip(bottoms, tops, strict=True)]
        means = sheet.add("Mean loss of a claim", [each.mean for each in both])
        squares = sheet.add("Mean of its square", [each.square for each in both], code="0.000E+00")
    counts = [inputs.count * share for share in shares]
    costs = sheet.add("Cost a year", [n * mean for n, mean in zip(counts, means, strict=True)])
    return [
        _Moments(cost, None if squares is None else counts[row] * squares[row])
        for row, cost in enumerate(costs)
    ]


def _of_pareto(inputs: _Inputs, bottom: Formula, top: Formula | None) -> _Moments:
    """The first two moments of one selected claim's loss between two amounts. None is no top."""
    over = inputs.over
    assert inputs.alpha is not None
    if top is not None and top.value <= over.value:
        return _Moments(top - bottom, (top - bottom) * (top - bottom))
    starts_under = bottom.value < over.value
    start = over if starts_under else bottom
    mean = over * _integral(inputs.alpha - 1, over, start, top)
    of_amounts = over * over * _integral(inputs.alpha - 2, over, start, top)
    square = (of_amounts - bottom * mean) * 2
    if not starts_under:
        return _Moments(mean, square)
    certain = over - bottom
    return _Moments(certain + mean, certain * certain + square)


def _integral(power: Formula, over: Formula, start: Formula, top: Formula | None) -> Formula:
    """The integral of ``(over / x) ** power / x`` from ``start`` to ``top``. None is no top."""

    def at(amount: Formula) -> Formula:
        ratio = over / amount
        return Formula(f"POWER({ratio.text},{power.text})", ratio.value**power.value)

    if top is None:
        whole = at(start) / power
        value = whole.value if power.value > 0 else math.inf
        return Formula(f"IF({power.text}>0,{whole.text},NA())", value)
    usual = (at(start) - at(top)) / power
    span = top / start
    value = math.log(span.value) if abs(power.value) < _NEAR_ZERO else usual.value
    return Formula(f"IF(ABS({power.text})<{_NEAR_ZERO:.0E},LN({span.text}),{usual.text})", value)


def _by_model(piece: _Piece, future: Compound, over: float) -> float:
    """The mean loss to a piece of one claim over ``over``, with the model's sizes."""
    types = piece.placed.layer.types
    covered = _uncapped(future.of_types(types) if types else future).reaching(over)
    count = covered.count_over(over).mean()
    total = covered.layer_total(piece.top - piece.bottom, piece.bottom).mean()
    return float(total / count) if count else 0.0


def _cost_of_smaller_claims(future: Compound, over: float, priced: Priced) -> dict[str, float]:
    """What the claims up to ``over``, which stay the model's, cost each treaty in a year."""
    smaller = tuple(stream for stream in future.streams if not np.any(stream.severity.sf(over)))
    if not smaller:
        return dict.fromkeys(priced.programme.names, 0.0)
    return before_annual_terms(future.having(streams=smaller), priced.programme).mean().to_dict()


def _write_costs(
    layers: Sequence[_LayerCosts], priced: Priced, sheet: SheetWriter
) -> dict[str, Formula]:
    """Write each layer's cost and its indicative price, and return the cells of the costs."""
    if not layers:
        return {}
    names = [each.placed.layer.name for each in layers]
    sheet.title("Each layer, for the placed share")
    sheet.add("Treaty", names)
    parts = sheet.add("Placed, after quota shares", [x.part for x in layers], "fixed", SHARE)
    smaller = sheet.add("Cost of the smaller claims", [x.of_smaller for x in layers], "fixed")
    costs = sheet.add("Cost before annual terms", map(_LayerCosts.total, layers, parts, smaller))
    reported = sheet.add("That cost in the report", [float(x.value) for x in costs], "fixed")
    prices = sheet.add("Price in the report", priced.steps.loc[names, "price"], "fixed")
    rows = zip(prices, costs, reported, strict=True)
    sheet.add("Indicative price", [price * cost / then for price, cost, then in rows])
    return dict(zip(names, costs, strict=True))


def _exact_recoveries(
    layers: Sequence[_LayerCosts], costs: dict[str, Formula], analysis: Analysis, priced: Priced
) -> dict[str, LiveRecovery]:
    """The layers whose expected recovery is their cost, and whose loading formulas can follow."""
    principle, size = analysis.loading or ("", 0.0)
    recoveries = {}
    for each in layers:
        layer = each.placed.layer
        if layer.has_annual_terms or layer.has_sliding_terms:
            continue
        quoted = priced.quote.table.loc[layer.name]
        sd = each.sd()
        # An infinite spread would spoil a price that has no loading. And the formula is too low
        # where the selection leaves some uncertainty to the model.
        may_be_infinite = math.isinf(min(layer.limit, analysis.quoted_future.max_claim))
        if sd is not None and ((may_be_infinite and not size) or not _gives(sd, quoted["sd"])):
            sd = None
        follows = not size or principle in _OF_MEAN or (principle in _OF_SPREAD and sd is not None)
        if follows and _gives(costs[layer.name], quoted["expected_recovery"]):
            recoveries[layer.name] = LiveRecovery(costs[layer.name], sd)
    return recoveries


def _gives(formula: Formula, value: float) -> bool:
    """Whether a formula gives a finite figure of the report."""
    return bool(np.isfinite(value) and np.isclose(formula.value, value, rtol=_AGREES, atol=0))
