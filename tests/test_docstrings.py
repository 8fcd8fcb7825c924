"""The public names are documented in NetworkX's manner, and every example in a docstring runs."""

import doctest
import enum
import functools
import inspect
import re
from importlib import import_module

import pytest

from lightgrove.proto.security import CONTROLLER_ADDRESS
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.contract.record import ONLY, PUBLIC
from tests.test_layout import MAY_IMPORT, module_name, sources

WITH_EXAMPLES = [
    ".".join(module_name(path))
    for folder in MAY_IMPORT
    for path in sources(folder)
    if ">>> " in path.read_text()
]


@pytest.fixture(scope="module")
def controller(tmp_path_factory):
    with Server("serve", "usnet", *ANY_PORT, "--state", tmp_path_factory.mktemp("state")) as server:
        yield server.address


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    for test in doctest.DocTestFinder().find(import_module(name)):
        for example in test.examples:
            if CONTROLLER_ADDRESS in example.source:
                example.source = example.source.replace(
                    CONTROLLER_ADDRESS, request.getfixturevalue("controller")
                )
        runner.run(test)
    assert runner.tries > 0
    assert runner.failures == 0


def section(docstring, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", docstring, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def undocumented_parameters(function, docstring):
    headings = re.findall(r"^\S[^:\n]*", section(docstring, "Parameters"), re.MULTILINE)
    return set(inspect.signature(function).parameters) - {"self", *re.findall(r"\w+", " ".join(headings))}


def public_names():
    for package in PUBLIC:
        module = import_module(f"lightgrove.{package}")
        for name in module.__all__:
            if getattr(value := getattr(module, name), "__module__", "").startswith("lightgrove."):
                yield pytest.param(f"{package}.{name}", value, id=f"{package}.{name}")


@pytest.mark.parametrize(("name", "value"), list(public_names()))
def test_a_public_name_has_its_parameters_result_and_an_example(name, value):
    assert value.__doc__
    if not inspect.isclass(value):
        assert not undocumented_parameters(value, inspect.getdoc(value))
        assert ">>> " in section(inspect.getdoc(value), "Examples")
        returns_nothing = inspect.signature(value).return_annotation is None
        assert returns_nothing or section(inspect.getdoc(value), "Returns")
        return
    if issubclass(value, (Exception, enum.Enum)):
        return
    ours = [base for base in value.__mro__ if base.__module__.startswith("lightgrove.")]
    docstring = "\n\n".join(inspect.cleandoc(base.__doc__) for base in ours)
    assert not undocumented_parameters(value, docstring)
    assert ">>> " in section(docstring, "Examples")
    for member in {
        key for base in ours for key in vars(base) if key in ONLY.get(name, [key]) and key[0] != "_"
    }:
        attribute = getattr(value, member)
        if isinstance(attribute, (property, functools.cached_property)):
            assert attribute.__doc__, member
        elif isinstance(inspect.getattr_static(value, member), classmethod) or (
            inspect.isfunction(attribute) and member not in getattr(value, "__annotations__", ())
        ):
            assert attribute.__doc__, member
            assert not undocumented_parameters(attribute, inspect.getdoc(attribute)), member
