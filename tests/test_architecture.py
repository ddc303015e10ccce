import ast
import inspect
import re
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import largeloss

STATISTICS = [
    "notation",
    "options",
    "distributions",
    "claims",
    "development",
    "treaties",
    "models",
    "inference",
    "losses",
    "pricing",
    "diagnostics",
    "plots",
]
ORDER = [*STATISTICS, "reading", "datasets", "jobs", "reporting", "cli"]
#: The released members that read files. Each imports what it needs only when it is used.
READERS_BEFORE_READING = {
    "claims/claims_table.py": "largeloss.reading.stages.read_fields",
    "models/effects/covariate.py": "largeloss.reading.by_year.tables.read_by_year",
}
ROOT = Path(largeloss.__file__).parent
SAVED = Path(__file__).parent / "saved"


@cache
def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


@cache
def nodes_of(path):
    return list(ast.walk(parsed(path)))


def imported(path):
    for node in nodes_of(path):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def calls(path):
    return [node for node in nodes_of(path) if isinstance(node, ast.Call)]


def packages_after(path):
    """Those that a file may not import. The small modules at the top come just after notation."""
    package = path.relative_to(ROOT).parts[0].removesuffix(".py")
    return ORDER[ORDER.index(package if package in ORDER else "notation") + 1 :]


def test_imports_run_one_way():
    for path in ROOT.rglob("*.py"):
        file = path.relative_to(ROOT).as_posix()
        if file.startswith(("cli/", "__main__.py", "claims/datasets.py")):
            continue
        for name in imported(path):
            top, _, rest = name.partition(".")
            if top == "largeloss" and name != READERS_BEFORE_READING.get(file):
                assert rest.partition(".")[0] not in [*packages_after(path), ""], (file, name)


def test_every_package_has_its_place_in_the_order():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} <= set(ORDER)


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
    assert "largeloss.inference.samplers.direct" in loaded
    assert not loaded & {"pymc", "pytensor", "numba"}


def test_the_statistics_never_load_the_reader():
    steps = [
        "import largeloss as ll",
        f"claims = ll.load({str(SAVED / 'format-3/motor-job.nc')!r}).claims.as_reported",
        "assert isinstance(claims, ll.Claims)",
        "ll.develop(claims, seed=1)",
        "fits = {u: ll.fit(ll.PointProcess(u), claims, 'direct', seed=1) for u in (1e6, 1.2e6)}",
        "ll.simulate(fits[1e6], 100, seed=1)",
        "ll.price(fits[1e6], ll.ExcessOfLoss.parse('2m xs 2m'), seed=1)",
        "ll.compare({str(u): fit for u, fit in fits.items()})",
    ]
    loaded = modules_after("; ".join(steps))
    assert "largeloss.diagnostics.comparison" in loaded
    assert not {name for name in loaded if name.startswith("largeloss.reading")}


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {re.match(r"[\w-]+", each)[0].replace("-", "_") for each in project["dependencies"]}
    used = {name.partition(".")[0] for _, path in modules() for name in imported(path)}
    # `distributed` comes with the extra "dask".
    assert used - sys.stdlib_module_names - declared == {"largeloss", "distributed"}


def test_text_files_are_opened_with_an_encoding():
    """Without one, Windows takes its own code page."""
    for path in [*ROOT.rglob("*.py"), *Path(__file__).parent.rglob("*.py")]:
        for call in calls(path):
            needed = {"read_text": 1, "write_text": 2}.get(getattr(call.func, "attr", None), 0)
            named = "encoding" in {keyword.arg for keyword in call.keywords}
            assert named or len(call.args) >= needed, f"{path}, line {call.lineno}"


def test_no_compiled_loop_may_reorder_its_sums():
    for path in ROOT.rglob("*.py"):
        nodes = nodes_of(path)
        assert "fastmath" not in {n.arg for n in nodes if isinstance(n, ast.keyword)}, path


def modules():
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT.parent).with_suffix("").parts
        yield ".".join(part for part in parts if part != "__init__"), path


def test_no_import_goes_in_a_circle():
    """Imports inside functions, and those for type checking, count too."""
    paths = dict(modules())
    needs = {
        module: {
            name if name in paths else name.rpartition(".")[0]
            for name in imported(path)
            if name not in READERS_BEFORE_READING.values()
        }
        for module, path in paths.items()
    }
    TopologicalSorter(
        {module: used & paths.keys() - {module} for module, used in needs.items()}
    ).prepare()


