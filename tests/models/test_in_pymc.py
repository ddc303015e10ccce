"""PyMC's own tools, on a declaration and our fit of it."""

import numpy as np
import nutpie.compile_pymc
import pymc as pm
import pytensor
import pytest
from helpers import assert_agree, assert_posterior, portfolio, quietly, thinned_claims

import largeloss as ll

# PyTensor's compiler would take minutes over so many models.
SLOWLY = {"compile_kwargs": {"mode": "FAST_COMPILE"}}
CLAIMS = thinned_claims(1, rate=60)
UNDATED = ll.read_claims(ll.datasets.danish().amounts[::8])
PROPER = {"alpha": ll.Prior("Gamma", alpha=6, beta=3)}
PAIR = ll.Prior("GammaNormal", alpha=8, beta=1, kappa=10)
PAPER = {"mu": ll.Prior("Normal", mu=80), "psi": ll.Prior("LogNormal", mu=3.7, sigma=0.05)}
PAPER |= {"xi": ll.Prior("Normal", mu=0.5, sigma=0.01), "year_effect": PAIR}
CASES = [
    (ll.PointProcess(10), CLAIMS),
    (ll.PointProcess(28, [ll.ByType(on="rate"), ll.YearAR1(), ll.Season(on="sigma")]), CLAIMS),
    (ll.PointProcess(10, [ll.YearAR1()], form="paper", priors=PAPER), CLAIMS),
    (ll.PointProcess(3), UNDATED),
    (ll.KDEMixture([27.0, 33.0], effects=[ll.ByType()]), CLAIMS),
    (ll.KDEMixture([2.0, 4.0]), UNDATED),
    (ll.Pareto(priors=PROPER), UNDATED),
    (ll.Exponential(26, effects=[ll.Trend()]), CLAIMS),
    (ll.Lognormal(), CLAIMS),
    (ll.Weibull(1), UNDATED),
]


@pytest.fixture
def in_python():
    """PyMC evaluates some shapes once, for which PyTensor would compile each operation from C.

    NumPy stands in, and is as silent as C about a NaN in a branch that is discarded.
    """
    with pytensor.config.change_flags(cxx=""), np.errstate(invalid="ignore"):
        yield


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # From branches that a switch discards.
@pytest.mark.parametrize(("model", "claims"), CASES, ids=[model.call() for model, _ in CASES])
@pytest.mark.slow
def test_pymc_predicts_from_and_scores_our_fit(model, claims, in_python):
    fit = quietly(ll.fit, model, claims, draws=100, chains=1, seed=1)
    built = quietly(model.build, claims)
    named = {variable.name for variable in (*built.free_RVs, *built.deterministics)}
    assert named == set(fit.idata.posterior.data_vars)
    assert "claim" in pm.model_to_graphviz(built).source
    with built:
        prior = pm.sample_prior_predictive(5, random_seed=1, **SLOWLY)
        again = pm.sample_posterior_predictive(
            fit.idata, random_seed=1, progressbar=False, **SLOWLY
        )
        scored = pm.compute_log_likelihood(fit.idata.copy(), progressbar=False, **SLOWLY)
    assert (prior["prior_predictive"]["claim"] > 0).all()
    assert np.isfinite(scored["log_likelihood"]["claim"]).all()
    observed = again["observed_data"]["claim"]
    drawn = again["posterior_predictive"]
    counts = drawn["count" if claims.years else "observed_count"]
    assert counts.sum() / 100 == pytest.approx(observed.size, rel=0.1)
    assert np.log(drawn["claim"]).mean() == pytest.approx(float(np.log(observed).mean()), abs=0.1)


@pytest.mark.parametrize(
    "model",
    [
        ll.Pareto(),
        ll.PointProcess(10, [ll.YearAR1()], form="paper"),
        ll.PointProcess(28, [ll.ByType(), ll.YearAR1()], form="paper"),  # with small claims
        ll.PointProcess(10, [ll.ByType(pooling="none"), ll.Trend()], priors="flat"),
    ],
    ids=lambda model: model.call(),
)
def test_flat_priors_have_a_graph_too(model, in_python):
    assert "claim" in pm.model_to_graphviz(quietly(model.build, CLAIMS)).source


@pytest.fixture(scope="module")
def hierarchy():
    claims = portfolio(1, [3, 6], year_effects=[0.3, -0.2, 0, 0.4, -0.3, 0.1])
    return ll.fit(ll.PointProcess(1, [ll.ByType(on="rate"), ll.YearAR1()]), claims, seed=1)


def assert_same_posterior(ours, theirs):
    assert set(ours.data_vars) == set(theirs.data_vars)
    for name in ("xi", "sigma", "rate", "year_sd", "rho", "year_effect"):
        first, second = (
            np.reshape(p[name].values, (*p[name].shape[:2], -1)) for p in (ours, theirs)
        )
        assert_agree(first[..., 0], second[..., 0])


@pytest.mark.slow
@pytest.mark.compiles
def test_plain_pymc_samples_the_danish_types_and_years(fit_of):
    ours = fit_of(ll.PointProcess(10, [ll.ByType(), ll.YearAR1()]))
    options = {"progressbar": False, "compute_convergence_checks": False}
    trace = pm.sample(chains=4, random_seed=1, model=ours.model.build(ours.claims), **options)
    assert trace["sample_stats"]["diverging"].mean() < 0.01
    theirs = quietly(ll.Fit.from_idata, ours.model, ours.claims, trace)
    assert_same_posterior(ours.tree.posterior, theirs.tree.posterior)


@pytest.mark.slow
def test_a_fixed_shape_and_a_potential_come_back(danish):
    """Under a flat prior in its logarithm, the rate is Gamma; the potential adds 5 years to it."""
    model = ll.PointProcess(10, priors={"rate": ll.Prior("LogFlat")})
    with pm.do(model.build(danish), {"xi": 0.4}) as changed:
        pm.Potential("quiet_years", -5 * changed["rate"])
        trace = pm.sample(chains=4, random_seed=1, progressbar=False)
    fit = ll.Fit.from_idata(model, danish, trace)
    assert_posterior(fit.tree.posterior["rate"], 109 / 16, 109**0.5 / 16)
    assert fit.converged and fit.future().max_xi == 0.4


@pytest.mark.slow
@pytest.mark.compiles
def test_the_route_round_the_machine_finds_it_too(hierarchy):
    fit = ll.fit(hierarchy.model, hierarchy.claims, seed=1, backend="pymc")
    assert fit.converged and fit.settings.backend == "pymc"
    assert_same_posterior(hierarchy.idata.posterior, fit.idata.posterior)


@pytest.mark.slow
def test_a_changed_nutpie_is_gone_round(danish, monkeypatch):
    original = nutpie.compile_pymc.CompiledPyMCModel

    def changed(**fields):
        if "density" in fields["shared_data"]:
            raise TypeError("missing 1 required argument")
        return original(**fields)

    monkeypatch.setattr(nutpie.compile_pymc, "CompiledPyMCModel", changed)
    with pytest.warns(ll.LargeLossWarning, match="does not suit nutpie.*may wait"):
        fit = ll.fit(ll.Pareto(10), danish, seed=1)
    exact = ll.fit(ll.Pareto(10), danish, "direct", seed=1)
    assert_agree(fit.idata.posterior["alpha"], exact.idata.posterior["alpha"])
