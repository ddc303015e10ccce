"""A million Danish years, small claims included, against vectorised NumPy and the FFT."""

import sys

import numpy as np
from _timing import megabytes, process, seconds, target

import largeloss as ll
from largeloss.losses.fourier import Resolution, distribution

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
ours = seconds(lambda: ll.simulate(fit, YEARS, seed=1), 11)
theirs = seconds(lambda: with_numpy(fit))
medians = ll.simulate(fit, YEARS, seed=1).quantile(0.5), np.median(with_numpy(fit))
print(f"largeloss {ours:.3f} s, NumPy {theirs:.3f} s; medians {medians[0]:.1f}, {medians[1]:.1f}")
target("Speed over NumPy", theirs / ours, least=5)
target("MB beyond the imports and the fit", memory, most=300)

fft = seconds(lambda: ll.loss_quantiles(fit, 0.995))
found = ll.loss_quantiles(fit, 0.995).table["loss"].item()
x, chances, *_ = distribution(fit.future(), Resolution(4000, 2048, 2048), blocks=1)
print(f"The 99.5% total by FFT: {found:.2f} in {fft:.3f} s")
finest = np.interp(0.995, np.maximum.accumulate(chances[0]), x)
target("Its distance from a 20 times finer FFT, in %", 100 * abs(found / finest - 1), most=0.1)
target("Its time over a million years'", fft / ours, most=1)

HUGE = """
import json, time, largeloss as ll
fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
ll.simulate(fit, 1000)
start = time.perf_counter()
losses = ll.simulate(fit, {}, seed=1)
taken = time.perf_counter() - start
print(json.dumps(dict(seconds=taken, loss=losses.table().loc[200, "loss"])))
"""
for times in (10, 100):
    run = process(sys.executable, "-c", HUGE.format(times * YEARS))
    print(f"{times} million years: {run['seconds']:.1f} s, {run['MB']:.0f} MB, {run['loss']:.1f}")
target("MB for 100 million years, the whole process", run["MB"], most=1000)
