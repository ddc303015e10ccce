import mpmath
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import largeloss as ll


@pytest.fixture(scope="module")
def functions():
    x, q, xi = pt.dscalars("x", "q", "xi")
    dist = ll.GeneralizedPareto.dist(2.0, xi, 3.0)
    logp = pm.logp(dist, x)
    outputs = [logp, pm.logcdf(dist, x), pm.logccdf(dist, x), pm.icdf(dist, q), pt.grad(logp, xi)]
    return pytensor.function([x, q, xi], outputs)


@pytest.mark.parametrize("xi", [-1, -0.5, -1e-12, 0, 1e-12, 1, 1.5])
def test_matches_scipy(functions, xi):
    known = stats.genpareto(xi, 3, 2)
    for x, q in zip([1, 3, 4, 5, 7, 30], [0, 0.1, 0.5, 0.9, 0.999, 1], strict=True):
        expected = [known.logpdf(x), known.logcdf(x), known.logsf(x), known.ppf(q)]
        np.testing.assert_allclose(functions(x, q, xi)[:4], expected, rtol=1e-9)


@pytest.mark.parametrize("xi", [-0.2, -3e-5, -1e-12, 0, 1e-12, 3e-5, 4e-5, 1])
def test_the_gradient_is_right_through_zero(functions, xi):
    with mpmath.workdps(80):
        at = mpmath.mpf(xi) + mpmath.mpf("1e-30")
        exact = mpmath.log1p(3 * at) / at**2 - 3 * (1 + 1 / at) / (1 + 3 * at)
    assert functions(9.0, 0.5, xi)[4] == pytest.approx(float(exact), rel=1e-9)


def test_draws_follow_the_distribution():
    draws = pm.draw(ll.GeneralizedPareto.dist(2, 0.4, 3, shape=4000), random_seed=1)
    assert stats.kstest(draws, stats.genpareto(0.4, 3, 2).cdf).pvalue > 1e-4


def test_it_serves_as_a_free_and_as_a_censored_variable():
    with pm.Model() as model:
        ll.GeneralizedPareto("free", 2, -0.5, 3)
        capped = ll.GeneralizedPareto.dist(2, 0.5)
        pm.Censored("claim", capped, lower=None, upper=4, observed=[1.0, 4.0])
    logp = model.compile_logp(jacobian=False, mode="FAST_COMPILE")(model.initial_point())
    free, claim = stats.genpareto(-0.5, 3, 2), stats.genpareto(0.5, 0, 2)
    assert logp == pytest.approx(free.logpdf(free.median()) + claim.logpdf(1) + claim.logsf(4))
