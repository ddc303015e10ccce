"""The workbook's as-if claims, layer losses and burning costs, as formulas."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._rounding import ROUNDING
from largeloss.claims.policies import as_listed, usual_deductibles
from largeloss.pricing.burning_costs import priced_claims
from largeloss.pricing.walk import STEPS
from largeloss.reporting.analysis.results import Analysis
from largeloss.reporting.excel.formulas import (
    Formula,
    if_at_least,
    least,
    most,
    of,
    share,
    span,
    sum_if,
    sum_product,
)
from largeloss.reporting.excel.sheet import FACTOR, SHARE, Sheet
from largeloss.reporting.inventory import listed
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.terms import just_reaching

type Cells = list[Formula]

#: A claim has a row if it would reach a layer at this multiple of its size. The sheet has room for
#: so many.
_MARGIN, _MOST_CLAIMS = 2, 5000


class Years(NamedTuple):
    """The cells of each observed year."""

    year: Cells
    factor: Cells
    observed: Cells
    #: Its volume as observed, as a share of the forecast year's.
    volume: Cells
    #: The size from which its claims are listed, as if they came next year.
    floor: Cells


class Layer(NamedTuple):
    """A layer as written, and the cells of the terms that it has."""

    written: ExcessOfLoss
    terms: dict[str, Formula]


class Losses(NamedTuple):
    """The ranges of a layer's columns of claims. The last is without expenses in addition."""

    reported: Formula
    as_if: Formula
    counted: Formula


def write_burning_costs(found: Analysis, sheets: Mapping[str, Sheet]) -> dict[str, Cells]:
    """For each layer that formulas can follow: the first four steps of its walk, and its cost."""
    assert found.programme is not None
    written = {treaty.name: treaty for treaty in found.programme.written}
    gross = [
        (written[t.name], kept) for t, kept, first in found.programme.layers() if first and kept
    ]
    if not gross or found.quote is None or found.quote.as_if is None or found.walk is None:
        return {}
    rows = _claims(found, min(layer.attachment / kept for layer, kept in gross))  # type: ignore[attr-defined]
    if len(rows) > _MOST_CLAIMS:
        return {}
    years = _years(found, sheets["Inputs"])
    layers = _layers(gross, sheets["Inputs"])  # type: ignore[arg-type]
    year, losses = _as_if_claims(found, rows, years, layers, sheets)
    return {
        layer.written.name: _as_if_years(found, layer, own, year, years, sheets["As-if years"])
        for layer, own in zip(layers, losses, strict=True)
    }


def _claims(found: Analysis, attachment: float) -> pd.DataFrame:
    claims = getattr(found.claims, "as_reported", found.claims)
    priced, kind, types = priced_claims(found.fit, claims, found.future)
    rows = claims.rows.assign(listed=claims.listed_amounts, place=claims.cells()[0])
    rows["id"] = listed(claims, in_order=True).index if claims.history else rows.index + 1
    rows["kind"] = np.array(types or [""])[kind]
    growth = claims.forecast_basis.under(found.scenario).growth
    size = np.maximum(rows["amount"] * growth, rows["listed"]) * (1 + rows.get("expense_ratio", 0))
    is_near = (size * _MARGIN > attachment) | (size == size[priced].max())
    rows["is_counted"] = rows["amount"] >= found.fit.past().compound.counts_from
    return rows[priced & is_near].sort_values(["year", "amount"], ascending=[True, False])


