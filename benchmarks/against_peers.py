"""Fitting and pricing beside other software. Each job has its own process."""

import sys
import tempfile
from pathlib import Path
from statistics import median

import numpy as np
from _ours import portfolio
from _timing import process, seconds, target
from arviz_stats.base import array_stats

import largeloss as ll

HERE = Path(__file__).parent
PEERS = (HERE.parent / ".venv-peers/bin/python", HERE / "peers/packages.py")
R, EVMIX = (HERE.parent / f".venv-{name}/bin/Rscript" for name in ("r", "evmix"))
#: evmix is stopped after so many seconds.
PATIENCE = 120
#: Each peer, and the job of ours that it is set against.
JOBS = {
    "JAGS": "types and years",
    "pyextremes": "pooled",
    "extRemes": "pooled",
    "evmix": "mixture",
    "aggregate": "annual terms",
    "Proteus": "layer",
    "actuar": "layer",
    "GEMAct": "layer",
}


def ours(job, repeats=1, size=1, **environment):
    return process(sys.executable, HERE / "_ours.py", job, repeats, size, **environment)


def sampled(*command):
    """A peer's sampler, with the least bulk ESS of its draws, by the estimator used for ours."""
    with tempfile.NamedTemporaryFile() as file:
        run = process(*command, file.name)
        draws = np.loadtxt(file.name, delimiter=",", skiprows=1).T
    return run | {"ess": array_stats.ess(draws.reshape(len(draws), run["chains"], -1)).min()}


def described(run):
    if "price" in run:
        return f"price {run['price']:.5f} ± {run['error']:.2g}"
    return (
        f"ESS {run['ess']:,.0f}"
        if "ess" in run
        else "one estimate"
        if "stopped" not in run
        else "stopped"
    )


def peers_on(size):
    claims = portfolio(size)
    estimate = ll.classical.gpd_mle(claims, 10)
    known = estimate.known.rate.item(), estimate["sigma"], estimate["xi"]
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        claims.frame.sort_values("date").to_csv(file.name, index=False)
        return {
            "JAGS": sampled(R, HERE / "peers/jags.R", file.name),
            "pyextremes": sampled(*PEERS, "pyextremes", file.name),
            "extRemes": sampled(R, HERE / "peers/extremes.R", file.name),
            "evmix": process(EVMIX, HERE / "peers/evmix.R", file.name, patience=PATIENCE),
            "aggregate": process(*PEERS, "aggregate", *known),
            "Proteus": process(*PEERS, "proteus", *known),
            "actuar": process(R, HERE / "peers/actuar.R", *known),
            "GEMAct": process(*PEERS, "gemact", *known),
        }


def ahead(run, taken, peer):
    """Our speed over the peer's: in effective draws a second, where both have them."""
    return median(peer["seconds"]) / taken * (run["ess"] / peer["ess"] if "ess" in peer else 1)


print("Seconds: with an empty cache, first in a process, again, at 10 and 100 times the claims")
own, larger = {}, {}
for job in (*dict.fromkeys(JOBS.values()), "direct", "mixture by NUTS"):
    with tempfile.TemporaryDirectory() as empty:
        cold = ours(job, NUMBA_CACHE_DIR=empty)["seconds"][0]
    runs = [ours(job, 3) for _ in range(3)]
    first = median(run["seconds"][0] for run in runs)
    again = median(taken for run in runs for taken in run["seconds"][1:])
    grown = [ours(job, 2, size) for size in (10, 100)]
    own[job] = runs[-1] | {"first": first, "again": again}
    larger[job] = grown[0] | {"again": grown[0]["seconds"][1]}
    times = ", ".join(f"{t:.3g}" for t in (cold, first, again, *(g["seconds"][1] for g in grown)))
    print(f"{job}: {times}; {runs[-1]['MB']:.0f} MB; {described(runs[-1])}", flush=True)

peers = peers_on(1)
for size, theirs, mine in ((1, peers, own), (10, peers_on(10), larger)):
    for name, peer in theirs.items():
        run = mine[JOBS[name]]
        print(
            f"{name}, claims times {size}: {median(peer['seconds']):.3g} s; {peer['MB']:.0f} MB; "
            f"{described(peer)}; ours {described(run)}, {ahead(run, run['again'], peer):.3g} times "
            "as fast"
        )


def over(peer, when="again"):
    return ahead(own[JOBS[peer]], own[JOBS[peer]][when], peers[peer])


again = {job: run["again"] for job, run in own.items()}
target("Types and years again, ESS/s over JAGS", over("JAGS"), least=15)
target("The same, first in a process", over("JAGS", "first"), least=4)
target("Pooled again, ESS/s over pyextremes", over("pyextremes"), least=50)
target("Direct's time over NUTS's", again["direct"] / again["pooled"], most=0.25)
target(
    "The mixture's time over types and years'", again["mixture"] / again["types and years"], most=3
)
target("Annual terms, speed over aggregate", over("aggregate"), least=5)
gap = abs(peers["aggregate"]["price"] / own["annual terms"]["price"] - 1)
target("The two prices' relative difference", gap, most=1e-5)
simulating = ("Proteus", "actuar", "GEMAct")
target("Pricing speed over the fastest simulating peer", min(map(over, simulating)), least=30)
errors = [peers[name]["error"] for name in simulating]
target("Its error on their parameters, over theirs", own["layer"]["error"] / min(errors), most=1)
distance = max(
    abs(peers[name]["price"] - own["layer"]["price"]) / peers[name]["error"] for name in simulating
)
target("Their distance from our price, in their errors", distance, most=4)

pandas = seconds(lambda: process(sys.executable, "-c", "import pandas"))
for arguments in (("-c", "import largeloss"), ("-m", "largeloss", "--help")):
    taken = seconds(lambda arguments=arguments: process(sys.executable, *arguments))
    target(f"{' '.join(arguments[1:])} ({taken:.2f} s) over import pandas", taken / pandas, most=2)
