"""The headline: next year's total, how far it moves, and what was assumed."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from largeloss import plots
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, caution
from largeloss.losses import claim_quantile, interval
from largeloss.losses.sources import Source
from largeloss.reading.listing.vocabulary import EXCLUDED, TOTAL_ROW, UNDER_FLOOR
from largeloss.reporting.analysis.next_year import (
    HEADLINE_PERIODS,
    NEXT_YEAR,
    OURS,
    QUOTED,
    SELECTED,
)
from largeloss.reporting.analysis.price_evidence import DRIVERS
from largeloss.reporting.analysis.ranges import (
    DEVELOPMENT_EFFECT,
    OF_MODEL,
    OF_THRESHOLD,
    VARIANTS,
    DevelopmentEffect,
    totals_across,
    variant_of_selection,
)
from largeloss.reporting.analysis.rivals import MIXTURE, RIVALS
from largeloss.reporting.analysis.work import Analysis, Computation
from largeloss.reporting.parts import Data, Part, Picture, Table, TableFile
from largeloss.reporting.rounding import change, error_of_interval, like, rounded
from largeloss.reporting.section import Concern, Question, Section
from largeloss.reporting.sections.tail import survival_picture

_MIXTURE_LABEL = "Mixture, over all thresholds"
_WITHOUT_SELECTION = "The model alone"
#: Without an annual loss, the answers are the sizes of 1 claim in so many.
_CLAIM_PERIODS = (10, 100, 1000)
#: The assumptions name so many of the changes that move each price most.
_MAIN_DRIVERS = 2


@dataclass(frozen=True)
class Answer:
    """One large figure, with the lines under it by their labels."""

    label: str
    value: str
    lines: dict[str, str]


@dataclass(frozen=True)
class Headline:
    """Next year's total at a few return periods. ``table`` holds their figures unrounded."""

    lead: str
    answers: list[Answer]
    picture: Picture | None
    table: pd.DataFrame
    assumed: list[str]


def _headline(analysis: Analysis) -> Headline:
    variants = analysis[VARIANTS]
    return _of_single_claims(analysis) if variants is None else _of_years(analysis, variants)


def _of_years(analysis: Analysis, variants: pd.DataFrame) -> Headline:
    """The headline where there is an annual loss."""
    answers = {period: _answer(variants, period) for period in HEADLINE_PERIODS}
    table = variants
    opening = "There is"
    uncertainty = "allows for the uncertainty about the parameters"
    selected = None if analysis.selection is None else analysis[QUOTED].curve.value
    if selected is not None:
        table = pd.concat([variant_of_selection(analysis, selected), variants])
        answers = {n: _beside_model(analysis, answers[n], table, n) for n in HEADLINE_PERIODS}
        opening = "Under your selection, there is"
        uncertainty = "takes the figures that you selected as certain"
    start = (analysis.future if selected is None else analysis.quoted_future).counts_from
    lead = (
        f"{opening} a 1 in 200 chance that next year's claims add up to more than "
        f"{answers[200].value}. That counts every claim from {figure(start)} up, before "
        f"reinsurance, and {uncertainty}."
    )
    every_curve = {
        SELECTED: selected,
        OURS: analysis[NEXT_YEAR].curve.value,
        _MIXTURE_LABEL: analysis[RIVALS].mixture_curve,
        "Maximum likelihood taken as true": analysis[RIVALS].plug_in_curve,
    }
    curves = {label: curve for label, curve in every_curve.items() if curve is not None}
    picture = Picture(
        lambda: plots.loss_curve(curves),
        "Read up from 200 to find the total that one year in 200 exceeds. Both scales are "
        "logarithmic; a band is the numerical error alone.",
    )
    return Headline(lead, list(answers.values()), picture, table, list(_assumed(analysis)))


def _beside_model(analysis: Analysis, model: Answer, table: pd.DataFrame, period: int) -> Answer:
    """The selection's total of one year in ``period``, over the model's total and its ranges."""
    total, error = table.loc[SELECTED, [f"one_in_{period}", f"error_{period}"]]
    label = _WITHOUT_SELECTION
    if analysis.quoted_future.counts_from < analysis.future.counts_from:
        label += f", from {figure(analysis.future.counts_from)} up"
    return Answer(model.label, rounded(total, error), {label: model.value, **model.lines})


