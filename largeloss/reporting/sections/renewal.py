"""The report's sections on a renewal: the quote, the as-if years, development and the blend."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from largeloss import plots
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.development.developed import Developed
from largeloss.jobs.choice import Choice
from largeloss.models import Drift
from largeloss.plots.reinsurance import effects_on_price
from largeloss.pricing import Quote
from largeloss.pricing.walk import STEPS
from largeloss.reporting.analysis.results import Analysis
from largeloss.reporting.labels import INTERVAL, label
from largeloss.reporting.parts import (
    Note,
    Part,
    Picture,
    Section,
    Table,
    change,
    percent,
    rate,
    rounded,
    spread,
)
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.terms import Treaty

_STEPS = (
    "expected_recovery",
    "reinstatement_premiums",
    "discount",
    "risk_loading",
    "commission",
    "brokerage",
)
#: A smaller change in the walk is under the digits that are shown.
_SHOWN = 5e-4
_LOADINGS = {
    "expected_value": "{:g} times the expected recovery",
    "standard_deviation": "{:g} times the standard deviation",
    "variance": "{:g} times the variance",
    "cost_of_capital": "{:g} times the capital for 1 year in 200",
    "wang": "by Wang's transform, with a shift of {:g}",
    "proportional_hazard": "by the proportional hazard transform, with a power of {:g}",
}


def _figures(values: Iterable[float]) -> list[str]:
    return [rounded(value) for value in values]


def intervals(table: pd.DataFrame) -> list[str]:
    """From the columns ``lower`` and ``upper``."""
    return [
        f"{rounded(low * (low > high / 1000 or np.isinf(high)), most=2)} to {rounded(high, most=2)}"
        for low, high in zip(table["lower"], table["upper"], strict=True)
    ]


def _described(treaty: Treaty) -> str:
    """Its name; and a layer's amounts, unless the name has them."""
    if not isinstance(treaty, ExcessOfLoss) or "xs" in treaty.name.lower():
        return treaty.name
    terms = (treaty.limit, treaty.attachment)
    short = [f"{x / 1e6:g}m" if 1e5 <= x < np.inf else figure(x, 7) for x in terms]
    return f"{treaty.name}, {' xs '.join(short)}"


def quote(found: Analysis) -> Table | None:
    """From each treaty's expected recovery to its price."""
    steps = found.steps
    if steps is None or found.quote is None or found.programme is None:
        return None
    table = found.quote.table
    cells = {
        "Treaty": list(map(_described, found.programme.written)),
        **{label(name): _figures(steps[name]) for name in _STEPS if np.any(steps.get(name, 0))},
        "Price": _figures(steps["price"]),
        **{
            label(name): list(map(rate, steps[name]))
            for name in ("rate_on_premium", "rate_on_line")
        },
        label("payback"): [rounded(years, most=2) for years in steps["payback"]],
        "Burning cost": _figures(table["burning_cost"]),
        INTERVAL: intervals(table),
    }
    if steps["rate_on_premium"].isna().all():
        del cells["Rate on premium"]
    loading = f"There is no loading for risk: give one as {option('loading')}."
    if found.loading:
        size = _LOADINGS[found.loading[0]].format(found.loading[1])
        is_shared = (found.quote.premiums > 1).any()
        less = ", less the part that reinstatement premiums bring in" if is_shared else ""
        loading = f"The risk loading is {size}{less}."
    said = ["The price is the initial premium, for the placed share."]
    if any(getattr(treaty, "swing", None) for treaty in found.programme.written):
        said.append("Under a swing rate it is a flat premium, to set beside the expected premium.")
    if "discount" not in steps:
        said.append("It is not discounted.")
    said += ["Each figure is rounded on its own.", loading]
    return Table(" ".join(said), cells, "quote", steps)


def terms(quote: Quote) -> Table:
    """What is priced."""
    cells = {"Treaty": quote.terms.index, "Terms": quote.terms}
    return Table("", cells, "terms", quote.terms.to_frame().assign(basis=quote.basis), prose=True)


