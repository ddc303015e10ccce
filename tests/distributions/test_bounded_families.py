"""Users' families that end, have kinks or fall steeply, against SciPy."""

from itertools import pairwise
from typing import ClassVar

import numpy as np
import pytest
from scipy import integrate, stats

import largeloss as ll

POSITIVE = ll.Parameter(ll.Prior("LogNormal", mu=0.3, sigma=0.7), lowest=0)


def family(name, log_survival, log_density, xi=lambda a: 0):
    members = {"log_survival": log_survival, "log_density": log_density, "xi_of": xi}
    members = {key: staticmethod(formula) for key, formula in members.items()}
    return type(name, (ll.Family,), {"parameters": {"a": POSITIVE}, **members})


class CutPareto(ll.Family):
    parameters: ClassVar = {"a": POSITIVE}

    @staticmethod
    def log_survival(math, x, a):
        return math.log((math.clip(x, 1.0, 50.0) ** -a - 50.0**-a) / (1 - 50.0**-a))

    @staticmethod
    def log_density(math, x, a):
        inside = math.log(a) - (a + 1) * math.log(x) - math.log1p(-(50.0**-a))
        return math.where((x >= 1) & (x <= 50), inside, -np.inf)

    @staticmethod
    def xi_of(a):
        return 0


# Its formulas give NaN past the end.
Beta = family(
    "Beta",
    lambda m, x, a: a * m.log1p(-x / 50),
    lambda m, x, a: m.log(a / 50) + (a - 1) * m.log1p(-x / 50),
)
Capped = family(
    "Capped",
    lambda m, x, a: m.where(x < 50, -a * m.log1p(x / 10), -np.inf),
    lambda m, x, a: m.where(x < 50, m.log(a / 10) - (a + 1) * m.log1p(x / 10), -np.inf),
)
Kinked = family(
    "Kinked",
    lambda m, x, a: -0.5 * m.log(m.clip(x, 1, 21)) - a * m.log(m.maximum(x / 21, 1)),
    lambda m, x, a: m.where(x < 21, m.log(0.5 * x**-1.5), m.log(a / x * 21**-0.5 * (x / 21) ** -a)),
    lambda a: 1 / a,
)
# No claim lies between 0.5 and 30.
Gapped = family(
    "Gapped",
    lambda m, x, a: -m.minimum(x, 0.5) - m.maximum(x - 30, 0) / a,
    lambda m, x, a: m.where(x < 0.5, -x, m.where(x < 30, -np.inf, -0.5 - (x - 30) / a - m.log(a))),
)
Steep = family("Steep", lambda m, x, a: -x / a, lambda m, x, a: -x / a - m.log(a))

LAWS = {
    "cut": (CutPareto(a=1.2), stats.truncpareto(1.2, 50).sf),
    "uniform": (Beta(a=1), stats.uniform(0, 50).sf),
    "piled at the end": (Beta(a=0.4), stats.beta(1, 0.4, scale=50).sf),
    "capped": (Capped(a=1.5), lambda x: stats.lomax.sf(x, 1.5, scale=10) * (x < 50)),
    "kinked": (Kinked(a=3), lambda x: np.clip(x, 1, 21) ** -0.5 * np.maximum(x / 21, 1) ** -3.0),
    "gapped": (Gapped(a=5), lambda x: np.exp(-np.minimum(x, 0.5) - np.maximum(x - 30, 0) / 5)),
    "steep": (Steep(a=0.1), lambda x: np.exp(-10 * x)),
}


def moment(sf, limit, attachment, order=1):
    ends = [0, 0.5, 1, 21, 30, 50, np.inf, attachment + 2]
    ends = np.unique(np.clip(ends, attachment, attachment + limit))

    def paid(x):
        return order * (x - attachment) ** (order - 1) * sf(x)

    pieces = pairwise(ends)
    return sum(integrate.quad(paid, *piece, epsabs=0, epsrel=1e-9)[0] for piece in pieces)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("name", LAWS)
def test_layer_moments(name, order):
    law, sf = LAWS[name]
    for attachment in (0, 0.99, 20, 20.99, 49.9, 60):
        limits = [1.01, 30.1, 1e6, np.inf]
        right = [moment(sf, limit, attachment, order) for limit in limits if limit != 1e6]
        found = law.layer_moment(limits, attachment, order)
        np.testing.assert_allclose(found[[0, 1, 3]], right, rtol=1e-6)
        assert found[1] * (1 - 1e-6) <= found[2] <= found[3] * (1 + 1e-6)


