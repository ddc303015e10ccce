"""A job file of the first release, through the command line. Its files are never made again.

answers.json has what that release printed. A figure that the seed does not touch is ``exact``. Any
other is ``sampled``: its mean and its standard deviation over ``seeds`` runs, so that a release may
draw other random numbers. A command may print more than it did, but never less.
"""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app

JOB = Path(__file__).parent / "saved/jobs/job.toml"
THEN = json.loads(JOB.with_name("answers.json").read_text(encoding="utf-8"))


def record(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def leaves(value, *path):
    """Each value, under a name such as ``treaties/0/sd``."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, *path, str(key))
    else:
        yield "/".join(path), value


def assert_as_released(printed, command, but=()):
    now = dict(leaves(printed))
    exact, sampled = THEN[command]["exact"], THEN[command]["sampled"]
    sampled = {name: then for name, then in sampled.items() if not name.startswith(but)}
    assert {name: now[name] for name in exact} == {
        name: pytest.approx(value, rel=1e-12) if isinstance(value, float) else value
        for name, value in exact.items()
    }
    # Four standard errors, given that the mean and the error both come from so few runs.
    errors = stats.t.isf(stats.norm.sf(4), THEN["seeds"] - 1) * np.sqrt(1 + 1 / THEN["seeds"])
    assert {name: now[name] for name in sampled} == {
        name: pytest.approx(mean, abs=errors * sd) for name, (mean, sd) in sampled.items()
    }


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return record("fit", JOB, "--out", tmp_path_factory.mktemp("job") / "fit.nc")


def test_check():
    assert_as_released(record("check", JOB), "check")


def test_fit(fitted):
    """The release left the job's ``max_claim`` out of the totals that this command prints."""
    fit = ll.load(*fitted["files"])
    cap = tomllib.loads(JOB.read_text(encoding="utf-8"))["forecast"]["max_claim"]
    capped = ll.loss_quantiles(fit, [0.9, 0.995], seed=1, max_claim=cap).table["loss"]
    assert [row["developed"] for row in fitted["with_and_without"][1:]] == capped.tolist()
    assert_as_released(fitted, "fit", but="with_and_without/2/")
    assert fitted["settings"]["seed"] == 1


def test_the_fit_holds_the_exposure_rating_and_the_premium(fitted):
    fit = ll.load(*fitted["files"])
    views = [[v.expected, v.within, v.max_claim] for v in fit.model.benchmarks]
    np.testing.assert_allclose(views, THEN["benchmarks"], rtol=1e-9)
    volumes = {str(year): volume for year, volume in fit.claims.premium.volumes.items()}
    assert volumes == pytest.approx(THEN["volumes"], rel=1e-12)
    assert fit.claims.forecast_year == 2027


def test_price(fitted):
    printed = record("price", *fitted["files"], JOB)
    # The release gave each year the same weight under annual terms, whatever its volume.
    assert_as_released(printed, "price", but="treaties/0/burning_cost")
    assert printed["seed"] == 1
    # The Monte Carlo error would hide a small change in the job's terms, but not in these ratios.
    written = tomllib.loads(JOB.read_text(encoding="utf-8"))["treaty"]
    for terms, row, steps in zip(written, printed["treaties"], printed["quote"], strict=True):
        assert steps["price"] / steps["rate_on_premium"] == pytest.approx(120e6)
        assert steps["brokerage"] == pytest.approx(terms.get("brokerage", 0) * steps["price"])
        premiums = row["expected_recovery"] / row["pure_premium"]
        assert steps["risk_loading"] * premiums == pytest.approx(0.1 * row["sd"])
