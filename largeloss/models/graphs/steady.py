"""The claim rates of the models without effects."""

import pytensor.tensor as pt

from largeloss.models.graphs.builder import Builder


def rates(b: Builder) -> None:
    """Poisson counts of the fitted claims, and of any smaller ones."""
    for name in ("rate", "small_rate"):
        if name in b.target.parameters:
            n, time = b[f"{name}_count"], b[f"{name}_time"]
            log_rate = b.parameter(name, pt.log(n / time), n**-0.5, log=True)
            b.add(f"{name}_likelihood", n * log_rate - b.keep(name, pt.exp(log_rate)) * time)
