"""A user's family and effect, from the shipped examples, through everything that a fit does."""

import runpy
import subprocess
import sys
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from helpers import assert_near, assert_recovers, fewer_draws, portfolio, quietly
from own_effect import RandomWalk
from own_severity import Burr
from scipy import integrate, stats

import largeloss as ll

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["own_severity.py", "own_effect.py"])
def test_an_example_is_short_and_runs(name, capsys, monkeypatch):
    # Running it defines its class anew, which must not outlast this test.
    monkeypatch.setitem(ll.distributions.family.FAMILIES, "Burr", Burr)
    monkeypatch.setitem(ll.models.frozen._CLASSES, "RandomWalk", RandomWalk)
    assert len((EXAMPLES / name).read_text(encoding="utf-8").splitlines()) < 50
    runpy.run_path(EXAMPLES / name, run_name="__main__")
    assert "r_hat" in capsys.readouterr().out


def burr_fit(size):
    rng = np.random.default_rng(1)
    amount = stats.burr12.rvs(2, 1.2, scale=3e5, size=size, random_state=rng)
    rows = pd.DataFrame(
        {"amount": np.minimum(amount, 1.5e6), "year": rng.integers(2001, 2009, size)}
    )
    claims = ll.read_claims(rows[amount > 1e5], floor=1e5, limit=1.5e6)
    return ll.fit(ll.SingleLaw(Burr, effects=[RandomWalk()]), claims, seed=1)


@pytest.fixture(scope="module")
def fit():
    return burr_fit(900)


def test_the_truth_is_recovered(fit):
    for name, truth in {"power": 2, "shape": 1.2, "scale": 3e5}.items():
        assert_recovers(fit.tree.posterior[name], truth)


def test_layer_moments_match_scipy():
    law = stats.burr12(2, 1.2, scale=3)
    ours = Burr(power=2, shape=1.2, scale=3, threshold=1)
    exact = integrate.quad(lambda x: 2 * (x - 4) * law.sf(x), 4, 30)[0] / law.sf(1)
    assert ours.layer_moment(26, 4, 2) == pytest.approx(exact, rel=1e-8)
    assert ours.mean() == pytest.approx(law.expect(lb=1, conditional=True), rel=1e-7)


def test_prices_agree_with_simulation(fit):
    fit = fewer_draws(fit)
    layers = [ll.ExcessOfLoss(5e5, 5e5), ll.ExcessOfLoss(2e6, 1e6, reinstatements=[1])]
    paid = ll.simulate(fit, 20_000, seed=1, programme=layers).recoveries
    for name, row in ll.price(fit, layers, seed=1).table.iterrows():
        assert_near(paid[name].mean(), row["expected_recovery"], row["sd"] / np.sqrt(20_000))


def test_the_walk_widens_with_the_horizon(fit):
    steps = np.diff(np.log(fit.future(6).rate[:, :, 0, 0])) / fit.draws()["walk_sd"][:, None]
    assert steps.std() == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_the_report_has_every_part(tmp_path):
    fit = fewer_draws(quietly(burr_fit, 150))
    made = quietly(ll.report, fit, tmp_path, programme=[ll.ExcessOfLoss(5e5, 5e5)])
    tables = {path.stem for path in tmp_path.rglob("*.csv")}
    assert {"losses", "backtest", "comparison", "sensitivity"} <= tables, made


def test_a_saved_fit_opens_once_its_classes_are_defined(fit, tmp_path):
    path = fit.save(tmp_path / "fit.nc")
    assert ll.load(path).model == fit.model
    code = f"import largeloss as ll; ll.load({str(path)!r})"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "which is not defined. In Python, import the file" in done.stderr


def test_a_density_that_is_not_the_survivals_is_refused(danish):
    class Careless(Burr):
        @staticmethod
        def log_density(math, x, power, shape, scale):
            return Burr.log_density(math, x, power, shape, scale) - math.log(shape * power)

    with pytest.raises(ll.InputError, match="log_density of Careless is not that of"):
        ll.fit(ll.SingleLaw(Careless), danish)


