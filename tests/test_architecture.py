import ast
import subprocess
import sys
from pathlib import Path

import pytest

import largeloss

ORDER = [
    "distributions",
    "claims",
    "treaties",
    "models",
    "inference",
    "losses",
    "pricing",
    "diagnostics",
    "plots",
    "reporting",
    "cli",
]
ROOT = Path(largeloss.__file__).parent


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in ROOT.rglob("*.py"):
        package = path.relative_to(ROOT).parts[0]
        if package in ("cli", "__main__.py"):
            continue
        later = ORDER if package.endswith(".py") else ORDER[ORDER.index(package) + 1 :]
        for name in imported(path):
            top, _, rest = name.partition(".")
            if top == "largeloss":
                assert rest.partition(".")[0] not in [*later, ""], f"{path} imports {name}"


def modules_after(code):
    script = f"import sys\ntry:\n {code}\nfinally:\n print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


@pytest.mark.parametrize("arguments", [["--help"], ["check", str(ROOT / "claims/data/danish.csv")]])
def test_help_and_check_are_light(arguments):
    loaded = modules_after(f"from largeloss.cli import app; app({arguments!r})")
    assert "typer" in loaded
    assert not loaded & {"pymc", "arviz", "arviz_stats", "numba"}


def test_a_saved_fit_simulates_without_pymc(danish_fit, tmp_path):
    path = str(danish_fit().save(tmp_path / "fit.nc"))
    loaded = modules_after(f"import largeloss as ll; ll.simulate(ll.load({path!r}), 100)")
    assert "numba" in loaded
    assert not loaded & {"pymc", "pytensor"}


def test_the_direct_sampler_needs_neither_pymc_nor_a_compiler():
    models = "(ll.PointProcess(10), ll.Pareto(), ll.KDEMixture([5, 10]))"
    fits = f"[ll.fit(model, ll.datasets.danish(), 'direct') for model in {models}]"
    loaded = modules_after(f"import largeloss as ll; {fits}")
    assert "largeloss.inference.direct" in loaded
    assert not loaded & {"pymc", "pytensor", "numba"}


def test_no_compiled_loop_may_reorder_its_sums():
    for path in ROOT.rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text()))
        assert "fastmath" not in {n.arg for n in nodes if isinstance(n, ast.keyword)}, path
