import doctest
import inspect
import re
from operator import attrgetter

import pytest

import largeloss as ll


def public(prefix, module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(f"{prefix}{name}.", value)
        else:
            yield prefix + name, value


PUBLIC = dict(public("", ll))


@pytest.mark.parametrize("name", [n for n, value in PUBLIC.items() if not inspect.isclass(value)])
def test_a_function_has_its_parameters_returns_and_examples(name):
    text = inspect.getdoc(PUBLIC[name])
    listed = text.partition("Parameters\n")[2].partition("Returns\n")[0].splitlines()
    described = {word for line in listed if line[:1] != " " for word in line.split(", ")}
    named = {
        p.name
        for p in inspect.signature(PUBLIC[name]).parameters.values()
        if p.kind != p.VAR_KEYWORD
    }
    assert named <= described and "Returns\n" in text and ">>> " in text


@pytest.mark.parametrize("name", [n for n, value in PUBLIC.items() if ">>> " in value.__doc__])
@pytest.mark.slow
def test_the_examples_give_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"ll": ll}, name, None, 0)
    said = []
    assert not doctest.DocTestRunner().run(test, out=said.append).failed, "".join(said)


@pytest.mark.parametrize("name", PUBLIC)
def test_see_also_leads_to_public_names(name):
    section = re.search(r"See Also\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(PUBLIC[name]), re.DOTALL)
    assert section, f"{name} has no See Also."

    module = name.rpartition(".")[0]
    entries = [line for line in section[1].splitlines() if not line.startswith(" ")]
    for entry in entries:
        for target in entry.partition(" :")[0].split(", "):
            target = target.removeprefix("largeloss.")
            is_in_same_module = f"{module}.{target}" in PUBLIC
            assert is_in_same_module or attrgetter(target)(ll)
