"""A fit's warnings keep their codes wherever they travel, and its shares take percentages."""

import json
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import largeloss as ll
from largeloss.findings import SAVED, Finding, Level, note, warn, with_findings
from largeloss.inference.fitting import make_settings
from largeloss.inference.samplers import direct
from largeloss.models.mixture.model import THRESHOLD_UNSETTLED

#: The Danish claims want a threshold above all of these.
TOO_LOW = ll.KDEMixture([1.1, 1.12, 1.14, 1.16, 1.18, 1.2, 1.22, 1.24])
QUICK = {"sampler": "direct", "draws": 100, "seed": 1}


def codes(findings):
    return [finding.code for finding in findings]


@pytest.fixture(scope="module")
def unsettled():
    return with_findings(lambda: ll.fit(TOO_LOW, ll.datasets.danish(), **QUICK)).result


@pytest.fixture(scope="module")
def developed():
    return ll.develop(ll.datasets.danish(), seed=1, pattern=[0.9, 1], completions=3)


def test_a_code_survives_pickling(unsettled):
    assert THRESHOLD_UNSETTLED in codes(pickle.loads(pickle.dumps(unsettled)).warnings)


def test_a_code_survives_pooling(developed):
    fit, findings = with_findings(lambda: ll.fit(TOO_LOW, developed, **QUICK))
    assert THRESHOLD_UNSETTLED in codes(fit.warnings)
    assert THRESHOLD_UNSETTLED in codes(findings)


def test_a_code_survives_a_portfolios_name(danish):
    findings = with_findings(lambda: ll.fit_many(TOO_LOW, {"fire": danish}, **QUICK)).findings
    assert THRESHOLD_UNSETTLED in codes(findings)
    assert all(finding.startswith("fire: ") for finding in findings)


def test_a_saved_fit_stores_bare_texts(unsettled, tmp_path):
    path = unsettled.save(tmp_path / "fit.nc")
    with xr.open_datatree(path, engine="h5netcdf") as stored:
        assert json.loads(stored.attrs["warnings"]) == list(unsettled.warnings)
    loaded = ll.load(path).warnings
    assert loaded == unsettled.warnings
    assert {(each.code, each.level) for each in loaded} == {(SAVED, Level.CAUTION)}


def test_findings_come_back_from_an_executor(danish, developed, monkeypatch):
    def sample(*arguments, sample=direct.sample):
        warn(note("From a worker.", code="from-worker"))
        return sample(*arguments)

    monkeypatch.setattr(direct, "sample", sample)
    model = ll.PointProcess(10)
    with ThreadPoolExecutor(1) as executor:
        pooled = with_findings(lambda: ll.fit(model, developed, executor=executor, **QUICK))
        many = with_findings(lambda: ll.fit_many(model, {"a": danish}, executor=executor, **QUICK))
    assert codes(pooled.findings).count("from-worker") == 3
    assert codes(many.findings).count("from-worker") == 1


def test_the_warnings_of_claims_are_findings():
    year = np.arange(2010, 2016).repeat([5, 100, 100, 100, 100, 100])
    table = {"year": year, "amount": np.random.default_rng(0).random(len(year)) ** -0.5}
    guessed, stated = (
        with_findings(lambda given=given: ll.read_claims(table, **given)).result.warnings[0]
        for given in ({}, {"period": (2010, 2015)})
    )
    assert isinstance(guessed, Finding)
    assert (guessed.code, guessed.subject) == ("incomplete-year", ("2010",))
    assert guessed.remedy
    assert not stated.remedy


def test_silencing_numba_keeps_a_filter_that_is_added_meanwhile():
    from largeloss.inference.samplers.nuts import _object_mode_unreported

    with warnings.catch_warnings(action="error"):
        with _object_mode_unreported():
            warnings.warn("Numba will use object mode to run Sin", stacklevel=1)
            warnings.filterwarnings("ignore", "Of another thread")
        warnings.warn("Of another thread", stacklevel=1)
        with pytest.raises(UserWarning, match="object mode"):
            warnings.warn("Numba will use object mode to run Sin", stacklevel=1)


SHARES = {
    "target_accept": lambda fit, x: pd.DataFrame([vars(make_settings(seed=1, target_accept=x))]),
    "prob": lambda fit, x: fit.summary(["xi"], prob=x),
    "pattern": lambda fit, x: ll.develop(fit.claims, 1, pattern=[x, 1], completions=2).completions,
    "inflation": lambda fit, x: pd.DataFrame(
        fit.claims.forecast_basis.under({"inflation": x}).inflation
    ),
}


@pytest.mark.parametrize("name", SHARES)
def test_a_share_may_be_a_percentage(name, unsettled):
    pd.testing.assert_frame_equal(SHARES[name](unsettled, "80%"), SHARES[name](unsettled, 0.8))
