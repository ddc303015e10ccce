"""Every share and probability of a forecast can be written as a percentage."""

import numpy as np
import pytest

import largeloss as ll

KNOWN = ll.Compound(np.linspace(5, 15, 50), ll.GPD(7, 0.3, 10))


def simulated(**scenario):
    return ll.simulate(KNOWN, 2000, seed=1, **scenario)


def sensitivity(inflation):
    fit = ll.fit(ll.PointProcess(20), ll.datasets.danish(), "direct", draws=100, seed=1)
    table = ll.sensitivity(fit, ll.ExcessOfLoss(150, 50), inflation=inflation).table
    return table[["loss", "layer_price"]]


USES = {
    "inflation": lambda x: simulated(inflation=x).total,
    "inflation by year": lambda x: simulated(horizon=2, inflation=[0.02, x]).total,
    "inflation in the basis": lambda x: simulated(inflation=x).basis,
    "inflation of a question": lambda x: ll.expected_count(KNOWN, 50, inflation=x),
    "inflation of the FFT": lambda x: ll.loss_quantiles(KNOWN, 0.9, inflation=x).table,
    "inflation of a sensitivity": sensitivity,
    "policy limits": lambda x: simulated(policy_limits={20: x, 500: 0.9}).total,
    "quantile": lambda x: simulated().quantile(x),
    "quantiles": lambda x: simulated().quantile([x, 0.5]),
    "quantile_error": lambda x: simulated().quantile_error(x),
    "tvar": lambda x: simulated().tvar(x),
    "tvar_error": lambda x: simulated().tvar_error(x),
    "loss_quantiles": lambda x: ll.loss_quantiles(KNOWN, x).table.reset_index(),
    "claim_quantile": lambda x: ll.claim_quantile(KNOWN, x),
    "interval": lambda x: ll.interval(ll.expected_count(KNOWN, 50), x),
    "threshold_sweep": lambda x: ll.explore.threshold_sweep(ll.datasets.danish(), [10], x),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_percentage_is_its_number(use):
    np.testing.assert_array_equal(use("10%"), use(0.1))


def test_a_percentage_with_decimals_is_the_very_same_probability():
    levels = ll.loss_quantiles(KNOWN, ["99.5%", "99.9%", "99.99%", "97.3%"]).table.index
    assert list(levels) == [0.995, 0.999, 0.9999, 0.973]
