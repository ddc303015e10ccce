"""One model fitted to many portfolios."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from largeloss._parallel import Workers, in_order
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.findings import WithFindings, warn, with_findings
from largeloss.inference.fitting import make_settings, sample
from largeloss.inference.result import Fit
from largeloss.inference.settings import Settings, Task
from largeloss.models import Model


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a portfolio's name before the message of any `InputError` in this block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _fit_on_worker(portfolio: tuple[str, Task]) -> WithFindings[Fit]:
    """Fit one named portfolio, and carry back the findings that a worker cannot show the user."""
    name, task = portfolio
    with naming(name):
        return with_findings(partial(sample, task.model, task.claims, task.settings))


def fit_many(
    model: Model | Mapping[str, Model],
    portfolios: Mapping[str, Claims],
    *,
    executor: Workers = None,
    **sampling: Any,
) -> dict[str, Fit]:
    """Fit each portfolio on its own. Every one is checked before any is fitted.

    Parameters
    ----------
    model
        One model for all, or one for each portfolio by name.
    portfolios
        The claims of each, by name.
    executor
        A ``concurrent.futures.Executor`` or a ``dask.distributed.Client`` to fit on.
    sampling
        `fit`'s ``sampler``, ``draws``, ``seed`` and so on. Each fit is the one that `fit` gives.

    Returns
    -------
    dict
        Each portfolio's `Fit`, by name.

    See Also
    --------
    fit : Fit one portfolio. Its options are described there.

    Examples
    --------
    >>> books = {"fire": ll.datasets.danish(), "other": ll.datasets.synthetic_portfolio()}
    >>> list(ll.fit_many(ll.PointProcess(5), books, sampler="direct", seed=1))
    ['fire', 'other']
    """
    if not isinstance(portfolios, Mapping) or not portfolios:
        raise InputError('Give the portfolios by name: {"fire": claims, "motor": other_claims}.')
    models = model if isinstance(model, Mapping) else dict.fromkeys(portfolios, model)
    if set(models) != set(portfolios) or not all(isinstance(m, Model) for m in models.values()):
        raise InputError("Give one model, or a dict of models with the portfolios' names.")
    settings = make_settings(**sampling)
    return fit_each(
        {n: (models[n], claims, settings) for n, claims in portfolios.items()}, executor
    )


def fit_each(
    portfolios: Mapping[str, tuple[Model, Claims, Settings]], executor: Workers
) -> dict[str, Fit]:
    """Fit each portfolio with its own model and settings, and warn under the portfolio's name."""
    tasks = {name: Task(*each) for name, each in portfolios.items()}
    for name, task in tasks.items():
        with naming(name):
            task.model.checked(task.claims)
    fits = {}
    outcomes = in_order(_fit_on_worker, list(tasks.items()), 1, executor)
    for name, (fit, findings) in zip(tasks, outcomes, strict=True):
        for finding in findings:
            warn(finding)
        fits[name] = fit.warned_of(f"{name}: ")
    return fits
