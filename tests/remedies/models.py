"""Cases for the remedies of the models."""

import numpy as np

import largeloss as ll
from remedies import case


@case("gap-over-threshold", supplied={"floor": 10})
def threshold_far_under_the_smallest_claim(folder, options):
    amounts = 10 + np.random.default_rng(1).exponential(2, 100)
    return ll.PointProcess(1).checked(ll.read_claims(amounts, years=10, **options))


@case("rounded-at-threshold")
def threshold_on_the_grid_of_rounded_amounts(folder, options):
    amounts = np.round(1 + np.random.default_rng(1).exponential(5, 500))
    model = ll.PointProcess(options.get("threshold", 10))
    return model.checked(ll.read_claims(amounts, years=10))
