"""Every mark that a plot draws, set against its table or against values worked out here.

A case returns a figure, and a `Panel` for each of its axes. The panel lists all the marks, so a
mark that is missing, moved, mislabelled or extra fails the test.
"""

import io
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from helpers import fewer_draws, quietly, short_fit
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import AxLine, Line2D
from matplotlib.patches import Rectangle, StepPatch
from matplotlib.text import Annotation
from scipy import stats

import largeloss as ll
from largeloss.inference.level import paths
from largeloss.plots.reinsurance import effects_on_price
from largeloss.pricing.bridge import STEPS, Bridge

BAND = [0.05, 0.5, 0.95]
KNOWN = ll.Compound(10, ll.GPD(7, 0.4, 10))


class Mark(NamedTuple):
    kind: str
    values: np.ndarray
    label: str


def mark(kind, *columns, label=""):
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(each, float)) for each in columns))
    return Mark(kind, np.column_stack(arrays), label)


def line(x, y, label=""):
    """A line, or points without one."""
    return mark("line", x, y, label=label)


def level(y):
    return line([0, 1], y)


def upright(x, label=""):
    return line(x, [0, 1], label)


def band(x, low, high):
    return mark("band", x, low, high)


def uprights(x, low, high, label=""):
    return mark("segments", x, low, x, high, label=label)


def flats(y, low, high):
    return mark("segments", low, y, high, y)


def boxes(left, bottom, width, height, label=""):
    rows = mark("box", left, bottom, width, height).values
    return [Mark("box", row[None], label) for row in rows]


class Panel(NamedTuple):
    marks: list
    #: The axes that are logarithmic: "x", "y", "xy" or none.
    log: str = ""
    #: The names at heights 0, 1, 2 and so on.
    rows: list | None = None
    #: Words that the labels of the axes must have.
    words: str = ""


def artists(ax):
    return [*ax.lines, *ax.collections, *ax.patches, *ax.texts]


def as_mark(artist):
    """What an artist shows, in the terms of the functions above."""
    label = "" if artist.get_label().startswith("_") else artist.get_label()
    match artist:
        case AxLine():
            return mark("diagonal", *artist.get_xy1(), artist.get_slope())
        case Line2D():
            return line(*artist.get_xydata().T, label)
        case LineCollection():
            # The segments leave out a point that is NaN, and the paths do not.
            ends = [path.vertices.ravel() for path in artist.get_paths()]
            return Mark("segments", np.reshape(ends, (-1, 4)), label)
        case PolyCollection():
            x, y = np.concatenate([path.vertices for path in artist.get_paths()]).T
            ends = pd.Series(y).groupby(x).agg(["min", "max"])
            return band(ends.index, ends["min"], ends["max"])
        case PathCollection():
            return mark("bubbles", *artist.get_offsets().T, artist.get_sizes(), label=label)
        case StepPatch():
            heights, edges, _ = artist.get_data()
            return mark("stairs", edges[:-1], edges[1:], heights, label=label)
        case Rectangle():
            return boxes(*artist.get_xy(), artist.get_width(), artist.get_height(), label)[0]
        case Annotation():
            return mark("text", *artist.xy, label=artist.get_text())
    raise AssertionError(f"No test reads {artist}")


def assert_draws(figure, panels):
    assert len(figure.axes) == len(panels)
    for ax, panel in zip(figure.axes, panels, strict=True):
        drawn = sorted(map(as_mark, artists(ax)), key=lambda each: each.kind)
        expected = sorted(panel.marks, key=lambda each: each.kind)
        assert [(m.kind, m.label) for m in drawn] == [(m.kind, m.label) for m in expected]
        for ours, right in zip(drawn, expected, strict=True):
            assert ours.values.shape == right.values.shape, ours.kind
            np.testing.assert_allclose(ours.values, right.values, 1e-6, 1e-9, err_msg=ours.kind)
        scales = {"x": ax.get_xscale(), "y": ax.get_yscale()}
        assert "".join(name for name, scale in scales.items() if scale == "log") == panel.log
        assert panel.words in f"{ax.get_xlabel()} | {ax.get_ylabel()}"
        if panel.rows is not None:
            names = [text.get_text() for text in ax.get_yticklabels()]
            assert list(zip(ax.get_yticks(), names, strict=True)) == list(enumerate(panel.rows))
        if ax.get_legend() is not None:
            named = [m.label for m in drawn if m.label and m.kind != "text"]
            assert sorted(text.get_text() for text in ax.get_legend().get_texts()) == sorted(named)


