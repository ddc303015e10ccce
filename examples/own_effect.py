"""An effect of your own: a random walk by year, which starts from 0 before the first year."""

from typing import ClassVar

import numpy as np
import pymc as pm

import largeloss as ll


class RandomWalk(ll.Effect):
    parameters: ClassVar = {"walk_sd": ll.Parameter(ll.Prior("HalfNormal", sigma=0.2), lowest=0)}

    def declare(self, term):
        steps = pm.Normal(term.name("walk_step"), dims="year")
        walk = term.prior("walk_sd") * pm.math.cumsum(steps)
        return pm.Deterministic(term.name("walk"), walk, dims="year")

    def past(self, draws, claims):
        return draws["walk"]

    def future(self, draws, forecast):
        steps = draws["walk_sd"][:, None] * forecast.normal()
        return draws["walk"][:, -1:] + np.cumsum(steps, axis=1)


if __name__ == "__main__":
    model = ll.PointProcess(10, [RandomWalk()])
    fit = ll.fit(model, ll.datasets.danish(), seed=1, target_accept=0.98)
    print(fit.summary(["rate", "walk_sd", "xi"]))
    print(ll.simulate(fit, horizon=3, seed=1))
