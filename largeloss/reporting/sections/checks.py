"""The section on the sampler's verdict, and on every statistical check."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from largeloss import plots
from largeloss.checks import FALSE_ALARM, Check
from largeloss.claims.gaps import recorded_years
from largeloss.diagnostics.diagnostic import P_VALUE_MARK
from largeloss.errors import comma_list
from largeloss.findings import Finding, as_finding, caution, has_code
from largeloss.reporting.analysis.price_evidence import BLEND
from largeloss.reporting.analysis.validation import BACKTEST, FIT_CHECKS, HINDSIGHT
from largeloss.reporting.analysis.work import Analysis, Outcome
from largeloss.reporting.parts import Failure, Note, Part, Picture, Table, TableFile
from largeloss.reporting.rounding import rounded
from largeloss.reporting.section import Question, Section

#: The smallest p-value that is shown, and the distance from its limit that needs a third digit.
_FINEST = 0.001
#: The caution on narrow failures names at most so many symptoms.
_MOST_SYMPTOMS = 3
#: By the code of a misfit, words for a reader who has not seen its check.
_PLAIN_SYMPTOMS = {
    "claims-cluster": "large claims bunch together in time",
    "claims-in-runs": "large claims come in runs",
    "gpd-misfit": "the fitted curve does not match the sizes of the large claims",
    "intervals-missed": "the model would have forecast past years poorly",
    "rate-drifts": "the number of large claims is changing over time",
    "sizes-drift": "claim sizes are changing over time",
    "tail-misfit": "the model does not match the very largest claims",
    "totals-differ": "the model misjudges how much yearly totals vary",
    "type-varies": "one type of claim has bad years of its own, which the model would understate",
    "usual-year-differs": "a typical past year cost more or less than the model expects",
}


def _parts(analysis: Analysis) -> list[Part]:
    parts: list[Part] = [f"The sampler: {analysis.fit.convergence}"]
    checked = analysis.checked.value
    if checked is not None and checked is not analysis.fit:
        years = recorded_years(checked.claims)
        parts.append(
            "Developed claims are partly imputed, so the model is checked, compared and backtested "
            f"on the years that are nearly complete, {years[0]} to {years[-1]}, as reported."
        )
    if checks := _every_check(analysis):
        parts += [
            "Z measures the gaps between large claims, and W their sizes. The other checks set the "
            f"claims beside ones simulated from the model. A check fails under {FALSE_ALARM}, "
            "which chance alone causes one time in twenty.",
            _table(checks),
        ]
    residuals = analysis[FIT_CHECKS].residuals.value
    if residuals is not None:
        caption = (
            "Under a sound model, the curve at the top stays near 1, the points in the middle "
            "follow the diagonal, and nearly all bars at the bottom stay between the dotted lines."
        )
        parts.append(Picture(partial(plots.residuals, residuals), caption))
        parts += map(Note, analysis.new_notes(residuals.notes))
    parts += [Note(outcome.why_not) for outcome in analysis[FIT_CHECKS] if outcome.why_not]
    return parts


def _checks_of(outcomes: Iterable[Outcome[Any] | None]) -> list[Check]:
    """The checks of those diagnostics that were made."""
    made = [each.value for each in outcomes if each is not None and each.value is not None]
    return [check for diagnostic in made for check in diagnostic.checks]


def _every_check(analysis: Analysis) -> list[Check]:
    return _checks_of(
        [*analysis[FIT_CHECKS], analysis[BACKTEST], analysis[HINDSIGHT], analysis[BLEND]]
    )


def _name(check: Check) -> str:
    """A check's name without the mark that its value is a p-value, as all of these are."""
    return check.name.removesuffix(P_VALUE_MARK)


def _table(checks: list[Check]) -> Table:
    cells = {
        "Check": list(map(_name, checks)),
        "p-value": list(map(_p_value, checks)),
        "Verdict": [
            "Passes" if check.passed else Failure(f"FAILS. {check.remedy}") for check in checks
        ],
    }
    return Table("", cells, _FILE, pd.DataFrame(map(asdict, checks)).set_index("name"), prose=True)


def _p_value(check: Check) -> str:
    if check.value < _FINEST:
        return f"under {_FINEST}"
    is_near_limit = abs(check.value - check.limit) < _FINEST
    return rounded(check.value, most=3 if is_near_limit else 2)


def _cautions(analysis: Analysis) -> Iterator[Finding]:
    """A caution for each remedy of the clear failures, and one for all the narrow failures."""
    checks = _every_check(analysis)
    failed = list(dict.fromkeys(check for check in checks if not check.passed))
    # A conflict with a benchmark, or with the listing's own past, is never put down to chance.
    grave = _checks_of([analysis[BLEND], analysis[HINDSIGHT]])
    # Any other failure is clear if it stands after Bonferroni's correction.
    clear = [check for check in failed if check in grave or check.value < FALSE_ALARM / len(checks)]
    for remedy in dict.fromkeys(check.remedy for check in clear):
        names = [_name(check) for check in clear if check.remedy == remedy]
        symptom, advice = _symptom_and_advice(remedy)
        if has_code(remedy, "benchmark-conflict"):
            symptom += f" ({comma_list(names, 3)})"
        text = f"A check fails clearly: {symptom}. {advice}"
        yield caution(text, *names, code="check-fails-clearly")
    if narrow := [check for check in failed if check not in clear]:
        symptoms = list(dict.fromkeys(_symptom_and_advice(check.remedy)[0] for check in narrow))
        signs = "is a weak sign" if len(symptoms) == 1 else "are weak signs"
        yield caution(
            f"There {signs} that {', and that '.join(symptoms[:_MOST_SYMPTOMS])}. Of {len(checks)} "
            f"tests against the past claims, {len(narrow)} just failed, as can happen with a sound "
            "model.",
            *map(_name, narrow),
            code="checks-fail-narrowly",
        )


def _symptom_and_advice(remedy: str) -> tuple[str, str]:
    """From a failed check's remedy: what is wrong, as a plain clause; and what to do about it."""
    symptom, advice = re.split(r"[:.] |$", remedy, maxsplit=1)
    symptom = _PLAIN_SYMPTOMS.get(as_finding(remedy).code, symptom[:1].lower() + symptom[1:])
    return symptom, advice[:1].upper() + advice[1:]


_FILE = TableFile("checks")
SECTION: Section = Section(
    "Checks",
    _parts,
    question=Question.FIT,
    needs=(FIT_CHECKS, BACKTEST, HINDSIGHT, BLEND),
    tables=(_FILE,),
    cautions=_cautions,
)
