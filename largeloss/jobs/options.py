"""A job's options, priced beside its own treaties on the same simulated years."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, as_finding, caution, has_code, note, with_findings
from largeloss.jobs.option_tables import MAIN
from largeloss.losses.cessions import check_outlook
from largeloss.losses.forecast import basis_of, outlook_of
from largeloss.losses.sources import Source
from largeloss.options.job import Job
from largeloss.pricing import Decision, Quote
from largeloss.pricing.comparison import compared
from largeloss.pricing.costs import Costing
from largeloss.treaties.declaring import declared_terms
from largeloss.treaties.programme import Programme
from largeloss.treaties.terms import ExcessOfLoss

#: The net results are those of 1 year in 200.
LEVEL = 0.995
#: The terms that a slip usually gives to every layer, and that an option may lack by oversight.
_USUALLY_SHARED = ("reinstatements", "brokerage", "commission", "index_clause", "expenses")


class PricedOptions(NamedTuple):
    """The job's own treaties beside its options. The comparison is None if no option has a price.

    ``findings`` leaves out those of the forecast, which the job's other results give.
    """

    comparison: Decision | None
    findings: list[Finding]

    @property
    def prices(self) -> pd.DataFrame:
        """The comparison's prices, by option and treaty."""
        assert self.comparison is not None and self.comparison.prices is not None
        return self.comparison.prices

    @property
    def results(self) -> pd.DataFrame:
        """The comparison's table by option: no reinsurance first, and then in the job's order."""
        assert self.comparison is not None
        table = self.comparison.table
        with_cover = list(self.prices.index.unique("option"))
        return table.loc[[*table.index.drop(with_cover), *with_cover]].rename_axis("option")


class MainQuote(NamedTuple):
    """The quote of a job's own treaties, and its steps under the job's loading."""

    quote: Quote
    steps: pd.DataFrame


def priced_options(
    source: Source,
    job: Job,
    main: Programme | None,
    seed: int,
    n: int,
    quoted: MainQuote | None = None,
) -> PricedOptions:
    """Compare the job's options with ``main``, which is its own treaties if it has any.

    An option that cannot be priced is left out whole, with a caution. ``quoted`` saves pricing
    ``main`` again, and must be of the same ``seed`` and ``n``.
    """
    outlook = with_findings(lambda: outlook_of(source, job.forecast, 1, seed)).result
    subject_premium = basis_of(source, job.forecast).subject_premium
    programmes = {}
    findings = []
    for name, alternative in job.quote["alternatives"].items():
        try:
            programme = alternative.at(subject_premium)
            check_outlook(programme, outlook)
        except InputError as error:
            text = f"The option {name!r} is not priced, and is in no figure here. {error}"
            findings.append(caution(text, name, code="option-not-priced"))
        else:
            programmes[name] = programme
    if not programmes:
        return PricedOptions(None, findings)

    loading = job.quote.get("loading")
    costing = Costing(outlook, seed, n, loading, job.quote.get("discount"), subject_premium)
    if main is not None:
        findings += _terms_not_repeated(main, programmes)
        programmes = {MAIN: main, **programmes}
        if quoted is not None:
            costing.remember(main, *quoted)
    comparison = compared(source, job.forecast, costing, programmes, LEVEL, main)
    for finding in map(as_finding, comparison.notes):
        is_of_forecast = finding in outlook.notes or has_code(finding, "claims-capped")
        if not is_of_forecast:
            findings.append(finding)
    return PricedOptions(comparison, findings)


def _terms_not_repeated(main: Programme, options: Mapping[str, Programme]) -> Iterator[Finding]:
    """A note on the terms that every main layer has, and that some options lack altogether."""

    def terms_by_layer(programme: Programme) -> list[set[str]]:
        layers = [treaty for treaty in programme.written if isinstance(treaty, ExcessOfLoss)]
        return [layer.terms_set().keys() & _USUALLY_SHARED for layer in layers]

    of_main = terms_by_layer(main)
    shared = set.intersection(*of_main) if of_main else set()
    declared = declared_terms(ExcessOfLoss)
    for term in sorted(shared):
        lacking = [
            name
            for name, programme in options.items()
            if (layers := terms_by_layer(programme)) and term not in set.union(*layers)
        ]
        if lacking:
            text = (
                f"Every main layer sets its {declared[term].label.lower()}, but no layer of "
                f"{comma_list(lacking)} does. An option takes no terms from the main programme."
            )
            yield note(text, *lacking, code="option-lacks-term")
