"""A short run of the differential test of whole jobs; calibration/jobs_run.py has a long one."""

import ast
from pathlib import Path
from unittest import mock

import pytest
from random_jobs import brute_force, comparing

import largeloss as ll


@pytest.mark.parametrize(
    ("seed", "check"),
    [
        (10005, "saved fit"),
        (10076, "overriding flags"),
        (10052, "flags at their defaults"),
        (10063, "unit of money"),
        (10084, "later rows"),
        (10099, "near-certain profile"),
    ],
)
@pytest.mark.slow
def test_a_random_job_has_one_price(seed, check):
    outcome = comparing.run(seed)
    assert not outcome.refusal
    assert check in outcome.checks
    assert outcome.faults == []


@pytest.mark.parametrize("seed", [57, 419], ids=["drift by default", "a layer that is refused"])
def test_the_routes_agree(seed):
    assert comparing.run(seed).faults == []


def test_an_index_clause_that_does_nothing_is_found():
    with mock.patch.object(ll.IndexClause, "factor", 1.0):
        outcome = comparing.run(10024)
    assert outcome.checks["brute force, by quadrature"]
    assert outcome.checks["burning cost"]


def test_the_brute_force_shares_no_code():
    nodes = ast.walk(ast.parse(Path(brute_force.__file__).read_text(encoding="utf-8")))
    imports = [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
    assert imports and not [
        line for line in imports if "largeloss" in line or "random_jobs" in line
    ]
