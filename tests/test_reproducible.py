"""A seed gives the same bits, whether a process compiled the loops or loaded them from disk."""

import json
import os
import subprocess
import sys

import pytest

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