# What the cases share. Each is made once.

danish = cache(ll.datasets.danish)


@cache
def plain_fit(threshold=10):
    return ll.fit(ll.PointProcess(threshold), danish(), "direct", draws=100, seed=1)


@cache
def mixture_fit():
    return quietly(ll.fit, ll.KDEMixture([4, 6, 10, 20]), danish(), "direct", draws=100, seed=1)


@cache
def effects_fit():
    model = ll.PointProcess(10, [ll.ByType(), ll.YearAR1()])
    return short_fit(model, danish(), draws=251, chains=1)


@cache
def developed():
    return quietly(ll.develop, ll.datasets.renewal(), seed=1)


CASES = {}


def case(function):
    """Register the case of the plot of its name. A second case adds ``__`` and a few words."""
    CASES[function.__name__] = cache(function)
    return function


# Exploration


@case
def over_time():
    table = ll.explore.over_time(danish())
    time, amount = table["time"], table["amount"]
    assert time.is_monotonic_increasing and sorted(amount) == sorted(danish().amounts)
    return ll.plots.over_time(danish()), [
        Panel([line(time, amount)], "y", words="Year | Amount"),
        Panel([line(time, np.arange(len(time)) + 1)], words="Claims so far"),
        Panel([line(time, np.cumsum(amount))], words="Total so far"),
    ]


@case
def yearly_counts():
    frame = danish().frame
    years = range(1980, 1991)
    marks = [
        line(years, [sum(frame["amount"][frame["year"] == y] > u) for y in years], f"Over {u}")
        for u in (5, 100)
    ]
    return ll.plots.yearly_counts(danish(), [100, 5]), [Panel(marks)]


@case
def log_histogram():
    amounts = danish().amounts
    counts, edges = np.histogram(amounts, np.geomspace(amounts.min(), amounts.max(), 13))
    marks = boxes(edges[:-1], 0, np.diff(edges), counts)
    return ll.plots.log_histogram(danish(), 12), [Panel(marks, "xy")]


@case
def qq():
    n = len(danish())
    points = line(stats.expon.ppf(np.arange(1, n + 1) / (n + 1)), np.sort(danish().amounts))
    return ll.plots.qq(danish()), [Panel([points]), Panel([points], "y")]


@case
def mean_excess():
    amounts = danish().amounts
    thresholds = ll.explore.mean_excess(danish()).index
    excesses = [amounts[amounts > u] - u for u in thresholds]
    mean = np.array([each.mean() for each in excesses])
    error = stats.norm.ppf(0.95) * np.array([e.std(ddof=1) / np.sqrt(len(e)) for e in excesses])
    marks = [line(thresholds, mean), band(thresholds, mean - error, mean + error)]
    return ll.plots.mean_excess(danish()), [Panel(marks, words="Threshold | Mean excess")]


@case
def max_to_sum():
    amounts = ll.explore.over_time(danish())["amount"]
    marks = [
        line(amounts.index + 1, (amounts**p).cummax() / (amounts**p).cumsum(), f"Power {p}")
        for p in (1, 3)
    ]
    return ll.plots.max_to_sum(danish(), (1, 3)), [Panel(marks)]


@case
def hill_curve():
    falling = np.sort(danish().amounts)[::-1]
    k = np.arange(5, len(falling))
    xi = np.array([np.log(falling[:n] / falling[n]).mean() for n in k])
    error = stats.norm.ppf(0.95) * xi / np.sqrt(k)
    marks = [line(k, xi), band(k, xi - error, xi + error)]
    return ll.plots.hill_curve(danish()), [Panel(marks, "x")]


