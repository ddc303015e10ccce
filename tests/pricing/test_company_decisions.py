"""The price of a company's cover, its options side by side, and its chance of ruin."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import largeloss as ll
from largeloss.findings import has_code
from largeloss.pricing.company.comparison import company_compared
from largeloss.pricing.company.options import LineTerms, with_option

XL = ll.ExcessOfLoss
N = 40_000
QUICK = {"seed": 1, "n": N}
BASELINE = "no reinsurance"
#: Every claim is 10, and there is one a year on average. So a year is its Poisson count.
TENS = ll.Compound(1, ll.GPD(1e-9, 0, 10), counts_from=0)
COUNTS = np.arange(40)
SMOOTH = ll.Compound(3, ll.GPD(4, 0.3, 1), max_claim=100)
HEAVY = ll.Compound(2, ll.GPD(7, 1.2, 10))


def tens(**terms):
    return ll.Company({"a": ll.Line(TENS), "b": ll.Line(TENS)}, **terms)


def codes(result, *wanted):
    return [each for each in result.notes if has_code(each, *wanted)]


@pytest.fixture(scope="module")
def company():
    lines = {
        "fire": ll.Line(SMOOTH, XL(20, 10, premium=4), attritional=(30, 0.1), inflation=0.1),
        "storm": ll.Line(SMOOTH, XL(50, 20, premium=3)),
    }
    cover = ll.StopLoss(20, 90, premium=5)
    return ll.Company(lines, correlation=0.4, copula=("t", 4), attritional=(10, 0.2), cover=cover)


OPTIONS = {
    "as it is": {},
    "renamed": {"fire": XL(20, 10, premium=4, name="other"), "cover": None},
    "dear": {"storm": XL(90, 10, premium=60)},
    "bare": {"fire": None, "storm": None, "cover": None},
}


@pytest.fixture(scope="module")
def comparison(company):
    return ll.compare_programmes(company, OPTIONS, **QUICK)


@pytest.mark.parametrize(("correlation", "rate", "step"), [(0, 2, 10), (1, 1, 20)])
def test_a_cover_costs_what_the_poisson_counts_say(correlation, rate, step):
    cover = ll.StopLoss(30, 30, share=0.8, premium=1, our_share=0.1)
    quote = ll.price(tens(correlation=correlation, attritional=(5, 0)), cover, **QUICK)
    chances = stats.poisson.pmf(COUNTS, rate)
    paid = 0.8 * np.clip(step * COUNTS + 5 - 30, 0, 30)
    mean = chances @ paid
    sd = math.sqrt(chances @ paid**2 - mean**2)
    exact = {"expected_recovery": mean, "sd": sd, "prob_attach": chances @ (paid > 0)}
    for column, value in exact.items():
        assert abs(quote.table[column].item() - value) < 4 * quote.errors[column].item()
    assert quote.table["error"].item() == pytest.approx(sd / math.sqrt(N), rel=0.1)

    survival = stats.poisson.sf(COUNTS[:-1], rate)
    loaded = {
        ("standard_deviation", 0.2): mean + 0.2 * sd,
        ("cost_of_capital", 0.1): mean + 0.1 * (24 - mean),
        ("proportional_hazard", 0.7): np.diff(paid) @ survival**0.7,
    }
    for loading, value in loaded.items():
        steps = quote.steps(*loading).iloc[0]
        assert abs(steps["price"] - value) < 4 * steps["price_error"]
        assert steps["our_price"] == pytest.approx(steps["price"] / 8)
    assert quote.offers["one_in_200"].item() == pytest.approx(0.8 - 24)
    assert codes(quote, "offer-below-price")
    assert "the net total of 2 lines" in str(pickle.loads(pickle.dumps(quote)))


def test_a_cover_has_one_price_in_a_quote_a_simulation_and_a_comparison(company, comparison):
    price = ll.price(company, **QUICK).table["expected_recovery"].item()
    assert price == pytest.approx(ll.simulate(company, **QUICK).recoveries.mean().item())
    compared = comparison.prices.loc["as it is"].loc["cover", "expected_recovery"].item()
    assert price == pytest.approx(compared)


def test_a_cover_on_a_fit_counts_the_error_of_its_draws(danish_fit):
    fit = danish_fit(sampler="direct")
    cover = ll.StopLoss(300, 800)
    quote = ll.price(ll.Company({"fire": ll.Line(fit)}), cover, seed=1, n=4000)
    alone = ll.simulate(fit, 4000, seed=2, programme=cover).recoveries.iloc[:, 0]
    row = quote.table.iloc[0]
    assert abs(row["expected_recovery"] - alone.mean()) < 4 * math.hypot(row["error"], alone.sem())
    assert row["error"] >= row["sd"] / math.sqrt(4000)
    assert math.isnan(row["median"])
    assert codes(quote, "cover-without-interval")


def test_a_cover_that_no_year_reaches_is_not_called_free():
    quote = ll.price(tens(), ll.StopLoss(100, 500), seed=1, n=1000)
    assert quote.table["error"].item() == pytest.approx(0.1)
    assert codes(quote, "price-imprecise")


@pytest.mark.parametrize("name", [*OPTIONS, BASELINE])
def test_each_option_has_the_years_of_its_own_simulation(company, comparison, name):
    years = ll.simulate(with_option(company, OPTIONS.get(name, OPTIONS["bare"])), **QUICK)
    row = comparison.table.loc[name]
    assert row["net_var"] == pytest.approx(years.net.quantile(0.995))
    assert row["net_var_error"] == pytest.approx(years.net.quantile_error(0.995))
    assert row["net_tvar"] == pytest.approx(years.net.tvar(0.995))
    assert abs(row["net_mean"] - years.net.mean()) < 4 * years.net.mean_error()
    cost = {"as it is": 12, "renamed": 7, "dear": 69}.get(name, 0)
    assert row["cost"] == cost
    assert row["total_var"] == pytest.approx(row["net_var"] + cost)


def test_an_option_changes_only_what_it_names(company, comparison):
    assert list(comparison.prices.loc["renamed"].index) == [
        ("fire", "other"),
        ("storm", "50 xs 20"),
    ]
    changed = with_option(company, {"fire": None})
    assert changed.copula == company.copula
    assert changed.correlation.equals(company.correlation)
    assert changed.attritional == company.attritional
    assert changed.cover == company.cover
    fire = changed.lines["fire"]
    assert (fire.programme, fire.attritional, fire.scenario) == (
        None,
        (30, 0.1),
        {"inflation": 0.1},
    )


def test_reinstatement_premiums_are_in_the_total_and_in_the_capital():
    layer = XL(6, 4, premium=5, reinstatements=[0.5, 1])
    options = {"both": {"a": layer, "b": layer}}
    table = ll.compare_programmes(tens(correlation=1), options, **QUICK).table
    chances = stats.poisson.pmf(COUNTS, 1)
    premiums = 5 + 2.5 * (COUNTS >= 1) + 5 * (COUNTS >= 2)
    outgo = 2 * (10 * COUNTS - np.minimum(6 * COUNTS, 18) + premiums)
    # In 1 year in 200 each line has 4 claims.
    capital = outgo[4] - chances @ outgo
    exact = [chances @ (2 * premiums), outgo[4], capital, 80 - 20 - capital]
    columns = ["cost", "total_var", "capital", "capital_saved"]
    assert table.loc["both", columns].tolist() == pytest.approx(exact, rel=1e-3)


def test_the_error_of_the_capital_saved_is_its_spread_over_seeds():
    smooth = ll.Company({"a": ll.Line(SMOOTH), "b": ll.Line(SMOOTH)})
    options = {"layer": {"a": XL(80, 20, premium=2)}}
    tables = [
        ll.compare_programmes(smooth, options, seed, q=0.95, n=4000).table for seed in range(16)
    ]
    spread = np.std([table.loc["layer", "capital_saved"] for table in tables], ddof=1)
    stated = np.mean([table.loc["layer", "capital_saved_error"] for table in tables])
    assert 0.5 < stated / spread < 2


def test_options_can_be_ranked_with_their_premiums(company, comparison):
    of_company = ll.compare_programmes(company, OPTIONS, rank_by="total_var", **QUICK)
    assert comparison.table.index[0] == "dear"
    assert of_company.table["total_var"].is_monotonic_increasing
    assert not of_company.table.loc["dear", "efficient"]

    covers = {"dear": XL(90, 10, premium=60), "fair": XL(80, 20, premium=2)}
    of_line = ll.compare_programmes(SMOOTH, covers, rank_by="total_var", **QUICK)
    assert list(of_line.table.index) == ["fair", BASELINE, "dear"]
    axes = ll.plots.frontier(of_line).axes[0]
    assert axes.get_ylabel() == "Net loss and premiums at 99.5%"
    assert axes.lines[0].get_ydata()[0] == of_line.table.loc["fair", "total_var"]


def test_a_quota_share_and_a_stop_loss_are_priced_with_the_attritional_claims():
    programme = [ll.QuotaShare(0.5), XL(2, 3), ll.QuotaShare(0.2), ll.StopLoss(10, 42)]
    one = ll.Company({"a": ll.Line(TENS, programme, attritional=(100, 0))})
    decision = ll.compare_programmes(one, {"x": {}}, loading=0.1, **QUICK)
    prices = decision.prices.loc["x"]
    assert prices["expected_recovery"].iloc[:3].tolist() == pytest.approx([55, 2, 0.2 * 53])
    stop_loss = stats.poisson.pmf(COUNTS, 1) @ np.clip(0.8 * (50 + 3 * COUNTS) - 42, 0, 10)
    assert abs(prices["expected_recovery"].iloc[3] - stop_loss) < 4 * prices["error"].iloc[3]
    assert prices["cost"].to_numpy() == pytest.approx(1.1 * prices["expected_recovery"])
    row = decision.table.loc["x"]
    assert row["total_mean"] == pytest.approx(110 + 0.1 * row["expected_recovery"])


def test_each_line_can_have_its_own_loading_and_discount():
    layer = XL(6, 4, payments=[1])
    options = {"x": {"a": layer, "b": layer, "cover": ll.QuotaShare(0.5)}}
    terms = {"a": LineTerms(("standard_deviation", 0.5)), "b": LineTerms(discount=0.21)}
    prices = company_compared(tens(), options, 1, n=N, loading=0.25, terms=terms).prices
    cover = 1.25 * prices["expected_recovery"].iloc[2]
    assert prices["price"].tolist() == pytest.approx([9, 6 / 1.1, cover])


def test_an_infinite_mean_gives_no_finite_tvar_capital_or_price():
    heavy = ll.Company({"a": ll.Line(TENS), "b": ll.Line(HEAVY)})
    options = {
        "quoted": {"b": XL(math.inf, 50, premium=90)},
        "unquoted": {"cover": ll.StopLoss(math.inf, 500)},
    }
    decision = ll.compare_programmes(heavy, options, seed=1, n=4000)
    table = decision.table
    assert table.loc[BASELINE, "net_tvar"] == table.loc["unquoted", "cost"] == math.inf
    assert np.isfinite(table.loc["quoted", ["net_tvar", "capital"]].astype(float)).all()
    assert table.loc[[BASELINE, "unquoted"], "capital"].isna().all()
    assert table["capital_saved"].isna().all()
    assert "In the line 'b'" in codes(decision, "infinite-moment")[0]
    assert codes(decision, "cost-unlimited")

    with pytest.warns(UserWarning, match="In the line 'b': The price of .* is infinite"):
        quote = ll.price(heavy, ll.QuotaShare(0.5), seed=1, n=4000)
    assert quote.table["expected_recovery"].item() == math.inf
    assert "infinite" in str(quote)
    with pytest.raises(ll.InputError, match="is unlimited"):
        ll.ruin_probability(heavy, 10, 10, 1, programme=options["unquoted"], seed=1, n=4000)


def test_a_company_without_any_treaty_can_be_compared():
    decision = ll.compare_programmes(tens(), {"x": {}}, seed=1, n=4000)
    assert decision.prices.empty
    assert decision.table["capital_saved"].tolist() == [0, 0]
    assert BASELINE in str(decision)


def test_ruin_agrees_with_a_brute_force_walk():
    lines = {
        "a": ll.Line(TENS, XL(6, 4, premium=5, reinstatements=[1])),
        "b": ll.Line(TENS, ll.QuotaShare(0.5), attritional=(8, 0), exposure=[1, 2, 3]),
    }
    walked = ll.Company(lines, attritional=(3, 0), cover=ll.StopLoss(10, 30, premium=2))
    premiums = [40, 60, 80]
    ruin = ll.ruin_probability(walked, 5, premiums, 3, investment_return=0.1, loading=0.2, **QUICK)

    rng = np.random.default_rng(1)
    funds = np.full(10 * N, 5.0)
    has_failed = np.zeros(10 * N, bool)
    for year, premium in enumerate(premiums, 1):
        of_a = rng.poisson(1, 10 * N)
        of_b = 10 * rng.poisson(year, 10 * N) + 8 * year
        net = 10 * of_a - np.minimum(6 * of_a, 12) + of_b / 2 + 3
        funds = 1.1 * (funds + premium - 5 - 1.2 * 9 * year - 2)
        funds -= net - np.clip(net - 30, 0, 10) + 5 * (of_a > 0)
        has_failed |= funds < 0
        chance, error = ruin.table.loc[year]
        assert abs(chance - has_failed.mean()) < 4 * error
    assert not codes(ruin, "ruin-correlation-of-totals")


def test_the_first_year_of_ruin_has_the_whole_correlation():
    ruin = ll.ruin_probability(tens(correlation=1), 25, 30, 5, **QUICK)
    chance, error = ruin.table.loc[1]
    assert abs(chance - stats.poisson.sf(2, 1)) < 4 * error
    assert ruin.table["ruin_probability"].is_monotonic_increasing
    assert codes(ruin, "ruin-correlation-of-totals")


def compare(option, **more):
    return ll.compare_programmes(tens(), {"x": option}, seed=1, n=4000, **more)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda: compare(XL(6, 4)), "In the programme 'x': .* dict by the lines' names"),
        (lambda: compare({"c": XL(6, 4)}), "Unknown line 'c'"),
        (lambda: compare({"cover": XL(6, 4)}), "applies to each claim"),
        (lambda: compare({"a": XL(6, 4, types=["x"])}), "'x': In the line 'a': .* types"),
        (lambda: compare({}, max_claim=5), "Give it to each Line"),
        (lambda: compare({}, rank_by="cost"), "Unknown rank_by 'cost'"),
        (lambda: compare({"a": XL(6, 4)}, discount=0.04), "needs to know when"),
        (lambda: ll.price(tens()), "no cover to price"),
        (lambda: ll.price(TENS), "Give the treaties"),
        (lambda: ll.price(tens(), ll.QuotaShare(0.5), discount=0.04), "cannot be discounted"),
        (lambda: ll.price(tens(), ll.QuotaShare(0.5), inflation=0.04), "Give it to each Line"),
        (lambda: ll.price(tens(), ll.QuotaShare(0.5), n=100).by_cap(), "its own cap"),
        (lambda: ll.ruin_probability(tens(), 1, 1, loading=0.1), "the company has none"),
        (lambda: ll.ruin_probability(tens(), 1, 1, programme=XL(6, 4)), "dict by the lines'"),
        (lambda: ll.ruin_probability(tens(), 1, 1, exposure=2), "Give it to each Line"),
        (lambda: ll.ruin_probability(tens(), 1, 1, n=10**8), "would not fit in memory"),
    ],
)
def test_what_cannot_apply_to_a_company_is_refused(work, message):
    with pytest.raises(ll.InputError, match=message):
        work()


#: A synthetic insurer, in millions. Each line has a rate over a size, a Pareto alpha and a cap.
INSURER = {
    "Property": (12, 0.5, 1.6, 30),
    "Liability": (7, 0.4, 1.9, 10),
    "Cat": (1.4, 3, 1.1, 250),
}
#: Each line's limit, attachment, number of reinstatements at 100%, and quoted premium.
QUOTES = {
    "A": {"Property": (28, 2, 2, 4.4), "Liability": (9, 1, 3, 1.6), "Cat": (90, 10, 1, 9.5)},
    "B": {"Property": (25, 5, 2, 2.1), "Liability": (8, 2, 3, 0.8), "Cat": (180, 20, 1, 10.5)},
    "C": {"Property": (28, 2, 2, 4.4), "Liability": (9, 1, 3, 1.6), "Cat": (240, 10, 1, 14.5)},
}


def brute_force(n):
    """By option: each treaty's mean recovery, and each year's net without and with the premiums."""
    rng = np.random.default_rng(0)
    claims = {}
    for name, (rate, size, alpha, cap) in INSURER.items():
        year = np.repeat(np.arange(n), rng.poisson(rate, n))
        claims[name] = year, np.minimum(size * rng.random(len(year)) ** (-1 / alpha), cap)
    spread = math.sqrt(math.log1p(0.06**2))
    gross = 95 * np.exp(rng.normal(-(spread**2) / 2, spread, n))
    gross += sum(np.bincount(year, amounts, n) for year, amounts in claims.values())
    for option, layers in QUOTES.items():
        recoveries = []
        premiums = 2.0
        for name, (limit, attachment, times, premium) in layers.items():
            year, amounts = claims[name]
            in_layer = np.bincount(year, np.clip(amounts - attachment, 0, limit), n)
            recoveries.append(np.minimum(in_layer, limit * (times + 1)))
            premiums = premiums + premium * (1 + np.minimum(in_layer / limit, times))
        recoveries.append(np.clip(gross - sum(recoveries) - 145, 0, 30))
        net = gross - sum(recoveries)
        yield option, np.mean(recoveries, axis=1), net, net + premiums


@pytest.mark.slow
def test_a_synthetic_insurer_has_its_true_costs_and_one_in_200():
    lines = {
        name: ll.Line(ll.Compound(rate, ll.GPD(size / alpha, 1 / alpha, size)), max_claim=cap)
        for name, (rate, size, alpha, cap) in INSURER.items()
    }
    insurer = ll.Company(lines, attritional=(95, 0.06), cover=ll.StopLoss(30, 145, premium=2))
    options = {
        option: {
            name: XL(limit, attachment, reinstatements=[1.0] * times, premium=premium)
            for name, (limit, attachment, times, premium) in layers.items()
        }
        for option, layers in QUOTES.items()
    }
    decision = ll.compare_programmes(insurer, options, seed=1, n=10**6, rank_by="total_var")
    assert list(decision.table.index) == ["C", "B", "A", BASELINE]
    for option, recoveries, net, outgo in brute_force(10**6):
        ours = decision.prices.loc[option, "expected_recovery"].to_numpy()
        assert ours == pytest.approx(recoveries, rel=0.03)
        truth = [np.quantile(net, 0.995), np.quantile(outgo, 0.995), outgo.mean()]
        row = decision.table.loc[option, ["net_var", "total_var", "total_mean"]]
        assert row.tolist() == pytest.approx(truth, rel=0.03)
