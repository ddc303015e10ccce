"""One model fitted to many portfolios."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from largeloss._parallel import Workers, in_order
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.inference.fitting import make_settings, sample
from largeloss.inference.result import Fit
from largeloss.inference.settings import Settings
from largeloss.models import Model


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which portfolio an error is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _fit(job: tuple[str, Model, Claims, Settings]) -> Fit:
    with naming(job[0]):
        return sample(*job[1:])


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
    """`fit_many`, where each portfolio has its own settings."""
    for name, (model, claims, _) in portfolios.items():
        with naming(name):
            model.checked(claims)
    fits = in_order(_fit, [(name, *job) for name, job in portfolios.items()], 1, executor)
    return {name: fit.warned_of(f"{name}: ") for name, fit in zip(portfolios, fits, strict=True)}