@case
def threshold_sweep():
    table = ll.explore.threshold_sweep(danish(), [5, 10, 20, 200], 0.99, ll.ExcessOfLoss(150, 50))
    fitted = table.loc[[5, 10, 20]]
    failed = line(200, 0.04)
    xi = [line(table.index, table["xi"]), band(fitted.index, fitted["lower"], fitted["upper"])]
    return ll.plots.threshold_sweep(table), [
        Panel([*xi, failed], "x", words="xi"),
        Panel([line(table.index, table["quantile"]), failed], "x", words="99% claim"),
        Panel([line(table.index, table["layer_price"]), failed], "x", words="price"),
    ]


# Tails


def survival_panel(fit, threshold):
    """By SciPy's GPD and SciPy's Kaplan-Meier estimate."""
    claims = fit.claims
    amounts = claims.amounts[claims.amounts > threshold]
    capped = claims.censored[claims.amounts > threshold]
    grid = np.geomspace(amounts.min(), 2 * amounts.max(), 60)
    draws = fit.draws()
    fitted = stats.genpareto.sf(grid[:, None], draws["xi"], threshold, draws["sigma"])
    low, middle, high = np.quantile(fitted, BAND, axis=1)
    estimate = stats.ecdf(stats.CensoredData.right_censored(amounts, capped)).sf
    exact = np.sort(amounts[~capped])[::-1]
    mid_step = (estimate.evaluate(exact) + estimate.evaluate(np.nextafter(exact, 0))) / 2
    marks = [
        band(grid, low, high),
        line(grid, middle, "Fitted, with its 90% interval"),
        line(exact, mid_step, "Observed"),
    ]
    return Panel(marks, "xy")


@case
def survival():
    return ll.plots.survival(plain_fit(20)), [survival_panel(plain_fit(20), 20)]


@case
def survival__with_caps():
    rng = np.random.default_rng(1)
    limit = rng.choice([30.0, 60.0, 1000.0], 80)
    amount = np.minimum(10 * rng.random(80) ** -0.8, limit)
    rows = pd.DataFrame({"year": rng.integers(2011, 2016, 80), "amount": amount, "limit": limit})
    claims = quietly(ll.read_claims, rows, floor=10, limit="limit")
    assert claims.censored.sum() > 5
    fit = quietly(ll.fit, ll.PointProcess(10), claims, "direct", draws=100, seed=1)
    return ll.plots.survival(fit), [survival_panel(fit, 10)]


def thresholds_and_xi():
    posterior = mixture_fit().tree["posterior"]
    return pd.DataFrame({name: posterior[name].values.ravel() for name in ("threshold", "xi")})


@case
def threshold_posterior():
    draws = thresholds_and_xi()["threshold"]
    candidates = [4, 6, 10, 20]
    chance = draws.value_counts(normalize=True).reindex(candidates, fill_value=0)
    amounts = danish().amounts
    counts, edges = np.histogram(amounts, np.geomspace(amounts.min(), amounts.max(), 50))
    heights = counts * chance.max() / counts.max()
    marks = [
        mark("stairs", edges[:-1], edges[1:], heights, label="Claims (not to scale)"),
        uprights(candidates, 0, chance, "Candidate thresholds"),
        upright(stats.gmean(draws), "Geometric mean"),
    ]
    return ll.plots.threshold_posterior(mixture_fit()), [Panel(marks, "x")]


@case
def xi_by_threshold():
    draws = thresholds_and_xi()
    common = draws.groupby("threshold").filter(lambda group: len(group) >= 15)
    xi = common.groupby("threshold")["xi"]
    assert len(xi) > 1
    low, middle, high = (xi.quantile(q) for q in BAND)
    bottom, top = draws["xi"].quantile([0.05, 0.95])
    areas = 160 * xi.size() / xi.size().max()
    marks = [
        *boxes(0, bottom, 1, top - bottom, "Over all thresholds"),
        uprights(middle.index, low, high),
        mark("bubbles", middle.index, middle, areas, label="Given the threshold"),
    ]
    return ll.plots.xi_by_threshold(mixture_fit()), [Panel(marks, "x")]


# Effects


