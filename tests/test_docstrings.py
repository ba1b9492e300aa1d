"""`help()` on a public name says what it takes, gives and raises, and its example runs."""

import doctest
import inspect

import pytest

import drbd_dsl
from drbd_dsl import proof

PUBLIC = {name: getattr(module, name) for module in (drbd_dsl, proof) for name in module.__all__}
DOCUMENTED = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing) or inspect.isfunction(thing)}


def members(thing):
    """The public methods and properties that a class defines itself."""
    found = vars(thing).items() if inspect.isclass(thing) else ()
    kinds = (property, classmethod, staticmethod)
    return {
        key: getattr(thing, key) for key, m in found if key[0] != "_" and (inspect.isfunction(m) or type(m) in kinds)
    }


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_docstring_is_complete(name):
    thing = DOCUMENTED[name]
    text = thing.__doc__ or ""
    assert ">>>" in text
    if inspect.isfunction(thing):
        assert "Returns:" in text
        assert "Raises:" in text
        for argument in inspect.signature(thing).parameters:
            assert f"{argument}:" in text
    assert [key for key, member in members(thing).items() if not inspect.getdoc(member)] == []


@pytest.mark.parametrize("name", DOCUMENTED)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for thing in (DOCUMENTED[name], *members(DOCUMENTED[name]).values()):
        scope = PUBLIC | {"__name__": "__main__"}
        runner.run(doctest.DocTestParser().get_doctest(thing.__doc__ or "", scope, name, name, 0))
    assert runner.tries
    assert not runner.failures
