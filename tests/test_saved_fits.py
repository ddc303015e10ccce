"""Fits saved by earlier releases. They are never made again, and must keep opening."""

import json
from functools import cache
from pathlib import Path

import arviz
import numpy as np
import pytest

# A fit with a user's class opens only once that class is defined.
from own_effect import RandomWalk
from own_severity import Burr

import largeloss as ll

FILES = sorted((Path(__file__).parent / "saved").glob("format-*/*.nc"))
opened = cache(ll.load)


def answers(file):
    return json.loads(file.with_name("answers.json").read_text(encoding="utf-8"))[file.stem]


def name_of(file):
    return f"{file.parent.name}/{file.stem}"


@pytest.mark.parametrize("file", FILES, ids=name_of)
def test_an_old_fit_opens_whole(file, tmp_path):
    fit, then = opened(file), answers(file)
    claims = fit.claims
    assert repr(fit.model).splitlines() == then["model"]
    assert [len(claims), claims.years, list(claims.types), int(claims.censored.sum())] == then[
        "claims"
    ]
    assert fit.summary()["mean"].to_dict() == pytest.approx(then["means"])
    if "ultimate" in then:
        table = claims.table()
        assert table["ultimate"].tolist() == pytest.approx(then["ultimate"])
        *earlier, latest = then["chain_ladder"]
        assert table["chain_ladder"].iloc[:-1].tolist() == pytest.approx(earlier)
        expected = pytest.approx(latest)
        if name_of(file) in ("format-3/casualty-job", "format-3/motor-job"):
            # Nine months are observed, and the record is of twelve. Leap days move the share.
            expected = pytest.approx(0.75 * latest, rel=3e-3)
        assert table["chain_ladder"].iloc[-1] == expected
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


@pytest.mark.parametrize("file", [file for file in FILES if "price" in answers(file)], ids=name_of)
def test_an_old_fit_gives_its_price(file):
    fit, then = opened(file), answers(file)
    assert fit.claims.forecast_year == then["forecast_year"]
    quote = ll.price(fit, ll.ExcessOfLoss(**then["layer"]), seed=1)
    now = {**quote.table.iloc[0], "subject_premium": quote.subject_premium}
    if "reinstatements" in then["layer"]:
        # These answers are the plain mean of the whole years, and not the mean by volume of all.
        observed = fit.claims.weights().ravel() / fit.claims.volumes
        now["burning_cost"] = quote.as_if.iloc[:, -1][observed > 0.9].mean()
    right = {name: np.nan if value is None else value for name, value in then["price"].items()}
    assert {name: now[name] for name in right} == pytest.approx(right, nan_ok=True)


def test_every_model_and_effect_has_one():
    models = [opened(file).model for file in FILES]
    saved = {type(part) for m in models for part in (m, *m.effects, *m.benchmarks)}
    declared = {getattr(ll, name) for name in ll.__all__ if hasattr(getattr(ll, name), "call")}
    assert saved == declared - {ll.Model, ll.Effect} | {RandomWalk}
    assert Burr in {getattr(model, "family", None) for model in models}


@pytest.mark.parametrize("file", [file for file in FILES if "notes" in answers(file)], ids=name_of)
def test_an_old_fit_keeps_its_notes_and_warnings(file):
    fit, then = opened(file), answers(file)
    assert list(fit.claims.notes) == then["notes"]
    assert list(fit.warnings) == then["warnings"]