@case
def parameters_by_type():
    fits = {"all": effects_fit(), "some": fewer_draws(effects_fit(), 5)}
    types = list(danish().types)
    panels = []
    for parameter, log in (("rate", "x"), ("sigma", "x"), ("xi", "")):
        marks = []
        for (name, fit), offset in zip(fits.items(), (-0.125, 0.125), strict=True):
            draws = fit.tree["posterior"][parameter].sel(type=types)
            low, middle, high = draws.quantile(BAND, ("chain", "draw"))
            rows = np.arange(len(types)) + offset
            marks += [flats(rows, low, high), line(middle, rows, name)]
        rows = [""] * len(types) if panels else types
        panels.append(Panel(marks, log, rows, f"({parameter})"))
    return ll.plots.parameters_by_type(fits), panels


@case
def year_effects():
    fit = effects_fit()
    effects = fit.tree["posterior"]["year_effect"].values[0].astype(float)
    terms = fit.model.structure.large.terms_on("rate")
    _, coming = paths(terms, fit.claims, fit.draws(), 3, fit.settings.seed)
    marks = []
    for years, logs, label in (
        (range(1980, 1991), effects, "Observed years"),
        (range(1990, 1994), np.column_stack([effects[:, -1], coming]), "Forecast"),
    ):
        low, middle, high = np.quantile(np.exp(logs), BAND, axis=0)
        marks += [band(years, low, high), line(years, middle, label)]
    return ll.plots.year_effects(fit, 3), [Panel([*marks, level(1)], words="the usual rate")]


# Losses


def curve(one_in, loss, error, label=""):
    return [line(one_in, loss, label), band(one_in, loss - 2 * error, loss + 2 * error)]


def simulated_curve(losses, longest, label=""):
    one_in = np.geomspace(2, longest, 50)
    q = 1 - 1 / one_in
    rank = np.ceil(np.round(q * losses.n, 6)).astype(int)
    return curve(one_in, np.sort(losses.total)[rank - 1], losses.quantile_error(q), label)


@case
def loss_curve():
    losses = ll.simulate(KNOWN, 5000, seed=1)
    exact = ll.loss_quantiles(plain_fit(), [0.99, 0.5, 0.9], seed=1)
    table = exact.table.loc[[0.5, 0.9, 0.99]]
    marks = simulated_curve(losses, 500, "a") + curve([2, 10, 100], table.loss, table.error, "b")
    figure = ll.plots.loss_curve({"a": losses, "b": exact})
    return figure, [Panel(marks, "xy", words="Total loss in 1 year")]


@case
def loss_curve__of_years_without_claims():
    rare = ll.Compound(0.2, ll.GPD(7, 0.4, 10))
    marks = simulated_curve(ll.simulate(rare, 200_000, seed=3), 1000)
    return ll.plots.loss_curve(rare, seed=3), [Panel(marks, "x")]


@case
def loss_curve_by_horizon():
    known = ll.Compound(2, ll.GPD(7, 0.4, 10))
    marks = [
        *simulated_curve(ll.simulate(known, 200_000, 1, seed=2), 1000, "1 year"),
        *simulated_curve(ll.simulate(known, 200_000, 3, seed=2), 1000, "3 years"),
    ]
    return ll.plots.loss_curve_by_horizon(known, (1, 3), seed=2), [Panel(marks, "xy")]


# Reinsurance


@case
def frontier():
    covers = {
        "wide": ll.ExcessOfLoss(900, 30, premium=120),
        "dear": ll.ExcessOfLoss(20, 50, premium=200),
        "high": ll.ExcessOfLoss(500, 200, premium=15),
        "middle": ll.ExcessOfLoss(500, 80, premium=50),
    }
    decision = quietly(ll.compare_programmes, KNOWN, covers, seed=1, n=20_000, max_claim=2000)
    table = decision.table
    assert list(table.index[~table["efficient"]]) == ["dear"]
    efficient = table.drop("dear").sort_values("cost", ascending=False)
    marks = [
        line(efficient["cost"], efficient["net_var"], "Efficient"),
        line(*table.loc["dear", ["cost", "net_var"]], "Beaten by another"),
    ]
    for row in table.itertuples():
        ends = row.net_var - 2 * row.net_var_error, row.net_var + 2 * row.net_var_error
        marks += [uprights(row.cost, *ends), mark("text", row.cost, row.net_var, label=row.Index)]
    return ll.plots.frontier(decision), [Panel(marks, words="Net loss at 99.5%")]


