"""A million Danish years, small claims included, against vectorised NumPy."""

import numpy as np
from _timing import megabytes, seconds, target

import largeloss as ll

YEARS, CHUNK = 1_000_000, 2000


def with_numpy(fit):
    """Chunked so that it stays in cache, which is NumPy's quickest form."""
    rng = np.random.default_rng(1)
    rate, sigma, xi, small_rate = (
        fit.idata.posterior[name].values.ravel() for name in ("rate", "sigma", "xi", "small_rate")
    )
    small = fit.claims.amounts[fit.claims.amounts <= 10]
    total = np.empty(YEARS)
    for start in range(0, YEARS, CHUNK):
        draw = np.arange(start, start + CHUNK) % len(rate)
        year = np.repeat(np.arange(CHUNK), rng.poisson(rate[draw]))
        s, x = sigma[draw][year], xi[draw][year]
        large = 10 + s * np.expm1(x * rng.standard_exponential(len(year))) / x
        counts = rng.poisson(small_rate[draw])
        picks = small[rng.integers(len(small), size=counts.sum())]
        sums = np.add.reduceat(picks, np.cumsum(counts) - counts)
        total[start : start + CHUNK] = np.bincount(year, large, CHUNK) + sums
    return total


fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), seed=1)
memory = megabytes(lambda: ll.simulate(fit, YEARS, seed=1).table())
ours = seconds(lambda: ll.simulate(fit, YEARS, seed=1))
theirs = seconds(lambda: with_numpy(fit))
medians = ll.simulate(fit, YEARS, seed=1).quantile(0.5), np.median(with_numpy(fit))
print(f"largeloss {ours:.3f} s, NumPy {theirs:.3f} s; medians {medians[0]:.1f}, {medians[1]:.1f}")
target("Speed over NumPy", theirs / ours, least=2)
target("MB beyond the imports and the fit", memory, most=300)
