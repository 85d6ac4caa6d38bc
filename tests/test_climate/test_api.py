"""What a user meets first: the help, and the docstrings with their examples."""

import doctest
import inspect
import re
import subprocess
import sys

import pytest

import climate

SCIENTIFIC = {"numpy", "scipy", "pandas", "xarray", "numba", "matplotlib", "netCDF4", "shga"}
METHODS = [getattr(climate.Result, name) for name in dir(climate.Result) if name[0] != "_"]
PUBLIC = [getattr(climate, name) for name in climate.__all__]
FUNCTIONS = list(filter(inspect.isfunction, PUBLIC + METHODS))


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["run", "--help"]])
def test_help_imports_no_scientific_package(arguments):
    program = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr)); "
        "from climate._cli.main import main; main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=True
    )
    loaded = set(done.stderr.split())
    assert "shga-climate" in done.stdout and "argparse" in loaded and not loaded & SCIENTIFIC


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_each_parameter_is_described(function):
    """Each has an entry of its own under Parameters, with some words below it."""
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    entries = re.findall(r"^\**(\w+(?:, \w+)*)(?: : .*)?\n {4}\S", section, re.MULTILINE)
    described = {name for entry in entries for name in entry.split(", ")}
    assert described == set(inspect.signature(function).parameters) - {"self"}


@pytest.mark.parametrize(
    "public", [own for own in PUBLIC if ">>>" in own.__doc__], ids=lambda own: own.__name__
)
def test_the_examples_give_what_they_show(public, no_figures):
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__name__, None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
