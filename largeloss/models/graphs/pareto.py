"""The PyMC graph of the Pareto and the exponential."""

import pytensor.tensor as pt

from largeloss.models.graphs.builder import Builder
from largeloss.models.graphs.steady import rates


def build(b: Builder) -> None:
    """Exponential excesses, of the amounts or of their logarithms, over an origin."""
    logarithmic, rounded = b.options
    counts, mean, threshold = b["counts"], b["mean_excess"], b["highest_threshold"]
    n = counts.sum()
    if logarithmic:
        log_decay = b.parameter("alpha", -pt.log(mean), n**-0.5, log=True)
        b.keep("alpha", pt.exp(log_decay))
    else:
        log_decay = -b.parameter("sigma", pt.log(mean), n**-0.5, log=True)
        b.keep("sigma", pt.exp(-log_decay))
    if "threshold" in b.target.parameters:
        gap = mean / n * (threshold if logarithmic else 1.0)
        if rounded:
            lowest = pt.exp(b["lower"][0]) if logarithmic else b["lower"][0]
            gap, threshold = gap + (threshold - lowest) / pt.sqrt(counts[0]) / 2, lowest
        gap = pt.minimum(gap, (b["threshold_prior_high"] - b["threshold_prior_low"]) / 4)
        threshold = b.keep("threshold", b.parameter("threshold", threshold - gap, gap))
    origin, decay = pt.log(threshold) if logarithmic else threshold, pt.exp(log_decay)

    if rounded:
        lower = pt.maximum(b["lower"], origin)
        b.add(
            "sizes", counts * (pt.log1mexp(decay * (lower - b["upper"])) - decay * (lower - origin))
        )
    else:
        b.add("sizes", n * (log_decay + decay * origin) - decay * (counts * b["lower"]).sum())
    b.add("capped_sizes", -decay * b["capped_counts"] * pt.maximum(b["capped"] - origin, 0.0))
    rates(b)
