import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import largeloss as ll
from largeloss import gpd
from largeloss.distributions import Empirical

SHAPES = [-1.5, -1, -0.3, -1e-12, 0, 1e-12, 0.25, 0.5, 1 - 1e-12, 1, 1.5]


@pytest.mark.parametrize("xi", SHAPES)
def test_functions_match_scipy(xi):
    x, q = np.array([0, 3, 3.001, 4, 5, 9, 50, 1e5]), np.array([0, 1e-12, 0.3, 0.999, 1])
    known = stats.genpareto(xi, 3, 2)
    for name in ("logpdf", "pdf", "logsf", "sf", "cdf"):
        np.testing.assert_allclose(getattr(gpd, name)(x, 2, xi, 3), getattr(known, name)(x), 1e-10)
    np.testing.assert_allclose(gpd.quantile(q, 2, xi, 3), known.ppf(q), 1e-10)
    np.testing.assert_allclose(gpd.isf(q, 2, xi, 3), known.isf(q), 1e-10)


def test_at_and_past_the_endpoint():
    x = [4, 4.001, np.inf]
    assert list(gpd.sf(x, 2, -0.5)) == list(gpd.pdf(x, 2, -0.5)) == [0, 0, 0]
    assert list(gpd.pdf([2, 2.001], 2, -1)) == [0.5, 0]
    assert gpd.layer_moment(np.inf, 4, 2, -0.5) == gpd.layer_moment(1, 9, 2, -0.5, order=2) == 0
    assert list(gpd.sf(np.inf, 2, [0, 1])) == list(gpd.pdf(np.inf, 2, [0, 1])) == [0, 0]


@pytest.mark.parametrize("xi", SHAPES)
@pytest.mark.parametrize(("limit", "attachment"), [(9, 0), (1, 1), (0.5, 3.2), (150, 5)])
@pytest.mark.parametrize("order", [1, 2])
def test_layer_moments_match_quadrature(xi, limit, attachment, order):
    known = stats.genpareto(xi, 3, 2)
    kinks = [p - attachment for p in known.support() if 0 < p - attachment < limit]
    exact, _ = integrate.quad(
        lambda y: order * y ** (order - 1) * known.sf(attachment + y),
        0,
        limit,
        points=kinks or None,
    )
    assert gpd.layer_moment(limit, attachment, 2, xi, 3, order) == pytest.approx(exact, 1e-7, 1e-12)


@pytest.mark.parametrize("xi", [-0.3, 0, 0.25, 0.5, 0.75, 1, 1.5])
def test_unlimited_moments(xi):
    first = 2 / (1 - xi) if xi < 1 else np.inf
    second = 8 / ((1 - xi) * (1 - 2 * xi)) if xi < 0.5 else np.inf
    assert gpd.layer_moment(np.inf, 0, 2, xi) == pytest.approx(first)
    assert gpd.layer_moment(np.inf, 0, 2, xi, order=2) == pytest.approx(second)


def test_a_limited_layer_is_finite_where_the_mean_is_not():
    assert gpd.layer_moment(9, 0, 1, [1, 1.5]) == pytest.approx([np.log(10), 2.876999], abs=5e-7)


@given(st.floats(-0.9, 3), st.floats(0.1, 1e6), st.floats(0.01, 500))
def test_one_claim_a_year_exceeds_mu(xi, sigma, rate):
    mu, psi = gpd.location_scale(rate, sigma, xi, 5)
    assert psi + xi * (5 - mu) == pytest.approx(sigma, rel=1e-6)
    if rate > 1:
        assert rate * gpd.sf(mu, sigma, xi, 5) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("order", [1, 2])
def test_resampled_layer_moments(order):
    pools = [np.array([1.0, 2, 2, 7]), np.array([3.0, 5])]
    severity = Empirical(pools, pool=[0, 1]).scaled(2)
    for limit, attachment in [(np.inf, 0), (3, 4), (5, 1), (1, 20)]:
        exact = [np.mean(np.clip(2 * p - attachment, 0, limit) ** order) for p in pools]
        assert severity.layer_moment(limit, attachment, order) == pytest.approx(exact)
    assert severity.sf(4) == pytest.approx([0.25, 1])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ll.GPD(sigma=0, xi=1), "sigma must be above 0"),
        (lambda: ll.GPD(sigma=1, xi=np.nan), "xi must be finite"),
        (lambda: ll.Compound(-1, ll.GPD(1, 0)), "rate must be at least 0"),
        (lambda: ll.Compound(1, stats.expon()), "severity must be"),
        (lambda: ll.Compound([1, 2], ll.GPD([1, 2, 3], 0)), "do not agree"),
        (lambda: ll.Compound(1, ll.GPD(1, 0.7), max_xi=0.5), "max_xi must be at least"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(ll.InputError, match=message):
        make()