@case
def effects_on_price__in_the_report():
    rows = pd.DataFrame(
        {"change": ["up", "failed", "down"], "effect": [0.3, np.nan, -0.1], "effect_error": 0.02}
    )
    marks = [*boxes(0, [-0.4, 0.6], [-10, 30], 0.8), flats([0, 1], [-14, 26], [-6, 34]), upright(0)]
    return effects_on_price(rows), [Panel(marks, rows=["down", "up"])]


# Diagnostics


@case
def residuals():
    diagnostic = ll.residuals(plain_fit(20))
    table = diagnostic.table
    n = len(table)
    time = table["time"].to_numpy()
    grid = np.linspace(time.min(), time.max(), 60)
    exponential = stats.expon.ppf(np.arange(1, n + 1) / (n + 1))
    lags = np.arange(1, 11)

    def smoothed(column):
        weights = stats.norm.pdf(time, grid[:, None], np.ptp(time) / 12)
        return [np.average(table[column], weights=row) for row in weights]

    panels = []
    for name in "zw":
        values = table[name].to_numpy()
        in_time = [
            line(time, values),
            band(grid, smoothed(f"{name}_lower"), smoothed(f"{name}_upper")),
            line(grid, smoothed(name)),
            level(1),
        ]
        in_order = [
            band(exponential, table[f"{name}_sorted_lower"], table[f"{name}_sorted_upper"]),
            line(exponential, table[f"{name}_sorted"]),
            mark("diagonal", 0, 0, 1),
        ]
        correlations = [np.corrcoef(values[:-lag], values[lag:])[0, 1] for lag in lags]
        by_lag = [*boxes(lags - 0.2, 0, 0.4, correlations), level(-2 / n**0.5), level(2 / n**0.5)]
        panels += [
            Panel(in_time, words=f"Year | {name.upper()}"),
            Panel(in_order, words=f"Sorted {name.upper()}"),
            Panel(by_lag, words=f"Correlation of {name.upper()}"),
        ]
    return ll.plots.residuals(diagnostic), panels


@case
def predictive_check():
    diagnostic = ll.predictive_check(plain_fit())
    shares = diagnostic.table["calibrated"]
    assert [c.value for c in diagnostic.checks] == list(2 * np.minimum(shares, 1 - shares))
    marks = [*boxes([0, 0.975], 0, 0.025, 1), line(shares, range(len(shares)))]
    # On a single axes, the default is the scores.
    figure = ll.plots.predictive_check(diagnostic, Figure().subplots())
    return figure, [Panel(marks, rows=list(shares.index))]


@case
def prior_predictive():
    diagnostic = ll.prior_predictive(ll.PointProcess(10), 101, claims=danish())
    counts = danish().frame.query("amount > 10").groupby("year").size()
    low, median, high = np.sort(diagnostic.replicates["yearly_count"], axis=0)[[5, 50, 95]]
    marks = [
        uprights(counts.index, low, high, "90% of replicates"),
        line(counts.index, median, "Median of replicates"),
        line(counts.index, counts, "Observed"),
    ]
    return ll.plots.prior_predictive(diagnostic, kind="counts"), [Panel(marks, words="Year")]


def with_two_errors(values, errors):
    rows = range(len(values))
    return [line(values, rows), flats(rows, values - 2 * errors, values + 2 * errors)]


@case
def compare():
    table = quietly(ll.compare, {"over 10": plain_fit(), "over 20": plain_fit(20)})
    marks = [*with_two_errors(table["elpd"] - table["elpd"].max(), table["se_diff"]), upright(0)]
    return ll.plots.compare(table), [Panel(marks, rows=list(table.index))]


@case
def sensitivity():
    diagnostic = ll.sensitivity(plain_fit())
    table = diagnostic.table
    marks = [
        *with_two_errors(table["loss"], table["loss_error"]),
        upright(table.loc["as fitted", "loss"]),
    ]
    return ll.plots.sensitivity(diagnostic), [Panel(marks, rows=list(table.index))]


