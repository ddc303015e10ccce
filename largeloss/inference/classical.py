"""Classical estimators, as a cross-check of the posterior.

Each returns an `Estimate`. The likelihood fits allow for floors and caps; an estimator that
cannot allow for them refuses such claims.
"""

from dataclasses import replace

import numpy as np

from largeloss._arguments import Array, number, whole
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.gaps import without_gaps
from largeloss.claims.period import MONTHS_A_YEAR
from largeloss.distributions import GPD, Compound, LognormalSeverity, gpd
from largeloss.distributions.excesses import quick_estimate
from largeloss.errors import InputError
from largeloss.inference.deviance import deviance_test
from largeloss.inference.estimate import Z90, Estimate, maximise
from largeloss.inference.point_estimates import (
    checked_notes,
    gpd_log_count,
    known_compound,
    law_mle,
    refuse_caps_and_floors,
)
from largeloss.models import Exponential, Lognormal, Pareto, PointProcess
from largeloss.models.split import LEAST_CLAIMS, capped_under, excesses, over

__all__ = [
    "deviance_test", "exponential_mle", "gev_mle", "gpd_mle", "gpd_pwm", "hill", "lognormal_mle",
    "pareto_mle", "plug_in", "point_process_mle",
]  # fmt: skip

#: Bootstrap samples, for the errors of the probability-weighted moments.
_RESAMPLES = 1000
#: A block counts as whole if this share of it was observed. Months differ in length.
_WHOLE_BLOCK = 0.9
#: Where the search for the GEV's shape starts: a moderately heavy tail.
_GEV_START_XI = 0.2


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

    See Also
    --------
    plug_in : These estimates as known parameters, to simulate and price from.
    gpd_pwm, hill : Other estimators of the same tail.

    Examples
    --------
    >>> round(ll.classical.gpd_mle(ll.datasets.danish(), 10)["xi"], 2)
    0.5
    """
    notes = checked_notes(PointProcess(threshold), claims)
    sigma, xi = quick_estimate(excesses(claims, threshold))
    start = {"sigma": sigma, "xi": xi}
    large = over(claims, threshold)
    return law_mle(
        f"GPD over {threshold:g}",
        claims,
        large,
        lambda sigma, xi: GPD(sigma, xi, threshold),
        start,
        [sigma, 1],
    ).noting(notes)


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

    See Also
    --------
    gpd_mle : The estimates themselves, with their errors.

    Examples
    --------
    >>> known = ll.classical.plug_in(ll.datasets.danish(), 10)
    >>> round(ll.expected_count(known, 10).item(), 1)
    9.9
    """
    known = gpd_mle(claims, threshold).known
    assert known is not None
    return known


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

    See Also
    --------
    gpd_mle : Fit the GPD by maximum likelihood.

    Examples
    --------
    >>> round(ll.classical.gpd_pwm(ll.datasets.danish(), 10)["xi"], 2)
    0.52
    """
    notes = checked_notes(PointProcess(threshold), claims)
    refuse_caps_and_floors(claims, threshold, "The method of probability-weighted moments")
    excess = excesses(claims, threshold).values

    def sigma_and_xi(sample: Array) -> Array:
        """Hosking and Wallis's estimates, from the first two weighted moments of a sample."""
        first = sample.mean()
        second = np.mean(np.sort(sample) * np.linspace(1, 0, len(sample)))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.array([2 * first * second, first - 4 * second]) / (first - 2 * second)

    rng = np.random.default_rng(seed)
    names = ("sigma", "xi")
    resampled = np.array([sigma_and_xi(rng.choice(excess, len(excess))) for _ in range(_RESAMPLES)])
    resampled = resampled[np.isfinite(resampled).all(axis=1)]
    values, errors = (
        dict(zip(names, x.tolist(), strict=True))
        for x in (sigma_and_xi(excess), resampled.std(axis=0))
    )
    law = GPD(values["sigma"], values["xi"], threshold)
    return Estimate(
        f"GPD over {threshold:g} by probability-weighted moments",
        values,
        errors,
        len(excess),
        float(law.logpdf(excess + threshold).sum()),
        known_compound(claims, over(claims, threshold), law),
        lambda name: tuple(np.quantile(resampled[:, names.index(name)], [0.05, 0.95])),
    ).noting(notes)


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

    See Also
    --------
    PointProcess : The Bayesian model of the claims over a threshold.
    gpd_mle : Fit the GPD by maximum likelihood.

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
    exposure = (
        claims.weights().ravel() * PointProcess(threshold).split(claims).large_recorded.ravel()
    )

    def log_likelihood(mu: float, psi: float, xi: float) -> float:
        counts = gpd_log_count(np.maximum(claims.floors, threshold), mu, psi, xi)
        logs = gpd_log_count(amounts, mu, psi, xi)
        return (logs + exact * (xi * logs - np.log(psi))).sum() - exposure @ np.exp(counts)

    start = {"mu": mu, "psi": psi, "xi": tail["xi"]}
    estimate = maximise(
        f"Point process over {threshold:g}", log_likelihood, start, [psi, psi, 1], tail.n
    )
    return replace(estimate, known=tail.known).noting(tail.notes)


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

    See Also
    --------
    point_process_mle : Estimate the same parameters from all claims over a threshold.

    Examples
    --------
    >>> round(ll.classical.gev_mle(ll.datasets.danish(), months=6)["xi"], 2)
    0.62
    """
    if months not in (1, 2, 3, 4, 6, 12):
        raise InputError(f"months= must divide a year, and {months!r} does not.")
    is_dated_enough = claims.resolution == "day" or (
        claims.resolution == "year" and months == MONTHS_A_YEAR
    )
    if claims.period is None or not is_dated_enough:
        raise InputError("Block maxima need dated claims, and blocks under a year need full dates.")
    steps = MONTHS_A_YEAR // months
    shares = without_gaps(claims, claims.period.shares(steps))
    maxima = np.zeros((len(claims.calendar), steps))
    np.maximum.at(maxima, claims.cells(steps), claims.amounts)
    maxima = without_gaps(claims, maxima)
    has_empty_block = not maxima.all()
    has_part_block = shares.min() < _WHOLE_BLOCK / steps
    if maxima.size < LEAST_CLAIMS or has_empty_block or has_part_block:
        raise InputError(
            "Block maxima need 5 or more whole blocks, each with a claim. Change months= or "
            f"{option('period')}."
        )
    refuse_caps_and_floors(claims, float(maxima.min()), "The GEV fit")

    def log_likelihood(mu: float, psi: float, xi: float) -> float:
        logs = gpd_log_count(maxima.ravel(), mu, psi, xi)
        return ((1 + xi) * logs - np.exp(logs) - np.log(psi)).sum() if xi > -1 else -np.inf

    low = float(maxima.min())
    middle = float(np.median(maxima))
    psi = middle - low or float(maxima.std())
    start = {"mu": middle, "psi": psi, "xi": _GEV_START_XI}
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

    See Also
    --------
    pareto_mle : The same tail from a threshold, which allows for caps and floors.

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
    refuse_caps_and_floors(claims, level, "Hill's estimator")
    alpha = float(1 / np.log(claims.amounts[used] / level).mean())
    law = GPD(level / alpha, 1 / alpha, level)
    error = alpha / np.sqrt(k)
    return Estimate(
        f"Hill's estimator over {level:g}",
        {"alpha": alpha},
        {"alpha": error},
        k,
        float(law.logpdf(claims.amounts[used]).sum()),
        known_compound(claims, used, law),
        lambda name: (alpha - Z90 * error, alpha + Z90 * error),
    ).noting([*claims.notes, *capped_under(claims, used, level)])


def _level(claims: Claims, threshold: float | None) -> float:
    """The threshold; or without one, the size from which every year's claims are recorded."""
    return claims.complete_from if threshold is None else number("threshold", threshold, least=0)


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

    See Also
    --------
    Pareto : The Bayesian model of the same distribution.
    hill : Estimate alpha from the largest claims.

    Examples
    --------
    >>> round(ll.classical.pareto_mle(ll.datasets.danish(), 10)["alpha"], 2)
    1.61
    """
    level = _level(claims, threshold)
    used = claims.amounts >= level
    notes = checked_notes(Pareto(level), claims)
    alpha = 1 / np.log(claims.amounts[used] / level).mean()
    return law_mle(
        f"Pareto from {level:g}",
        claims,
        used,
        lambda alpha: GPD(level / alpha, 1 / alpha, level),
        {"alpha": alpha},
        [alpha],
    ).noting(notes)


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

    See Also
    --------
    Exponential : The Bayesian model of the same distribution.

    Examples
    --------
    >>> round(ll.classical.exponential_mle(ll.datasets.danish(), 10)["sigma"], 2)
    14.08
    """
    level = _level(claims, threshold)
    used = claims.amounts >= level
    notes = checked_notes(Exponential(level), claims)
    sigma = claims.amounts[used].mean() - level
    return law_mle(
        f"Exponential from {level:g}",
        claims,
        used,
        lambda sigma: GPD(sigma, 0, level),
        {"sigma": sigma},
        [sigma],
    ).noting(notes)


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

    See Also
    --------
    Lognormal : The Bayesian model of the same distribution.

    Examples
    --------
    >>> round(ll.classical.lognormal_mle(ll.datasets.danish(), 10)["sdlog"], 2)
    2.18
    """
    level = _level(claims, threshold)
    used = claims.amounts >= level
    notes = checked_notes(Lognormal(level), claims)
    logs = np.log(claims.amounts[used])
    start = {"meanlog": logs.mean(), "sdlog": logs.std()}
    return law_mle(
        f"Lognormal from {level:g}",
        claims,
        used,
        lambda meanlog, sdlog: LognormalSeverity(meanlog, sdlog, level),
        start,
        [4 * logs.std(), logs.std()],
    ).noting(notes)
