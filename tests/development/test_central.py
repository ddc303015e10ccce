"""Neither the seed nor the number of completions shapes the model of developed claims."""

import pickle
from functools import cache

import pandas as pd
import pytest

import largeloss as ll
from largeloss.development.central import by_weight


@cache
def developed(seed, completions=100):
    return ll.develop(ll.datasets.renewal(), seed=seed, completions=completions)


@pytest.mark.parametrize("other", [(2, 100), (3, 4), (1, 4)])
def test_the_central_completion_is_the_middle_one_of_the_standard_development(other):
    standard = developed(1)
    middle = standard.completed(by_weight(standard.completions)[50])
    pd.testing.assert_frame_equal(developed(*other).central.frame, middle.frame)
    pd.testing.assert_frame_equal(developed(*other).thinned(2).central.frame, middle.frame)


def test_the_default_model_and_its_priors_are_the_same_for_any_seed():
    layer = ll.ExcessOfLoss(2e6, 1e6)
    models = [
        ll.default_model(claims, programme=layer).resolve(claims.central)
        for claims in (developed(1), developed(3, 4), developed(4, 2))
    ]
    assert len({model.to_json() for model in models}) == 1


def test_the_central_completion_follows_the_terms_of_the_development():
    claims = ll.datasets.renewal()
    first, second = (
        ll.develop(claims, seed=seed, pattern=[0.1, 0.3, 1], completions=2).central
        for seed in (5, 6)
    )
    pd.testing.assert_frame_equal(first.frame, second.frame)
    assert len(first) != len(developed(1).central)


def test_a_change_to_the_claims_reaches_the_central_completion():
    claims = developed(3, 4)
    doubled = claims.changed(lambda rows: rows.assign(amount=2 * rows["amount"]))
    assert doubled.central.amounts == pytest.approx(2 * claims.central.amounts)


def test_the_central_completion_survives_saving_and_pickling(tmp_path):
    claims = ll.develop(ll.datasets.renewal(), seed=7, completions=2)
    pickled = pickle.loads(pickle.dumps(claims))
    ll.fit(ll.PointProcess(1.4e6), claims, "direct", seed=1).save(tmp_path / "fit.nc")
    for copy in (pickled, ll.load(tmp_path / "fit.nc").claims):
        pd.testing.assert_frame_equal(copy.central.frame, developed(1).central.frame)
