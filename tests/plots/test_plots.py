import io

import numpy as np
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
