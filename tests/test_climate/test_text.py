"""The configuration and the table of Y, as people and spreadsheets write them."""

import contextlib
import random

import pytest

from climate import InputError
from climate._config.parse import load_config
from climate._read.table import read_table

Y = {"CESM1-BGC": 0.59, "Météo 2": 1.25, "NO": -0.3, "MIROC5": 12}
CLEAN = "model,y\nCESM1-BGC,0.59\nMétéo 2,1.25\nNO,-0.3\nMIROC5,12\n"
CONFIG = """\
predictor:
  files: "in/{model}.nc"
  variable: v
  period: [1999, 2009]
target:
  values: {NO: 1, 1.10: 2e-3, 007: -3}
search: {budget: 1e6, seed: 010}
"""


def table(tmp_path, text, column=None, encoding="utf-8"):
    (tmp_path / "y.csv").write_bytes(text.encode(encoding))
    return read_table(tmp_path / "y.csv", column)


def config(tmp_path, text, encoding="utf-8"):
    (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
    return load_config(tmp_path / "c.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "   ").replace("Météo 2", '"Météo 2"'),
        CLEAN.replace(",", " ").replace(".", ",").replace("Météo 2", '"Météo 2"'),
        "Uptake, 2090\n,\n" + CLEAN + ",\nempty,\n",
        "sep=;\n" + CLEAN.replace(",", ";").replace("\n", ";;\n"),
        CLEAN.partition("\n")[2],
        CLEAN.replace("model,y", "Model,2090"),
        "".join(f"{k or ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())),
    ],
)
def test_tables_in_every_dress(tmp_path, text, encoding):
    assert table(tmp_path, text, encoding=encoding) == Y


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace(".", ","), "decimal commas"),
        (CLEAN + "cesm1_bgc,1\n", "twice"),
        (CLEAN.replace("1.25", "1.2x"), "line 3"),
        ("model,a,b\nA,1,2\nB,3,4\n", "target.column"),
        ("model\ty\nA\t1,234\nB\t987\n", "thousands"),
        ("model;y\nA;1.234\nB;987,5\n", "thousands"),
        ("", "no rows"),
    ],
)
def test_unclear_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)


def test_choosing_a_column(tmp_path):
    text = "centre,model,2050,2090\nX,A,1,2\nX,B,3,\n"
    assert table(tmp_path, text, "2090") == {"A": 2}
    with pytest.raises(InputError, match="Did you mean '2090'"):
        table(tmp_path, text, "2090s")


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


def test_a_number_with_its_error_is_refused_by_line(tmp_path):
    (tmp_path / "y.csv").write_text("model,y\nA2,1 ± 0.2\nB,2 ± 0.3\n", encoding="utf-8")
    with pytest.raises(InputError, match="a model's name and a number"):
        read_table(tmp_path / "y.csv", None)