def test_a_family_needs_no_inverse():
    class Searched(Burr):
        amount_at = None

    law = Searched(power=2, shape=1.2, scale=3, threshold=1)
    exact = stats.burr12(2, 1.2, scale=3)
    drawn = law.draw(5000, np.random.default_rng(1))
    assert stats.kstest(exact.sf(drawn) / exact.sf(1), "uniform").pvalue > 0.01


class Bent(ll.Effect):
    parameters: ClassVar = {"bend": ll.Parameter(ll.Prior("Normal"))}

    def declare(self, term):
        return pm.math.tanh(term.prior("bend") + pm.ZeroSumNormal(term.name("z"), 0.1, dims="year"))

    def past(self, draws, claims):
        return np.tanh(draws["bend"][:, None] + draws["z"])

    def future(self, draws, forecast):
        return np.tanh(draws["bend"][:, None] + 0.1 * forecast.normal())


@pytest.mark.slow
def test_an_operation_that_the_machine_lacks_is_gone_round():
    claims = portfolio(1, [20], year_effects=[0] * 4)
    model = ll.Pareto(1, effects=[Bent()], priors={"bend": ll.Prior("Normal", sigma=0.1)})
    with pytest.warns(ll.LargeLossWarning, match="has no Tanh.*may wait"):
        fit = ll.fit(model, claims, seed=1)
    assert fit.past().expected().sum(axis=1).mean() == pytest.approx(len(claims), rel=0.02)
    with pytest.raises(ll.InputError, match="Use the 'nuts' sampler"):
        ll.fit(model, claims, "metropolis")


def test_a_past_that_is_not_the_declared_term_is_refused(danish):
    class Forgetful(RandomWalk):
        def past(self, draws, claims):
            return draws["walk_step"]

    with pytest.raises(ll.InputError, match=r"past of Forgetful\(\) does not give"):
        ll.fit(ll.PointProcess(10, [Forgetful()]), danish, draws=20, seed=1)


def lomax(**changed):
    formulas = {
        "log_survival": lambda math, x, alpha: -alpha * math.log1p(x),
        "log_density": lambda math, x, alpha: math.log(alpha) - (alpha + 1) * math.log1p(x),
        "xi_of": lambda alpha: 1 / alpha,
    }
    members = {name: staticmethod(f) for name, f in (formulas | changed).items()}
    members["parameters"] = {"alpha": ll.Parameter(ll.Prior("LogNormal"), lowest=0)}
    return type("UnitLomax", (ll.Family,), members | {"__module__": __name__})


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"xi_of": lambda alpha: 0}, "xi_of of UnitLomax gives 0, .* xi 1.25"),
        ({"log_survival": lambda math, x, alpha: -(x**-alpha)}, "rises with x"),
        ({"amount_at": lambda math, log, alpha: math.exp(-log / alpha)}, "does not undo"),
    ],
)
def test_wrong_formulas_are_refused_with_known_parameters_too(changed, message):
    ll.Compound(10, lomax()(alpha=0.8))
    with pytest.raises(ll.InputError, match=message):
        ll.Compound(10, lomax(**changed)(alpha=0.8))


def test_a_formula_that_pymc_cannot_run_is_named(danish):
    def log_density(math, x, alpha):
        return np.where(x > 0, math.log(alpha) - (alpha + 1) * math.log1p(x), -np.inf)

    with pytest.raises(ll.InputError, match=r"log_density of UnitLomax .* math\.where"):
        ll.fit(ll.SingleLaw(lomax(log_density=log_density)), danish)


def test_a_saved_fit_refuses_edited_formulas(danish, tmp_path):
    path = ll.fit(ll.SingleLaw(lomax(), floor=5), danish, seed=1).save(tmp_path / "fit.nc")
    lomax()
    assert ll.load(path).converged
    lomax(
        log_survival=lambda math, x, alpha: -alpha * math.log1p(x / 2),
        log_density=lambda math, x, alpha: math.log(alpha / 2) - (alpha + 1) * math.log1p(x / 2),
    )
    with pytest.raises(ll.InputError, match="have changed since"):
        ll.load(path)
