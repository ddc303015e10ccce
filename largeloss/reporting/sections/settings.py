"""The section that has all that is needed to make the same report again."""

import re
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import arviz_stats
import pandas as pd

from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.losses.forecast import basis_of
from largeloss.reporting.analysis.next_year import QUOTED
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Code, Part, Table, TableFile
from largeloss.reporting.rounding import rounded
from largeloss.reporting.section import Question, Section
from largeloss.treaties import Programme

#: The parameters that only the CSV file has.
_MINOR_PARAMETERS = re.compile(
    r"""
    year_effect\[   # year_effect[2019], small_year_effect[2019]
    | drift\w*\[    # drift[2019]
    | ^mu           # mu
    | ^psi          # psi
    """,
    re.VERBOSE,
)
_STRING_OR_INFINITY = re.compile(
    r"""
    (?P<string> '(?:[^'\\]|\\.)*' | "(?:[^"\\]|\\.)*" )  # 'inf xs 5', which is the user's
    | \binf\b                                           # limit=inf
    """,
    re.VERBOSE,
)
_MEANINGS = {
    "correlation": "How closely the years follow those of large claims",
    "drift_sd": "Yearly drift of the log rate",
    "rate": "Claims a year",
    "rate_sd": "Spread of the log rate between types",
    "rho": "Correlation from one year to the next",
    "sigma": "Scale of the tail",
    "sigma_sd": "Spread of the log scale between types",
    "xi": "Shape of the tail",
    "xi_sd": "Spread of the shape between types",
    "year_sd": "Spread of the log rate between years",
}
#: A posterior mean is rounded as if its error were its standard deviation over this.
_STEPS_IN_DEVIATION = 5


def _parts(analysis: Analysis) -> list[Part]:
    fit = analysis.fit
    parts: list[Part] = []
    if analysis.command:
        parts += ["This command makes the report again:", Code(analysis.command)]
    settings = {name: value for name, value in asdict(fit.settings).items() if value is not None}
    sampling = ", ".join(f"{name} {value}" for name, value in settings.items())
    versions = ", ".join(f"{package} {version}" for package, version in fit.versions.items())
    return [
        *parts,
        "The saved fit holds the claims, so these lines give the same figures without the file:",
        Code(_python(analysis)),
        "The model, with every prior:",
        Code(_infinity_as("no limit", repr(fit.model)).replace("(-no limit", "(no limit")),
        _posterior(fit),
        f"Sampling: {sampling}. Versions: {versions}.",
    ]


def _python(analysis: Analysis) -> str:
    """A script that makes the report again from the saved fit."""
    given: dict[str, Any] = {**analysis.scenario, "seed": analysis.seed}
    given |= {f"select_{name}": value for name, value in analysis.job.selection.items()}
    if analysis.loading:
        given["loading"] = analysis.loading
    quote = analysis[QUOTED].quote
    if quote is not None and quote.discount is not None:
        given["discount"] = quote.discount
    elif analysis.programme is None and "discount" in analysis.job.quote:
        given["discount"] = analysis.job.quote["discount"]
    arguments = "".join(f", {name}={value!r}" for name, value in given.items())
    lines = []
    if analysis.programme is not None:
        lines = ["programme = [", *_as_python(analysis.programme, indent=4), "]"]
        arguments += ", programme=programme"
    if alternatives := _alternatives_as_python(analysis):
        lines += ["alternatives = {", *alternatives, "}"]
        arguments += ", alternatives=alternatives"
    lines += [f"# First import or define {name}." for name in analysis.fit.model.own_classes]
    lines.append(f'll.report(ll.load({analysis.fit_file!r}), "again"{arguments})')
    script = "\n".join(lines)
    in_words = _infinity_as("unlimited", script)
    if in_words != script:
        in_words = f'unlimited = float("infinity")\n{in_words}'
    return f"import largeloss as ll\n\n{in_words}"


def _infinity_as(word: str, code: str) -> str:
    """Some code with ``word`` for each ``inf`` that is outside a string."""
    return _STRING_OR_INFINITY.sub(lambda match: match["string"] or word, code)


def _as_python(programme: Programme, indent: int) -> list[str]:
    """A line of Python for each treaty, as an item of a list."""
    calls = (
        repr(treaty).replace("index_clause=IndexClause(", "index_clause=ll.IndexClause(")
        for treaty in programme.written
    )
    return [f"{' ' * indent}ll.{call}," for call in calls]


def _alternatives_as_python(analysis: Analysis) -> list[str]:
    """The job's options as the items of a dict, with any rates turned into premiums."""
    subject_premium = basis_of(analysis.fit, analysis.scenario).subject_premium
    lines = []
    for name, alternative in analysis.job.quote.get("alternatives", {}).items():
        # An option whose rate has no subject premium is in no figure of the report.
        with suppress(InputError):
            lines += [f"    {name!r}: [", *_as_python(alternative.at(subject_premium), 8), "    ],"]
    return lines


def _described(parameter: str) -> str:
    """A parameter's meaning, followed by its name. A user's own parameter has only its name."""
    name = parameter.partition("[")[0]
    meaning = _MEANINGS.get(name.removeprefix("small_"))
    if meaning is None:
        return parameter
    of_small = ", under the threshold" if name.startswith("small_") else ""
    return f"{meaning}{of_small} ({parameter})"


def _posterior(fit: Fit) -> Table:
    """Each parameter's posterior mean and standard deviation."""
    # The verdict has the worst R-hat and ESS; each parameter's own would take long to repeat.
    summary = pd.DataFrame(
        arviz_stats.summary(fit.tree, kind="stats", ci_prob=0.9, ci_kind="eti", round_to="none")
    ).rename_axis("parameter")
    main = summary.loc[[name for name in summary.index if not _MINOR_PARAMETERS.search(name)]]
    cells = {
        "Parameter": list(map(_described, main.index)),
        "Mean": list(map(rounded, main["mean"], main["sd"] / _STEPS_IN_DEVIATION)),
        "Standard deviation": [rounded(sd, most=2) for sd in main["sd"]],
    }
    return Table("The posterior.", cells, _FILE, summary)


_FILE = TableFile("parameters")
SECTION: Section = Section(
    "Settings that reproduce it", _parts, question=Question.REPEAT, needs=(QUOTED,), tables=(_FILE,)
)
