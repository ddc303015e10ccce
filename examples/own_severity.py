"""A family of your own: the Burr, with survival ``(1 + (x / scale) ** power) ** -shape``."""

from typing import ClassVar

import largeloss as ll


class Burr(ll.Family):
    parameters: ClassVar = {
        "power": ll.Parameter(ll.Prior("LogNormal", mu=0.5, sigma=1), lowest=0),
        "shape": ll.Parameter(ll.Prior("LogNormal", mu=0, sigma=1), lowest=0),
        "scale": ll.Parameter(ll.Prior("LogNormal", mu=0, sigma=1), lowest=0, money=True),
    }

    @staticmethod
    def log_survival(math, x, power, shape, scale):
        return -shape * math.log1p((x / scale) ** power)

    @staticmethod
    def log_density(math, x, power, shape, scale):
        ratio = (x / scale) ** power
        return math.log(power * shape * ratio / x) - (shape + 1) * math.log1p(ratio)

    @staticmethod
    def amount_at(math, log_survival, power, shape, scale):
        return scale * math.expm1(-log_survival / shape) ** (1 / power)

    @staticmethod
    def xi_of(power, shape, scale):
        return 1 / (power * shape)


if __name__ == "__main__":
    claims = ll.datasets.danish()
    fit = ll.fit(ll.SingleLaw(Burr), claims, seed=1)
    print(fit.summary())
    print(ll.price(fit, ll.ExcessOfLoss(50, 50)))
    print(ll.compare({"Burr": fit, "Lognormal": ll.fit(ll.Lognormal(), claims, seed=1)}))
