import numpy as np
import pytest
from helpers import assert_near
from scipy import stats

import largeloss as ll
from largeloss.losses.kernel import draw_counts


def test_a_summary_is_bounded_and_exact_in_the_tail(danish_fit):
    options = {"seed": 1, "max_claim": 5000, "programme": ll.ExcessOfLoss(150, 50)}
    full = ll.simulate(danish_fit(), 1_000_000, **options)
    short = ll.simulate(danish_fit(), 1_000_000, keep=100_000, **options)
    for part in ("gross", "ceded", "net"):
        whole, summary = getattr(full, part), getattr(short, part)
        assert summary.n == whole.n and len(summary._totals.values) < 100_000
        assert np.array_equal(summary.total, whole.total[: len(summary.total)])
        rare = [100, 200, 10_000]
        assert summary.table(rare)["loss"].equals(whole.table(rare)["loss"])
        assert np.allclose(summary.table(rare), whole.table(rare), rtol=1e-9)
        assert_near(summary.quantile(0.6), whole.quantile(0.6), summary.quantile_error(0.6))
        assert_near(summary.mean(), whole.mean(), summary.mean_error())
    assert len(short.recoveries) == len(short.net.total)
    assert "Only a summary is held" in repr(short) and "summary" not in repr(full)


@pytest.mark.parametrize("mean", [0.03, 3, 24.9, 25, 187, 1e7])
def test_the_counts_are_poisson(mean):
    counts = np.empty((1_000_000, 1), dtype=np.int64)
    draws = np.zeros(len(counts), dtype=np.int64)
    assert (
        draw_counts(np.random.default_rng(1), np.array([[mean]], float), draws, counts)
        == counts.sum()
    )
    edges = np.unique(stats.poisson.ppf(stats.norm.cdf(np.linspace(-4, 4, 60)), mean))
    seen = np.bincount(np.searchsorted(edges, counts.ravel()), minlength=len(edges) + 1)
    due = len(counts) * np.diff(stats.poisson.cdf(edges, mean), prepend=0, append=1)
    assert stats.chisquare(seen, due).pvalue > 1e-3
