"""The site's settings. Its source is the whole checkout, so that links work on both."""

import inspect
import os
import re
import sys
import tempfile
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import largeloss as ll

HERE = Path(__file__).parent
PINNED = {
    line.partition("(")[0]
    for line in (HERE.parent / "tests/public-names.txt").read_text(encoding="utf-8").splitlines()
}

#: A progress bar, which leaves nothing behind on a screen.
PROGRESS = re.compile(r"\w+ [#.]{30} +\d+%")
#: The guides keep their draws here, and not in the cache of whoever builds the site.
CACHE = tempfile.TemporaryDirectory()

os.environ |= {
    # The guides call this environment's `largeloss`.
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    "LARGELOSS_CACHE_DIR": CACHE.name,
    "PYTHONSTARTUP": str(HERE / "before_guides.py"),
    "COLUMNS": "100",
    "MPLBACKEND": "module://matplotlib_inline.backend_inline",
}

project = "largeloss"
release = ll.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc"]
root_doc = "docs/index"
include_patterns = [
    "docs/*.md",
    "docs/*.rst",
    "docs/guides/*",
    "docs/reference/*",
    "notebooks/*.ipynb",
]
default_role = "py:obj"

myst_enable_extensions = ["dollarmath", "deflist"]
myst_heading_anchors = 3
# Each guide runs in an empty folder whenever the site is built, so its output cannot go stale.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_merge_streams = True
# `make notebooks` runs the notebooks, and saves their outputs.
nb_execution_excludepatterns = ["*.ipynb"]
autodoc_typehints = "none"
numpydoc_show_class_members = False

html_theme = "pydata_sphinx_theme"
html_title = "largeloss"
html_extra_path = ["site/index.html"]
html_static_path = ["site/static"]
html_css_files = ["manual.css"]
html_show_copyright = html_show_sourcelink = False
html_math_renderer = "mathml"
html_theme_options = {"header_links_before_dropdown": 6}
html_sidebars = {"docs/index": [], "docs/quick-start": []}


def write_reference(app):
    """A page for each public name, with the members that are pinned."""
    folder = HERE / "reference"
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        old.unlink()
    for name in ll.__all__:
        value = getattr(ll, name)
        lines = [f"ll.{name}", "=" * (len(name) + 3), "", ".. currentmodule:: largeloss", ""]
        if inspect.ismodule(value):
            lines += [f".. py:module:: largeloss.{name}", "", value.__doc__.splitlines()[0], ""]
            lines += [f".. autofunction:: largeloss::{name}.{each}" for each in value.__all__]
        elif inspect.isclass(value):
            described = re.findall(r"\w+", inspect.getdoc(value).partition("Examples")[0])
            members = [
                member
                for member in dir(value)
                if f"ll.{name}.{member}" in PINNED
                and (callable(getattr(value, member, None)) or member not in described)
            ]
            is_result = hasattr(value, "_repr_html_")
            lines += [f".. autoclass:: {name}{'()' * is_result}"]
            lines += [f"   :members: {', '.join(members)}"] * bool(members)
        else:
            lines += [f".. autofunction:: {name}"]
        # Some file systems cannot tell Fit from fit.
        file = folder / f"{name.lower()}{'-class' * inspect.isclass(value)}.rst"
        file.write_text("\n".join([*lines, ""]), encoding="utf-8")


def link_names(app, page, source):
    """In the pages, a public name leads to its reference."""
    if (app.srcdir / f"{page}.md").exists():
        source[0] = re.sub(r"`ll\.(\w+)`", r"{py:obj}`ll.\1 <largeloss.\1>`", source[0])


def drop_progress_bars(app, doctree):
    """Remove what a progress bar wrote under a guide's code."""
    for block in list(doctree.findall(nodes.literal_block)):
        if "stderr" in block["classes"] and not PROGRESS.sub("", block.astext()).strip():
            block.parent.remove(block)


def formula(translator, node):
    """As MathML, which a browser draws with no script and no network."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", link_names)
    app.connect("doctree-read", drop_progress_bars)
    app.add_html_math_renderer("mathml", (formula, None), (formula, None))
