import re
import runpy
import warnings
from pathlib import Path

import pytest

import largeloss as ll

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "notebooks/README.md", *sorted((ROOT / "docs").rglob("*.md"))]
CODE = re.compile(r"```python\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if CODE.search(p.read_text(encoding="utf-8"))], ids=lambda p: p.name
)
@pytest.mark.slow
def test_the_examples_run_without_a_warning(page, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", ll.LargeLossWarning)
        exec("\n".join(CODE.findall(page.read_text(encoding="utf-8"))), {})
    assert not said and capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_and_names_exist(page):
    text = page.read_text(encoding="utf-8")
    assert all((page.parent / link).exists() for link in re.findall(r"\]\(([^)#]+)", text))
    assert set(re.findall(r"\bll\.(\w+)", text)) <= set(ll.__all__)


def test_the_table_of_options_is_current():
    """`make docs` rewrites it."""
    table = runpy.run_path(str(ROOT / "docs/options_table.py"))
    assert table["page"]() == table["PAGE"].read_text(encoding="utf-8")


def test_the_readme_shows_the_declaration_as_it_is():
    (shown,) = re.findall(
        r"```py\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL
    )
    source = (
        (ROOT / "largeloss/models/point_process/declaration.py")
        .read_text(encoding="utf-8")
        .splitlines()
    )
    assert set(shown.splitlines()) <= set(source)


def test_every_guide_runs_when_the_site_is_built():
    guides = [page.read_text(encoding="utf-8") for page in (ROOT / "docs/guides").glob("*.md")]
    assert len(guides) >= 8
    for text in guides:
        assert text.startswith("---\nfile_format: mystnb") and "```{code-cell}" in text
