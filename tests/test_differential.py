"""A short run of the differential test; `make calibrate` has a long one."""

import ast
from pathlib import Path
from unittest import mock

import pytest
from differential import comparing, oracle

from largeloss.treaties import ExcessOfLoss

#: These take as long as all the others together. The long run has them.
COSTLY = (5, 8, 10)


@pytest.fixture(autouse=True)
def smaller_samples(monkeypatch):
    monkeypatch.setattr(comparing, "CLAIMS", 150_000)


@pytest.mark.parametrize("seed", range(5))
def test_random_combinations_agree_with_brute_force(seed):
    assert comparing.run(seed, COSTLY)[1] == []


def test_expenses_on_a_layer_that_is_far_wider_than_any_claim():
    assert comparing.run(35, left_out=range(175, 179))[1] == []


@pytest.mark.slow
def test_a_planted_fault_is_found():
    def deductible_left_out(layer, loss):
        return loss.clip(0, layer.cover)

    with mock.patch.object(ExcessOfLoss, "of_year", deductible_left_out):
        assert comparing.run(3)[1]


def test_the_oracle_shares_no_code():
    nodes = ast.walk(ast.parse(Path(oracle.__file__).read_text(encoding="utf-8")))
    imports = [ast.unparse(n) for n in nodes if isinstance(n, ast.Import | ast.ImportFrom)]
    assert imports and not [line for line in imports if "largeloss" in line]
