import numpy as np
import pandas as pd
import pytest
from helpers import assert_agree, assert_posterior, midpoints
from scipy import stats
from scipy.special import logsumexp

import largeloss as ll
from largeloss.distributions.kde import KDE
from largeloss.inference.targets.points import compress


@pytest.mark.slow
def test_danish(danish, fit_of):
    fit = fit_of(ll.KDEMixture())
    nuts, walk = (
        fit.tree.posterior,
        ll.fit(fit.model, danish, "metropolis", seed=2).tree.posterior,
    )
    assert fit.convergence.divergences == 0 and fit.summary().loc["threshold", "ess_bulk"] > 1000
    for p in (nuts, walk):
        assert_posterior(p["xi"], "0.625", "0.161")
        assert_posterior(p["threshold"] < 3, "0.46")
        assert_posterior(p["threshold"] > 10, "0.26")
        assert_posterior(np.log(p["threshold"]), np.log(4.8))
    for name in nuts.data_vars:
        assert_agree(nuts[name], walk[name])
    bars = ll.plots.threshold_posterior(fit).axes[0].collections[0].get_segments()
    assert sum(bar[1, 1] for bar in bars) == pytest.approx(1)
    assert len(ll.plots.xi_by_threshold(fit).axes[0].collections[1].get_offsets()) > 10


def left_out(z, h):
    """Each claim's log mean kernel over the claims not tied with it, by the full matrix."""
    both = np.logaddexp(stats.norm.logpdf(z[:, None], z, h), stats.norm.logpdf(z[:, None], -z, h))
    other = z[:, None] != z
    return logsumexp(both, axis=1, b=other) - np.log(other.sum(axis=1))


@pytest.mark.parametrize("cap", [None, 2.5])
def test_a_small_sample_against_quadrature(cap):
    x = np.round(1 + np.random.default_rng(1).lognormal(0, 1, 80), 1)
    capped = (np.arange(80) % 4 == 0) & (x > (cap or np.inf))
    x[capped] = cap or 0
    candidates, z = np.array([1.95, 2.85, 3.25]), np.log(x[~capped])
    log_h, f = midpoints(-6, 3, 120), midpoints(0, 1, 200)
    log_sigma, xi = np.meshgrid(midpoints(-3, 4, 150), midpoints(-1, 3, 150))
    evidence, means = [], []
    for u in candidates:
        bulk, exact, table = x[~capped] <= u, x[~capped], []
        for h in np.exp(log_h):
            mass, share = (
                np.mean(stats.norm.cdf(t, z, h) - stats.norm.cdf(-t, z, h))
                for t in np.log([u, cap or u])
            )
            row = (
                (left_out(z, h) - z - np.log(mass))[bulk].sum()
                + bulk.sum() * np.log1p(-f)
                + (x > u).sum() * np.log(f)
            )
            if cap and cap < u:
                row += capped.sum() * np.log1p(-(1 - f) * share / mass)
            table.append(row + stats.norm.logpdf(np.log(h), np.log(0.1)))
        law = stats.genpareto(xi, u, np.exp(log_sigma))
        tail = law.logpdf(exact[~bulk, None, None]).sum(0) + law.logsf(
            x[capped & (x > u), None, None]
        ).sum(0)
        tail += stats.norm.logpdf(
            log_sigma, np.log(np.median(x[x > u] - u)), 2
        ) + stats.norm.logpdf(xi, 0.5, 0.5)
        evidence.append(logsumexp(table) + logsumexp(tail) + stats.norm.logpdf(u, 3, 1))
        weight, own = np.exp(table - logsumexp(table)), np.exp(tail - logsumexp(tail))
        means.append([u, (own * xi).sum(), weight.sum(1) @ log_h, weight.sum(0) @ f])
    exact = np.exp(evidence - logsumexp(evidence)) @ np.array(means)

    claims = ll.read_claims(pd.DataFrame({"amount": x, "c": capped}), censored="c", floor=1)
    model = ll.KDEMixture(candidates, priors={"threshold": ll.Prior("Normal", mu=3, sigma=1)})
    p = ll.fit(model, claims, seed=1, draws=3000).tree.posterior
    for draws, value in zip(
        [p["threshold"], p["xi"], np.log(p["bandwidth"]), p["tail_fraction"]], exact, strict=True
    ):
        assert_posterior(draws, value)


@pytest.mark.parametrize("h", [0.02, 0.1, 2])
def test_the_binned_kernel_sums(danish, h):
    z = np.log(danish.amounts[danish.amounts < 20].round(2))[::3]
    kde = KDE(z)
    binned = kde.smoothed(h).log_left_out[np.searchsorted(kde.values, z)]
    assert abs((binned - left_out(z, h)).sum()) < 0.05


@pytest.mark.parametrize("xi", [-0.3, 0.8])
def test_compressed_excesses_keep_the_likelihood(xi):
    y = stats.genpareto.rvs(xi, size=30_000, random_state=1)
    points, weights = compress(y)
    assert len(points) < 120
    assert weights @ stats.genpareto.logpdf(points, xi) == pytest.approx(
        stats.genpareto.logpdf(y, xi).sum(), abs=0.01
    )


def test_rounded_amounts_do_not_collapse_the_bandwidth(danish):
    with pytest.warns(ll.LargeLossWarning, match="coarsely rounded"):
        fit = ll.fit(ll.KDEMixture(), ll.read_claims(danish.amounts.round(1)), seed=1)
    assert fit.converged and fit.tree.posterior["bandwidth"].min() > 0.05


def test_a_pile_at_the_end_warns(danish):
    with pytest.warns(ll.LargeLossWarning, match="at the highest candidates"):
        ll.fit(
            ll.KDEMixture(
                np.linspace(1.01, 1.1, 10),
                priors={"threshold": ll.Prior("Normal", mu=1.1, sigma=1e-3)},
            ),
            danish,
            seed=1,
        )


def test_varying_floors_are_said(danish):
    claims = ll.read_claims(
        danish.frame, floor=1, index={y: 1.05 ** (y - 1980) for y in range(1980, 1991)}
    )
    with pytest.warns(ll.LargeLossWarning, match="highest floor, 1.629"):
        ll.KDEMixture([4, 8]).build(claims)


@pytest.mark.parametrize(
    "amounts", [np.arange(1.0, 60), np.arange(1.0, 20).repeat(3).tolist() + [1.0] * 9]
)
def test_too_few_claims(amounts):
    with pytest.raises(ll.InputError, match="PointProcess or Pareto"):
        ll.fit(ll.KDEMixture(), ll.read_claims(amounts))
