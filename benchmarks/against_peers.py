"""Fitting and pricing on the Danish claims, beside other software. Each job has its own process."""

import sys
import tempfile
from importlib.resources import files
from pathlib import Path
from statistics import median

import numpy as np
from _timing import process, seconds, target
from arviz_stats.base import array_stats

import largeloss as ll

HERE = Path(__file__).parent
PEERS = (HERE.parent / ".venv-peers/bin/python", HERE / "peers/packages.py")
DANISH = files("largeloss") / "claims/data/danish.csv"


def ours(job, repeats=1, size=1, **environment):
    return process(sys.executable, HERE / "_ours.py", job, repeats, size, **environment)


def sampled(*command):
    """A peer's sampler, with the least bulk ESS of its draws, by the estimator used for ours."""
    with tempfile.NamedTemporaryFile() as file:
        run = process(*command, DANISH, file.name)
        draws = np.loadtxt(file.name, delimiter=",", skiprows=1).T
    return run | {"ess": array_stats.ess(draws.reshape(len(draws), run["chains"], -1)).min()}


def described(run):
    return (
        f"ESS {run['ess']:,.0f}"
        if "ess" in run
        else f"price {run['price']:.3f} ± {run['error']:.3f}"
    )


print("Seconds: with an empty cache, first in a process, again, at 10 and 100 times the claims")
own = {}
for job in ("pooled", "direct", "types and years", "mixture", "mixture by NUTS", "layer"):
    with tempfile.TemporaryDirectory() as empty:
        cold = ours(job, NUMBA_CACHE_DIR=empty)["seconds"][0]
    runs = [ours(job, 3) for _ in range(3)]
    first = median(run["seconds"][0] for run in runs)
    again = median(taken for run in runs for taken in run["seconds"][1:])
    grown = [ours(job, 2, size)["seconds"][1] for size in (10, 100)]
    own[job] = runs[-1] | {"first": first, "again": again}
    times = ", ".join(f"{taken:.3g}" for taken in (cold, first, again, *grown))
    print(f"{job}: {times}; {runs[-1]['MB']:.0f} MB; {described(runs[-1])}")

estimate = ll.classical.gpd_mle(ll.datasets.danish(), 10)
known = estimate.known.rate.item(), estimate["sigma"], estimate["xi"]
chains = [sampled("Rscript", HERE / "peers/jags.R") for _ in range(3)]
peers = {
    "JAGS": chains[0] | {"seconds": [run["seconds"][0] for run in chains]},
    "pyextremes": sampled(*PEERS, "pyextremes"),
    "Proteus": process(*PEERS, "proteus", *known),
    "actuar": process("Rscript", HERE / "peers/actuar.R", *known),
    "GEMAct": process(*PEERS, "gemact", *known),
}
for name, run in peers.items():
    run["again"] = median(run["seconds"])
    times = f"first {run['seconds'][0]:.3g} s, median {run['again']:.3g} s"
    print(f"{name}: {times}; {run['MB']:.0f} MB; {described(run)}")


def over(job, when, peer):
    return own[job]["ess"] / own[job][when] / (peers[peer]["ess"] / peers[peer]["again"])


again = {job: run["again"] for job, run in own.items()}
target("Types and years again, ESS/s over JAGS", over("types and years", "again", "JAGS"), least=15)
target("The same, first in a process", over("types and years", "first", "JAGS"), least=4)
target("Pooled again, ESS/s over pyextremes", over("pooled", "again", "pyextremes"), least=50)
target("Direct's time over NUTS's", again["direct"] / again["pooled"], most=0.25)
target(
    "The mixture's time over types and years'", again["mixture"] / again["types and years"], most=3
)
pricers = [peers[name] for name in ("Proteus", "actuar", "GEMAct")]
target(
    "Pricing speed over the fastest peer",
    min(p["again"] for p in pricers) / again["layer"],
    least=30,
)
target(
    "Its error on their parameters, over theirs",
    own["layer"]["error"] / min(p["error"] for p in pricers),
    most=1,
)
distance = max(abs(p["price"] - own["layer"]["price"]) / p["error"] for p in pricers)
target("Their distance from our price, in their errors", distance, most=4)

pandas = seconds(lambda: process(sys.executable, "-c", "import pandas"))
for arguments in (("-c", "import largeloss"), ("-m", "largeloss", "--help")):
    taken = seconds(lambda arguments=arguments: process(sys.executable, *arguments))
    target(f"{' '.join(arguments[1:])} ({taken:.2f} s) over import pandas", taken / pandas, most=2)