def _years(found: Analysis, sheet: Sheet) -> Years:
    claims = found.claims
    basis = claims.forecast_basis.under(found.scenario)
    past = claims.calendar.tolist()
    premium = claims.premium
    every = sorted({*past, claims.money_year or past[-1], *(premium.written if premium else ())})
    sheet.title("The years")
    year = sheet.add("Year", every)
    index = claims.index or {}
    levels = sheet.add(
        "Index", [index.get(y, np.nan if index else 100.0) for y in every], "input", "0.00##"
    )
    money = levels[every.index(claims.money_year or past[-1])]
    factors = [
        money / level * basis.growth if basis.growth != 1 else money / level for level in levels
    ]
    factor = sheet.add("Factor on claims", factors, code=FACTOR)
    time = claims.weights().ravel() / claims.volumes
    observed = sheet.add("Part of the year observed", time, "input", FACTOR)
    if premium is None:
        volumes = sheet.add(
            "Volume, over next year's", claims.volumes / basis.first_volume, "input", SHARE
        )
    else:
        written = sheet.add("Premium", [premium.written.get(y, np.nan) for y in every], "input")
        if premium.follows_index:
            last = levels[every.index(max(premium.written))]
            written = [x * last / level for x, level in zip(written, levels, strict=True)]
        on_level = [
            premium.volumes.get(y, np.nan) / x.value for y, x in zip(every, written, strict=True)
        ]
        what = "rate changes" if premium.follows_index else "rate changes and the premium's index"
        rates = sheet.add(f"Factor for {what}", map(float, on_level), "input", FACTOR)
        today = sheet.add("Premium at next year's level", map(Formula.__mul__, written, rates))
        coming = today[every.index(basis.volume_year or past[-1])]
        coming = coming * basis.exposure[0] if basis.exposure[0] != 1 else coming
        volumes = sheet.add("Volume, over next year's", [x / coming for x in today], code=SHARE)
    places = [every.index(y) for y in past]
    volume = [volumes[place] * part for place, part in zip(places, observed, strict=True)]
    factor = [factor[place] for place in places]
    floor = _floors(found, factor, sheet)
    return Years([year[place] for place in places], factor, observed, volume, floor)


def _floors(found: Analysis, factor: Cells, sheet: Sheet) -> Cells:
    claims = found.claims
    growth = claims.forecast_basis.under(found.scenario).growth
    deductible = usual_deductibles(claims.rows)[1]
    floors = as_listed(claims.floors, claims.index_factors, deductible)
    listed = sheet.add("Floor, as listed", floors, "input")
    grown = [floor * own for floor, own in zip(listed, factor, strict=True)]
    if deductible:
        grown = [x + (own - growth) * deductible for x, own in zip(grown, factor, strict=True)]
    return sheet.add("Floor, as if", grown)


def _is_listed(layer: Layer, years: Years, right: np.ndarray) -> list[Formula | int]:
    """By year, 1 if its floor lies under the layer. Where more decides, the report's own stands."""
    reach = layer.terms["Attachment"] * (1 + ROUNDING)
    if "Index clause" in layer.terms:
        reach = reach * layer.terms["Index clause"]
    flags = [if_at_least(reach, floor, of(1)) for floor in years.floor]
    return [f if f.value == own else int(own) for f, own in zip(flags, right, strict=True)]


def _layers(gross: list[tuple[ExcessOfLoss, float]], sheet: Sheet) -> list[Layer]:
    """A term that no layer has gets no column."""
    rows = [
        {
            "Limit": layer.limit,
            "Attachment": layer.attachment,
            "Share placed": layer.share,
            "Kept after quota shares": kept if kept < 1 else np.nan,
            "Franchise": layer.franchise or np.nan,
            "Index clause": layer.index_clause.factor if layer.index_clause else np.nan,
            "Aggregate deductible": layer.aggregate_deductible or np.nan,
            "Most in a year": layer.indexed.cover if layer.cover < math.inf else np.nan,
            **dict(zip(("Corridor from", "Corridor to"), layer.corridor or (), strict=False)),
        }
        for layer, kept in gross
    ]
    sheet.title("The layers, for the burning cost")
    sheet.add("Treaty", [layer.name for layer, _ in gross])
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    cells = {name: sheet.add(name, table[name], "input") for name in table}
    return [
        Layer(layer, {name: own[i] for name, own in cells.items() if np.isfinite(own[i].value)})
        for i, (layer, _) in enumerate(gross)
    ]


