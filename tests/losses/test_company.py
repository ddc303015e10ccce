import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import portfolio, quietly
from scipy import signal, stats

import largeloss as ll
from largeloss.findings import has_code
from largeloss.losses.company.copula import Copula
from largeloss.losses.company.pairing import rising

N = 100_000
#: Each line's rate, scale and shape of a GPD over 1, and its cap.
TRUTH = {"fire": (8, 2.0, 0.4, 100), "motor": (12, 1.0, 0.2, 30), "marine": (6, 3.0, 0.3, 60)}


def known(name):
    rate, sigma, xi, cap = TRUTH[name]
    return ll.Compound(rate, ll.GPD(sigma, xi, 1), max_claim=cap)


def lines(**more):
    return {name: ll.Line(known(name)) for name in TRUTH} | more


def simulated(n=N, horizon=1, seed=1, **terms):
    return ll.simulate(ll.Company(terms.pop("lines", lines()), **terms), n, horizon, seed)


@pytest.fixture(scope="module")
def independent():
    return simulated()


@pytest.fixture(scope="module")
def reinsured():
    layer = ll.ExcessOfLoss(40, 10, reinstatements=[1])
    return simulated(
        lines=lines(fire=ll.Line(known("fire"), layer, attritional=(50, 0.1))),
        correlation=0.3,
        attritional=(100, 0.06),
        cover=ll.StopLoss(40, 330),
    )


def test_independent_lines_agree_with_a_convolution(independent):
    step = 0.05
    grid = np.arange(2**15) * step
    total = np.array([1.0])
    for rate, sigma, xi, cap in TRUTH.values():
        below = np.where(grid >= cap, 1.0, stats.genpareto.cdf(grid + step / 2, xi, 1, sigma))
        of_line = np.fft.irfft(np.exp(rate * (np.fft.rfft(np.diff(below, prepend=0)) - 1)))
        total = signal.fftconvolve(total, of_line)[: len(grid)]
    gross = independent.gross
    for q in (0.5, 0.9, 0.995):
        var = grid[np.searchsorted(np.cumsum(total), q)]
        tvar = var + total @ np.maximum(grid - var, 0) / (1 - q)
        assert abs(gross.quantile(q) - var) < 4 * gross.quantile_error(q) + step
        assert abs(gross.tvar(q) - tvar) < 4 * gross.tvar_error(q) + step


def test_lines_with_one_forecast_share_no_noise():
    twins = simulated(lines={name: ll.Line(known("fire")) for name in "ab"})
    assert abs(twins.correlation.loc["a", "b"]) < 4 / math.sqrt(N)


@pytest.mark.parametrize("copula", ["gaussian", ("t", 4)])
def test_with_a_correlation_of_one_the_quantiles_add_up(copula):
    years = simulated(20_000, correlation=1, copula=copula)
    levels = [0.1, 0.9, 0.995]
    summed = sum(line.gross.quantile(levels) for line in years.lines.values())
    assert years.gross.quantile(levels) == pytest.approx(summed, rel=1e-12)
    assert years.diversification()["benefit"].to_numpy() == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("copula", ["gaussian", ("t", 4), ("t", 1)])
def test_the_rank_correlation_is_reached_and_no_line_changes(copula, independent):
    names = ["marine", "fire", "motor"]
    asked = pd.DataFrame([[1, 0.6, -0.2], [0.6, 1, 0.25], [-0.2, 0.25, 1]], names, names)
    years = simulated(correlation=asked, copula=copula)
    reached = stats.spearmanr([years.lines[name].gross.total for name in names], axis=1).statistic
    assert np.abs(reached - asked.to_numpy()).max() < 0.01
    assert years.correlation.loc[names, names].to_numpy() == pytest.approx(reached)
    for name in names:
        alone = independent.lines[name].gross.total
        assert np.array_equal(np.sort(years.lines[name].gross.total), np.sort(alone))


def test_the_t_copula_tends_to_the_gaussian_and_joins_the_tails():
    asked = np.array([-0.7, 0.1, 0.5, 0.95])
    assert Copula(1e6).parameters(asked) == pytest.approx(2 * np.sin(np.pi * asked / 6), abs=1e-4)
    scores = Copula(4).scores(np.eye(2), N, np.random.default_rng(1))
    both = (scores > np.quantile(scores, 0.99, axis=1, keepdims=True)).all(axis=0).mean()
    exact = stats.multivariate_t([0, 0], df=4, seed=1).cdf([stats.t.ppf(0.01, 4)] * 2, maxpts=10**5)
    assert both == pytest.approx(exact, abs=4 * math.sqrt(exact / N))


