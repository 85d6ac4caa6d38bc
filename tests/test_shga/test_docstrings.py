import doctest
import inspect
import re
from dataclasses import fields
from enum import Enum

import pytest

import shga


def described(owner, section):
    """The names that have an entry of their own, with a text, in one section of a docstring."""
    text = inspect.getdoc(owner).partition(f"{section}\n{'-' * len(section)}\n")[2]
    entries = re.findall(
        r"^(\w[\w, ]*?)(?: : .*)?\n    \S", text.partition("\n\n")[0], re.MULTILINE
    )
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("owner", [shga, *(getattr(shga, name) for name in shga.__all__)])
def test_each_public_name_has_an_example_that_gives_what_it_shows(owner):
    example = doctest.DocTestParser().get_doctest(owner.__doc__, {}, owner.__name__, None, None)
    assert any(step.want for step in example.examples)
    assert not doctest.DocTestRunner().run(example).failed


@pytest.mark.parametrize("function", [shga.maximize, shga.minimize])
def test_the_parameters_that_are_described_are_those_that_exist(function):
    assert described(function, "Parameters") == set(inspect.signature(function).parameters)


@pytest.mark.parametrize("owner", [shga.Result, shga.Iteration, shga.Stop])
def test_the_attributes_that_are_described_are_those_that_exist(owner):
    members = owner if issubclass(owner, Enum) else fields(owner)
    assert described(owner, "Attributes") == {member.name for member in members}