def _as_if_claims(
    found: Analysis,
    rows: pd.DataFrame,
    years: Years,
    layers: list[Layer],
    sheets: Mapping[str, Sheet],
) -> tuple[Formula, list[Losses]]:
    """The range of the claims' years, and each layer's ranges."""
    cap: Cells = []
    if math.isfinite(found.scenario.get("max_claim") or math.inf):
        sheets["Inputs"].title("The cap on claims")
        cap = sheets["Inputs"].add("Largest possible claim", [found.future.max_claim], "input")
    sheet = sheets["As-if claims"]
    sheet.title(
        f"The claims of at least 1/{_MARGIN} of the lowest attachment, as if they came next year"
    )
    sheet.add("Claim", rows["id"].astype("str"))
    year = sheet.add("Year", rows["year"])
    amounts = sheet.add("As listed", rows["listed"], "input")
    headings = {
        "deductible": "Deductible",
        "policy_limit": "Policy limit",
        "expense_ratio": "Expenses over the amount",
    }
    own = {
        name: sheet.add(heading, rows[name], "input", SHARE if name == "expense_ratio" else None)
        for name, heading in headings.items()
        if name in rows
    }
    is_limited = bool(np.isfinite(found.future.limits.amounts[0]))
    inflation = found.claims.forecast_basis.under(found.scenario).growth

    def limit(i: int) -> Cells:
        return [
            cells[i]
            for name, cells in own.items()
            if name == "policy_limit" and np.isfinite(cells[i].value)
        ]

    def as_if(i: int, factor: Formula) -> Formula:
        grown = amounts[i] * factor
        if "deductible" in own:
            grown = grown + own["deductible"][i] * (factor - inflation)
        return least(grown, *cap, *(limit(i) if is_limited else ()))

    numbers = range(len(rows))
    indexed = sheet.add("As if", [as_if(i, years.factor[p]) for i, p in enumerate(rows["place"])])
    ratios = own.get("expense_ratio", [of(0)] * len(rows))
    listed = [least(amounts[i], *limit(i)) for i in numbers]
    ranges = []
    for layer in layers:
        name = layer.written.name
        is_covered = rows["kind"].map(layer.written.covers).to_numpy(bool)
        is_counted = is_covered & rows["is_counted"].to_numpy()

        def column(heading: str, cells: Cells, chosen: np.ndarray) -> Cells:
            return sheet.add(
                heading, [x if is_in else 0.0 for x, is_in in zip(cells, chosen, strict=True)]
            )

        before = [
            _in_addition(layer, _into(layer, listed[i], ratios[i], False), ratios[i])
            for i in numbers
        ]
        reported = column(f"{name}: as reported", before, is_covered)
        is_pro_rata = layer.written.expenses == "pro_rata"
        losses = [_into(layer, indexed[i], ratios[i], True) for i in numbers]
        whole = counted = column(
            f"{name}: as if{', before expenses' if is_pro_rata else ''}", losses, is_counted
        )
        if is_pro_rata:
            whole = sheet.add(
                f"{name}: as if", [_in_addition(layer, counted[i], ratios[i]) for i in numbers]
            )
        ranges.append(Losses(*map(span, (reported, whole, counted))))
    return span(year), ranges


def _into(layer: Layer, amount: Formula, ratio: Formula, with_clause: bool) -> Formula:
    """What counts towards the whole layer's limit."""
    terms = layer.terms
    if "Kept after quota shares" in terms:
        amount = amount * terms["Kept after quota shares"]
    if layer.written.expenses == "included":
        amount = amount * (1 + ratio)
    moved = {name: terms[name] for name in ("Limit", "Attachment", "Franchise") if name in terms}
    if with_clause and "Index clause" in terms:
        moved = {name: term * terms["Index clause"] for name, term in moved.items()}
    loss = most(amount - moved["Attachment"], 0)
    if "Limit" in moved:
        loss = least(loss, moved["Limit"])
    if "Franchise" in moved:
        loss = if_at_least(amount, moved["Franchise"] * just_reaching(1.0), loss)
    return loss


def _in_addition(layer: Layer, loss: Formula, ratio: Formula) -> Formula:
    return loss * (1 + ratio) if layer.written.expenses == "pro_rata" else loss


