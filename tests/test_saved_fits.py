"""Fits saved by earlier releases. They are never made again, and must keep opening."""

import json
from pathlib import Path

import arviz
import numpy as np
import pytest

import largeloss as ll

FILES = sorted((Path(__file__).parent / "saved").glob("format-*/*.nc"))


@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_an_old_fit_opens_whole(file, tmp_path):
    fit, then = ll.load(file), json.loads(file.with_name("answers.json").read_text())[file.stem]
    claims = fit.claims
    assert repr(fit.model).splitlines() == then["model"]
    assert [len(claims), claims.years, list(claims.types), int(claims.censored.sum())] == then[
        "claims"
    ]
    assert fit.summary()["mean"].to_dict() == pytest.approx(then["means"])
    if "ultimate" in then:
        for column in ("ultimate", "chain_ladder"):
            assert claims.table()[column].tolist() == pytest.approx(then[column])
    else:
        assert fit.past().expected().mean() == pytest.approx(then["expected_in_a_cell"])
    if "rho" not in then["means"]:  # Next year's effect is drawn afresh.
        assert float(ll.claim_quantile(fit, 0.99).median()) == pytest.approx(then["claim"])
    counts = [fit.future(3).count_over(amount).mean() for amount in (0, 20)]
    assert counts == pytest.approx(then["three_years"])
    assert set(arviz.from_netcdf(file).posterior.data_vars) == set(fit.idata.posterior.data_vars)
    again = ll.load(fit.save(tmp_path / "again.nc"))
    assert again.claims.frame.equals(claims.frame) and again.settings == fit.settings
    if claims.years:
        assert np.array_equal(*(ll.simulate(f, 500, 2, seed=1).total for f in (fit, again)))


def test_every_model_and_effect_has_one():
    models = [ll.load(file).model for file in FILES]
    saved = {type(part) for m in models for part in (m, *m.effects, *m.benchmarks)}
    declared = {getattr(ll, name) for name in ll.__all__ if hasattr(getattr(ll, name), "call")}
    assert saved == declared - {ll.Model, ll.Effect, ll.SingleLaw}
