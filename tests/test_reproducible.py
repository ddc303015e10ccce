"""A seed gives the same bits, whether a process compiled the loops or loaded them from disk."""

import json
import os
import subprocess
import sys

import pytest
from helpers import gpd_claims

SCRIPT = """
import hashlib, json
import largeloss as ll

claims, found = ll.datasets.danish(), {}
effects = ll.PointProcess(10, [ll.ByType(), ll.YearAR1(), ll.Trend()])
for model, sampler in ((effects, "nuts"), (ll.Pareto(), "metropolis"), (ll.KDEMixture(), "direct")):
    fit = ll.fit(model, claims, sampler, seed=1, chains=2, draws=100)
    found[sampler] = fit.idata.posterior.to_dataset().to_stacked_array("x", ["chain", "draw"]).data
    for cap in (None, 5):
        found[f"{sampler}, cap {cap}"] = ll.simulate(fit, 5000, seed=1, max_claim=cap).total
print(json.dumps({name: hashlib.sha256(x.tobytes()).hexdigest() for name, x in found.items()}))
"""


@pytest.mark.slow
@pytest.mark.compiles
def test_the_first_run_after_installing_equals_later_ones(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout), {p: p.stat().st_mtime_ns for p in tmp_path.rglob("*.nbc")}

    (compiled, written), (loaded, kept) = run(), run()
    assert written and kept == written
    assert loaded == compiled


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")
def test_one_core_writes_the_same_report_as_all(tmp_path):
    gpd_claims(80, 0.3).frame[["year", "amount"]].to_csv(tmp_path / "claims.csv", index=False)

    def written(cores):
        script = f"import os; os.sched_setaffinity(0, {cores}); import largeloss.__main__"
        flags = ["--layer", "5 xs 5", "--no-year-effects", "--seed", "1", "--out", "out"]
        command = [sys.executable, "-c", script, "report", "claims.csv", *flags]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        return {file.name: file.read_bytes() for file in tmp_path.glob("out/*.[chj]*")}

    every = os.sched_getaffinity(0)
    together = written(every)
    assert {"drivers.csv", "report.html"} < set(together)
    assert written({min(every)}) == together
