"""The section on next year's total, under the report's model and under the others."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from largeloss._display import figure
from largeloss.distributions import Compound
from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, caution
from largeloss.losses import Losses
from largeloss.losses.outlook import infinite_mean_caution
from largeloss.losses.quantiles import LossQuantiles
from largeloss.losses.result import RETURN_PERIODS
from largeloss.reporting.analysis.next_year import (
    HEADLINE_PERIODS,
    NEXT_YEAR,
    OURS,
    QUOTED,
    by_period,
)
from largeloss.reporting.analysis.ranges import (
    OF_HEADLINE,
    OF_MODEL,
    OF_PLUG_IN,
    OF_THRESHOLD,
    VARIANTS,
    totals_across,
)
from largeloss.reporting.analysis.rivals import PLUG_IN, RIVALS
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Note, Part, Table, TableFile, first_sentence, marked, not_made
from largeloss.reporting.rounding import like, percent, rounded, spread
from largeloss.reporting.section import Concern, Question, Section

#: A range of 1-in-200 losses is worth a caution when its ends are this many times apart.
_WIDE_RANGE = 1.5
#: So is an infinite mean, when it has more than this probability.
_CHANCE_OF_INFINITE_MEAN = 0.05
_OTHER_CHOICES = {
    OF_THRESHOLD: "other reasonable thresholds for a large claim",
    OF_MODEL: "other reasonable models of claim sizes",
}
_ORDER_OF_VARIANTS = [OF_HEADLINE, OF_THRESHOLD, OF_MODEL, OF_PLUG_IN]
_NO_THRESHOLDS = (
    "No other threshold is shown. That needs a point process whose threshold, and half or twice "
    "it, lie over the reporting floor and leave enough claims."
)
_OF_SELECTION = (
    "The figures above allow for your selection. The variants below are of the model, and do not."
)
_YOUR_PRIORS = (
    "Your priors are carried over to the other thresholds, the backtest and the point process "
    "without effects, as far as they have a meaning there. The other models have their defaults."
)


def _parts(analysis: Analysis) -> list[Part]:
    next_year = analysis[QUOTED]
    variants = analysis[VARIANTS]
    if next_year.curve.value is None or variants is None:
        return not_made(next_year.curve.why_not)
    future = analysis.quoted_future
    of_model = None if analysis.selection is None else analysis[NEXT_YEAR].curve.value
    parts: list[Part] = [
        _totals(future, next_year.curve.value, next_year.simulated, of_model),
        _mean_year(future, next_year.simulated),
        *([] if of_model is None else [Note(_OF_SELECTION)]),
        _variants(variants),
        "The other models pool the types and years. A mixture estimates the threshold and "
        f"averages over it; the other tails start at {figure(analysis.threshold, 7)}. {PLUG_IN} "
        "takes one estimate as the truth, so it is for contrast only, and in no range.",
    ]
    if analysis.fit.model.priors:
        parts.append(Note(_YOUR_PRIORS))
    if OF_THRESHOLD not in set(variants["kind"]):
        parts.append(Note(_NO_THRESHOLDS))
    for model in analysis[RIVALS].left_out:
        parts.append(Note(f"{model.name} is left out. {first_sentence(model.why)}"))
    return parts


def _totals(
    future: Compound, curve: LossQuantiles, simulated: Losses | None, of_model: LossQuantiles | None
) -> Table:
    """The total and the largest claim at each return period, and the TVaR if it is finite.

    ``of_model`` is the model's own curve, where the others are of a selection.
    """
    table = by_period(curve).loc[list(RETURN_PERIODS), ["probability", "loss", "error"]]
    table["largest_claim"] = [
        _largest_claim(future, 1 / period, total) for period, total in table["loss"].items()
    ]
    totals = zip(table["loss"].to_numpy(), table["error"], strict=True)
    cells = {
        "Year": [f"1 in {period:,}" for period in table.index],
        "Total loss": [rounded(total, error, most=6) for total, error in totals],
        "Numerical error": [f"± {rounded(error, most=1)}" for error in table["error"]],
        "Largest claim": [rounded(claim, most=2) for claim in table["largest_claim"]],
    }
    if simulated is not None:
        table[["tvar", "tvar_error"]] = simulated.table()[["tvar", "tvar_error"]]
        cells["Mean beyond (TVaR)"] = list(map(rounded, table["tvar"], table["tvar_error"]))
    if of_model is not None:
        model = by_period(of_model).loc[table.index]
        table["model_loss"] = model["loss"]
        cells[label("model_loss")] = list(map(rounded, model["loss"], model["error"]))
    caption = "The total, and the year's largest claim, that are exceeded so rarely."
    return Table(caption, cells, _LOSSES, table)


def _largest_claim(future: Compound, chance: float, total: float) -> float:
    """The amount that the year's largest claim exceeds with this chance. The total bounds it."""

    def excess(amount: float) -> float:
        return -np.expm1(-future.count_over(amount)).mean() - chance

    if excess(0.0) <= 0:
        return 0.0
    # The chance jumps at a cap, where a loose tolerance would give a claim above it.
    return total if excess(total) >= 0 else brentq(excess, 0.0, total, xtol=1e-10 * total)