def test_a_line_keeps_its_years_when_others_come_and_go(independent):
    alone = simulated(lines={"marine": ll.Line(known("marine"))})
    assert np.array_equal(alone.gross.total, independent.lines["marine"].gross.total)


def test_a_correlation_that_cannot_be_reached_is_said(reinsured):
    rare = ll.Line(ll.Compound(0.1, ll.GPD(5, 0.2, 1)))
    years = simulated(20_000, lines=lines(cat=rare), correlation=0.5)
    (missed,) = (each for each in years.notes if has_code(each, "correlation-not-reached"))
    assert "cat" in missed.subject and years.correlation.loc["cat", "fire"] < 0.4
    assert not any(has_code(each, "correlation-not-reached") for each in reinsured.notes)


def test_the_years_add_up_and_the_cover_reads_the_net(reinsured):
    before_cover = reinsured.attritional + sum(each.net.total for each in reinsured.lines.values())
    recovered = np.clip(before_cover - 330, 0, 40)
    assert 0.005 < (recovered > 0).mean() < 0.5
    assert reinsured.recoveries.iloc[:, 0].to_numpy() == pytest.approx(recovered)
    assert reinsured.net.total == pytest.approx(before_cover - recovered)
    assert reinsured.gross.total == pytest.approx(reinsured.net.total + reinsured.ceded.total)
    assert stats.variation(reinsured.attritional) == pytest.approx(0.06, rel=0.01)
    assert reinsured.attritional.mean() == pytest.approx(100, rel=0.001)
    fire = reinsured.lines["fire"]
    price = ll.price(known("fire"), ll.ExcessOfLoss(40, 10, reinstatements=[1]), seed=1).table
    assert abs(fire.ceded.mean() - price["expected_recovery"].item()) < 4 * fire.ceded.mean_error()


def test_a_quota_share_and_a_stop_loss_take_attritional_claims_and_a_layer_does_not():
    treaties = [ll.QuotaShare(0.25), ll.ExcessOfLoss(500, 200), ll.StopLoss(50, 780)]
    line = ll.Line(known("fire"), treaties, attritional=(1000, 0.1))
    years = simulated(5000, lines={"fire": line}).lines["fire"]
    gross = years.gross.total
    paid = np.column_stack([gross / 4, 0 * gross, np.clip(0.75 * gross - 780, 0, 50)])
    assert years.recoveries.to_numpy() == pytest.approx(paid)


def test_over_several_years_annual_terms_reset_and_attritional_claims_grow():
    none = ll.Compound(0, ll.GPD(1, 0.1, 1))
    line = ll.Line(none, attritional=(100, 0), inflation=0.1, exposure=[2, 2, 4])
    years = simulated(50, 3, lines={"a": line}, attritional=(10, 0), cover=ll.StopLoss(100, 115))
    assert years.gross.total == pytest.approx(100 + 110 + 242 + 30)
    assert years.ceded.total == pytest.approx(0 + 5 + 100)
    assert years.net.horizon == 3


@pytest.mark.parametrize("q", [0.9, 0.999])
def test_the_allocation_is_each_mean_in_the_worst_years(reinsured, q):
    worst = np.argsort(reinsured.net.total)[-round(N * (1 - q)) :]
    brute = [line.net.total[worst].mean() for line in reinsured.lines.values()]
    brute += [reinsured.attritional[worst].mean(), -reinsured.recoveries.iloc[worst, 0].mean()]
    allocation = reinsured.allocation(q)
    assert list(allocation.index) == [*TRUTH, "attritional", "cover"]
    assert allocation.to_numpy() == pytest.approx(brute)
    assert allocation.sum() == pytest.approx(reinsured.net.tvar(q))


def test_the_allocation_adds_up_where_a_stop_loss_makes_many_totals_equal(reinsured):
    share_under = (reinsured.net.total < 330 - 1e-6).mean()
    q = share_under + np.isclose(reinsured.net.total, 330).mean() / 2
    assert reinsured.net.quantile(q) == pytest.approx(330)
    assert reinsured.allocation(q).sum() == pytest.approx(reinsured.net.tvar(q))


