import numpy as np
import pytest
import xarray as xr
from arviz_stats.base import array_stats
from helpers import quietly
from scipy.signal import lfilter

import largeloss as ll
from largeloss.diagnostics.reweighting import reweighted
from largeloss.diagnostics.sensitivities import cases
from largeloss.inference.convergence import diagnostics


def xi_and_count(fit):
    return fit.draws()["xi"].mean(), fit.future().count_over(50).mean()


@pytest.mark.parametrize("developed", [False, True])
def test_reweighting_agrees_with_a_refit(danish, developed):
    claims = danish.where(danish.amounts > 8)
    if developed:
        claims = ll.develop(claims, seed=1, pattern=[0.5, 1], completions=4)
    fit = quietly(ll.fit, ll.PointProcess(10), claims, "direct", 4000, seed=1)
    changes = {case: reweighted(fit, case.log_weights) for case in cases(fit) if case.log_weights}
    changes = {case: quick for case, quick in changes.items() if quick is not None}
    assert len(changes) >= 4
    for case, quick in changes.items():
        right = case.fitted(fit)[0]
        assert xi_and_count(quick) == pytest.approx(xi_and_count(right), rel=0.02), case.name


def test_a_change_that_is_too_large_is_left_to_a_refit(danish_fit):
    assert reweighted(danish_fit(), lambda draws, claims: -40 * draws["xi"]) is None


@pytest.mark.parametrize("draws", [21, 300])
def test_our_diagnostics_are_arvizs(draws):
    noise = np.random.default_rng(1).standard_normal((4, 2, draws))
    series = [
        lfilter([1], [1, -rho], x) for rho, x in zip((-0.6, 0, 0.7, 0.995), noise, strict=True)
    ]
    ours = diagnostics(xr.Dataset({i: (("chain", "draw"), x) for i, x in enumerate(series)}))
    series = np.array(series)
    tail = array_stats.ess(series, method="tail", prob=(0.05, 0.95))
    assert ours == pytest.approx(
        np.array([array_stats.rhat(series), array_stats.ess(series), tail])
    )
