"""The report's first screen: the answer, how far it moves, and the reasons for distrust."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from largeloss import plots
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.checks import FALSE_ALARM
from largeloss.errors import comma_list
from largeloss.losses import claim_quantile, interval
from largeloss.reporting.analysis.results import HEADLINE, MIXTURE, OURS, PLUG_IN, Analysis
from largeloss.reporting.parts import Picture, change, like, percent, rounded
from largeloss.treaties.programme import UNITS

#: A range of 1-in-200 losses is worth a caution when its ends are this far apart.
_WIDE = 1.5
#: So is this chance of an infinite mean, and a rival that predicts better by so many errors.
_INFINITE, _CLEARLY = 0.05, 2
_MIXTURE = "Mixture, over all thresholds"
_CLAIM_PERIODS = (10, 100, 1000)


@dataclass(frozen=True)
class Answer:
    """One large figure, with the lines under it."""

    label: str
    value: str
    lines: dict[str, str]


@dataclass(frozen=True)
class Headline:
    """The first screen. ``table`` holds its figures unrounded."""

    lead: str
    answers: list[Answer]
    picture: Picture | None
    distrust: list[str]
    table: pd.DataFrame
    assumed: list[str]


def headline(found: Analysis) -> Headline:
    """The annual losses, or the single claims' sizes where the observed period is unknown."""
    if OURS not in found.curves:
        return _of_claims(found)
    variants = found.variants
    answers = []
    for period in HEADLINE:
        values = variants[f"one_in_{period}"]
        errors = variants[f"error_{period}"]
        lines = {}
        for kind in ("threshold", "model"):
            rows = values[variants["kind"].isin([kind, "headline"])]
            # The ends are rounded as the headline is, so that as printed they contain it.
            ends = dict.fromkeys(
                like(end, values[OURS], errors[OURS]) for end in (rows.min(), rows.max())
            )
            lines[f"Across {kind}s"] = " to ".join(ends) if len(rows) > 1 else "not tried"
        if MIXTURE in variants.index:
            lines[_MIXTURE] = rounded(values[MIXTURE], errors[MIXTURE])
        answers.append(Answer(f"1 year in {period}", rounded(values[OURS], errors[OURS]), lines))
    lead = (
        "There is a 1 in 200 chance that next year's claims add up to more than "
        f"{answers[-1].value}. That counts every claim from {figure(found.future.counts_from)} up, "
        f"before reinsurance, and allows for the doubt about the parameters."
    )
    labels = {
        OURS: OURS,
        MIXTURE: _MIXTURE,
        PLUG_IN: "Maximum likelihood taken as true",
    }
    curves = {label: found.curves[name] for name, label in labels.items() if name in found.curves}
    picture = Picture(
        lambda: plots.loss_curve(curves),
        "Read up from 200 to find the total that one year in 200 exceeds. Both scales are "
        "logarithmic; a band is the numerical error alone.",
    )
    return Headline(
        lead, answers, picture, _moves(found, variants) + _doubts(found), variants, _assumed(found)
    )


def _assumed(found: Analysis) -> list[str]:
    """The unit of money, the model in brief, and the forecast's options."""
    claims = found.claims
    text = [
        (found.quote or found.future).basis,
        f"Amounts are in the units of the column “{claims.origin.columns['amount']}”.",
    ]
    model = found.fit.model
    if model.fixed_threshold is not None:
        text.append(f"Claims over {figure(found.threshold, 7)} have a generalised Pareto tail.")
    both = found.as_reported
    if both is not None:
        changes = both["developed"] / both["as_reported"] - 1
        what = "the 1-in-200 total"
        moved = changes.iloc[len(HEADLINE) - 1]
        if len(changes) > len(HEADLINE) and np.isfinite(changes.iloc[len(HEADLINE)]):
            what = "the first treaty's recovery"
            moved = changes.iloc[len(HEADLINE)]
        text.append(f"The claims are developed, which moves {what} by {moved:+.0%}.")
    elif not claims.is_developed:
        text.append("Amounts are taken as final.")
    text += found.fit.describe_level()
    if found.drivers is not None:
        for name, rows in found.drivers.dropna(subset="effect").groupby(level=0, sort=False):
            first = [f"{row.change} ({change(row.effect)})" for row in rows.head(2).itertuples()]
            text.append(f"The price of {name} moves most with these changes: {'; '.join(first)}.")
    if model.benchmarks:
        text.append(f"The tail also allows for {count(len(model.benchmarks), 'benchmark')}.")
    if np.isfinite(found.future.max_claim):
        text.append(f"No claim is taken to exceed {figure(found.future.max_claim)}.")
    text += claims.origin.taken_out
    if "type" in found.scenario:
        text.append(f"Only these types are counted: {comma_list(found.future.types)}.")
    return text


def _of_claims(found: Analysis) -> Headline:
    levels = 1 - 1 / np.array(_CLAIM_PERIODS)
    tables = {
        name: interval(claim_quantile(found.fits[name], levels, **found.scenario))
        for name in (OURS, MIXTURE)
        if name == OURS or (name in found.fits and "type" not in found.scenario)
    }
    answers = []
    for place, period in enumerate(_CLAIM_PERIODS):
        median, lower, upper = tables[OURS].iloc[place, :3]
        error = (upper - lower) / 20
        lines = {"90% interval": f"{rounded(lower, error)} to {rounded(upper, error)}"}
        if MIXTURE in tables:
            lines[_MIXTURE] = rounded(tables[MIXTURE]["median"].iloc[place], error)
        answers.append(Answer(f"1 claim in {period:,}", rounded(median, error), lines))
    lead = (
        "There is no annual loss in this report, because the file has no dates and so does not "
        "say how many claims come in a year. Give the length of the observed period as "
        f"{option('years')} to get one. These are the amounts that a single claim from "
        f"{figure(found.future.counts_from)} up exceeds."
    )
    picture = Picture(lambda: plots.survival(found.fit), SURVIVAL)
    return Headline(lead, answers, picture, _doubts(found), tables[OURS], _assumed(found))


