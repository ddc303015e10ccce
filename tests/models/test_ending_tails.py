"""The tempered and the truncated Pareto, against SciPy and quadrature."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from helpers import assert_near, assert_posterior, fewer_draws, midpoints, quietly
from scipy import integrate, stats

import largeloss as ll
from largeloss.distributions.ending import TemperedParetoSeverity, TruncatedParetoSeverity
from largeloss.findings import Level, has_code

TEMPERED, TRUNCATED = ll.TemperedPareto(10), ll.TruncatedPareto(10)
UNLIMITED = ll.ExcessOfLoss(np.inf, 200)


def tempered_sf(x, alpha, taper):
    return (10 / x) ** alpha * np.exp(-(x - 10) / taper)


def tempered_pdf(x, alpha, taper):
    return tempered_sf(x, alpha, taper) * (alpha / x + 1 / taper)


def truncated_sf(x, alpha, top):
    return stats.truncpareto.sf(x, alpha, top / 10, scale=10)


def truncated_pdf(x, alpha, top):
    return stats.truncpareto.pdf(x, alpha, top / 10, scale=10)


LAWS = {
    "taper": (TemperedParetoSeverity, tempered_sf, tempered_pdf),
    "top": (TruncatedParetoSeverity, truncated_sf, truncated_pdf),
}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("alpha", "end"), [(0.05, 40), (1, 300), (2, 300), (1.5, 1e5)])
def test_the_formulas(name, alpha, end):
    family, sf, pdf = LAWS[name]
    law = family(alpha=alpha, threshold=10, **{name: end})
    x = np.array([10.5, 20, 39])
    np.testing.assert_allclose(law.sf(x), sf(x, alpha, end))
    np.testing.assert_allclose(np.exp(law.logpdf(x)), pdf(x, alpha, end))
    np.testing.assert_allclose(law.scaled(1.1).sf(1.1 * x), sf(x, alpha, end))
    drawn = law.draw(50, np.random.default_rng(1))
    hazards = np.random.default_rng(1).standard_exponential(50)
    np.testing.assert_allclose(sf(drawn, alpha, end), np.exp(-hazards), rtol=1e-9)
    farthest = end if name == "top" else 50 * end
    for order in (1, 2):
        for limit in (15, np.inf):
            amounts = np.geomspace(20, min(20 + limit, farthest), 4001)
            heights = order * (amounts - 20) ** (order - 1) * sf(amounts, alpha, end)
            exact = integrate.simpson(heights, x=amounts)
            assert law.layer_moment(limit, 20, order) == pytest.approx(exact, rel=1e-6)


class Grid:
    """The posterior of ``alpha`` and the end under the default priors, by quadrature."""

    def __init__(self, name, claims):
        _, self.sf, pdf = LAWS[name]
        large = claims.amounts >= 10
        amounts = claims.amounts[large]
        least = amounts.max() if name == "top" else 5
        logs = midpoints(np.log(least), 17, 150)
        self.alpha, self.end = np.meshgrid(midpoints(0.01, 2.6, 50), np.exp(logs))
        weights = stats.lognorm.pdf(self.alpha, 1, scale=1.5)
        weights *= stats.norm.pdf(np.log(self.end), np.log(100 * np.median(amounts)), 2)
        for amount, is_capped in zip(amounts, claims.censored[large], strict=True):
            weights *= (self.sf if is_capped else pdf)(amount, self.alpha, self.end)
            weights /= weights.sum()
        self.weights = weights

    def mean(self, values):
        return float((self.weights * values).sum())

    def loss_over(self, attachment, most_end=np.inf):
        """The mean loss that one claim brings to unlimited cover, with the end held to a most."""
        end = np.minimum(self.end, most_end)
        reach = np.log(np.maximum(end * (1 if self.sf is truncated_sf else 30), attachment))
        nodes, weights = np.polynomial.legendre.leggauss(40)
        span = reach - np.log(attachment)
        amounts = attachment * np.exp(span * (nodes[:, None, None] + 1) / 2)
        heights = amounts * self.sf(amounts, self.alpha, end)
        return self.mean(np.tensordot(weights, heights, 1) * span / 2)

    def assert_is(self, posterior, name):
        assert_posterior(posterior["alpha"], self.mean(self.alpha))
        assert_posterior(np.log(posterior[name]), self.mean(np.log(self.end)))


@pytest.fixture(scope="module")
def capped(danish):
    amounts = np.minimum(danish.amounts[danish.amounts >= 10], 50)
    return ll.read_claims(pd.DataFrame({"amount": amounts}), limit=50, years=11)


def prior_shares(quote):
    return [finding for finding in quote.notes if has_code(finding, "price-from-prior")]


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
@pytest.mark.parametrize(("name", "model"), [("taper", TEMPERED), ("top", TRUNCATED)])
def test_capped_claims_against_quadrature(capped, name, model, sampler):
    fit = ll.fit(model, capped, sampler, seed=1)
    assert fit.converged
    Grid(name, capped).assert_is(fit.tree.posterior, name)


@pytest.mark.parametrize(("name", "model"), [("taper", TEMPERED), ("top", TRUNCATED)])
def test_the_unlimited_price_and_the_priors_share_of_it(fit_of, danish, name, model):
    fit = fit_of(model)
    grid = Grid(name, danish)
    grid.assert_is(fit.tree.posterior, name)
    quote = ll.price(fit, [ll.ExcessOfLoss(150, 50), UNLIMITED], seed=1, inflation=0.1)
    row = quote.table.iloc[1]
    per_claim = grid.loss_over(200 / 1.1)
    assert_near(row["expected_recovery"], 1.1 * 109 / 11 * per_claim, row["error"])
    assert np.isfinite(row["sd"])
    (finding,) = prior_shares(quote)
    share = 1 - grid.loss_over(200 / 1.1, danish.amounts.max()) / per_claim
    assert (finding.level, finding.subject) == (Level.CAUTION, (UNLIMITED.name,))
    assert float(finding.partition("%")[0]) == pytest.approx(100 * share, abs=2)


def test_an_end_that_the_claims_show_owes_little_to_the_prior():
    amounts = stats.truncpareto.ppf(midpoints(0, 1, 1000), 0.8, 5, scale=10)
    fit = ll.fit(TRUNCATED, ll.read_claims(amounts, years=10), seed=1)
    (finding,) = prior_shares(ll.price(fit, ll.ExcessOfLoss(np.inf, 20)))
    assert fit.converged and finding.level == Level.NOTE


@pytest.mark.parametrize("top", [270, 500])
def test_a_fixed_top(fit_of, danish, top):
    fit = fit_of(ll.TruncatedPareto(10, top=top))
    alpha = midpoints(0.8, 2.6, 200)
    likelihood = truncated_pdf(danish.amounts[danish.amounts >= 10, None], alpha, top).prod(axis=0)
    weights = likelihood * stats.lognorm.pdf(alpha, 1, scale=1.5)
    assert_posterior(fit.tree.posterior["alpha"], np.average(alpha, weights=weights))
    assert not prior_shares(ll.price(fit, UNLIMITED))
    largest = ll.simulate(fit, 5000, seed=1, inflation=0.1).largest.max()
    assert top < largest < 1.1 * top


@pytest.mark.parametrize("model", [TEMPERED, TRUNCATED, ll.TruncatedPareto(10, top=500)])
def test_a_saved_fit_gives_the_same_quote(fit_of, model, tmp_path):
    fit = fewer_draws(fit_of(model), 20)
    loaded = ll.load(fit.save(tmp_path / "fit.nc"))
    before, after = (ll.price(each, UNLIMITED, seed=1) for each in (fit, loaded))
    pd.testing.assert_frame_equal(before.table, after.table)
    assert loaded.model == model and prior_shares(before) == prior_shares(after)


def test_a_power_law_prior_on_the_end_can_take_the_variance_away(danish):
    model = ll.TemperedPareto(10, priors={"taper": ll.Prior("HalfCauchy", beta=1000)})
    assert 0.5 < model.heaviest(model.cut_priors(danish), danish).xi < 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"top": 200}, "must be above the largest claim, 263"),
        ({"top": 5}, "must be above the threshold"),
        ({"top": 500, "priors": {"top": ll.Prior("LogNormal")}}, "takes no prior"),
        ({"priors": {"top": ll.Prior("Uniform", lower=20, upper=200)}}, "reaches higher"),
        ({"priors": {"top": ll.Prior("HalfFlat")}}, "no posterior"),
        ({"priors": {"alpha": ll.Prior("LogFlat")}}, "no posterior"),
    ],
)
def test_bad_input(danish, arguments, message):
    with pytest.raises(ll.InputError, match=message):
        ll.fit(ll.TruncatedPareto(10, **arguments), danish)


def test_pymc_starts_above_the_largest_claim_though_the_prior_lies_under_it(danish):
    model = ll.TruncatedPareto(10, priors={"top": ll.Prior("LogNormal", mu=4, sigma=1)})
    built = model.build(danish)
    start = built.rvs_to_transforms[built["top"]].forward(np.array(60.0))
    assert start.eval(mode="FAST_COMPILE") == pytest.approx(np.log(danish.amounts.max()))


def test_pymcs_transform_of_the_taper_has_its_slope_and_its_inverse(danish):
    built = TEMPERED.build(danish)
    transform = built.rvs_to_transforms[built["taper"]]
    free = np.array([-3.0, 0.0, 4.0])

    def through(step, values):
        return step(pt.constant(values)).eval(mode="FAST_COMPILE")

    lower, middle, upper = (through(transform.backward, free + h) for h in (-1e-5, 0, 1e-5))
    slope = np.abs(upper - lower) / 2e-5
    np.testing.assert_allclose(through(transform.log_jac_det, free), np.log(slope), rtol=1e-7)
    np.testing.assert_allclose(through(transform.forward, middle), free, atol=1e-9)


@pytest.mark.slow
def test_plain_pymc_meets_no_wall(capped):
    built = TRUNCATED.build(capped)
    trace = pm.sample(model=built, chains=2, random_seed=1, progressbar=False)
    assert trace["sample_stats"]["diverging"].mean() < 0.001
    fit = quietly(ll.Fit.from_idata, TRUNCATED, capped, trace)
    Grid("top", capped).assert_is(fit.tree.posterior, "top")


class Clipped(ll.Family):
    """A user's truncated Pareto, written with ``clip``."""

    parameters = {  # noqa: RUF012
        "alpha": ll.Parameter(ll.Prior("LogNormal"), lowest=0),
        "top": ll.Parameter(ll.Prior("LogNormal", mu=np.log(1000)), lowest=10),
    }

    @staticmethod
    def log_survival(math, x, alpha, top):
        end = (10 / top) ** alpha
        return math.log(((10 / math.clip(x, 10, top)) ** alpha - end) / (1 - end))

    @staticmethod
    def log_density(math, x, alpha, top):
        whole = math.log(alpha / x) + alpha * math.log(10 / x)
        return math.where(x <= top, whole - math.log1p(-((10 / top) ** alpha)), -np.inf)

    @staticmethod
    def xi_of(alpha, top):
        return 0 * alpha


