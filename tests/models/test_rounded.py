"""Rounded amounts at a threshold: the caution, its remedy, and the lack of false alarms."""

import numpy as np
import pytest
from scipy import integrate, stats

import largeloss as ll

LAW = stats.genpareto(0.5, 1, 2)
#: Evenly spaced quantiles, so that an estimate's error is that of the rounding alone.
AMOUNTS = LAW.ppf((np.arange(6000) + 0.5) / 6000)


def cautions(model, amounts, **options):
    findings = model.checked(ll.read_claims(amounts, years=20, **options))
    return [each for each in findings if each.code.startswith("rounded-at")]


def test_the_remedy_restores_the_true_price():
    claims = ll.read_claims(AMOUNTS.round(), years=20)
    right = 300 * integrate.quad(LAW.sf, 100, 200)[0]

    def error(threshold):
        known = ll.classical.plug_in(claims, threshold)
        return ll.price(known, ll.ExcessOfLoss(100, 100)).table["expected_recovery"].item() / right

    with pytest.warns(ll.LargeLossWarning, match="rounded to the nearest 1,.*threshold=9.5"):
        ll.fit(ll.PointProcess(10), claims, "direct", seed=1)
    assert error(10) < 0.85
    assert error(9.5) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("model", [ll.PointProcess, ll.Pareto, ll.Exponential, ll.Lognormal])
@pytest.mark.parametrize("unit", [1, 0.1, 50_000, 7.46])
def test_each_model_warns_unless_it_starts_halfway(model, unit):
    amounts = AMOUNTS.round() * unit
    for start in (10, 10.01, 9.99):
        (caution,) = cautions(model(start * unit), amounts)
        assert f"{9.5 * unit:.12g}" in caution
    assert not cautions(model(9.5 * unit), amounts)


def test_the_remedy_stays_over_the_floor():
    amounts = AMOUNTS.round()
    (caution,) = cautions(ll.PointProcess(10), amounts[amounts >= 10], floor=10)
    assert caution.remedy.options == {"threshold": 10.5}


def test_a_heap_of_round_reserves_is_warned_of():
    amounts = np.where(np.arange(6000) % 3, AMOUNTS, 5 * np.ceil(AMOUNTS / 5 - 0.5).clip(1))
    (caution,) = cautions(ll.PointProcess(10), amounts)
    assert caution.remedy.options == {"threshold": 7.5}
    assert not cautions(ll.PointProcess(7.5), amounts)


def test_the_mixture_warns_unless_its_candidates_lie_halfway():
    assert cautions(ll.KDEMixture(), AMOUNTS.round())
    assert not cautions(ll.KDEMixture(thresholds=[5.5, 9.5, 14.5]), AMOUNTS.round())


def test_an_unknown_threshold_points_to_the_rounding_argument():
    wind = ll.datasets.wind()
    exact = ll.fit(ll.Pareto(), wind, "direct", seed=1)
    assert "Give rounding=1" in " ".join(ll.price(exact, ll.ExcessOfLoss(10, 10)).notes)
    assert not ll.Pareto(rounding=1).remarks(wind)


def test_the_default_threshold_lies_halfway():
    claims = ll.read_claims(AMOUNTS[::10].round(), years=20)
    assert ll.default_model(claims).threshold % 1 == 0.5


def test_fine_rounding_and_the_bundled_claims_raise_no_alarm(danish):
    assert not cautions(ll.PointProcess(10), AMOUNTS.round(1))
    assert not cautions(ll.Pareto(rounding=1), AMOUNTS.round())
    for claims in (danish, ll.datasets.synthetic_portfolio()):
        models = [ll.KDEMixture(), ll.Pareto(), ll.Lognormal()]
        models += [ll.PointProcess(threshold) for threshold in (1, 2, 3, 5, 10)]
        for model in models:
            assert not [x for x in model.checked(claims) if x.code.startswith("rounded-at")]
