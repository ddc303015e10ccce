import numpy as np
import pytest
from scipy import stats

import largeloss as ll
from largeloss.distributions import Empirical

XI = np.array([[-0.2, 0.0], [0.5, 1.2]])
TAIL = stats.genpareto(XI, 10, 7)
KNOWN = ll.Compound(4, ll.GPD(7, XI, 10), small=(36, Empirical([[1, 2, 6]])))


def test_the_three_easily_confused_questions():
    count = 4 * TAIL.sf(20)
    np.testing.assert_allclose(ll.expected_count(KNOWN, 20), count)
    np.testing.assert_allclose(ll.tail_probability(KNOWN, 20), count / 40)
    np.testing.assert_allclose(ll.chance_of_claim(KNOWN, 20), 1 - np.exp(-count))
    np.testing.assert_allclose(ll.tail_probability(KNOWN, 2), 16 / 40)


def test_levels_invert_the_counts():
    np.testing.assert_allclose(ll.return_level(KNOWN, 100), TAIL.isf(1 / 400))
    np.testing.assert_allclose(ll.claim_quantile(KNOWN, 0.99), TAIL.isf(0.1))
    assert (ll.claim_quantile(KNOWN, 0.5) == 2).all()
    assert ll.return_level(KNOWN, 1e6, max_claim=100)[1, 1] == 100


def test_a_return_level_under_the_modelled_claims_is_undefined():
    with pytest.warns(ll.LargeLossWarning, match="50.0% of the draws"):
        level = ll.return_level(ll.Compound([0.01, 1], ll.GPD(1, 0)), 10)
    assert ll.interval(level).iloc[0][["median", "undefined"]].tolist() == pytest.approx(
        [np.log(10), 0.5]
    )


def test_the_mean_claim_beyond():
    beyond = ll.mean_claim_beyond(KNOWN, [20, 30])
    exact = np.where(XI < 1, 20 + (7 + XI * 10) / (1 - XI), np.inf)
    np.testing.assert_allclose(beyond.sel(amount=20), exact)
    table = ll.interval(beyond)
    assert list(table.index) == [20, 30]
    assert table.loc[20].tolist() == pytest.approx([27, exact.min(), np.inf, 0.25])


def test_answers_line_up_with_the_posterior(danish_fit):
    p = danish_fit().idata.posterior
    exact = p["rate"] * stats.genpareto.sf(50, p["xi"], 10, p["sigma"])
    np.testing.assert_allclose(ll.expected_count(danish_fit(), 50), exact)
    np.testing.assert_allclose(
        ll.tail_probability(danish_fit(), 50), exact / (p["rate"] + p["small_rate"])
    )


def test_bad_questions(danish):
    with pytest.raises(ll.InputError, match=r"0\.995"):
        ll.claim_quantile(KNOWN, 99.5)
    with pytest.raises(ll.InputError, match="Expected a fit"):
        ll.return_level(danish, 10)
    with pytest.warns(ll.LargeLossWarning, match="under 1 are not modelled"):
        ll.expected_count(KNOWN, 0.5)