def test_metropolis_fits_a_family_with_clip_and_its_mean_is_finite(danish):
    """Quadrature gives 1.593."""
    fit = ll.fit(ll.SingleLaw(Clipped, floor=10), danish, "metropolis", seed=1)
    assert_posterior(fit.tree.posterior["alpha"], "1.593")
    assert fit.future().has_moment(2)


@pytest.mark.parametrize(
    ("xi_of", "heaviest"),
    [
        (lambda alpha, top: 0 * alpha, 0),
        (lambda alpha, top: alpha - alpha + 0 * top, 0),
        (lambda alpha, top: 0 / alpha, 0),
        (lambda alpha, top: 0.4 * alpha / (1 + alpha), 0.4),
        (lambda alpha, top: 0 * top + 1 / alpha, np.inf),
        (lambda alpha, top: np.nan * alpha, np.inf),
    ],
)
def test_xi_is_read_near_an_end_where_it_has_no_value(monkeypatch, xi_of, heaviest):
    monkeypatch.setattr(Clipped, "xi_of", staticmethod(xi_of))
    priors = {name: each.cut(each.prior) for name, each in Clipped.parameters.items()}
    assert Clipped.heaviest_xi(priors) == pytest.approx(heaviest)


def test_a_price_says_that_the_types_of_a_single_law_share_their_sizes(fit_of):
    def says_so(model):
        quote = ll.price(fit_of(model), ll.ExcessOfLoss(150, 50), seed=1)
        return any("share one law of sizes" in note for note in quote.notes)

    assert says_so(ll.TruncatedPareto(10, effects=[ll.ByType()]))
    assert not says_so(ll.TruncatedPareto(10))
