"""A prior takes each of PyMC's parametrisations."""

import inspect

import numpy as np
import pymc as pm
import pytest

import largeloss as ll
from largeloss.distributions.priors import _DISTRIBUTIONS

CASES = [
    ("Normal", {"mu": 1, "tau": 4}),
    ("TruncatedNormal", {"mu": 1, "tau": 4, "lower": 0, "upper": None}),
    ("HalfNormal", {"tau": 4}),
    ("LogNormal", {"mu": -1, "tau": 4}),
    ("StudentT", {"nu": 4, "lam": 9}),
    ("Exponential", {"scale": 3}),
    ("Gamma", {"mu": 2, "sigma": 0.7}),
    ("InverseGamma", {"mu": 2, "sigma": 0.7}),
    ("InverseGamma", {"alpha": 3}),
    ("Beta", {"mu": 0.3, "sigma": 0.1}),
    ("Beta", {"mu": 0.3, "nu": 7}),
]


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_the_density_is_pymcs(name, settings):
    x = np.array([0.1, 0.4, 0.9])
    right = pm.logp(getattr(pm, name).dist(**settings), x).eval(mode="FAST_COMPILE")
    prior = ll.Prior(name, **settings)
    np.testing.assert_allclose(prior.logpdf(x), right, rtol=1e-6)
    model = ll.PointProcess(10, priors={"sigma": prior})
    assert ll.Model.from_json(model.to_json()).priors["sigma"] == prior


def test_no_setting_of_pymcs_is_missing():
    for name in _DISTRIBUTIONS.keys() - {"GammaNormal", "LogFlat"}:
        tested = {key for each, settings in CASES if each == name for key in settings}
        theirs = inspect.signature(getattr(pm, name).dist).parameters.keys() - {"args", "kwargs"}
        assert theirs <= tested | _DISTRIBUTIONS[name].parameters.keys(), name


def test_a_stretched_beta_has_the_given_moments():
    law = ll.Prior("Beta", mu=-0.2, sigma=0.3, lower=-1, upper=1).scipy
    assert (law.mean(), law.std()) == pytest.approx((-0.2, 0.3))


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("Normal", {"sigma": 1, "tau": 1}, "either sigma=, or tau="),
        ("Gamma", {"mu": 1}, "or mu= and sigma="),
        ("Gamma", {"alpha": 1, "mu": 1, "sigma": 1}, "either alpha= and beta="),
        ("Gamma", {"mu": -1, "sigma": 1}, "mu of the Gamma"),
        ("Beta", {"mu": 0.5, "sigma": 0.6}, "too large"),
        ("Beta", {"mu": 2, "nu": 3}, "between its lower and upper"),
    ],
)
def test_a_mixed_or_impossible_form_is_refused(name, settings, message):
    with pytest.raises(ll.InputError, match=message):
        ll.Prior(name, **settings)