def _answer(variants: pd.DataFrame, period: int) -> Answer:
    """The total of one year in ``period``, with its ranges across thresholds and models."""
    totals = variants[f"one_in_{period}"]
    errors = variants[f"error_{period}"]
    lines = {}
    for kind in (OF_THRESHOLD, OF_MODEL):
        across = totals_across(variants, kind, period)
        # The ends are rounded as the headline is, so that as printed they contain it.
        ends = dict.fromkeys(
            like(end, totals[OURS], errors[OURS]) for end in (across.min(), across.max())
        )
        lines[f"Across {kind}s"] = " to ".join(ends) if len(across) > 1 else "not tried"
    if MIXTURE in variants.index:
        lines[_MIXTURE_LABEL] = rounded(totals[MIXTURE], errors[MIXTURE])
    return Answer(f"1 year in {period}", rounded(totals[OURS], errors[OURS]), lines)


def _of_single_claims(analysis: Analysis) -> Headline:
    """The headline where the observed period is unknown."""

    def sizes(fit: Source) -> pd.DataFrame:
        levels = 1 - 1 / np.array(_CLAIM_PERIODS)
        return interval(claim_quantile(fit, levels, **analysis.scenario))

    table = sizes(analysis.source)
    ours = table.set_axis(_CLAIM_PERIODS)
    mixture = analysis[RIVALS].mixture.value
    by_mixture = None
    # The mixture pools the types, so it has no figure for some of them alone.
    if mixture is not None and "type" not in analysis.scenario:
        by_mixture = sizes(mixture).set_axis(_CLAIM_PERIODS)["median"]
    by_model = None
    if analysis.selection is not None:
        by_model = sizes(analysis.fit).set_axis(_CLAIM_PERIODS)["median"]
    answers = []
    for period in _CLAIM_PERIODS:
        median, lower, upper = ours.loc[period, ["median", "lower", "upper"]]
        error = error_of_interval(lower, upper)
        lines = {"90% interval": f"{rounded(lower, error)} to {rounded(upper, error)}"}
        if by_model is not None:
            lines[_WITHOUT_SELECTION] = rounded(by_model[period], error)
        if by_mixture is not None:
            lines[_MIXTURE_LABEL] = rounded(by_mixture[period], error)
        answers.append(Answer(f"1 claim in {period:,}", rounded(median, error), lines))
    lead = (
        "There is no annual loss in this report, because the file has no dates and so does not "
        "say how many claims come in a year. Give the length of the observed period as "
        f"{option('years')} to get one. These are the amounts that a single claim from "
        f"{figure(analysis.future.counts_from)} up exceeds."
    )
    return Headline(lead, answers, survival_picture(analysis.fit), table, list(_assumed(analysis)))


def _assumed(analysis: Analysis) -> Iterator[str]:
    """A sentence each on the unit of money, the model in brief, and the forecast's options."""
    claims = analysis.claims
    model = analysis.fit.model
    future = analysis.quoted_future
    selection = analysis.selection
    yield (analysis[QUOTED].quote or future).basis
    yield f"Amounts are in the units of the column “{claims.origin.columns['amount']}”."
    if selection is not None:
        yield "The ranges across thresholds and models are of the model, without your selection."
    elif model.fixed_threshold is not None:
        yield f"Claims over {figure(analysis.threshold, 7)} have a generalised Pareto tail."
    if (effect := analysis[DEVELOPMENT_EFFECT]) is not None:
        yield _what_development_moves(effect, is_quoted=selection is None)
    elif not claims.is_developed:
        yield "Amounts are taken as final."
    if "count" not in analysis.job.selection:
        yield from analysis.fit.describe_level()
    drivers = analysis[DRIVERS]
    if drivers is not None and drivers.value is not None:
        yield from _what_moves_prices(drivers.value, is_quoted=selection is None)
    if model.benchmarks:
        yield f"The tail also allows for {count(len(model.benchmarks), 'benchmark')}."
    if np.isfinite(future.max_claim):
        yield f"No claim is taken to exceed {figure(future.max_claim)}."
    yield from claims.origin.taken_out
    yield from claims.origin.revalued
    if "type" in analysis.scenario:
        yield f"Only these types are counted: {comma_list(future.types)}."


