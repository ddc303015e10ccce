"""Synthetic claims, and tolerances that come from the Monte Carlo error."""

import dataclasses
import warnings
from functools import cache

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import stats

import largeloss as ll


def half_digit(printed):
    """Half the last digit of a reference value, given as printed."""
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])


def assert_near(value, printed, error):
    """Within four standard errors, plus the rounding of the reference value."""
    slack = half_digit(printed) if isinstance(printed, str) else 0
    assert abs(value - float(printed)) <= 4 * error + slack, (value, printed, error)


def mcse(draws, method="mean"):
    return float(array_stats.mcse(np.asarray(draws, dtype=float), method=method))


def assert_posterior(draws, mean, sd=None):
    assert_near(float(draws.mean()), mean, mcse(draws))
    if sd is not None:
        assert_near(float(draws.std()), sd, mcse(draws, "sd"))


def assert_agree(first, second):
    """Two samples have one mean."""
    assert_near(float(first.mean()), float(second.mean()), np.hypot(mcse(first), mcse(second)))


def assert_recovers(draws, truth):
    assert_near(float(draws.mean()), truth, float(draws.std()))


def gpd_claims(n, xi, sigma=2.0, threshold=1.0, seed=0, **options):
    rng = np.random.default_rng(seed)
    amounts = stats.genpareto.rvs(xi, threshold, sigma, size=n, random_state=rng)
    frame = pd.DataFrame({"amount": amounts, "date": rng.integers(2001, 2011, n)})
    return ll.Claims.from_frame(frame, period=(2001, 2010), **options)


def grid_posterior(excess, sigmas, xis, log_prior):
    """Posterior means of sigma and xi by quadrature, with SciPy's GPD."""
    sigma, xi = np.meshgrid(sigmas, xis, indexing="ij")
    log = stats.genpareto.logpdf(excess[:, None, None], xi, 0, sigma).sum(0) + log_prior(sigma, xi)
    weight = np.exp(log - log.max()) * np.gradient(sigmas)[:, None]
    return np.average(sigma, weights=weight), np.average(xi, weights=weight)


def midpoints(low, high, n):
    return low + (high - low) * (np.arange(n) + 0.5) / n


@cache
def thinned_claims(seed, unit=1, rate=200):
    """``rate`` claims over 10 a year at the last exposure, GPD(5, 0.5), through floors and caps."""
    rng, years = np.random.default_rng(seed), np.arange(2001, 2016)
    floors, volumes = np.linspace(25, 8, 15), np.linspace(0.25, 1, 15)
    year = np.repeat(years, rng.poisson(rate * volumes))
    amount = stats.genpareto.rvs(0.5, 10, 5, len(year), random_state=rng)
    limit = rng.choice([30.0, 40.0, 120.0], len(year))
    day = pd.to_datetime(year.astype(str)) + pd.to_timedelta(rng.integers(0, 365, len(year)), "D")
    frame = pd.DataFrame({"date": day, "amount": np.minimum(amount, limit), "limit": limit})
    frame["type"] = rng.choice(["a", "b"], len(year), p=[0.7, 0.3])
    return ll.read_claims(
        frame[amount >= floors[year - 2001]],
        period=(2001, 2015),
        floor=dict(zip(years, floors, strict=True)),
        exposure=dict(zip(years, unit * volumes, strict=True)),
        limit="limit",
    )


CLIMATE = {year: float(np.sin(1.7 * year)) for year in range(2001, 2021)}


def portfolio(seed, rates, sigmas=2.0, xis=0.3, year_effects=(0,) * 15, season=0.0):
    """Synthetic claims over 1 from 2001 on; ``season`` is the log rate's cosine amplitude."""
    rng, parts = np.random.default_rng(seed), []
    days = pd.date_range("2001-01-01", f"{2000 + len(year_effects)}-12-31")
    wave = season * np.cos(2 * np.pi * (days.month - 0.5) / 12)
    daily = np.exp(np.asarray(year_effects)[days.year - 2001] + wave) / (365 + days.is_leap_year)
    for j, (rate, sigma, xi) in enumerate(
        zip(*np.broadcast_arrays(rates, sigmas, xis), strict=True)
    ):
        dates = days.repeat(rng.poisson(rate * daily))
        amounts = stats.genpareto.rvs(xi, 1, sigma, len(dates), random_state=rng)
        parts.append(pd.DataFrame({"date": dates, "type": f"type {j:02}", "amount": amounts}))
    return ll.read_claims(pd.concat(parts), period=(2001, days.year[-1]))


#: A script that lists the elements of a page which run past its edge, or past their own box.
CUT_OFF = """() => [...document.querySelectorAll('html, body *')].filter(e => {
  const box = e.getBoundingClientRect();
  const outside = box.left < -1 || box.right > document.documentElement.clientWidth + 1;
  return box.width && (outside || (e.clientWidth && e.scrollWidth > e.clientWidth + 1));
}).map(e => e.outerHTML.slice(0, 80))"""
#: The size in pixels of the smallest text in each chart, and the least size that will do.
CHART_TEXT = r"""() => [...document.images].map(image => {
  const svg = atob(image.src.split(',')[1]);
  const width = Number(/viewBox="0 0 ([\d.]+)/.exec(svg)[1]);
  const sizes = [...svg.matchAll(/font(?:-size)?: [^;"]*?([\d.]+)px/g)].map(match => match[1]);
  return sizes.length && Math.min(...sizes) * image.getBoundingClientRect().width / width;
})"""
LEGIBLE = 10.5
HOSTILE_TYPES = [
    "<script>alert(1)</script>",
    "=SUM(A1)",
    "$x_$",
    "a/b",
    "火災 {{ 7 * 7 }}",
    "W" * 90,
]


def hostile_claims(unit=1.0):
    """Seven synthetic years, with type names that could be taken for code."""
    frame = portfolio(1, [5] * len(HOSTILE_TYPES), year_effects=[0] * 7).frame
    names = dict(zip(sorted(frame["type"].unique()), HOSTILE_TYPES, strict=True))
    frame = frame.assign(type=frame["type"].map(names), amount=unit * frame["amount"])
    return ll.read_claims(frame, period=(2001, 2007))


def pareto_rows(rates, alpha=2.0, seed=0):
    """Poisson counts from ``{year: rate}``, with Pareto sizes from 1."""
    rng = np.random.default_rng(seed)
    year = np.repeat(list(rates), rng.poisson(list(rates.values())))
    return pd.DataFrame({"year": year, "amount": rng.random(len(year)) ** (-1 / alpha)})


def fewer_draws(fit, step=4):
    """Every ``step``-th draw of a fit that converged, for a test of what is done with draws."""
    settings = dataclasses.replace(fit.settings, draws=fit.settings.draws // step)
    tree = fit.tree.isel(draw=slice(None, None, step)).copy(deep=True)
    fewer = dataclasses.replace(fit, tree=tree, settings=settings)
    fewer.__dict__["convergence"] = fit.convergence
    return fewer


def short_fit(*arguments, **options):
    """A run that may be too short for the checks of convergence. Any other warning still fails."""
    with warnings.catch_warnings(action="ignore", category=ll.ConvergenceWarning):
        return ll.fit(*arguments, seed=1, **options)


def quietly(function, *arguments, **options):
    """For a step whose warnings another test is about."""
    with warnings.catch_warnings(action="ignore", category=ll.LargeLossWarning):
        return function(*arguments, **options)
