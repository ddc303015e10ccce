"""A chain comes back from wherever its first steps throw it."""

from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
import pytest
from helpers import quietly

import largeloss as ll
from largeloss.inference.backend.density import Density
from largeloss.inference.fitting import _sample_and_diagnose, make_settings
from largeloss.inference.settings import Task
from largeloss.inference.targets import target_of
from largeloss.jobs.default_model import prepare
from largeloss.reporting import demos

MODEL = ll.PointProcess(10, [ll.ByType()])
SPREADS = ["xi_sd", "sigma_sd", "rate_sd"]


@cache
def density():
    return Density(target_of(MODEL, ll.datasets.danish()))


def thrown(spread, to):
    """A point near the centre, but for one spread's free variable."""
    point = np.full(density().size, 0.5)
    point[density().slices[spread]] = to
    return point


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("to", [-35, -38, -200])
def test_the_density_stays_smooth_where_a_spread_vanishes(spread, to):
    # The spread no longer matters there, so only its Jacobian changes, with a slope of 1.
    near, near_gradient = density()(thrown(spread, -18))
    far, far_gradient = density()(thrown(spread, to))
    assert far - near == pytest.approx(to + 18, abs=1e-3)
    assert far_gradient == pytest.approx(near_gradient, abs=1e-3)


@pytest.mark.parametrize("spread", SPREADS)
def test_a_chain_comes_back_from_a_vanishing_spread(danish, spread):
    task = Task(MODEL, danish, make_settings(draws=200, chains=2, seed=1, tune=150))
    with mock.patch.object(Density, "start", lambda self, seed: thrown(spread, -37)):
        run = _sample_and_diagnose(task)
    assert not run.chains_disagree
    assert (run.tree["posterior"][spread].median("draw") > 0.01).all()


@pytest.mark.slow
def test_the_renewals_chain_that_is_thrown_to_a_vanishing_spread_comes_back():
    """The second chain's first steps take the spread of the types' shapes to its bound."""
    prepared = prepare(quietly(demos.renewal), 9000019)
    claims = replace(prepared.claims, standard=None)
    settings = make_settings(draws=300, chains=2, seed=52155153, tune=200)
    model = prepared.model.held_fixed(claims.central)
    assert not _sample_and_diagnose(Task(model, claims.versions[15], settings)).chains_disagree