def _after_annual_terms(terms: Mapping[str, Formula], counted: Formula, whole: Formula) -> Formula:
    used = counted
    if "Aggregate deductible" in terms:
        used = most(used - terms["Aggregate deductible"], 0)
    if "Most in a year" in terms:
        used = least(used, terms["Most in a year"])
    recovery = used if whole is counted else whole * share(used, counted)
    if "Corridor from" in terms:
        return least(recovery, terms["Corridor from"]) + most(recovery - terms["Corridor to"], 0)
    return recovery


def _as_if_years(
    found: Analysis, layer: Layer, losses: Losses, claim_year: Formula, years: Years, sheet: Sheet
) -> Cells:
    """The layer's first four steps, and its burning cost."""
    assert found.quote is not None and found.quote.as_if is not None and found.walk is not None
    name = layer.written.name
    placed = layer.terms["Share placed"]
    walked = found.walk.loc[name].set_index("step")["amount"]
    before = np.array(found.walk.attrs["years"][name])
    final = found.quote.as_if.iloc[:, 4 + found.quote.table.index.get_loc(name)].to_numpy()
    sheet.title(f"{name}: each year as if it came next year, for the whole layer")
    year = sheet.add("Year", years.year)
    observed = sheet.add("Part observed", years.observed, code=FACTOR)
    volume = sheet.add("Volume observed, over next year's", years.volume, code=SHARE)
    flags = _is_listed(layer, years, np.isfinite(before))
    is_listed = sheet.add("Floor is low enough", flags, "input", "0")
    reported = sheet.add(STEPS[0], [sum_if(claim_year, y, losses.reported) for y in year])
    indexed = sheet.add(STEPS[1], [sum_if(claim_year, y, losses.as_if) for y in year])
    scaled = sheet.add(STEPS[2], [x / v for x, v in zip(indexed, volume, strict=True)])
    developed = _with_fixed(sheet, found, scaled, before / placed.value, "Development", STEPS[3])
    weights = [span(is_listed), span(volume)]

    def mean(values: Cells, *by: Formula) -> Formula:
        return placed * sum_product(span(values), *by) / sum_product(*by)

    steps = [
        placed * sum_product(span(reported)) / sum_product(span(observed)),
        placed
        * sum_product(span(indexed), span(is_listed))
        / sum_product(span(observed), span(is_listed)),
        mean(scaled, *weights),
        mean(developed, *weights),
    ]
    cost = steps[3]
    if layer.written.has_annual_terms:
        counted = scaled
        if losses.counted.text != losses.as_if.text:
            own = [
                sum_if(claim_year, y, losses.counted) / v for y, v in zip(year, volume, strict=True)
            ]
            counted = sheet.add("At that volume, before expenses", own)
        after = [
            _after_annual_terms(layer.terms, *pair) for pair in zip(counted, scaled, strict=True)
        ]
        undeveloped = (
            "After annual terms, undeveloped" if found.claims.is_developed else "As-if recovery"
        )
        recoveries = sheet.add(undeveloped, after)
        if found.claims.is_developed:
            recoveries = _with_fixed(
                sheet,
                found,
                recoveries,
                final / placed.value,
                "Development, after annual terms",
                "As-if recovery",
            )
        used = [flag if own else 0 for flag, own in zip(is_listed, np.isfinite(final), strict=True)]
        is_used = sheet.add("Counts, as a whole year", used, "input", "0")
        cost = mean(recoveries, span(is_used), span(observed))
    # Where the formulas cannot follow the report, as under your own mix of limits, it stands.
    right = [*walked.iloc[:4], found.quote.table.loc[name, "burning_cost"]]
    return [
        formula if np.isclose(formula.value, value, rtol=1e-6) else Formula("", np.nan)
        for formula, value in zip([*steps, cost], right, strict=True)
    ]


def _with_fixed(
    sheet: Sheet, found: Analysis, cells: Cells, right: np.ndarray, heading: str, total: str
) -> Cells:
    """The cells, plus what development adds to each."""
    if not found.claims.is_developed:
        return cells
    own = span(cells).value
    added = np.where(np.isclose(right, own, rtol=1e-9), 0.0, np.nan_to_num(right - own))
    fixed = sheet.add(heading, added, "fixed")
    return sheet.add(total, [a + b for a, b in zip(cells, fixed, strict=True)])
