"""Guards and infinite means go by year, by type and by family."""

import numpy as np
import pytest
from helpers import assert_near, gpd_claims, quietly

import largeloss as ll
from largeloss import ExcessOfLoss as XL
from largeloss import Prior


def by_type(*values):
    return np.reshape(values, (1, 1, 1, -1))


def test_inflation_can_lift_later_years_over_an_attachment():
    known, layer = ll.Compound(25, ll.GPD(5, 0.5, 10)), XL(5, 11)
    for forecast in (
        lambda: ll.simulate(known, 100, 10, inflation=0.08, programme=layer),
        lambda: ll.ruin_probability(known, 500, 900, 10, inflation=0.08, programme=layer),
        lambda: ll.simulate(known, 100, 10, inflation=0.08, max_claim=15),
    ):
        with pytest.raises(ll.InputError, match=r"under 21\.5"):
            forecast()
    # The same Pareto, with 2500 / x**2 claims over x, counted from low enough.
    lower = ll.Compound(100, ll.GPD(2.5, 0.5, 5))
    ceded = ll.simulate(lower, 5000, 10, seed=1, inflation=0.08, programme=layer).ceded
    right = sum(2500 * 1.08 ** (2 * year) * (1 / 11 - 1 / 16) for year in range(1, 11))
    assert_near(ceded.mean(), right, ceded.mean_error())
    assert "only from 10.79 up" in ceded.notes[0]


def test_each_type_has_its_own_start_and_its_own_mean():
    known = ll.Compound(1, ll.GPD(4, by_type(0.2, 1.2), by_type(0, 30)), types=["light", "heavy"])
    with pytest.raises(ll.InputError, match="under 30"):
        ll.price(known, XL(5, 10))
    for quote in (
        ll.price(known, XL(np.inf, 0, types="light")),
        ll.price(known, XL(np.inf, 0), type="light"),
    ):
        assert quote.table.iloc[0][["expected_recovery", "sd"]].tolist() == pytest.approx(
            [5, np.sqrt(2 * 16 / 0.8 / 0.6)]
        )
    net = ll.simulate(known, seed=1, programme=XL(np.inf, 30, types="heavy")).net
    assert_near(net.mean(), 35, net.mean_error())


def test_a_year_without_claims_has_no_say():
    known = ll.Compound(1, ll.GPD(4, np.reshape([0.2, 1.2], (1, 2, 1, 1))))
    first = ll.simulate(known, 50_000, 2, seed=1, exposure=[1, 0])
    assert_near(first.mean(), 5, first.mean_error())
    assert not known.has_moment(1)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (ll.Lognormal(), "sdlog grow"),
        (ll.Lognormal(priors={"sdlog": Prior("Uniform", lower=0.1, upper=3)}), None),
        (ll.Lognormal(priors={"sdlog": Prior("HalfNormal", sigma=0.9)}), None),
        (ll.Weibull(), "shape fall"),
        (ll.Weibull(priors={"shape": Prior("Uniform", lower=0.2, upper=3)}), None),
        (ll.Exponential(1), None),
        (ll.PointProcess(1, priors={"xi": Prior("Uniform", lower=0, upper=1)}), "xi >= 1"),
        (ll.PointProcess(1, priors={"xi": Prior("Beta", alpha=2, beta=3)}), None),
    ],
    ids=str,
)
def test_each_family_decides_from_its_prior(model, cause):
    fit = quietly(ll.fit, model, gpd_claims(60, 0.1, floor=1), draws=100, chains=1, seed=1)
    quote = quietly(ll.price, fit, XL(np.inf, 5))
    assert np.isinf(quote.table["expected_recovery"].item()) == bool(cause)
    assert np.isinf(quietly(ll.simulate(fit, 1000).mean)) == bool(cause)
    assert not cause or cause in quote.notes[-1]


def test_a_bounded_trend_in_xi_reaches_1_only_in_later_years():
    priors = {
        "xi": Prior("Uniform", lower=0, upper=0.7),
        "trend_xi": Prior("Uniform", lower=-0.1, upper=0.2),
    }
    model = ll.PointProcess(1, [ll.Trend(on="xi")], priors=priors)
    fit = quietly(ll.fit, model, gpd_claims(60, 0.3), draws=100, chains=1, seed=1)
    # Time is at 1.1, 1.3, 1.5 and 1.7 in the coming years.
    assert [fit.future(years).max_xi for years in (1, 4)] == pytest.approx([0.92, 1.04])


def test_a_volume_given_as_the_multiple(danish_fit):
    with pytest.warns(ll.LargeLossWarning, match="a multiple, not a volume"):
        assert "150,000,000 times" in ll.price(danish_fit(), XL(150, 50), exposure=150e6).notes[-1]
    claims = gpd_claims(60, 0.3, exposure=dict.fromkeys(range(2001, 2011), 40))
    fit = ll.fit(ll.PointProcess(1), claims, "direct", seed=1)
    with pytest.warns(ll.LargeLossWarning, match="a multiple, not a volume"):
        ll.expected_count(fit, 5, exposure=44)


def test_too_many_claims_to_simulate():
    with pytest.raises(ll.InputError, match="too many"):
        ll.simulate(ll.Compound(1e13, ll.GPD(1, 0.2)), 10)
