"""The section that sets the methods side by side, with the steps from a Pareto to the model."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss.errors import comma_list
from largeloss.models import ByType, Covariate, Drift, Season, Trend, YearAR1
from largeloss.plots.methods import methods_side_by_side
from largeloss.reporting.analysis.methods import (
    BURNING_COST,
    EXPOSURE_RATE,
    METHODS,
    OWN_TAIL,
    SELECTION,
    STEPS,
    Methods,
)
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Note, Part, Picture, Table, TableFile, first_sentence, marked
from largeloss.reporting.rounding import rounded
from largeloss.reporting.section import Question, Section

#: What each step does, as the subject of a sentence. The fourth's depends on the model.
_CAUSES = {
    STEPS.shape: "setting the shape free",
    STEPS.uncertainty: "uncertainty about the parameters",
    STEPS.types_and_level: "the model's own fit",
    OWN_TAIL: "the model's own tail",
    STEPS.evidence: "outside evidence",
}
#: What the fourth step allows for, if the model has an effect of these classes.
_ALLOWANCES: dict[str, tuple[type, ...]] = {
    "types": (ByType,),
    "seasons": (Season,),
    "next year's level": (Drift, YearAR1, Trend, Covariate),
}
#: A smaller relative difference may be no more than the numerical error of the steps.
_SLIGHT = 0.03


def _parts(analysis: Analysis) -> list[Part]:
    methods = analysis[METHODS]
    if methods is None:
        return []
    by_treaty = {
        str(treaty): rows.set_index("method")["expected_recovery"]
        for treaty, rows in methods.table.groupby(level=0, sort=False)
    }
    quoted = SELECTION if (methods.table["method"] == SELECTION).any() else STEPS.evidence
    causes = causes_for(analysis.fit.model.effects)
    return [
        *(
            explanation(treaty, rows[list(methods.names)], causes)
            for treaty, rows in by_treaty.items()
        ),
        Table(
            "The expected recovery by each method, on the basis of the quote and after all terms.",
            _cells(methods, by_treaty),
            _FILE,
            methods.table,
        ),
        Picture(
            partial(methods_side_by_side, methods.table, methods.names, quoted),
            "The blue bars lead from the Pareto to the model. The dark one is quoted.",
        ),
        _what_the_steps_are(methods, analysis),
        *map(Note, _missing_figures(methods)),
    ]


def _cells(methods: Methods, by_treaty: dict[str, pd.Series]) -> dict[str, list[str]]:
    """A row for each method, and a column for each treaty."""
    shown = {BURNING_COST: BURNING_COST, EXPOSURE_RATE: EXPOSURE_RATE}
    for number, (name, step) in enumerate(zip(methods.names, methods.steps, strict=True), 1):
        shown[name] = f"{number}. {marked(name, step.converged)}"
    shown[STEPS.evidence] += ": the model"
    shown[SELECTION] = SELECTION
    used = [name for name in shown if (methods.table["method"] == name).any()]
    cells = {"Method": [shown[name] for name in used]}
    for treaty, recoveries in by_treaty.items():
        # A treaty that is called "Method" must not replace the first column.
        heading = f"{treaty} " if treaty in cells else treaty
        cells[heading] = list(map(rounded, recoveries.reindex(used)))
    return cells


def causes_for(effects: Sequence[object]) -> dict[str, str]:
    """What each step does, for a model with these effects. Only what the model has is named."""
    names = [
        name
        for name, classes in _ALLOWANCES.items()
        if any(isinstance(effect, classes) for effect in effects)
    ]
    known = tuple(each for classes in _ALLOWANCES.values() for each in classes)
    if not all(isinstance(effect, known) for effect in effects):
        names.append("your own effects")
    if not names:
        return _CAUSES
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    return _CAUSES | {
        STEPS.types_and_level: f"allowing for {listed}",
        OWN_TAIL: f"{_CAUSES[OWN_TAIL]}, with {listed}",
    }


def explanation(treaty: str, steps: pd.Series, causes: Mapping[str, str] = _CAUSES) -> str:
    """A sentence on which step explains most of the model's difference from the Pareto.

    ``steps`` has the treaty's expected recovery at each of the five steps, by name, and ``causes``
    has what each of them does.
    """
    pareto = steps.iloc[0]
    model = steps.iloc[-1]
    if np.isnan(pareto):
        return f"{treaty}: there is no Pareto to set beside the model."
    if np.isinf(pareto) or np.isinf(model):
        return f"{treaty}: {_where_infinite(steps.dropna(), causes)}"
    start = f"{treaty}: the model expects {rounded(model)} and the Pareto {rounded(pareto)}"
    changes = _changes(steps, causes)
    if abs(model - pareto) <= _SLIGHT * pareto:
        largest = changes.abs().idxmax()
        if abs(changes[largest]) <= _SLIGHT * pareto:
            return f"{start}, and no step moves it much."
        return f"{start}, as the steps cancel out. The largest is {_with_size(changes, largest)}."
    towards_model = changes * np.sign(model - pareto)
    largest = towards_model.idxmax()
    is_most = towards_model[largest] > abs(model - pareto) / 2
    text = f"{start}. {'Most' if is_most else 'The largest part'} of the difference comes from "
    text += f"{_with_size(changes, largest)}."
    against = towards_model.idxmin()
    if -towards_model[against] > abs(model - pareto) / 2:
        text += f" Working the other way is {_with_size(changes, against)}."
    return text


def _changes(steps: pd.Series, causes: Mapping[str, str]) -> pd.Series:
    """The change that each step makes, by its cause in words.

    A step that has no finite figure is taken together with the next one.
    """
    changes = {}
    joined = []
    before = steps.iloc[0]
    for name, recovery in steps.iloc[1:].items():
        joined.append(causes[str(name)])
        if np.isfinite(recovery):
            changes[" together with ".join(joined)] = recovery - before
            joined = []
            before = recovery
    return pd.Series(changes)


def _with_size(changes: pd.Series, cause: object) -> str:
    change = changes[cause]
    return f"{cause} ({'+' if change > 0 else ''}{rounded(change)})"


def _where_infinite(steps: pd.Series, causes: Mapping[str, str]) -> str:
    """Which step makes an unlimited treaty's mean infinite, or finite again."""
    is_infinite = np.isinf(steps)
    if is_infinite.all():
        return "the expected recovery is infinite at every step, until claims are capped."
    last_turn = steps.index[is_infinite != is_infinite.shift(fill_value=is_infinite.iloc[0])][-1]
    pareto = f"the Pareto's expected recovery is {rounded(steps.iloc[0])}"
    model = f"the model's is {rounded(steps.iloc[-1])}"
    return f"{pareto}, and {model} because of {causes[last_turn]}."


