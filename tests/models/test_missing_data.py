"""Floors, caps, exposure and unknown periods."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_near, assert_posterior, assert_recovers, gpd_claims, thinned_claims
from scipy import stats

import largeloss as ll


@pytest.mark.parametrize("seed", [1, 2])
def test_a_falling_floor_growing_exposure_and_caps(seed, tmp_path):
    claims = thinned_claims(seed)
    assert claims.censored.mean() == pytest.approx(0.1, abs=0.03)
    fit = ll.fit(ll.PointProcess(10), claims, seed=seed)
    for name, truth in {"rate": 200, "sigma": 5, "xi": 0.5}.items():
        assert_recovers(fit.tree.posterior[name], truth)
    assert fit.tree.posterior["xi"].std() < 0.06
    assert fit.past().expected().sum(axis=(1, 2, 3)).mean() == pytest.approx(len(claims), rel=0.01)
    assert "claims from 10 up" in repr(ll.simulate(fit, 1000))
    loaded = ll.load(fit.save(tmp_path / "fit.nc"))
    np.testing.assert_array_equal(loaded.past().expected(), fit.past().expected())


def test_the_scale_of_an_exposure_table_does_not_matter():
    fits = [ll.fit(ll.PointProcess(10), thinned_claims(1, unit=u), seed=1) for u in (1, 1024)]
    assert fits[0].tree.posterior.equals(fits[1].tree.posterior)


def test_exposure_and_inflation_in_forecasts(danish_fit):
    fit = danish_fit()
    np.testing.assert_allclose(
        ll.expected_count(fit, 20, exposure=2), 2 * ll.expected_count(fit, 20)
    )
    known = ll.Compound(3, ll.GPD(2, 0, 1))
    losses = ll.simulate(known, horizon=2, seed=1, exposure=[2, 1], inflation=0.1)
    assert_near(losses.total.mean(), 9 * (2 * 1.1 + 1.21), losses.mean_error())
    plain, dearer = (ll.simulate(fit, 1000, seed=1, inflation=i).total for i in (0, 0.5))
    np.testing.assert_allclose(dearer, 1.5 * plain)


def test_small_claims_count_from_the_highest_floor(danish):
    floors = {year: 1.5 if year < 1984 else 1 for year in range(1980, 1991)}
    with pytest.warns(ll.LargeLossWarning, match="under the floor"):
        claims = ll.read_claims(danish.frame, floor=floors)
    fit = ll.fit(ll.PointProcess(10), claims, seed=1)
    assert ll.simulate(fit, 10).counts_from == 1.5
    assert_posterior(
        fit.tree.posterior["small_rate"], danish.frame["amount"].between(1.5, 10).sum() / 11
    )


def test_claims_capped_at_and_under_the_threshold():
    amounts = [*stats.genpareto.ppf(np.linspace(0.02, 0.98, 30), 0.3, 10, 2), 10, 10, 4]
    claims = ll.read_claims(
        pd.DataFrame({"amount": amounts, "c": [0] * 30 + [1, 0, 1]}), censored="c", years=2
    )
    with pytest.warns(ll.LargeLossWarning, match="Capped under the threshold 10: 1 claim"):
        fit = ll.fit(ll.PointProcess(10), claims, seed=1)
    # The claim capped at 4 is shared among the 32 larger ones, of which 31 are over the threshold.
    assert_posterior(fit.tree.posterior["rate"], (31 + 31 / 32) / 2)


def test_claims_without_dates_answer_only_about_size():
    amounts = gpd_claims(200, 0.3).amounts
    undated, timed = (
        ll.fit(ll.PointProcess(2), ll.read_claims(amounts, years=y), seed=1) for y in (None, 4)
    )
    assert not {"rate", "mu", "psi"} & set(undated.tree.posterior)
    for fit in (undated, timed):
        assert_posterior(ll.tail_probability(fit, 2), np.mean(amounts > 2))
    assert_posterior(ll.expected_count(timed, 2), np.sum(amounts > 2) / 4)
    for question in (ll.simulate, ll.expected_count, ll.return_level):
        with pytest.raises(ll.InputError, match="years="):
            question(undated, 10)


def test_a_part_year_counts_by_its_days(danish):
    frame = danish.frame[danish.frame["date"] < "1990-04-01"]
    fit = ll.fit(ll.PointProcess(10), ll.read_claims(frame, period=(1980, "1990-03-31")), seed=1)
    assert_posterior(fit.tree.posterior["rate"], (frame["amount"] > 10).sum() / (10 + 90 / 365))