def test_an_underscore_member_is_used_by_its_owner_alone():
    of_python = {"_replace", "_fields", "_asdict", "_exit"}
    for module, path in modules():
        nodes = nodes_of(path)
        own = {n.name for n in nodes if isinstance(n, ast.FunctionDef)}
        own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        for node in nodes:
            if isinstance(node, ast.Attribute) and re.match("_[^_]", node.attr):
                mine = ast.unparse(node.value) in ("self", "cls", "super()")
                assert mine or node.attr in own | of_python, f"{module} uses {node.attr}"
        for name in imported(path):
            private = re.match(r"largeloss.*\._[^_.][^.]*$", name)
            assert not private or name in dict(modules()), f"{module} imports {name}"


def test_nothing_downstream_asks_which_model_it_has():
    classes = [getattr(largeloss, name) for name in largeloss.__all__]
    models = {
        c.__name__ for c in classes if inspect.isclass(c) and largeloss.Model in c.__mro__[1:]
    }
    for module, path in modules():
        for node in nodes_of(path):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
                asked = set(re.findall(r"\w+", ast.unparse(node.args[1])))
                assert not asked & models, f"{module} asks for {asked & models}"


def test_no_constant_names_an_option():
    """It would be spelt for whichever route first imported it."""
    for module, path in modules():
        for node in parsed(path).body:
            if isinstance(node, ast.Assign | ast.AnnAssign):
                assert not re.search(r"\b(option|in_python)\(", ast.unparse(node)), module


def test_files_are_written_in_one_way():
    writers = r"\.(write_text|write_bytes|to_excel|to_parquet)\(|\.open\(['\"][wxa]"
    assert [m for m, path in modules() if re.search(writers, path.read_text(encoding="utf-8"))] == [
        "largeloss._outputs"
    ]


def test_a_statement_assigns_one_thing():
    """Unpacking one value is fine, and so are a swap and a row of constants."""
    for module, path in modules():
        for function in nodes_of(path):
            for node in ast.walk(function) if isinstance(function, ast.FunctionDef) else ():
                if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Tuple):
                    written = set(map(ast.unparse, node.targets[0].elts))
                    read = set(map(ast.unparse, ast.walk(node.value)))
                    parallel = isinstance(node.value, ast.Tuple)
                    assert not parallel or written & read, f"{module}, line {node.lineno}"


def test_if_is_written_as_if():
    """Not as ``[x] * condition``, nor as a loop that raises at once."""
    for module, path in modules():
        for node in nodes_of(path):
            if isinstance(node, ast.For):
                assert not isinstance(node.body[-1], ast.Raise), f"{module}, line {node.lineno}"
            if isinstance(node, ast.BinOp) and isinstance(node.left, ast.List | ast.JoinedStr):
                assert not re.search(
                    r"\* (bool\(|\(not |\(.*[<>=])",
                    ast.unparse(node)[len(ast.unparse(node.left)) :],
                ), module


def test_a_declaration_shows_its_likelihoods_on_one_screen():
    for path in ROOT.glob("models/*/declaration.py"):
        for node in parsed(path).body:
            if isinstance(node, ast.FunctionDef) and node.name == "declare":
                assert node.end_lineno - node.lineno < 45, path
                assert all(f"pm.{name}(" in ast.unparse(node) for name in ("Poisson", "Censored"))


def test_no_code_tests_the_words_of_a_message():
    """A finding has a code for that. Two errors of other libraries have nothing but their words."""
    message = r"(str\(error\)|error|message|finding|note|doubt|caution|warning|w)"
    tests_words = rf"[\"'] (not )?in {message}(?![\w.])|\b{message}\.(starts|ends)with\("
    tests_words += r"|re\.\w+\(.*str\(error\)"
    testing = [
        module
        for module, path in modules()
        if re.search(tests_words, path.read_text(encoding="utf-8"))
    ]
    assert sorted(testing) == ["largeloss._compiled", "largeloss._files"]


def test_every_warning_is_a_finding():
    for module, path in modules():
        for call in calls(path):
            if ast.unparse(call.func) == "warn":
                is_bare_text = isinstance(call.args[0], ast.Constant | ast.JoinedStr)
                assert not is_bare_text, f"{module}, line {call.lineno}"


def test_a_variable_is_named_for_what_it_holds():
    for module, path in modules():
        for node in nodes_of(path):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                assert node.id not in ("found", "own", "said"), f"{module}, line {node.lineno}"
