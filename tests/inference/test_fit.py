import dataclasses
from unittest import mock

import arviz
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from arviz_stats.base import array_stats

import largeloss as ll
from largeloss.inference.convergence import assess


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
def test_one_seed_gives_one_result(danish, danish_fit, sampler):
    again, other = (ll.fit(ll.PointProcess(10), danish, sampler, seed=seed) for seed in (1, 2))
    assert again.idata.equals(danish_fit(10, sampler).idata)
    assert not np.isin(other.idata.posterior["xi"], again.idata.posterior["xi"]).any()


def test_a_fresh_seed_is_recorded(danish):
    first = ll.fit(ll.PointProcess(10), danish)
    assert first.idata.equals(ll.fit(ll.PointProcess(10), danish, seed=first.settings.seed).idata)


def test_a_short_run_warns_with_a_remedy(danish):
    with pytest.warns(ll.ConvergenceWarning, match=r"divergences 0 in 40 draws.*raise draws="):
        fit = ll.fit(ll.PointProcess(10), danish, draws=40, chains=1, seed=1)
    assert not fit.converged
    assert "did not converge" in repr(ll.simulate(fit, 1000, seed=1))


def made_up(divergences=0, shift=0.0):
    draws = np.random.default_rng(0).normal(size=(4, 1000)) + shift * np.arange(4)[:, None]
    diverging = (np.arange(4000) < divergences).reshape(4, 1000)
    return arviz.from_dict({"posterior": {"x": draws}, "sample_stats": {"diverging": diverging}})


def test_the_verdict():
    assert assess(made_up(divergences=4)).converged
    assert "divergences 4 in 4,000" in repr(assess(made_up(divergences=4)))
    assert [c.name for c in assess(made_up(divergences=5)).checks if not c.passed] == [
        "Divergences"
    ]
    assert not assess(made_up(shift=0.3)).checks[0].passed
    assert not assess(made_up(shift=np.nan)).converged


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
def test_progress_goes_to_standard_error_on_request(danish, capsys, sampler):
    ll.fit(ll.PointProcess(10), danish, sampler, seed=1)
    assert capsys.readouterr() == ("", "")
    ll.fit(ll.PointProcess(10), danish, sampler, seed=1, progress=True)
    out, err = capsys.readouterr()
    assert out == "" and "100%" in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sampler": "hmc"}, "'nuts', 'metropolis'"),
        ({"thin": 3}, "has no thin"),
        ({"draws": 0}, "draws must be at least"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"target_accept": 95}, "between 0 and 1"),
    ],
)
def test_bad_settings(danish, options, message):
    with pytest.raises(ll.InputError, match=message):
        ll.fit(ll.PointProcess(10), danish, **options)


def test_a_loaded_fit_is_the_saved_one(danish_fit, tmp_path):
    fit = danish_fit()
    loaded = ll.load(fit.save(tmp_path / "new" / "fit.nc"))
    assert loaded.idata.equals(fit.idata)
    assert (loaded.model, loaded.settings, repr(loaded)) == (fit.model, fit.settings, repr(fit))
    assert loaded.model.resolved_priors == fit.model.resolved_priors
    pd.testing.assert_frame_equal(loaded.claims.frame, fit.claims.frame)
    np.testing.assert_array_equal(*(ll.simulate(f, 5000, seed=3).total for f in (fit, loaded)))
    opened = arviz.from_netcdf(loaded.save(tmp_path / "new" / "fit.nc"))
    assert opened.attrs["format_version"] == 4
    assert opened.posterior["xi"].equals(fit.idata.posterior["xi"])
    opened.close()


def test_a_failed_save_leaves_the_earlier_file(danish_fit, tmp_path):
    fit = danish_fit()
    path = fit.save(tmp_path / "fit.nc")
    before, broken = path.read_bytes(), fit.idata.copy()
    broken["sample_stats"]["odd"] = xr.DataArray([object()])
    with pytest.raises(ValueError, match="odd"):
        dataclasses.replace(fit, tree=broken).save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_files_that_are_not_our_fit(danish_fit, tmp_path):
    good = danish_fit().save(tmp_path / "fit.nc")
    (tmp_path / "text.nc").write_text("amount\n1\n", encoding="utf-8")
    (tmp_path / "cut.nc").write_bytes(good.read_bytes()[:5000])
    made_up().to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    for name in ("text.nc", "cut.nc", "other.nc"):
        with pytest.raises(ll.InputError, match="not a saved fit"):
            ll.load(tmp_path / name)
    with mock.patch("largeloss.inference.saving.FORMAT_VERSION", 5):
        danish_fit().save(good)
    with pytest.raises(ll.InputError, match=r"newer format 5.*Upgrade"):
        ll.load(good)


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
def test_the_verdict_has_arvizs_figures(danish_fit, sampler):
    idata = danish_fit(10, sampler).tree.copy()
    idata["posterior"]["tied"] = idata["posterior"]["xi"].round(1)
    verdict, columns = assess(idata), [v.values for v in idata["posterior"].data_vars.values()]
    assert verdict.r_hat == pytest.approx(max(map(array_stats.rhat, columns)), rel=1e-9)
    tails = [array_stats.ess(x, method="tail", prob=(0.05, 0.95)) for x in columns]
    assert verdict.ess == pytest.approx(min(*map(array_stats.ess, columns), *tails), rel=1e-9)
