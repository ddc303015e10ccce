"""``report``: the public way to a line's report, or to a company's."""

from contextlib import nullcontext
from typing import Any, cast

import pandas as pd

from largeloss._files import PathLike
from largeloss._spelling import spelt_for
from largeloss.claims import Claims
from largeloss.findings import NOT_CONVERGED, caution, warn
from largeloss.inference import Fit
from largeloss.jobs.company.file import company_job_for
from largeloss.jobs.company.recognising import is_company_job, is_job
from largeloss.jobs.job_file import job_for
from largeloss.jobs.saved_fit import job_for_fit
from largeloss.losses.selection import Selection
from largeloss.losses.sources import Composite
from largeloss.options.job import TABLES, Job, by_name, documented, with_arguments
from largeloss.options.routes import Keys
from largeloss.reporting.company.board import BoardReport
from largeloss.reporting.company.from_job import make_company
from largeloss.reporting.report import Report, make

#: ``exposure=`` and ``type=`` are the forecast's, as in `simulate`.
_ARGUMENTS = by_name(*(table for table in TABLES if table != "claims"), "claims")


@documented(_ARGUMENTS)
@with_arguments(name for name, each in _ARGUMENTS.items() if each.table != "claims")
def report(
    claims: Claims | Fit | Selection | PathLike | pd.DataFrame,
    out: PathLike = "largeloss-report",
    *,
    progress: bool | None = None,
    **options: Any,
) -> Report | BoardReport:
    """Analyse claims as a careful analyst would, and write one self-contained HTML page.

    The model is `default_model`'s. The options are those of a job file, and None means unset.

    Parameters
    ----------
    claims
        `Claims`; what `read_claims` reads; a job file, whose settings the other arguments
        override; a `Fit`, to report on that model; or what `select` made of a fit. A company's job
        file gives the report for its board, with each line's own in the folder ``lines``. It takes
        only ``title``, ``seed`` and the options of the sampling.
    out
        A folder, which gets ``report.html``, ``report.xlsx``, ``fit.nc``, ``report.json`` and CSV
        files. Or a name such as ``fire.html``; the other files then begin with ``fire-``. An
        earlier report there is replaced only once the new one is whole.
    progress
        Whether to show a progress bar.
    {options}

    Returns
    -------
    Report
        The files, the fit, the tables and the cautions. A company's has no fit.

    See Also
    --------
    default_model : The model that the report fits, for use in a notebook.
    price : The prices alone.

    Examples
    --------
    >>> made = ll.report(ll.datasets.wind(), "wind-report", threshold=3, seed=1)
    >>> made.path.name
    'report.html'
    """
    given = Job.of_arguments(None, options, _ARGUMENTS)
    if isinstance(claims, Selection) and isinstance(claims.source, Fit):
        given = given.over(Job(selection=claims.options))
        claims = claims.source
    if isinstance(claims, Composite):
        raise claims.needs_fit()
    # For a job file, a remedy names the file's key, unless the option was given here.
    keys = Keys([declared for declared, _ in given.items()])
    with spelt_for(keys) if is_job(claims) else nullcontext():
        if is_company_job(claims):
            return make_company(company_job_for(cast(PathLike, claims), given), out, progress).board
        job = job_for_fit(claims, given) if isinstance(claims, Fit) else job_for(claims, given)
        made = make(job, out, progress)
        if not made.fit.converged:
            warn(caution(repr(made.fit.convergence), code=NOT_CONVERGED))
    return made