@pytest.mark.parametrize("name", [name for name in LAWS if name != "steep"])
def test_prices_questions_and_totals(name):
    law, sf = LAWS[name]
    known = ll.Compound(2, law)
    right = moment(sf, np.inf, 20)
    table = ll.price(known, ll.ExcessOfLoss(np.inf, 20)).table
    assert table["expected_recovery"].item() == pytest.approx(2 * right, rel=1e-6)
    assert ll.mean_claim_beyond(known, 20).item() == pytest.approx(20 + right / sf(20), rel=1e-6)
    assert ll.tail_probability(known, 40).item() == pytest.approx(sf(40))
    assert sf(ll.claim_quantile(known, 0.7).item()) == pytest.approx(0.3)

    n = 20_000
    losses = ll.simulate(known, n, seed=1)
    error = np.sqrt(2 * moment(sf, np.inf, 0, 2) / n)
    assert abs(losses.mean() - 2 * moment(sf, np.inf, 0)) < 4 * error
    quantile = ll.loss_quantiles(known, 0.99).table["loss"].item()
    assert quantile == pytest.approx(panjer_quantile(sf, 2, 0.99), rel=2e-3)
    assert abs(losses.quantile(0.99) - quantile) < 4 * losses.quantile_error(0.99)


def panjer_quantile(sf, rate, q, step=0.05, size=8000):
    mass = -np.diff(sf((np.arange(size) + 0.5) * step), prepend=1)
    weighted = rate * np.arange(size) * mass
    total = np.zeros(size)
    total[0] = np.exp(rate * (mass[0] - 1))
    for k in range(1, size):
        total[k] = weighted[1 : k + 1] @ total[k - 1 :: -1] / k
    return step * np.searchsorted(total.cumsum(), q)


def test_each_draw_has_its_own_end():
    law = CutPareto(a=[0.8, 1.2], threshold=2).scaled([1, 3])
    np.testing.assert_allclose(law.highest, [50, 150])
    right = [k * stats.truncpareto(a, 25, scale=2).mean() for a, k in ((0.8, 1), (1.2, 3))]
    np.testing.assert_allclose(law.mean(), right, rtol=1e-7)


def test_a_survival_that_is_steep_at_its_end_passes_the_check_of_its_density():
    for a in (0.3, 0.5, 0.8):
        ll.Compound(1, family("Piled", Beta.log_survival, Beta.log_density)(a=a))


def test_a_survival_above_one_under_the_least_claim_counts_as_one():
    plain = family(
        "Plain",
        lambda m, x, a: -a * m.log(x / 5),
        lambda m, x, a: m.log(a / x) - a * m.log(x / 5),
        lambda a: 1 / a,
    )
    known = ll.Compound(1, plain(a=3))
    assert ll.tail_probability(known, 2).item() == 1
    assert known.layer_total(np.inf, 0).item() == pytest.approx(7.5)


def test_formulas_that_mislead_outside_the_support_are_refused():
    rising = family("Rising", lambda m, x, a: m.log((1 - x / 50) ** a), Beta.log_density)
    with pytest.raises(ll.InputError, match="rises with x near 5"):
        ll.Compound(1, rising(a=2))
    heavy = family("Heavy", CutPareto.log_survival, CutPareto.log_density, lambda a: 1 / a)
    with pytest.raises(ll.InputError, match="claims end near 50"):
        ll.Compound(1, heavy(a=0.9))
    with pytest.raises(ll.InputError, match="no claim over the threshold"):
        ll.Compound(1, CutPareto(a=1, threshold=60))


def test_it_fits_from_a_floor_of_one():
    """There ``x ** -a`` is a constant. The posterior is checked on a grid."""
    amounts = stats.truncpareto(1.2, 50).rvs(300, random_state=1)
    model = ll.SingleLaw(CutPareto, floor=1)
    fit = ll.fit(model, ll.read_claims(amounts, years=10), seed=1, chains=2, draws=1000)
    grid = np.linspace(0.6, 2, 400)
    log = stats.truncpareto.logpdf(amounts[:, None], grid, 50).sum(axis=0)
    weights = np.exp(log - log.max()) * stats.lognorm.pdf(grid, 0.7, scale=np.exp(0.3))
    right = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - right) ** 2, weights=weights))
    assert abs(fit.summary().loc["a", "mean"] - right) < 4 * sd / np.sqrt(500)
    limited, unlimited = (
        ll.price(fit, ll.ExcessOfLoss(limit, 20)).table["expected_recovery"].item()
        for limit in (30, np.inf)
    )
    assert unlimited == pytest.approx(limited, rel=1e-6)
