"""The configuration, as people type it."""

import contextlib
import random

import pytest

from climate import InputError
from climate._config.parse import load_config
from synthetic_files import CLEAN, ensemble, table

CONFIG = """\
predictor:
  files: "in/{model}.nc"
  variable: v
  period: [1999, 2009]
target:
  values: {NO: 1, 1.10: 2e-3, 007: -3}
search: {budget: 1e6, seed: 010}
"""


def config(tmp_path, text, encoding="utf-8"):
    (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "c.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_yaml_as_people_type_it(tmp_path, monkeypatch, encoding):
    monkeypatch.setenv("SCRATCH", "/scratch")
    monkeypatch.setenv("HOME", "/home/someone")
    found = config(tmp_path, CONFIG.replace("\n", "\r\n") + "validation: {budget: 1_000}", encoding)
    assert found.target.values == {"NO": 1, "1.10": 0.002, "007": -3}
    assert (found.search.budget, found.search.seed, found.validation.budget) == (10**6, 10, 1000)
    for typed, meant in (
        ("~/a é", "/home/someone/a é"),
        ("$SCRATCH/a", "/scratch/a"),
        (r"a\b", f"{tmp_path}/a/b"),
    ):
        assert str(config(tmp_path, f"{CONFIG}output: {typed}", encoding).output) == meant


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("variable", "varible", "line 3: unknown key 'predictor.varible'. Did you mean 'variable'"),
        ("target:", "  variable: w\ntarget:", "line 5: the key 'variable' is repeated"),
        ("1e6", "many", "line 7: search.budget must be a number"),
        ("2e-3", "0,5", "decimal comma"),
        ("[1999, 2009]", "1999-2009", r"as \[from, to\]"),
        ('"in/{model}.nc"', "{model}/a.nc", "in quotes"),
        ('"in/{model}.nc"', r'"in\tas.nc"', "single quotes"),
        ("in/", "$UNSET_NAME/", "not set"),
        ("  variable", "\tvariable", "not tabs"),
        ("v\n", "!!python/object/apply:os.getcwd []\n", "not allowed"),
        ("v\n", "&a [*a]\n", "contains itself"),
        ("search", "models: {families: some}\nsearch", "auto, none, or a mapping"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        config(tmp_path, CONFIG.replace(old, new, 1))


@pytest.mark.parametrize("reader", [table, config])
def test_damaged_text_is_read_or_refused_with_a_message(tmp_path, reader):
    rng, read = random.Random(0), 0
    pieces = [
        *",;:\t\n\"'{}[]&*!|>#-.e0 \\\0\x85é$~%?",
        "<<: ",
        "null",
        "1e999",
        "\\U7fffffff",
        "*a",
        "&a ",
    ]
    for _ in range(1500):
        text = list(CLEAN if reader is table else CONFIG)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.choice([0, 0, 1, 9])] = [rng.choice(pieces)] * rng.randint(0, 2)
        with contextlib.suppress(InputError):
            read += bool(reader(tmp_path, "".join(text)))
    assert 50 < read < 1400


def test_regions_are_compact_unless_the_method_is_the_paper_s():
    assert load_config(ensemble()).region.compact
    assert not load_config(ensemble(), method="paper").region.compact
    stated = ensemble() | {"region": {"compact": True, "size": [1, 1]}}
    region = load_config(stated, method="paper").region
    assert region.compact and region.size == (1, 1)