def _what_development_moves(effect: DevelopmentEffect, is_quoted: bool) -> str:
    """A sentence on the first treaty's recovery, or else on the 1-in-200 total."""

    def changes(both: pd.DataFrame) -> pd.Series:
        return both["developed"] / both["as_reported"] - 1

    what = "the 1-in-200 total"
    moved = changes(effect.totals)[200]
    if effect.recoveries is not None:
        of_first_treaty, *_ = changes(effect.recoveries)
        if np.isfinite(of_first_treaty):
            what = "the first treaty's recovery"
            moved = of_first_treaty
    where = "" if is_quoted else " in the model"
    return f"The claims are developed, which moves {what}{where} by {moved:+.0%}."


def _what_moves_prices(drivers: pd.DataFrame, is_quoted: bool) -> Iterator[str]:
    price = "The price" if is_quoted else "The model's own price"
    for name, rows in drivers.dropna(subset="effect").groupby(level=0, sort=False):
        largest = rows.head(_MAIN_DRIVERS).itertuples()
        changes = "; ".join(f"{row.change} ({change(row.effect)})" for row in largest)
        yield f"{price} of {name} moves most with these changes: {changes}."


def _parts(analysis: Analysis) -> list[Part | Data]:
    """The headline, unless the first page has it for want of a quote."""
    headline = analysis[HEADLINE]
    data = Data(_FILE, headline.table)
    if analysis[QUOTED].priced is None:
        return [data]
    answers = headline.answers
    cells = {"Year": [each.label for each in answers], "Exceeds": [each.value for each in answers]}
    for label in answers[0].lines:
        cells[label] = [each.lines[label] for each in answers]
    return [data, headline.lead, Table("", cells), *filter(None, [headline.picture])]


def _cautions(analysis: Analysis) -> Iterator[str]:
    """The cautions of the job, of the fit and of the forecast."""
    fit = analysis.fit
    yield from analysis.cautions
    # The page's alarm tells of a fit that did not converge.
    told = (set(fit.notes) - set(fit.cautions)) | _routine_notes(fit.claims)
    yield from (note for note in analysis.quoted_future.notes if note not in told)
    if fit.refit_notes:
        yield caution(
            "The headline and the prices are from your own draws. The ranges, the backtest and the "
            "sensitivity refit the model as it was declared: your changes in PyMC are not in them.",
            code="refits-without-changes",
        )
    yield from _uncapped_cautions(analysis)
    yield from analysis[QUOTED].curve.findings


def _routine_notes(claims: Claims) -> set[str]:
    """The notes on rows that were left out on purpose, or that cannot matter."""
    harmless = [TOTAL_ROW, EXCLUDED]
    if claims.can_develop:
        # Development allows for the claims that lie under the floor today.
        harmless.append(UNDER_FLOOR)
    notes = {*claims.origin.taken_out, *claims.origin.revalued}
    if claims.set_aside["reason"].isin(harmless).all():
        notes.update(claims.origin.describe_set_aside())
    return notes


def _uncapped_cautions(analysis: Analysis) -> Iterator[Finding]:
    """A caution if past claims had limits, and next year's have none."""
    claims = analysis.claims
    had_unlisted_limits = claims.censored.any() and not claims.has_limits
    if not had_unlisted_limits or np.isfinite(analysis.future.max_claim):
        return
    remedy = Remedy({"max_claim": None})
    advice = f"Give their shares as {option('policy_limits')}, or the highest as {remedy}."
    if analysis.scenario.get("policy_limits") is not None:
        advice = f"Some of your policies are unlimited. Give the largest claim as {remedy}."
    yield caution(
        "Past claims were capped by limits, but these figures are of uncapped claims, and can "
        f"far exceed any limit. {advice}",
        code="forecast-uncapped",
        remedy=remedy,
    )


#: The first page, the workbook and the printed report read the headline too.
HEADLINE = Computation(
    _headline, needs=(NEXT_YEAR, QUOTED, RIVALS, VARIANTS, DEVELOPMENT_EFFECT, DRIVERS)
)
_FILE = TableFile("headline", sheet="Losses", heading="Under other thresholds and models", rank=2)
SECTION: Section = Section(
    "Next year's total, before reinsurance",
    _parts,
    question=Question.BAD_YEAR,
    needs=(HEADLINE, QUOTED),
    tables=(_FILE,),
    cautions=_cautions,
    concern=Concern.FORECAST,
)