def walk(found: Analysis) -> Section | None:
    """From each layer's burning cost to its price."""
    if found.walk is None or found.walk.empty or found.quote is None:
        return None
    cells: dict[str, Iterable[str]] = {"Step": STEPS}
    for name, rows in found.walk.groupby(level=0, sort=False):
        changes = rows["change"].where(
            (rows["change"].abs() > _SHOWN * rows["amount"]) & (rows["step"] != STEPS[0])
        )
        cells[f"{name} " if name == "Step" else str(name)] = [
            rounded(x) + (f" ({'+' if d > 0 else ''}{rounded(d)})" if np.isfinite(d) else "")
            for x, d in zip(rows["amount"], changes, strict=True)
        ]
    text = (
        "Each row is the layer's cost for one year, with the change from the row above. As "
        "reported is the layer's part of each listed claim, added up and divided by the years "
        "observed. Indexed allows for any index clause too. The workbook has the first four rows "
        "as formulas. The last two rows are the expected recovery and the price."
    )
    parts: list[Part] = [text, Table("", cells, "walk", found.walk)]
    developed = found.walk.loc[found.walk["step"] == "Developed", "amount"]
    costs = found.quote.table["burning_cost"].loc[developed.index].dropna()
    if len(other := costs[~np.isclose(costs, developed.loc[costs.index], rtol=_SHOWN)]):
        each = "; ".join(f"{name}, {rounded(cost)}" for name, cost in other.items())
        parts.append(
            "Developed pools all years by their volume, before annual terms. A layer that has "
            "annual terms, such as a limit on reinstatements, must be taken year by year. So its "
            "burning cost in the quote counts each whole year once, leaves out a part year, and "
            f"is after those terms: {each}."
        )
    return Section("From burning cost to price", parts)


def drivers(found: Analysis) -> Section | None:
    """Each price under one change at a time."""
    title = "What moves this price"
    table = found.drivers
    if table is None or found.steps is None:
        return (
            Section(title, [Note(found.missing["drivers"])]) if "drivers" in found.missing else None
        )
    parts: list[Part] = [
        "Each row is the price under one change, with all else as it is. An effect of "
        "less than twice its error may be chance in the sampling alone. A change under which "
        "the claims do not reach down to a layer has no row for it."
    ]
    for number, (name, rows) in enumerate(table.groupby(level=0, sort=False)):
        quoted = found.steps.loc[name, "price"]
        cells = {
            "Change": rows["change"].where(rows["converged"], rows["change"] + " (not converged)"),
            "Price": _figures(rows["price"]),
            "Effect": list(map(change, rows["effect"])),
            label("effect_error"): [
                f"± {error:.0%}" for error in rows["effect_error"].clip(lower=0.01)
            ],
        }
        saved = ("drivers", table) if number == 0 else ("", None)
        parts.append(Table(f"{name}, quoted at {rounded(quoted)}.", cells, *saved))
        if np.isfinite(rows["effect"]).any():
            caption = f"The price of {name} under each change, against the quote."
            parts.append(Picture(partial(effects_on_price, rows), caption))
    return Section(title, [*parts, *map(Note, found.driver_notes)])


def as_if(found: Analysis) -> Section | None:
    """The observed years on the price's basis."""
    years = None if found.quote is None else found.quote.as_if
    if years is None:
        return None
    cells = {
        "Year": years.index,
        **{
            name.title(): [figure(x) for x in years[name]]
            for name in ("premium", "index")
            if years[name].notna().any()
        },
        "Volume": [f"{share:.0%}" for share in years["volume"]],
        "Claims": [figure(x, 2) for x in years["claims"]],
    }
    cells |= {
        f"Loss to {name}": _figures(years.iloc[:, 4 + i])
        for i, name in enumerate(years.columns[4:])
    }
    text = (
        "Each observed year as if it came next year: its claims are "
        f"{'developed, ' * found.claims.is_developed}restated, and scaled to next year's volume "
        "before the treaty's annual terms apply. The volume is a share of next year's. The burning "
        "cost is the mean of these years, weighted by their volume; with annual terms, each whole "
        "year counts once."
    )
    return Section("As-if years", [text, Table("", cells, "as-if", years)])


def shown_layer(found: Analysis) -> ExcessOfLoss | None:
    """The programme's first layer without its annual terms, if the listing reaches down to it."""
    for layer, retained, _ in found.programme.layers() if found.programme else ():
        if retained == 1 and layer.attachment >= found.claims.complete_from:
            return ExcessOfLoss(layer.limit, layer.attachment)
    return None


