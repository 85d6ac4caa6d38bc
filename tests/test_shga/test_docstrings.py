import doctest

import pytest

import shga


@pytest.mark.parametrize("owner", [shga, *(getattr(shga, name) for name in shga.__all__)])
def test_each_public_name_has_an_example_that_runs(owner):
    example = doctest.DocTestParser().get_doctest(owner.__doc__, {}, owner.__name__, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