SURVIVAL = (
    "The share of the fitted claims that exceed each amount. The last few points scatter even "
    "under a true model; a long run outside the band is a misfit."
)


def _moves(found: Analysis, variants: pd.DataFrame) -> list[str]:
    reasons = []
    for kind in ("threshold", "model"):
        values = variants.loc[variants["kind"].isin([kind, "headline"]), "one_in_200"]
        if values.max() > _WIDE * values.min() > 0:
            reasons.append(
                f"The choice of {kind} matters: the highest 1-in-200 loss is "
                f"{rounded(values.max() / values.min(), most=2)} times the lowest."
            )
    if (chance := found.future.chance_of_xi_from(1)) > _INFINITE and not found.future.has_moment(1):
        reasons.append(
            f"The tail may be so heavy that the mean is infinite (probability {percent(chance)}), "
            "so the rarest losses may exceed anything insured. Give the largest possible claim as "
            f"{option('max_claim')}."
        )
    if len(unsettled := variants.index[~variants["converged"].astype(bool)].difference([OURS])):
        reasons.append(f"These fits in the ranges did not converge: {comma_list(unsettled)}.")
    return reasons


def _doubts(found: Analysis) -> list[str]:
    claims = found.claims
    checks = found.checks
    # The page's alarm tells of a fit that did not converge, and total rows are no cause for doubt.
    told = set(found.fit.notes) - set(found.fit.cautions)
    told.update(claims.origin.taken_out)
    harmless = ["total row", "excluded", *["under the floor"] * claims.can_develop]
    if claims.set_aside["reason"].isin(harmless).all():
        told.update(claims.origin.describe_set_aside())
    reasons = [
        *claims.warnings,
        *found.cautions,
        *(note for note in found.future.notes if note not in told),
    ]
    if found.fit.refit_notes:
        reasons.append(
            "The headline and the prices are from your own draws. The ranges, the backtest and the "
            "sensitivity refit the model as it was declared: your changes in PyMC are not in them."
        )
    if claims.censored.any() and not claims.has_limits and np.isinf(found.future.max_claim):
        reasons.append(
            "Past claims were capped by limits, but these figures are of uncapped claims, and can "
            f"far exceed any limit. Give their shares as {option('policy_limits')}, or the highest "
            f"as {option('max_claim')}."
        )
    reasons += found.warnings[f"{OURS} curve"]
    if claims.years is not None and len(claims.calendar) < 3:
        why = "cover under 3 years" if claims.resolution else "have no dates"
        reasons.append(
            f"The claims {why}, so nothing is known of how years differ. The totals allow for "
            "chance alone, and probably vary too little."
        )
    if MIXTURE in found.fits:
        piled = [
            w for w in found.fits[MIXTURE].warnings if "threshold's posterior" in w or "kernel" in w
        ]
        if piled:
            reasons.append(
                "The claims do not show clearly where the tail starts: see the tail and the "
                "threshold."
            )
    names = {check: check.name.removesuffix(": p") for check in checks if not check.passed}
    # A conflict with a benchmark, or with the listing's own past, is never put down to chance.
    grave = [check for part in (found.blend, found.hindsight) if part for check in part.checks]
    clear = [c for c in names if c.value < FALSE_ALARM / len(checks) or c in grave]
    for remedy in dict.fromkeys(check.remedy for check in clear):
        failed = comma_list((names[check] for check in clear if check.remedy == remedy), 3)
        reasons.append(f"A check fails clearly ({failed}). {remedy}")
    if narrow := [name for check, name in names.items() if check not in clear]:
        reasons.append(
            f"{len(narrow)} of {len(checks)} checks {'fails' if len(narrow) == 1 else 'fail'} "
            f"narrowly, which chance alone can cause: {comma_list(narrow, 4)}."
        )
    if found.comparison is not None:
        ours = found.comparison.loc[OURS]
        if -ours["elpd_diff"] > max(_CLEARLY * ours["se_diff"], _CLEARLY):
            reasons.append(f"Another model predicts clearly better: {found.comparison.index[0]}.")
    if "prices" in found.missing:
        reasons.append(f"The programme is not priced. {found.missing['prices']}")
    reasons += found.warnings.get("steps", [])
    if found.quote is not None:
        reasons += _unreached(found)
        reasons += [note for note in found.quote.notes if note.endswith(UNITS)]
    return list(dict.fromkeys(reasons))


def _unreached(found: Analysis) -> list[str]:
    """Layers whose price rests on the fitted tail alone."""
    largest = found.claims.amounts.max()
    viewed = {each.layer.name for each in found.fit.model.benchmarks}
    names = [
        layer.name
        for layer, retained, _ in (found.programme.layers() if found.programme else ())
        if layer.least_claim > retained * largest and layer.name not in viewed
    ]
    return [
        f"No reported claim has reached {comma_list(names)}, so that price extends the fitted tail "
        f"beyond the evidence. Add a view of your own, with {option('profile')} or "
        f"{option('alpha')}."
    ] * bool(names)
