"""A NUTS fit of the Danish claims with benchmarks, against the same fit without."""

from dataclasses import replace
from functools import partial

from _timing import in_turns, target

import largeloss as ll

claims = ll.datasets.danish()
views = [
    ll.Benchmark(ll.ExcessOfLoss(limit, attachment), expected, source="one profile")
    for limit, attachment, expected in ((30, 20, 45), (50, 50, 16), (200, 100, 15))
]
for model in (ll.PointProcess(10), ll.PointProcess(10, [ll.ByType(), ll.YearAR1()])):
    both = model, replace(model, benchmarks=views)
    plain, viewed = in_turns(*(partial(ll.fit, each, claims, seed=1) for each in both))
    target(f"{model.call()} with three benchmarks, over none", viewed / plain, most=1.5)