@case
def backtest():
    result = ll.backtest(ll.PointProcess(10), danish(), 9, seed=1, n=2000, draws=50)
    table = result.table
    years = np.array([1989, 1990])
    large = danish().frame.query("amount > 10")
    plug_in = table["plug_in_lower"], table["plug_in_upper"]
    marks = [
        uprights(years - 0.12, table["lower"], table["upper"], "Posterior 90% interval"),
        uprights(years + 0.12, *plug_in, "Plug-in 90% interval"),
        line(years, large.groupby("year")["amount"].sum()[years], "Observed"),
    ]
    return ll.plots.backtest(result), [Panel(marks)]


@case
def blend():
    table = pd.DataFrame(
        {
            "burning_cost": [30.0, 0.0],
            "experience": [28.0, 5.0],
            "benchmark": [20.0, 9.0],
            "combined": [25.0, 7.0],
            "lower": [18.0, 3.0],
            "upper": [34.0, 13.0],
        },
        ["50 xs 50", "100 xs 300"],
    )
    marks = [
        flats([0, 1], [18, 3], [34, 13]),
        line([25, 7], [0, 1], "Combined"),
        line([28, 5], [0.18, 1.18], "Claims alone"),
        line([20, 9], [-0.18, 0.82], "Benchmark"),
        line([30, np.nan], [0.3, 1.3], "Burning cost"),
    ]
    figure = ll.plots.blend(ll.diagnostics.Diagnostic("", table))
    return figure, [Panel(marks, "x", list(table.index))]


# Development


def renewal_layer():
    return ll.ExcessOfLoss(2 * developed().complete_from, 2 * developed().complete_from)


def development_panel(layer, words):
    table = developed().table(layer)
    marks = [
        uprights(table.index, 0, table["reported"], "Reported"),
        uprights(table.index, table["lower"], table["upper"]),
        line(table.index, table["ultimate"], "Ultimate"),
        line(table.index + 0.25, table["chain_ladder"], "Chain ladder"),
    ]
    return Panel(marks, words=words)


@case
def development():
    return ll.plots.development(developed()), [development_panel(None, "Claims at or over")]


@case
def development__of_a_layer():
    layer = renewal_layer()
    return ll.plots.development(developed(), layer), [development_panel(layer, layer.name)]