def test_the_benefit_of_diversification(reinsured):
    def tvar(values):
        return np.sort(values)[-N // 100 :].mean()

    parts = [line.net.total for line in reinsured.lines.values()] + [reinsured.attritional]
    row = reinsured.diversification(0.99).loc["net", "tvar"]
    assert row["alone"] == pytest.approx(sum(map(tvar, parts)))
    assert row["together"] == pytest.approx(tvar(sum(parts)))
    assert 0 < row["error"] < row["benefit"] / 20


def test_the_errors_match_the_spread_over_seeds_and_posterior_samples():
    def figures(seed):
        rates = np.random.default_rng(seed).gamma(10, 0.8, 200)
        uncertain = ll.Line(ll.Compound(rates, ll.GPD(2, 0.2, 1), max_claim=50))
        pair = {"fire": uncertain, "motor": ll.Line(known("motor"))}
        years = simulated(8000, seed=seed, lines=pair, correlation=0.25)
        saving = years.diversification(0.95).loc["gross"]
        return [
            (years.gross.mean(), years.gross.mean_error()),
            (years.gross.quantile(0.95), years.gross.quantile_error(0.95)),
            (years.allocation(0.95)["fire"], years.allocation_error(0.95)["fire"]),
            *zip(saving["benefit"], saving["error"], strict=True),
        ]

    values, errors = np.array([figures(seed) for seed in range(50)]).T
    ratios = values.std(axis=1, ddof=1) / np.sqrt((errors**2).mean(axis=1))
    # The ratio has a standard error of 0.1.
    assert ((ratios > 0.6) & (ratios < 1.4)).all(), ratios


def test_an_infinite_mean_names_its_line_and_has_no_finite_tvar():
    heavy = ll.Compound(2, ll.GPD(5, 1.2, 1))
    years = simulated(5000, lines=lines(cat=ll.Line(heavy, ll.ExcessOfLoss(50, 10))))
    with pytest.warns(ll.LargeLossWarning, match="'cat'.*infinite.*max_claim"):
        assert years.net.tvar(0.99) == math.inf
        allocation = years.allocation(0.99)
        table = years.diversification(0.99)
    assert list(allocation.index[np.isinf(allocation)]) == ["cat"]
    assert table.loc[("gross", "tvar"), "together"] == math.inf
    assert math.isfinite(years.ceded.tvar(0.99) + years.lines["fire"].net.tvar(0.99))
    assert "TVaR at" not in repr(years) and "infinite" in repr(years)

    covered = simulated(5000, lines={"cat": ll.Line(heavy)}, cover=ll.StopLoss(math.inf, 100))
    assert covered.net.tvar(0.99) == pytest.approx(100)
    assert quietly(covered.ceded.mean) == math.inf


@pytest.fixture(scope="module")
def fits():
    claims = (portfolio(seed, [12]) for seed in (1, 2))
    return [quietly(ll.fit, ll.PointProcess(1.5), each, "direct", 100, seed=1) for each in claims]


def test_every_kind_of_forecast_is_a_line_on_any_workers(fits):
    first, second = fits
    both = ll.average({"fit": first, "known": known("fire")}, {"fit": 0.5, "known": 0.5})
    mine = quietly(ll.select, second, alpha=2, count=2, over=6)
    forecasts = {"fit": first, "selection": mine}
    by_name = {name: ll.Line(each, max_claim=200) for name, each in forecasts.items()}
    company = pickle.loads(pickle.dumps(ll.Company(by_name, correlation=0.4)))
    years = ll.simulate(company, 20_000, seed=3, threads=1)
    with ThreadPoolExecutor(2) as pool:
        again = ll.simulate(company, 20_000, seed=3, executor=pool)
    assert np.array_equal(years.net.total, again.net.total)
    assert repr(pickle.loads(pickle.dumps(years))) == repr(years)
    for name, each in forecasts.items():
        line = years.lines[name].gross
        alone = ll.simulate(each, 20_000, seed=1, max_claim=200)
        assert abs(line.mean() - alone.mean()) < 4 * math.hypot(
            line.mean_error(), alone.mean_error()
        )
    assert ll.Line(both).forecast is both


def test_the_observed_correlation_is_that_of_the_past_totals(fits):
    company = ll.Company(
        {"a": ll.Line(fits[0]), "b": ll.Line(fits[1]), "c": ll.Line(known("fire"))}, correlation=0.2
    )
    table = company.observed_correlation()
    exact = stats.spearmanr(*(fit.claims.by_year()["total"] for fit in fits)).statistic
    row = table.loc["a", "b"]
    assert list(row[["years", "observed", "asked"]]) == pytest.approx([15, exact, 0.2])
    assert row["lower"] < exact < row["upper"] and 0.6 < row["upper"] - row["lower"] < 1
    assert table.loc[("a", "c"), "years"] == 0 and np.isnan(table.loc[("a", "c"), "observed"])


@pytest.mark.parametrize(
    ("heading", "options", "message"),
    [
        ("amount (EUR)", {"forecast_year": 2018}, "forecast year, which is 2016 for 'a', and 2018"),
        ("amount (USD)", {}, "currency, which is EUR for 'a', and USD"),
        ("amount (EUR '000)", {}, "unit of money, which is 1 for 'a', and 1,000"),
    ],
)
def test_lines_of_other_years_or_money_are_refused(fits, heading, options, message):
    def line(heading, **options):
        rows = fits[0].claims.frame[["date", "amount"]].rename(columns={"amount": heading})
        claims = quietly(ll.read_claims, rows, period=(2001, 2015), **options)
        return ll.Line(quietly(ll.fit, ll.PointProcess(1.5), claims, "direct", 50, seed=1))

    with pytest.raises(ll.InputError, match=message):
        ll.Company({"a": line("amount (EUR)"), "b": line(heading, **options)})


def matrix(rows, names=tuple(TRUTH)):
    return pd.DataFrame(rows, list(names), list(names))


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"correlation": matrix([[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]])}, "not symmetric.*'motor'"),
        ({"correlation": matrix([[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]])}, "semi-definite"),
        (
            {"correlation": matrix(np.eye(3), ["fire", "motor", "cat"])},
            "lack.*marine.*unknown.*cat",
        ),
        ({"correlation": matrix(2 * np.eye(3) / 3)}, "with itself"),
        ({"correlation": matrix(np.where(np.eye(3), 1, np.nan))}, "Each correlation"),
        ({"correlation": np.eye(3)}, "DataFrame"),
        ({"correlation": -0.6}, "at least -0.5"),
        ({"correlation": 25}, "correlation"),
        ({"copula": "t"}, "degrees of freedom"),
        ({"attritional": (60, 6)}, "write 6%"),
        ({"attritional": 60}, "coefficient of variation"),
        ({"cover": ll.ExcessOfLoss(5, 5)}, "Use a StopLoss"),
        ({"lines": {"cover": None}}, "row of the results"),
        ({"lines": {"fire": known("fire")}}, r"Line\(fit\)"),
        ({"lines": dict.fromkeys(map(str, range(101)))}, "at most 100 lines"),
        (
            {"lines": {"fire": ll.Line(known("fire"), ll.ExcessOfLoss(5, 0.5))}},
            "line 'fire'.*under",
        ),
        ({"n": 10**7, "horizon": 10}, "memory"),
    ],
)
def test_bad_input(terms, message):
    with pytest.raises(ll.InputError, match=message):
        simulated(**terms)


