"""The table of Y, as people and spreadsheets write it. All input is synthetic."""

import pytest

from climate import InputError
from climate._read.table import read_table
from synthetic_files import CLEAN, table

Y = {"CESM1-BGC": 0.59, "Météo 2": 1.25, "NO": -0.3, "MIROC5": 12}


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


def test_a_number_with_its_error_is_refused_by_line(tmp_path):
    (tmp_path / "y.csv").write_text("model,y\nA2,1 ± 0.2\nB,2 ± 0.3\n", encoding="utf-8")
    with pytest.raises(InputError, match="a model's name and a number"):
        read_table(tmp_path / "y.csv", None)