@case
def triangle():
    layer = renewal_layer()
    cells = developed().triangle(layer).dropna(how="all")
    named = cells.index[[0, len(cells) // 2, -1]]
    marks = [
        line(cells.columns, cells.loc[year], str(year) if year in named else "")
        for year in cells.index
    ]
    return ll.plots.triangle(developed(), layer), [Panel(marks, words=layer.name)]


@case
def open_claims():
    table = developed().open_claims(4)
    marks = [
        flats(range(4), table["lower"], table["upper"]),
        line(table["ultimate"], range(4), "Ultimate"),
        line(table["reported"], range(4), "Reported"),
    ]
    rows = [f"{row.Index} ({row.year})" for row in table.itertuples()]
    return ll.plots.open_claims(developed(), 4), [Panel(marks, rows=rows)]


# The bridge


def waterfall(ends, steps, errors, texts, words):
    levels = ends[0] + np.append(0, np.cumsum(steps))
    rows = np.arange(1, len(steps) + 1)
    reach = 2 * np.array(errors)
    edges = [ends[0], *np.maximum(levels[:-1], levels[1:] + reach), ends[1]]
    marks = [
        *boxes(0, np.array([0, len(steps) + 1]) - 0.35, ends, 0.7),
        *boxes(levels[:-1], rows - 0.35, steps, 0.7),
        flats(rows, levels[1:] - reach, levels[1:] + reach),
        uprights(levels, np.append(0, rows) - 0.35, np.append(rows, len(steps) + 1) + 0.35),
        *(mark("text", edges[row], row, label=text) for row, text in enumerate(texts.split())),
    ]
    return [Panel(marks, words=words)]


def made_up_bridge():
    columns = ["last", *STEPS, "this"]
    return Bridge(
        table=pd.DataFrame([[100.0, -10, 20, 5, 8, 0, -30, 93]], ["Layer"], columns),
        errors=pd.DataFrame([[2.0, 3, 3, 1, 1, 0, 2, 2]], ["Layer"], columns),
        prices=pd.DataFrame({"last": 120.0, "loading": 4.0, "this": 117.0}, ["Layer"]),
        **dict.fromkeys(
            ["changes", "matched", "only_last", "only_this", "names", "bases", "seeds"]
        ),
        converged=True,
        notes=(),
    )


@case
def bridge():
    steps = [-10, 20, 5, 8, 0, -30, 4]
    texts = "120 -10 +20 +5 +8 0 -30 +4 117"
    panels = waterfall([120, 117], steps, [3, 3, 1, 1, 0, 2, 0], texts, "Price")
    return ll.plots.bridge(made_up_bridge()), panels


@case
def bridge__without_the_loading():
    steps = [-10, 20, 5, 8, 0, -30]
    texts = "100 -10 +20 +5 +8 0 -30 93"
    panels = waterfall([100, 93], steps, [3, 3, 1, 1, 0, 2], texts, "Expected recovery")
    return ll.plots.bridge(made_up_bridge(), "Layer", loading=False), panels


def test_every_plot_has_a_case():
    assert set(ll.plots.__all__) <= set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_a_plot_draws_its_values(name):
    assert_draws(*CASES[name]())


def nudged(artist):
    """Move an artist a little, and return what puts it back."""
    match artist:
        case AxLine():
            read, write = artist.get_slope, artist.set_slope
        case Line2D():
            read, write = lambda: artist.get_xydata()[:, 1], artist.set_ydata
        case PathCollection():
            read, write = artist.get_sizes, artist.set_sizes
        case LineCollection() | PolyCollection():
            path = artist.get_paths()[-1]
            read, write = lambda: path.vertices, lambda new: setattr(path, "vertices", new)
        case StepPatch():
            read, write = lambda: artist.get_data().values, artist.set_data
        case Rectangle():
            read, write = artist.get_height, artist.set_height
        case Annotation():
            read, write = lambda: np.array(artist.xy), lambda new: setattr(artist, "xy", new)
    before = read()
    write(before * 1.01 + 0.01)
    return lambda: write(before)


@pytest.mark.parametrize("name", CASES)
def test_a_fault_in_any_mark_is_seen(name):
    figure, panels = CASES[name]()
    for artist in (each for ax in figure.axes for each in artists(ax)):
        restore = nudged(artist)
        try:
            with pytest.raises(AssertionError, match="Not equal to tolerance"):
                assert_draws(figure, panels)
        finally:
            restore()


def test_a_plot_uses_the_callers_axes_and_keeps_names_as_text():
    losses = ll.simulate(KNOWN, 2000, seed=1)
    figure = Figure()
    ax = figure.subplots()
    assert ll.plots.loss_curve({"$x_$": losses, "_b": losses}, ax=ax) is figure
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [r"\$x_\$", "_b"]
    figure.savefig(io.BytesIO())


def test_the_names_of_types_are_kept_as_text():
    fit = effects_fit()
    names = ["$x_$", *danish().types[1:]]
    tree = fit.tree.copy()
    tree["posterior"] = tree["posterior"].to_dataset().assign_coords(type=names)
    figure = ll.plots.parameters_by_type(replace(fit, tree=tree))
    assert figure.axes[0].get_yticklabels()[0].get_text() == r"\$x_\$"
    figure.savefig(io.BytesIO())


@pytest.mark.parametrize("years", [1, 2, 6])
def test_an_axis_of_years_shows_whole_years_however_few(years):
    result = ll.backtest(ll.PointProcess(10), danish(), 11 - years, seed=1, n=200, draws=50)
    figure = ll.plots.backtest(result)
    figure.draw_without_rendering()
    (ax,) = figure.axes
    left, right = ax.get_xlim()
    shown = [t.get_text() for t in ax.get_xticklabels() if left <= t.get_position()[0] <= right]
    assert shown == [str(year) for year in result.table.index]