@pytest.mark.parametrize("given", [{"max_claim": 5}, {"programme": ll.StopLoss(5, 5)}])
def test_what_belongs_to_a_line_is_not_ignored(given):
    with pytest.raises(ll.InputError, match="each Line"):
        ll.simulate(ll.Company(lines()), **given)


def test_progress_is_shown(capsys):
    ll.simulate(ll.Company(lines()), 1000, progress=True)
    assert "Simulating" in capsys.readouterr().err


def test_the_quick_sort_ranks_as_a_stable_argsort_does():
    rng = np.random.default_rng(1)
    values = np.concatenate([rng.standard_t(2, 3000) * 1e6, np.zeros(500), np.full(500, -2.5)])
    rng.shuffle(values)
    np.testing.assert_array_equal(rising(values), np.argsort(values, kind="stable"))


def test_a_total_names_its_least_claim_only_if_all_its_lines_share_one():
    def least_claim(second_threshold, **small):
        lines = {
            name: ll.Line(ll.Compound(2, ll.GPD(1, 0.2, threshold)))
            for name, threshold in {"a": 5, "b": second_threshold}.items()
        }
        return ll.simulate(ll.Company(lines, **small), 100, seed=1).gross.counts_from

    assert least_claim(5) == 5
    assert np.isnan(least_claim(20))
    assert np.isnan(least_claim(5, attritional=(10, 0.1)))