def _mean_year(future: Compound, simulated: Losses | None) -> str:
    """A paragraph on the cost of the mean year."""
    by_draw = future.layer_total(np.inf, 0.0)
    median_and_ends = np.quantile(by_draw, [0.5, 0.05, 0.95], method="inverted_cdf")
    text = (
        f"If the parameters were known, the mean year would cost {spread(*median_and_ends)}: that "
        "is its posterior median and 90% interval."
    )
    if simulated is None:
        why = infinite_mean_caution(future, "Both are")
        return (
            f"{text} That median is too low to stand in for the mean. No mean over the posterior "
            f"and no TVaR is shown. {why}"
        )
    return f"{text} The predictive mean is {rounded(simulated.mean(), simulated.mean_error())}."


def _variants(variants: pd.DataFrame) -> Table:
    table = variants.sort_values(
        "kind", key=lambda kinds: kinds.map(_ORDER_OF_VARIANTS.index), kind="stable"
    )
    cells = {"Variant": list(map(marked, table.index, table["converged"]))}
    for period in HEADLINE_PERIODS:
        totals = map(rounded, table[f"one_in_{period}"], table[f"error_{period}"])
        cells[f"1 in {period}"] = list(totals)
    return Table(
        "Where the ranges across thresholds and models come from.", cells, _VARIANTS, table
    )


def _cautions(analysis: Analysis) -> Iterator[Finding]:
    variants = analysis[VARIANTS]
    if variants is None:
        return
    for kind in (OF_THRESHOLD, OF_MODEL):
        totals = totals_across(variants, kind, 200)
        if totals.max() > _WIDE_RANGE * totals.min() > 0:
            # The ends are rounded as they are beside the headline.
            error = variants.loc[OURS, "error_200"]
            lowest = like(totals.min(), totals[OURS], error)
            highest = like(totals.max(), totals[OURS], error)
            yield caution(
                f"The cost of a 1-in-200 year is uncertain: {_OTHER_CHOICES[kind]} put it anywhere "
                f"from {lowest} to {highest}, before reinsurance.",
                kind,
                code="wide-range",
            )
    chance = analysis.quoted_future.chance_of_xi_from(1)
    if chance > _CHANCE_OF_INFINITE_MEAN and not analysis.quoted_future.has_moment(1):
        remedy = Remedy({"max_claim": None})
        yield caution(
            "The rarest years may be overstated, because no maximum claim is set. For claims far "
            f"larger than any seen so far, the model gives a chance of {percent(chance)} to an "
            f"alpha under 1. Give the largest possible claim as {remedy}.",
            code="mean-may-be-infinite",
            remedy=remedy,
        )
    # The page's alarm tells of the report's own fit.
    unconverged = variants.index[~variants["converged"]].difference([OURS])
    if len(unconverged):
        yield caution(
            "The range given for a 1-in-200 year is rough, because the calculation did not settle "
            f"for some of the other models that were tried. They are {comma_list(unconverged)}.",
            *unconverged,
            code="variants-not-converged",
        )


_LOSSES = TableFile(
    "losses",
    sheet="Losses",
    heading="Next year's total, and its largest claim",
    labels={"loss": "Total loss"},
)
_VARIANTS = TableFile("variants")
SECTION: Section = Section(
    "Next year's losses",
    _parts,
    question=Question.BAD_YEAR,
    needs=(NEXT_YEAR, QUOTED, VARIANTS, RIVALS),
    tables=(_LOSSES, _VARIANTS),
    cautions=_cautions,
    concern=Concern.RANGES,
)