def _what_the_steps_are(methods: Methods, analysis: Analysis) -> str:
    """A paragraph on each step, with the estimates that a reader needs to check the first two."""
    growth = analysis.claims.forecast_basis.under(analysis.scenario).growth
    start = figure(methods.threshold * growth)
    sentences = [
        f"Step 1 fits a Pareto to the claims over {start} by maximum likelihood, at the past's "
        "average count for next year's volume."
    ]
    if (pareto := methods.steps.pareto.future) is not None:
        alpha = 1 / pareto.severity.tail_index.item()
        sentences.append(
            f"It has alpha {rounded(alpha)}, and {rounded(pareto.rate.sum())} such claims a year."
        )
    sentences.append("Step 2 fits a generalised Pareto in the same way, so that the tail may bend.")
    if (gpd := methods.steps.shape.future) is not None:
        xi = gpd.severity.tail_index.item()
        sentences.append(
            f"Its far tail has alpha {rounded(1 / xi)}." if xi > 0 else "Its tail has an end."
        )
    sentences += [
        "Step 3 averages over all the parameters that the claims and the default priors allow.",
        "Step 4 is this report's model, fitted to the claims alone.",
        "Step 5 adds any exposure rates, other benchmarks and priors of your own.",
        "Claims under the threshold are resampled from those observed.",
        "Steps 3 and 4 have a numerical error of a few per cent, and more for a remote layer.",
    ]
    if (methods.table["method"] == EXPOSURE_RATE).any():
        sentences.append(
            "The exposure rate is the layer's benchmark, put through its annual terms and expenses "
            "with the Pareto's sizes."
        )
    if analysis.fit.refit_notes:
        has_views = analysis.fit.model.benchmarks or analysis.fit.model.priors
        sentences.append(f"Your own changes in PyMC come in at step {5 if has_views else 4}.")
    return " ".join(sentences)


def _missing_figures(methods: Methods) -> Iterator[str]:
    """Why some cells of the table have no finite figure."""
    table = methods.table
    for number, step in enumerate(methods.steps, 1):
        if step.why_not:
            yield f"Step {number} cannot be made. {first_sentence(step.why_not)}"
    if methods.exposure_rates.why_not:
        yield f"No exposure rate is shown. {first_sentence(methods.exposure_rates.why_not)}"
    lacking = table[table["expected_recovery"].isna()]
    for number, (name, step) in enumerate(zip(methods.names, methods.steps, strict=True), 1):
        treaties = lacking.index[lacking["method"] == name]
        if len(treaties) and not step.why_not:
            yield f"At step {number}, the claims do not reach down to {comma_list(treaties)}."
    if len(treaties := lacking.index[lacking["method"] == BURNING_COST]):
        yield f'There is no burning cost for {comma_list(treaties)}. "Treaty prices" says why.'
    if np.isinf(table["expected_recovery"]).any():
        yield (
            "Unlimited cover has an infinite mean if alpha is 1 or less. From step 3 the default "
            "prior allows that, whatever the claims. A cap on claims makes every step finite."
        )


_FILE = TableFile("methods", sheet="Drivers", heading="The methods side by side", rank=1)
SECTION: Section = Section(
    "Methods side by side", _parts, question=Question.EXPERIENCE, needs=(METHODS,), tables=(_FILE,)
)
