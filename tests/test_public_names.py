"""What is public is what public-names.txt lists. A line may gain optional arguments, but never go.

A class has further members without an underscore, which the package's own modules use.
"""

import dataclasses
import inspect
import re
from pathlib import Path

import pytest
import typer.main

import largeloss as ll
from largeloss.cli import app
from largeloss.options.tables import ReadOptions, Scenario

HERE = Path(__file__).parent


def call(name, function):
    parameters = [
        p.replace(annotation=p.empty)
        for p in inspect.signature(function).parameters.values()
        if p.name != "self" and not p.name.startswith("_")
    ]
    return f"{name}{inspect.Signature(parameters)}"


def lines(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from lines(f"{name}.{member}", getattr(value, member))
    elif not inspect.isclass(value):
        yield call(name, value)
    elif not dataclasses.is_dataclass(value):
        yield name
        yield from (f"{name}.{member}" for member in dir(value))
    else:
        fields = {field.name for field in dataclasses.fields(value)}
        is_result = hasattr(value, "_repr_html_")
        yield name if is_result else call(name, value)
        for member in sorted(fields | set(dir(value))):
            found = getattr(value, member, None)
            if not member.startswith("_"):
                yield call(f"{name}.{member}", found) if callable(found) else f"{name}.{member}"


def public():
    yield from lines("ll", ll)
    yield " ".join(["**options", *ReadOptions.__annotations__])
    yield " ".join(["**scenario", *Scenario.__annotations__])
    for name, command in typer.main.get_command(app).commands.items():
        words = (word for option in command.params for word in option.opts + option.secondary_opts)
        yield " ".join(["largeloss", name, *words])


PINNED = (HERE / "public-names.txt").read_text(encoding="utf-8").splitlines()


def promises(lines):
    """A list of options or flags is a promise for each."""
    for line in lines:
        if line.startswith(("**", "largeloss ")):
            owner, words = re.fullmatch(r"(\*\*\w+|largeloss \S+) (.*)", line).groups()
            yield from (f"{owner} {word}" for word in words.split())
        else:
            yield line


def test_every_pinned_name_is_there():
    assert set(promises(PINNED)) <= set(promises(public()))


def test_every_exported_name_option_and_flag_is_pinned():
    """A job's option is pinned once, under the command that takes them all."""
    members = tuple(f"ll.{name}." for name in ll.__all__ if inspect.isclass(getattr(ll, name)))
    pinned = set(promises(PINNED))
    of_jobs = {line.split()[-1] for line in pinned if line.startswith("largeloss report ")}
    for line in set(promises(public())) - pinned:
        assert line.startswith(members) or line.split()[-1] in of_jobs, line


def test_the_api_page_has_them_all():
    page = (HERE.parent / "docs/api.md").read_text(encoding="utf-8")
    assert set(re.findall(r"`ll\.(\w+)`", page)) == set(ll.__all__)
    assert set(ll.plots.__all__) <= set(re.findall(r"`(\w+)`", page))


RELEASED_IMPORTS = (HERE / "released-imports.txt").read_text(encoding="utf-8").splitlines()


@pytest.mark.parametrize("line", RELEASED_IMPORTS, ids=lambda line: line.split()[1])
def test_what_a_released_package_exported_can_be_imported_from_it(line):
    imported = {}
    exec(line, {}, imported)
    public = ll.plots if "plots" in line.split()[1] else ll
    for name in imported.keys() & set(public.__all__):
        assert imported[name] is getattr(public, name)
