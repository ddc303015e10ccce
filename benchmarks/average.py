"""The price of an average of three fits of the Danish claims, against the prices of the three."""

from functools import partial

from _timing import in_turns, target

import largeloss as ll

claims = ll.datasets.danish()
models = {"GPD": ll.PointProcess(10), "Pareto": ll.Pareto(10), "exponential": ll.Exponential(10)}
fits = {name: ll.fit(model, claims, "direct", seed=1) for name, model in models.items()}
average = ll.average(fits, {"GPD": 0.5, "Pareto": 0.4, "exponential": 0.1})
routes = {
    "closed form": ll.ExcessOfLoss(150, 50),
    "FFT": ll.ExcessOfLoss(150, 50, reinstatements=[1]),
    "simulation": [ll.ExcessOfLoss(150, 50), ll.StopLoss(200, 700)],
}


def price_each(sources, programme):
    return [ll.price(source, programme, seed=1) for source in sources]


for route, programme in routes.items():
    whole, parts = in_turns(
        partial(price_each, [average], programme),
        partial(price_each, fits.values(), programme),
        repeats=3,
    )
    target(f"An average's price by {route}, over its parts' prices", whole / parts, most=1.5)
