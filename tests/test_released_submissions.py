"""Three synthetic submissions, with the job files that the release of format 3 wrote for them.

The files are never made again. answers.json has what that release printed for each job.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from test_released_job import leaves, record

JOBS = Path(__file__).parent / "saved/format-3/jobs"
RELEASED = json.loads((JOBS / "answers.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("line", RELEASED)
def test_the_claims_are_read_as_released(line):
    printed = dict(leaves(record("check", JOBS / f"{line}.toml")))
    released = dict(leaves(RELEASED[line]["check"]))
    assert {name: printed[name] for name in released} == {
        name: pytest.approx(value, rel=1e-12) if isinstance(value, float) else value
        for name, value in released.items()
    }


@pytest.mark.slow
@pytest.mark.parametrize("line", RELEASED)
def test_the_treaties_are_priced_as_released(line):
    printed = record("price", JOBS / f"{line}.toml")
    assert printed["terms"] == RELEASED[line]["terms"]
    for now, then in zip(printed["treaties"], RELEASED[line]["treaties"], strict=True):
        error = np.hypot(now["error"], then["error"])
        assert now["expected_recovery"] == pytest.approx(then["expected_recovery"], abs=4 * error)
