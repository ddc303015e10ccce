"""One job by a peer package, in the peers' environment. It prints one line of JSON."""

import json
import sys
import time

import numpy as np

YEARS = 1_000_000


def pyextremes(claims_file, draws_file):
    import pandas as pd
    from pyextremes import EVA

    claims = pd.read_csv(claims_file, parse_dates=["date"]).query("amount > 10")
    # Its index must be unique, so claims of one day are set a second apart.
    when = claims["date"] + pd.to_timedelta(np.arange(len(claims)), "s")
    series = pd.Series(claims["amount"].to_numpy(), pd.DatetimeIndex(when))

    def job():
        model = EVA.from_extremes(series, method="POT", extremes_type="high", threshold=10)
        model.fit_model("Emcee", "genpareto", n_walkers=20, n_samples=1000)
        np.savetxt(
            draws_file, model.model.trace[:, 200:].reshape(-1, 2), delimiter=",", header="xi,sigma"
        )
        return {"chains": 20}

    return job


def proteus(*given):
    from pal import contracts, distributions, frequency_severity

    rate, sigma, xi = map(float, given)

    def job():
        model = frequency_severity.FrequencySeverityModel(
            distributions.Poisson(rate), distributions.GPD(xi, sigma, 10)
        )
        paid = contracts.XoL("layer", 150, 50, 1).apply(model.generate(YEARS))
        totals = np.asarray(paid.recoveries.aggregate().values)
        return {"price": totals.mean(), "error": totals.std() / YEARS**0.5}

    return job


def gemact(*given):
    from gemact.lossmodel import Frequency, Layer, LossModel, PolicyStructure, Severity

    rate, sigma, xi = map(float, given)

    def job():
        model = LossModel(
            Severity("genpareto", {"c": xi, "scale": sigma, "loc": 10}),
            Frequency("poisson", {"mu": rate}),
            PolicyStructure(Layer(cover=150, deductible=50)),
            "mc",
            n_sim=YEARS,
            random_state=1,
        )
        return {"price": model.mean(), "error": model.std() / YEARS**0.5}

    return job


def aggregate(*given):
    """150 xs 50 with annual terms, on a grid that gives the mean to about one part in a million."""
    from aggregate import build

    rate, sigma, xi = map(float, given)
    deductible, cover = 20, 300
    program = (
        f"agg Layer {rate} claims 150 xs 50 sev {sigma} * genpareto {xi} + 10 ! poisson "
        f"aggregate ceded to {cover} xs {deductible}"
    )

    def job():
        table = build(program, log2=14, bs=1 / 8, normalize=False).density_df
        return {"price": float(table["loss"] @ table["p_total"]), "error": 0.0}

    return job


if __name__ == "__main__":
    run, taken = globals()[sys.argv[1]](*sys.argv[2:]), []
    for _ in range(3):
        start = time.perf_counter()
        found = run()
        taken.append(time.perf_counter() - start)
    print(json.dumps({"seconds": taken, **found}))
