"""Classical estimators, as a cross-check of the posterior.

Each returns an `Estimate`. The likelihood fits allow for floors and caps; an estimator that
cannot allow for them refuses such claims.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from largeloss._arguments import Array, whole
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.distributions import GPD, Compound, Empirical, LognormalSeverity, Severity, gpd
from largeloss.distributions.excesses import quick_estimate
from largeloss.errors import InputError
from largeloss.inference.deviance import deviance_test
from largeloss.inference.estimate import Z90, Estimate, maximise
from largeloss.inference.intensity import small_pools
from largeloss.models import Model, Pareto, PointProcess
from largeloss.models.split import LEAST_CLAIMS, Split, capped_under, excesses, over

__all__ = [
    "deviance_test", "exponential_mle", "gev_mle", "gpd_mle", "gpd_pwm", "hill", "lognormal_mle",
    "pareto_mle", "plug_in", "point_process_mle",
]  # fmt: skip

_RESAMPLES = 1000


def _cautions(model: Model, claims: Claims) -> list[str]:
    """Refuse claims that the model cannot fit; return the doubts about those that it can."""
    found = model.checked(claims)
    reported = ["This estimate takes the claims as reported, without development."]
    return [*claims.notes, *found, *reported * (claims.is_developed or claims.can_develop)]


def _known(claims: Claims, used: Array, law: Severity) -> Compound:
    """The law for the claims ``used``, and resampling for the smaller ones."""
    weights = claims.weights().ravel()
    split = Split(claims, used, np.zeros(len(claims), int))
    small = split.small.sum() / np.sum(weights * split.small_recorded.ravel())
    rest = (small, Empirical(small_pools(split))) if small else None
    rate = used.sum() / (weights * split.large_recorded.ravel() @ law.sf(claims.floors))
    start = float(law.lowest)
    known = Compound(rate, law, small=rest, counts_from=min(claims.complete_from, start))
    return known.having(annual=claims.years is not None)


def _law_mle(
    title: str,
    claims: Claims,
    used: Array,
    law: Callable[..., Severity],
    start: Mapping[str, float],
    units: list[float],
) -> Estimate:
    amounts = claims.amounts[used]
    capped = claims.censored[used]
    weights = claims.weights().ravel()

    def log_likelihood(*parameters: float) -> float:
        try:
            sizes = law(*parameters)
        except InputError:  # Outside the parameters' range.
            return -np.inf
        if (sizes.tail_index <= -1).any():
            return -np.inf
        seen = weights @ sizes.sf(claims.floors) / weights.sum()
        return sizes.log_likelihood(amounts, capped).sum() - len(amounts) * np.log(seen)

    found = maximise(title, log_likelihood, start, units, len(amounts))
    return replace(found, known=_known(claims, used, law(*found.values.values())))


def gpd_mle(claims: Claims, threshold: float) -> Estimate:
    """The GPD of the excesses over ``threshold``: ``sigma`` and ``xi``.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    threshold
        The amount from which claims are fitted.

    Returns
    -------
    Estimate
        The estimates by name, with their errors and 90% intervals.

    Examples
    --------
    >>> round(ll.classical.gpd_mle(ll.datasets.danish(), 10)["xi"], 2)
    0.5
    """
    doubts = _cautions(PointProcess(threshold), claims)
    sigma, xi = quick_estimate(excesses(claims, threshold))
    start = {"sigma": sigma, "xi": xi}
    large = over(claims, threshold)
    return _law_mle(
        f"GPD over {threshold:g}",
        claims,
        large,
        lambda s, x: GPD(s, x, threshold),
        start,
        [sigma, 1],
    ).noting(doubts)


def plug_in(claims: Claims, threshold: float) -> Compound:
    """The point process with its maximum-likelihood estimates taken as the truth.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    threshold
        The amount from which claims are fitted.

    Returns
    -------
    Compound
        Known parameters, for `simulate` and `price`.

    Examples
    --------
    >>> known = ll.classical.plug_in(ll.datasets.danish(), 10)
    >>> round(ll.expected_count(known, 10).item(), 1)
    9.9
    """
    known = gpd_mle(claims, threshold).known
    assert known is not None
    return known


def _complete(claims: Claims, level: float, estimator: str) -> None:
    if claims.censored[over(claims, level)].any() or claims.floors.max() > level:
        raise InputError(
            f"{estimator} cannot allow for caps or floors above {level:g}. Use gpd_mle."
        )


def gpd_pwm(claims: Claims, threshold: float, seed: int = 0) -> Estimate:
    """The GPD by probability-weighted moments, with bootstrap errors; poor from ``xi`` 0.5.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    threshold
        The amount from which claims are fitted.
    seed
        For the bootstrap.

    Returns
    -------
    Estimate
        The estimates by name, with their errors and 90% intervals.

    Examples
    --------
    >>> round(ll.classical.gpd_pwm(ll.datasets.danish(), 10)["xi"], 2)
    0.52
    """
    doubts = _cautions(PointProcess(threshold), claims)
    _complete(claims, threshold, "The method of probability-weighted moments")
    excess = excesses(claims, threshold).values

    def moments(sample: Array) -> Array:
        first = sample.mean()
        second = np.mean(np.sort(sample) * np.linspace(1, 0, len(sample)))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.array([2 * first * second, first - 4 * second]) / (first - 2 * second)

    rng = np.random.default_rng(seed)
    names = ("sigma", "xi")
    again = np.array([moments(rng.choice(excess, len(excess))) for _ in range(_RESAMPLES)])
    again = again[np.isfinite(again).all(axis=1)]
    values, errors = (
        dict(zip(names, x.tolist(), strict=True)) for x in (moments(excess), again.std(axis=0))
    )
    law = GPD(values["sigma"], values["xi"], threshold)
    return Estimate(
        f"GPD over {threshold:g} by probability-weighted moments",
        values,
        errors,
        len(excess),
        float(law.logpdf(excess + threshold).sum()),
        _known(claims, over(claims, threshold), law),
        lambda name: tuple(np.quantile(again[:, names.index(name)], [0.05, 0.95])),
    ).noting(doubts)


def point_process_mle(claims: Claims, threshold: float) -> Estimate:
    """The point process in Smith and Goodman's ``mu``, ``psi`` and ``xi``.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    threshold
        The amount from which claims are fitted.

    Returns
    -------
    Estimate
        The estimates by name, with their errors and 90% intervals.

    Examples
    --------
    >>> round(ll.classical.point_process_mle(ll.datasets.danish(), 10)["mu"], 2)
    39.84
    """
    tail = gpd_mle(claims, threshold)
    large = over(claims, threshold)
    if claims.years is None:
        raise InputError(
            f"mu and psi are yearly quantities. Read the claims with {option('years')} or "
            f"{option('period')}."
        )
    assert tail.known is not None
    mu, psi = map(
        float, gpd.location_scale(tail.known.rate.item(), tail["sigma"], tail["xi"], threshold)
    )
    amounts = claims.amounts[large]
    exact = ~claims.censored[large]
    time = claims.weights().ravel() * PointProcess(threshold).split(claims).large_recorded.ravel()

    def log_likelihood(mu: float, psi: float, xi: float) -> float:
        counts = _log_count(np.maximum(claims.floors, threshold), mu, psi, xi)
        logs = _log_count(amounts, mu, psi, xi)
        return (logs + exact * (xi * logs - np.log(psi))).sum() - time @ np.exp(counts)

    start = {"mu": mu, "psi": psi, "xi": tail["xi"]}
    found = maximise(
        f"Point process over {threshold:g}", log_likelihood, start, [psi, psi, 1], tail.n
    )
    return replace(found, known=tail.known).noting(tail.notes)


def _log_count(x: Array, mu: float, psi: float, xi: float) -> Array:
    """The log of the expected number of claims over ``x`` in a year."""
    z = (x - mu) / psi
    return -z if xi == 0 else -np.log1p(xi * z) / xi


def gev_mle(claims: Claims, months: int = 12) -> Estimate:
    """The generalised extreme value distribution of the largest claim in each block of months.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    months
        The length of a block.

    Returns
    -------
    Estimate
        The estimates by name, with their errors and 90% intervals.

    Examples
    --------
    >>> round(ll.classical.gev_mle(ll.datasets.danish(), months=6)["xi"], 2)
    0.62
    """
    if months not in (1, 2, 3, 4, 6, 12):
        raise InputError(f"months= must divide a year, and {months!r} does not.")
    if (
        claims.period is None
        or claims.resolution is None
        or (months < 12 and claims.resolution != "day")
    ):
        raise InputError("Block maxima need dated claims, and blocks under a year need full dates.")
    steps = 12 // months
    shares = claims.period.shares(steps)
    maxima = np.zeros((len(claims.calendar), steps))
    np.maximum.at(maxima, claims.cells(steps), claims.amounts)
    if maxima.size < LEAST_CLAIMS or not maxima.all() or shares.min() < 0.9 / steps:
        raise InputError(
            "Block maxima need 5 or more whole blocks, each with a claim. Change months= or "
            f"{option('period')}."
        )
    _complete(claims, float(maxima.min()), "The GEV fit")

    def log_likelihood(mu: float, psi: float, xi: float) -> float:
        logs = _log_count(maxima.ravel(), mu, psi, xi)
        return ((1 + xi) * logs - np.exp(logs) - np.log(psi)).sum() if xi > -1 else -np.inf

    low = float(maxima.min())
    middle = float(np.median(maxima))
    psi = middle - low or float(maxima.std())
    start = {"mu": middle, "psi": psi, "xi": 0.2}
    return maximise(
        f"GEV of {months}-month maxima", log_likelihood, start, [psi, psi, 1], maxima.size
    ).noting(claims.notes)


def hill(claims: Claims, k: int) -> Estimate:
    """Hill's ``alpha`` from the ``k`` largest claims, measured from the next largest.

    Its ``known`` gives the Hill quantiles, through `claim_quantile`.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    k
        How many of the largest claims are used.

    Returns
    -------
    Estimate
        The estimates by name, with their errors and 90% intervals.

    Examples
    --------
    >>> round(ll.classical.hill(ll.datasets.danish(), k=109)["alpha"], 2)
    1.58
    """
    k = whole("k", k, least=2)
    ranks = np.argsort(claims.amounts)[::-1]
    if k >= len(claims) or claims.amounts[ranks[k]] == claims.amounts.max():
        raise InputError(
            f"k must be under the number of claims, {len(claims):,}, and past any tie at the top."
        )
    level = claims.amounts[ranks[k]]
    used = np.isin(np.arange(len(claims)), ranks[:k])
    _complete(claims, level, "Hill's estimator")
    alpha = float(1 / np.log(claims.amounts[used] / level).mean())
    law = GPD(level / alpha, 1 / alpha, level)
    error = alpha / np.sqrt(k)
    return Estimate(
        f"Hill's estimator over {level:g}",
        {"alpha": alpha},
        {"alpha": error},
        k,
        float(law.logpdf(claims.amounts[used]).sum()),
        _known(claims, used, law),
        lambda name: (alpha - Z90 * error, alpha + Z90 * error),
    ).noting([*claims.notes, *capped_under(claims, used, level)])


def _from(claims: Claims, threshold: float | None) -> tuple[float, Array, list[str]]:
    level = claims.complete_from if threshold is None else threshold
    return level, claims.amounts >= level, _cautions(Pareto(level), claims)


def pareto_mle(claims: Claims, threshold: float | None = None) -> Estimate:
    """The Pareto ``alpha`` of the claims from ``threshold``, by default the floor or the least.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    threshold
        The amount from which claims are fitted.

    Returns
    -------
    Estimate
        The estimates by name, with their errors and 90% intervals.

    Examples
    --------
    >>> round(ll.classical.pareto_mle(ll.datasets.danish(), 10)["alpha"], 2)
    1.61
    """
    level, used, doubts = _from(claims, threshold)
    alpha = 1 / np.log(claims.amounts[used] / level).mean()
    return _law_mle(
        f"Pareto from {level:g}",
        claims,
        used,
        lambda a: GPD(level / a, 1 / a, level),
        {"alpha": alpha},
        [alpha],
    ).noting(doubts)


def exponential_mle(claims: Claims, threshold: float | None = None) -> Estimate:
    """The exponential scale ``sigma`` of the claims from ``threshold``.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    threshold
        The amount from which claims are fitted.

    Returns
    -------
    Estimate
        The estimates by name, with their errors and 90% intervals.

    Examples
    --------
    >>> round(ll.classical.exponential_mle(ll.datasets.danish(), 10)["sigma"], 2)
    14.08
    """
    level, used, doubts = _from(claims, threshold)
    sigma = claims.amounts[used].mean() - level
    return _law_mle(
        f"Exponential from {level:g}",
        claims,
        used,
        lambda s: GPD(s, 0, level),
        {"sigma": sigma},
        [sigma],
    ).noting(doubts)


def lognormal_mle(claims: Claims, threshold: float | None = None) -> Estimate:
    """The lognormal truncated at ``threshold``: ``meanlog`` and ``sdlog``.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    threshold
        The amount from which claims are fitted.

    Returns
    -------
    Estimate
        The estimates by name, with their errors and 90% intervals.

    Examples
    --------
    >>> round(ll.classical.lognormal_mle(ll.datasets.danish(), 10)["sdlog"], 2)
    2.18
    """
    level, used, doubts = _from(claims, threshold)
    logs = np.log(claims.amounts[used])
    start = {"meanlog": logs.mean(), "sdlog": logs.std()}
    return _law_mle(
        f"Lognormal from {level:g}",
        claims,
        used,
        lambda m, s: LognormalSeverity(m, s, level),
        start,
        [4 * logs.std(), logs.std()],
    ).noting(doubts)
