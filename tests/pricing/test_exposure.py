import mpmath
import numpy as np
import pandas as pd
import pytest
from helpers import assert_near

import largeloss as ll

PROFILE = pd.DataFrame({"sum_insured": [1e6, 4e6, 1e7], "premium": [3e6, 2e6, 1e6]})
LAYER = ll.ExcessOfLoss(3e6, 2e6)
POINTS = pd.DataFrame({"x": [0.1, 0.3, 0.6], "G": [0.4, 0.7, 0.9]})


def bernegger(x, b, g):
    """The paper's formula in 60 digits, which can be taken close to its special cases."""
    with mpmath.workdps(60):
        b, g = mpmath.mpf(b) + mpmath.mpf("1e-25"), mpmath.mpf(g) + mpmath.mpf("1e-24")
        return float(mpmath.log(((g - 1) * b + (1 - g * b) * b**x) / (1 - b)) / mpmath.log(g * b))


def by_formula(curve):
    sums = PROFILE["sum_insured"]
    inside = np.array([curve(min(5e6 / m, 1)) - curve(min(2e6 / m, 1)) for m in sums])
    return 0.6 * PROFILE["premium"].to_numpy() * inside


@pytest.mark.parametrize(
    ("c", "values"),
    [
        (1.5, (0.348548, 0.209297, 0.634937)),
        (3, (0.087180, 0.405560, 0.776881)),
        (5, (0.012146, 0.684937, 0.927062)),
    ],
)
def test_the_swiss_re_curves(c, values):
    curve = ll.MBBEFD(c=c)
    assert [curve.mean, *curve([0.1, 0.5])] == pytest.approx(values, abs=1e-6)


@pytest.mark.parametrize(("b", "g"), [(1, 30), (0.125, 8), (5, 1), (1, 1), (1 + 1e-11, 30), (9, 4)])
def test_the_special_cases(b, g):
    x = [0, 0.03, 0.5, 1]
    assert ll.MBBEFD(b=b, g=g)(x) == pytest.approx([bernegger(at, b, g) for at in x], abs=1e-9)


@pytest.mark.parametrize(
    ("curve", "formula"),
    [
        (ll.MBBEFD(b=3.7, g=30), lambda x: bernegger(x, 3.7, 30)),
        (POINTS, lambda x: np.interp(x, [0, 0.1, 0.3, 0.6, 1], [0, 0.4, 0.7, 0.9, 1])),
    ],
    ids=["MBBEFD", "points"],
)
def test_a_rating_matches_the_formula_and_its_own_simulation(curve, formula):
    rated = ll.exposure_rate(PROFILE, curve, loss_ratio=0.6)
    right = by_formula(formula)
    assert ll.price(rated, LAYER).table["expected_recovery"].item() == pytest.approx(right.sum())
    assert rated.shares(LAYER)[LAYER.name].tolist() == pytest.approx(right / right.sum())
    terms = ll.ExcessOfLoss(3e6, 2e6, aggregate_deductible=1e6, reinstatements=[1.0])
    years = ll.simulate(rated, 200_000, seed=1, programme=terms)
    priced = ll.price(rated, terms, seed=1).table["expected_recovery"].item()
    for sample, mean in ((years.gross.total, 0.6 * 6e6), (years.ceded.total, priced)):
        assert_near(sample.mean(), mean, sample.std() / len(sample) ** 0.5)
    exact = ll.loss_quantiles(rated, [0.97]).table["loss"].item()
    assert exact == pytest.approx(years.gross.quantile(0.97), rel=0.02)


def test_each_band_has_its_own_curve():
    curves = [ll.MBBEFD(c=1.5), POINTS, ll.MBBEFD(b=3.7, g=30)]
    costs = ll.exposure_rate(PROFILE, curves, loss_ratio=0.6).by_band(LAYER)[LAYER.name]
    right = [0, 1.2e6 * (0.1 + 0.2 / 3), by_formula(lambda x: bernegger(x, 3.7, 30))[2]]
    assert costs.tolist() == pytest.approx(right)


def test_a_profile_as_an_insurer_writes_it(tmp_path):
    file = tmp_path / "profile.csv"
    file.write_text(
        "Risk profile\n\nFrom;To;Number of risks;Total sum insured;Premium;Loss ratio\n"
        "0;2.000.000;10;10.000.000;3.000.000,00;60%\n2.000.000;5.000.000;5;20.000.000;2.000.000,00;60%\n"
        "5.000.000;20.000.000;2;20.000.000;1.000.000,00;60%\nTotal;;17;50.000.000;6.000.000,00;\n",
        encoding="utf-8",
    )
    rated = ll.exposure_rate(file, ll.MBBEFD(c=3))
    assert rated.bands[PROFILE.columns].to_numpy().tolist() == PROFILE.to_numpy().tolist()
    (view,) = rated.benchmarks(LAYER, within=3)
    assert (view.max_claim, view.within) == (2e7, 3)
    assert view.expected == pytest.approx(by_formula(ll.MBBEFD(c=3)).sum())


@pytest.mark.parametrize(
    ("profile", "curve", "message"),
    [
        (PROFILE, POINTS.assign(G=[0.4, 0.45, 0.9]), "Row 2 .* not concave"),
        (PROFILE.assign(lower=[0, 2e6, 4e6], upper=[2e6, 5e6, 2e7]), POINTS, "Row 3 .* overlaps"),
        (PROFILE.assign(premium=[1, -1, 1]), POINTS, "Row 2 .* no positive premium"),
        (PROFILE[["premium"]], POINTS, "No mean sum insured"),
        (PROFILE, [POINTS] * 2, "2 curves for 3 bands"),
    ],
)
def test_refusals_name_the_row(profile, curve, message):
    with pytest.raises(ll.InputError, match=message):
        ll.exposure_rate(profile, curve, loss_ratio=0.6)
