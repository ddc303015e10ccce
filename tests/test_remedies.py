"""Each remedy works: once its options are given, the finding goes away."""

import ast
import importlib
import pkgutil
from pathlib import Path

import pytest
import remedies

import largeloss
from largeloss.findings import has_code

for module in pkgutil.iter_modules(remedies.__path__):
    importlib.import_module(f"remedies.{module.name}")

ROOT = Path(largeloss.__file__).parent
CASES = [
    pytest.param(case, id=name, marks=[pytest.mark.slow] if case.slow else [])
    for name, case in remedies.CASES.items()
]


def findings_of(case, folder, options):
    folder.mkdir()
    return [each for each in case.run(folder, options) if has_code(each, case.code)]


@pytest.mark.parametrize("case", CASES)
def test_a_remedy_removes_its_finding(case, tmp_path):
    finding = findings_of(case, tmp_path / "before", {})[0]
    assert finding.remedy
    assert str(finding.remedy) in finding.text or all(
        name.rpartition(".")[2] in finding.text for name in finding.remedy.options
    )
    options = {
        name: case.supplied[name] if value is None else value
        for name, value in finding.remedy.options.items()
    }
    left = findings_of(case, tmp_path / "after", options)
    assert finding.subject not in [each.subject for each in left]


def codes_with_a_remedy():
    """The code in each call that gives both ``code=`` and ``remedy=``."""
    for path in ROOT.rglob("*.py"):
        name = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            given = {each.arg: each.value for each in getattr(node, "keywords", ())}
            if not {"code", "remedy"} <= given.keys():
                continue
            code = given["code"]
            if isinstance(code, ast.Constant):
                yield code.value
            elif isinstance(code, ast.Name) and code.id.lstrip("_").isupper():
                yield getattr(importlib.import_module(name), code.id)
            else:
                assert ast.unparse(code) == "code", f"{name} works out a code: write it out"


def test_every_remedy_has_a_case():
    assert set(codes_with_a_remedy()) <= {case.code for case in remedies.CASES.values()}
