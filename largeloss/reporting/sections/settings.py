"""The section that has all that is needed to make the same report again."""

import re
from dataclasses import asdict
from typing import Any

import arviz_stats
import pandas as pd

from largeloss.inference import Fit
from largeloss.reporting.analysis.next_year import QUOTED
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Code, Part, Table, TableFile
from largeloss.reporting.rounding import rounded
from largeloss.reporting.section import Section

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
        Code(repr(fit.model)),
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
    arguments = "".join(f", {name}={value!r}" for name, value in given.items())
    imports = ["import largeloss as ll"]
    lines = []
    if analysis.programme is not None:
        treaties = [
            repr(treaty).replace("index_clause=IndexClause(", "index_clause=ll.IndexClause(")
            for treaty in analysis.programme.written
        ]
        lines = ["programme = [", *(f"    ll.{treaty}," for treaty in treaties), "]"]
        if any("inf" in treaty for treaty in treaties):
            imports.append("from math import inf")
        arguments += ", programme=programme"
    lines += [f"# First import or define {name}." for name in analysis.fit.model.own_classes]
    lines.append(f'll.report(ll.load({analysis.fit_file!r}), "again"{arguments})')
    return "\n".join([*imports, "", *lines])


def _posterior(fit: Fit) -> Table:
    """Each parameter's posterior mean and standard deviation."""
    # The verdict has the worst R-hat and ESS; each parameter's own would take long to repeat.
    summary = pd.DataFrame(
        arviz_stats.summary(fit.tree, kind="stats", ci_prob=0.9, ci_kind="eti", round_to="none")
    ).rename_axis("parameter")
    main = summary.loc[[name for name in summary.index if not _MINOR_PARAMETERS.search(name)]]
    cells = {
        "Parameter": main.index,
        "Mean": list(map(rounded, main["mean"], main["sd"] / _STEPS_IN_DEVIATION)),
        "Standard deviation": [rounded(sd, most=2) for sd in main["sd"]],
    }
    return Table("The posterior.", cells, _FILE, summary)


_FILE = TableFile("parameters")
SECTION = Section("Settings that reproduce it", _parts, needs=(QUOTED,), tables=(_FILE,))
