"""The job's options, priced from what the report quotes."""

from functools import partial

import numpy as np

from largeloss.jobs.options import PricedOptions, priced_options
from largeloss.reporting.analysis.work import Analysis, Computation, Outcome
from largeloss.reporting.rounding import rounded


def _options(analysis: Analysis) -> Outcome[PricedOptions] | None:
    if not analysis.job.quote.get("alternatives"):
        return None
    main = analysis.programme
    years = analysis.years_to_simulate
    work = partial(priced_options, analysis.source, analysis.job, main, analysis.seed, years)
    return analysis.attempt("options", work)


def amount_or_word(value: float, error: float = 0.0) -> str:
    """An amount to the digits that it deserves, or a word if there is no such amount."""
    if np.isnan(value):
        return "none"
    return "unlimited" if np.isinf(value) else rounded(value, error)


#: Several quotes and simulations take long, so this starts early.
OPTIONS = Computation(_options, priority=90)
