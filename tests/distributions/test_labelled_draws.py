"""Draws from xarray and pandas are placed by name."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import largeloss as ll

TYPES = ["motor", "fire", "wind"]
COORDS = {"chain": [0, 1, 2], "draw": [0, 1, 2], "type": TYPES}
# Every axis has length 3, so no shape could tell them apart.
RATE, SIGMA, XI = (
    xr.DataArray(np.random.default_rng(seed).uniform(low, high, (3, 3, 3)), COORDS, list(COORDS))
    for seed, (low, high) in enumerate([(1, 9), (2, 20), (0.1, 0.6)])
)
COUNT = RATE * stats.genpareto.sf(30, XI, 10, SIGMA)


def stacked(array):
    return array.stack(sample=("chain", "draw"))


FORMS = {
    "as sampled": lambda a: a,
    "transposed": lambda a: a.transpose("type", "draw", "chain"),
    "reversed": lambda a: a.isel(type=[2, 1, 0], draw=[2, 1, 0]),
    "stacked": stacked,
    "stacked by draw": lambda a: a.stack(sample=("draw", "chain")),
    "shuffled": lambda a: stacked(a).isel(sample=[4, 0, 8, 2, 6, 1, 3, 7, 5]),
    "series": lambda a: a.to_series().iloc[::-1],
    "frame": lambda a: a.to_series().unstack("type"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("which", range(3))
def test_any_layout_gives_the_same_answers(form, which):
    rate, sigma, xi = (FORMS[form](a) if i == which else a for i, a in enumerate((RATE, SIGMA, XI)))
    known = ll.Compound(rate, ll.GPD(sigma, xi, 10))
    assert set(known.types) == set(TYPES)
    np.testing.assert_allclose(ll.expected_count(known, 30), COUNT.sum("type"))
    np.testing.assert_allclose(ll.expected_count(known, 30, type="fire"), COUNT.sel(type="fire"))


def test_a_parameter_is_shared_along_a_dimension_that_it_lacks():
    rate = pd.Series([3.0, 1.0, 2.0], pd.Index(["wind", "motor", "fire"], name="type"))
    sigma = SIGMA.mean(["chain", "draw"])
    xi = XI.mean("type")
    known = ll.Compound(rate, ll.GPD(sigma, xi, 10), types=TYPES)
    chances = stats.genpareto.sf(30, xi.values[..., None], 10, sigma.values)
    assert known.types == tuple(TYPES)
    np.testing.assert_allclose(ll.expected_count(known, 30), chances @ [1, 2, 3])


def test_families_and_small_claims():
    small = (stacked(RATE)[::-1], ll.LognormalSeverity(stacked(XI)[::-1], XI.T))
    known = ll.Compound(1, ll.WeibullSeverity(1, SIGMA.T), small=small)
    right = (SIGMA + RATE * np.exp(XI + XI**2 / 2)).sum("type")
    np.testing.assert_allclose(known.layer_total(np.inf, 0), right.values.ravel())


def test_a_severity_alone_pairs_its_parameters():
    np.testing.assert_allclose(ll.GPD(SIGMA.T, stacked(XI)).mean(), SIGMA / (1 - XI))


def test_years_run_from_the_earliest():
    rate = pd.Series([5.0, 2.0], pd.Index([2031, 2030], name="year"))
    known = ll.Compound(rate, ll.GPD(1, 0))
    assert known.shape == (1, 2, 1, 1)
    assert known.rate.ravel().tolist() == [2, 5]


def test_columns_of_a_plain_table_are_draws():
    table = pd.DataFrame({"rate": [1.0, 2.0], "sigma": [3.0, 4.0]})
    known = ll.Compound(table["rate"], ll.GPD(table["sigma"], np.zeros(2)))
    assert known.layer_total(np.inf, 0).tolist() == pytest.approx([3, 8])


@pytest.mark.parametrize(
    ("rate", "options", "message"),
    [
        (RATE.rename(type="region"), {}, "rate has the dimension 'region'"),
        (RATE.isel(type=[0]), {}, "sigma and rate differ in their types"),
        (RATE.assign_coords(type=["a", "b", "c"]), {}, "differ in their types"),
        (RATE.assign_coords(type=["a", "a", "c"]), {}, "has a type twice"),
        (RATE.drop_vars("type"), {}, "differ in their types"),
        (RATE, {"types": ["a", "b", "c"]}, "rate and types= differ"),
        (RATE.assign_coords(draw=[5, 6, 7]), {}, "differ in their draws"),
        (RATE.isel(chain=0), {}, "differ in their draws"),
        (RATE.stack(sample=("chain", "draw", "type")), {}, "Unstack it"),
        (RATE.to_series().iloc[1:], {}, "one value for each"),
        (RATE.values[..., 0], {}, "rate is an array with none"),
        (pd.Series([1, 2, 3], TYPES), {}, "axis with no name"),
        (pd.DataFrame(np.ones((9, 3)), columns=TYPES), {}, "axis with no name"),
    ],
)
def test_what_cannot_be_placed_is_refused(rate, options, message):
    with pytest.raises(ll.InputError, match=message):
        ll.Compound(rate, ll.GPD(SIGMA, XI, 10), **options)


def test_a_fit_s_own_draws_price_as_it_does():
    fit = ll.fit(ll.PointProcess(10, [ll.ByType()]), ll.datasets.danish(), seed=1)
    for draws in (az.extract(fit.idata), fit.idata["posterior"]):
        own = ll.Compound(draws["rate"], ll.GPD(draws["sigma"], draws["xi"], 10))
        for types in (None, own.types[:1]):
            layer = ll.ExcessOfLoss(50, 50, types=types)
            found, right = (
                ll.price(x, layer).table["expected_recovery"].item() for x in (own, fit)
            )
            assert found == pytest.approx(right)
