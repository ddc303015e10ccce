import io

import numpy as np
from helpers import short_fit
from matplotlib.figure import Figure

import largeloss as ll


def test_the_loss_curve_draws_the_quantiles_and_keeps_names_as_text():
    losses = ll.simulate(ll.Compound(5, ll.GPD(1, 0.3)), 20_000, seed=1)
    fig = Figure()
    ax = fig.subplots()
    assert ll.plots.loss_curve({"$x_$": losses, "_b": losses}, ax=ax) is fig
    periods, drawn = ax.lines[0].get_data()
    np.testing.assert_array_equal(drawn, losses.quantile(1 - 1 / periods))
    assert [t.get_text() for t in ax.get_legend().get_texts()] == [r"\$x_\$", "_b"]
    fig.savefig(io.BytesIO())


def test_the_effect_plots_draw_the_posterior(danish):
    claims = ll.read_claims(danish.frame.replace({"type": {"profits": "$x_$"}}))
    fit = short_fit(ll.PointProcess(10, [ll.ByType(), ll.YearAR1()]), claims, draws=251, chains=1)
    median = fit.tree.posterior.median(("chain", "draw"))
    by_type, years = ll.plots.parameters_by_type({"pooled": fit}), ll.plots.year_effects(fit, 3)
    np.testing.assert_allclose(by_type.axes[2].lines[0].get_xdata(), median["xi"])
    np.testing.assert_allclose(
        years.axes[0].lines[0].get_ydata(), np.exp(median["year_effect"]), 1e-6
    )
    assert list(years.axes[0].lines[1].get_xdata()) == [1990, 1991, 1992, 1993]
    by_type.savefig(io.BytesIO())
    short, long = ll.plots.loss_curve_by_horizon(fit, (1, 2)).axes[0].lines
    assert (long.get_ydata() > short.get_ydata()).all()


def test_the_exploration_plots_draw_their_tables(danish):
    for name in ("over_time", "yearly_counts", "log_histogram", "qq", "max_to_sum"):
        assert getattr(ll.plots, name)(danish).axes[0].has_data()
    for name, column in (("mean_excess", "mean_excess"), ("hill_curve", "xi")):
        drawn = getattr(ll.plots, name)(danish).axes[0].lines[0].get_ydata()
        np.testing.assert_array_equal(drawn, getattr(ll.explore, name)(danish)[column])
