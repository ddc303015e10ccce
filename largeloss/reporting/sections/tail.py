"""The section on the fitted tail, and on what the mixture says of the threshold."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from largeloss import plots
from largeloss._display import figure
from largeloss.findings import Finding, caution, has_code
from largeloss.inference import Fit
from largeloss.models.mixture.model import KERNEL_MISFIT, THRESHOLD_UNSETTLED
from largeloss.reporting.analysis.next_year import NEXT_YEAR
from largeloss.reporting.analysis.rivals import RIVALS
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Note, Part, Picture, first_sentence
from largeloss.reporting.rounding import posterior
from largeloss.reporting.section import Question, Section


def survival_picture(fit: Fit) -> Picture:
    """The claims' survival curve against the model's."""
    return Picture(
        partial(plots.survival, fit),
        "The share of the fitted claims that exceed each amount. The last few points scatter even "
        "under a true model; a long run outside the band is a misfit.",
    )


def _parts(analysis: Analysis) -> list[Part]:
    fit = analysis.fit
    parts: list[Part] = [_description(analysis)]
    # Without an annual loss, the first page has this picture already.
    if analysis[NEXT_YEAR].curve.value is not None:
        parts.append(survival_picture(fit))
    rival = analysis[RIVALS].mixture
    estimates_threshold = fit.model.candidates(fit.claims.central).size > 0
    mixture = fit if estimates_threshold else rival.value
    if mixture is None:
        why = first_sentence(rival.why_not)
        return [*parts, Note(f"The threshold could not be estimated. {why}")]
    new_warnings = [warning for warning in mixture.warnings if warning not in fit.warnings]
    return [
        *parts,
        Picture(
            partial(plots.threshold_posterior, mixture),
            "The taller a line, the likelier that the tail starts there. Several clusters mean "
            "that the claims do not settle it.",
        ),
        Picture(
            partial(plots.xi_by_threshold, mixture),
            "The shape at each threshold, with larger marks for the likelier ones. If the "
            "marks are level, the threshold matters little.",
        ),
        *(Note(f"Of the mixture: {first_sentence(warning)}") for warning in new_warnings),
    ]


def _description(analysis: Analysis) -> str:
    """A paragraph on the model of the tail, and on its shape if that was estimated."""
    fit = analysis.fit
    xi = fit.past().compound.severity.tail_index
    shape = xi.reshape(len(xi), -1).mean(axis=1) if xi.ndim else xi
    text = f"The claims are fitted by {fit.model.call()}."
    if fit.model.fixed_threshold is not None:
        text = (
            f"Claims over {figure(analysis.threshold, 7)} are fitted by a generalised Pareto tail; "
            "smaller ones are drawn from those observed."
        )
    if np.ptp(shape):
        over_types = ", on average over the types" if analysis.future.types else ""
        text += (
            f" The tail's shape, xi, is {posterior(shape)}{over_types}. The higher it is, the "
            "heavier the tail: from 0.5 a claim's variance is infinite, and from 1 its mean."
        )
    return f"{text} Brackets hold 90% intervals."


def _cautions(analysis: Analysis) -> Iterator[Finding]:
    mixture = analysis[RIVALS].mixture.value
    warnings = () if mixture is None else mixture.warnings
    if any(has_code(warning, THRESHOLD_UNSETTLED, KERNEL_MISFIT) for warning in warnings):
        yield caution(
            "The claims do not show clearly from which size they should be modelled as large. "
            "Another threshold could be as good: see “The tail and the threshold”.",
            "threshold",
            code="tail-start-unclear",
        )


SECTION: Section = Section(
    "The tail and the threshold",
    _parts,
    question=Question.FIT,
    needs=(NEXT_YEAR, RIVALS),
    cautions=_cautions,
    is_about_model=True,
)