def development(found: Analysis) -> Section | None:
    """What development adds, and the evidence for it."""
    claims = found.claims
    if not isinstance(claims, Developed):
        return None
    parts: list[Part] = [
        f"The claims are developed from the {claims.basis}. The listing is completed many times "
        "over, and the fits are pooled, so the doubt about development is in every figure."
    ]
    if (both := found.as_reported) is not None:
        cells = {
            "Figure": both.index,
            **{label(name, "with-and-without"): _figures(both[name]) for name in both},
        }
        caption = "The model's figures, with and without development."
        if any(isinstance(effect, Drift) for effect in found.fit.model.effects):
            caption += (
                " Undeveloped, the latest years look light, and drift carries that into next "
                "year. So development moves these more than it moves a burning cost."
            )
        parts.append(Table(caption, cells, "with-and-without", both))
    layer = shown_layer(found)
    caption = "Bars are as reported; dots and lines are the ultimate and its 90% interval."
    parts.append(Picture(lambda: plots.development(claims, layer), caption))
    parts.append(_by_year(claims.table(), "The number of claims.", "development"))
    if layer is not None:
        parts.append(
            _by_year(
                claims.table(layer),
                f"The loss to {layer.name}, without expenses."
                if "expense_ratio" in claims.rows
                else f"The loss to {layer.name}.",
                "development-layer",
            )
        )
    if claims.basis != "pattern":
        caption = "Each year of loss as it aged. Lines that level off have finished developing."
        parts.append(Picture(lambda: plots.triangle(claims, layer), caption))
    if claims.basis == "valuations" and len(largest := claims.open_claims()):
        cells = {
            "Claim": largest.index,
            "Year": largest["year"],
            "Reported": _figures(largest["reported"]),
            "Ultimate (90% range)": list(
                map(spread, *(largest[c] for c in ("ultimate", "lower", "upper")))
            ),
        }
        parts.append(
            Table(
                "The largest claims that are not known to be closed.", cells, "open-claims", largest
            )
        )
    if found.hindsight is not None:
        total = found.hindsight.table.loc["total"]
        cells = {
            "Reported then": [rounded(total["reported"])],
            "Developed (90% interval)": [spread(*total[["developed", "lower", "upper"]])],
            "Chain ladder": [rounded(total["chain_ladder"])],
            "What happened": [rounded(total["actual"])],
            "Verdict": ["Passes" if found.hindsight.passed else "FAILS"],
        }
        caption = f"A test on this listing's own past. {found.hindsight.title}"
        parts.append(Table(caption, cells, "hindsight", found.hindsight.table))
    elif "hindsight" in found.missing:
        parts.append(
            Note(f"Development could not be tested on the past. {found.missing['hindsight']}")
        )
    return Section("Development", parts)


def _by_year(table: pd.DataFrame, caption: str, name: str) -> Table:
    # One unit for the whole table, which leaves three digits of a typical year.
    unit = 10 ** (np.floor(np.log10(table["ultimate"].mean() or 1.0)) - 2)

    def shown(value: float) -> str:
        return rounded(np.round(value / unit) * unit, unit, 9)

    cells = {
        "Year": table.index,
        **{c.title(): list(map(shown, table[c])) for c in ("reported", "late", "movement")},
        "Ultimate (90% interval)": [
            shown(x) + f" ({shown(low)} to {shown(high)})" * (shown(low) != shown(high))
            for x, low, high in table[["ultimate", "lower", "upper"]].to_numpy()
        ],
        "Chain ladder": list(map(shown, table["chain_ladder"])),
    }
    return Table(caption, cells, name, table)


def blend(found: Analysis, made: Iterable[Choice]) -> Section | None:
    """The claims, the benchmarks and both."""
    title = "Experience and exposure"
    result = found.blend
    if result is None:
        return Section(title, [Note(found.missing["blend"])]) if "blend" in found.missing else None
    table = result.table
    cells = {
        "Layer": table.index,
        "Burning cost, before annual terms": _figures(table["burning_cost"]),
        label("experience"): _figures(table["experience"]),
        label("benchmark"): _figures(table["benchmark"]),
        label("combined"): _figures(table["combined"]),
        "90% interval, before annual terms": intervals(table),
        "Weight of the claims": list(map(percent, table["weight"])),
    }
    text = (
        "The benchmarks count as evidence beside the claims, in one model of the tail. Nobody "
        "chooses the weights: they follow from how much each source says about each layer. All "
        "layers share that tail, so a layer's result is no weighted mean, and can lie outside its "
        "two sources. All figures are yearly losses before annual terms, and a benchmark's are "
        "without expenses."
    )
    caption = "The line is the 90% interval of the combined figure."
    picture = Picture(lambda: plots.blend(result), caption)
    profiles = [_profile(choice, choice.table) for choice in made if choice.table is not None]
    return Section(title, [text, Table("", cells, "blend", table), picture, *profiles])


def _profile(choice: Choice, bands: pd.DataFrame) -> Table:
    cells = {
        label(name): list(map(percent if name == "loss_ratio" else rounded, bands[name]))
        for name in map(str, bands)
    }
    caption = f"The profile. {choice.chosen}. {choice.why}"
    return Table(caption, {"Band": bands.index, **cells}, "profile", bands)
