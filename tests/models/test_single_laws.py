import numpy as np
import pandas as pd
import pytest
from helpers import assert_near, assert_posterior, midpoints
from scipy import integrate, stats

import largeloss as ll


@pytest.mark.parametrize("sampler", ["nuts", "metropolis", "gibbs"])
def test_wind(sampler):
    """The exact posteriors, by quadrature. Pang et al. print 0.1529 and a finite mean."""
    thin = 2 if sampler == "gibbs" else None
    fit = ll.fit(ll.Pareto(), ll.datasets.wind(), sampler, seed=1, thin=thin)
    assert_posterior(fit.tree.posterior["alpha"], "0.977", "0.154")
    assert_posterior(fit.tree.posterior["threshold"], "1.950", "0.050")
    assert_posterior(ll.tail_probability(fit, 29.5), "0.0765", "0.0311")
    beyond = ll.mean_claim_beyond(fit, 29.5)
    assert_posterior(np.isinf(beyond), "0.58")
    assert ll.interval(beyond)["infinite"].item() == np.isinf(beyond).mean()
    rounded = ll.fit(ll.Pareto(rounding=1), ll.datasets.wind(), sampler, seed=1)
    assert_posterior(rounded.tree.posterior["alpha"], "0.862")
    assert_posterior(rounded.tree.posterior["threshold"], "1.695")
    assert_posterior(ll.tail_probability(rounded, 29.5), "0.092")


AMOUNTS = np.minimum(1 + stats.lognorm.ppf(midpoints(0, 1, 60), 0.8, scale=2), 8)
CAPPED = AMOUNTS == 8
MEDIAN, LOG = np.median(AMOUNTS), stats.lognorm
GAMMA = {"alpha": ll.Prior("Gamma", alpha=20, beta=20)}
CASES = {
    "pareto": (
        ll.Pareto(priors=GAMMA),
        ("alpha", "threshold"),
        (0.4, 1.8),
        (1, AMOUNTS[0]),
        lambda a, t: stats.pareto(a, scale=t),
        lambda a, t: stats.gamma.logpdf(a, 20, scale=1 / 20),
    ),
    "exponential": (
        ll.Exponential(),
        ("sigma", "threshold"),
        (1, 5),
        (0.7, AMOUNTS[0]),
        lambda s, t: stats.expon(t, s),
        lambda s, t: LOG.logpdf(s, 2, scale=MEDIAN - AMOUNTS[0]),
    ),
    "lognormal": (
        ll.Lognormal(floor=1),
        ("meanlog", "sdlog"),
        (0, 1.6),
        (0.3, 1.3),
        lambda m, s: LOG(s, scale=np.exp(m)),
        lambda m, s: stats.norm.logpdf(m, np.log(MEDIAN), 10) + LOG.logpdf(s, 1),
    ),
    "weibull": (
        ll.Weibull(floor=1),
        ("shape", "scale"),
        (0.3, 3),
        (0.3, 6),
        lambda c, s: stats.weibull_min(c, scale=s),
        lambda c, s: LOG.logpdf(c, 1) + LOG.logpdf(s, 2, scale=MEDIAN),
    ),
}


@pytest.mark.parametrize(
    ("case", "sampler"),
    [*((c, "nuts") for c in CASES), ("pareto", "gibbs"), ("exponential", "gibbs")],
)
def test_capped_claims_against_quadrature(case, sampler):
    model, names, first, second, law, log_prior = CASES[case]
    grid = np.meshgrid(midpoints(*first, 250), midpoints(*second, 250))
    frozen = law(*grid)
    log = frozen.logpdf(AMOUNTS[~CAPPED, None, None]).sum(0) + CAPPED.sum() * frozen.logsf(8)
    # Only the laws that are given a floor are conditioned on exceeding it.
    log += log_prior(*grid) - (60 * frozen.logsf(1) if hasattr(model, "floor") else 0)
    claims = ll.read_claims(pd.DataFrame({"amount": AMOUNTS}), limit=8, years=3)
    thin = 2 if sampler == "gibbs" else None
    posterior = ll.fit(model, claims, sampler, seed=1, thin=thin).tree.posterior
    for name, values in zip(names, grid, strict=True):
        assert_posterior(posterior[name], np.average(values, weights=np.exp(log - log.max())))
    assert_posterior(posterior["rate"], 20)


@pytest.mark.parametrize(
    ("ours", "law"),
    [
        (ll.LognormalSeverity(-4.2, 2.1, 1), stats.lognorm(2.1, scale=np.exp(-4.2))),
        (ll.LognormalSeverity(1, 0.5), stats.lognorm(0.5, scale=np.e)),
        (ll.WeibullSeverity(0.3, 0.01, 1), stats.weibull_min(0.3, scale=0.01)),
        (ll.WeibullSeverity(4, 3), stats.weibull_min(4, scale=3)),
    ],
)
def test_truncated_severities(ours, law):
    start, x = float(ours.threshold), np.array([1.5, 3, 5])
    np.testing.assert_allclose(ours.logpdf(x), law.logpdf(x) - law.logsf(start))

    def survival(x):
        return law.sf(np.maximum(x, start)) / law.sf(start)

    for order in (1, 2):
        for limit, at in [(3, 0.5), (np.inf, 2)]:
            exact = integrate.quad(
                lambda y, k, a: k * y ** (k - 1) * survival(a + y), 0, limit, (order, at)
            )[0]
            assert ours.layer_moment(limit, at, order) == pytest.approx(exact, rel=1e-6)
    largest = ll.simulate(ll.Compound(1, ours), 20_000, seed=1).largest
    assert (
        stats.kstest(largest[largest > 0], lambda x: np.expm1(1 - survival(x)) / np.expm1(1)).pvalue
        > 1e-4
    )


def test_shevchenkos_lognormal_total():
    losses = ll.simulate(ll.Compound(100, ll.LognormalSeverity(0, 2)), 300_000, seed=1)
    assert_near(losses.quantile(0.999), "5853.1", losses.quantile_error(0.999))


def test_the_weibulls_lower_tail():
    known, law = ll.Compound(1, ll.WeibullSeverity(25, 85)), stats.weibull_min(25, scale=85)
    assert ll.claim_quantile(known, 0.01).item() == pytest.approx(law.ppf(0.01))
    assert ll.mean_claim_below(known, 80).item() == pytest.approx(
        law.expect(ub=80, conditional=True)
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (ll.Pareto(rounding=1), "not a multiple"),
        (ll.Pareto(threshold=100), "needs 5 uncapped claims"),
        (ll.Pareto(priors={"threshold": ll.Prior("Uniform", lower=2, upper=3)}), "no mass"),
    ],
)
def test_bad_input(danish, model, message):
    with pytest.raises(ll.InputError, match=message):
        ll.fit(model, danish)
