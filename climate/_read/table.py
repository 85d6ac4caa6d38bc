"""The table of Y, however a person or a spreadsheet saved it."""

import csv
import re
import shlex
from pathlib import Path
from typing import NamedTuple

from .._core import limits, names
from .._core.errors import InputError, listing, suggestion
from .._core.text import read_text, to_number

_DELIMITERS = ("\t", ";", "|", ",", " ")  # in a tie, the first wins
_NAME_HEADINGS = {"model", "models", "modelname", "modelid", "sourceid", "name", "gcm", "esm"}
_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\u2013", "?"}
_MAYBE_THOUSANDS = re.compile(r"[+\-\u2212]?[1-9]\d{0,2},\d{3}")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def read_table(path: Path, column: str | None) -> dict[str, float]:
    """Each model's Y. A model whose cell is empty is left out."""
    lines = read_text(path, "target.table", limits.MAX_TABLE_BYTES).split("\n")
    numbered = [(n, line) for n, line in enumerate(lines, 1) if _has_content(line)]
    if len(numbered) > 10 * limits.MAX_MODELS:
        raise InputError(
            f"target.table {path} is past the limit of {10 * limits.MAX_MODELS:,} rows"
        )
    delimiter = max(_DELIMITERS, key=lambda d: _fit(_split(numbered[:200], d), d))
    header, rows = _header_and_body(_split(numbered, delimiter), column)
    if not rows:
        raise InputError(f"{path} has no rows with a model's name and a number")
    name_column, value_column = _columns(path, header, rows, column)
    rows = [row for row in rows if row.cell(value_column).casefold() not in _NO_VALUE]
    _check_marks(path, [row.cell(value_column) for row in rows], delimiter)
    for row in rows:
        if _number(row.cell(value_column)) is None or not row.cell(name_column):
            raise InputError(
                f"{path}, line {row.line}: expected a model's name and a number; found "
                f"{row.cell(name_column)!r:.60} and {row.cell(value_column)!r:.60}"
            )
    names.by_key((row.cell(name_column) for row in rows), str(path))
    return {row.cell(name_column): _number(row.cell(value_column)) or 0.0 for row in rows}


def _has_content(line: str) -> bool:
    return bool(line.strip(' \t;,|"')) and not re.match(r"\s*(#|\"?sep=)", line)


def _split(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    rows = []
    for number, line in lines:
        try:
            if delimiter == " ":
                cells = shlex.split(line) if '"' in line else line.split()
            else:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except (csv.Error, ValueError):
            cells = [line]
        cells = [re.sub(r"^'(.*)'$", r"\1", cell.strip()) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(number, cells))
    return rows


def _is_data(row: Row) -> bool:
    filled = [cell for cell in row.cells if cell]
    return len(filled) > 1 and any(_number(cell) is not None for cell in filled)


def _fit(rows: list[Row], delimiter: str) -> float:
    """How well a delimiter explains the lines: the rows of data that it gives."""
    data = [row for row in rows if _is_data(row)]
    if delimiter == " ":
        texts = [
            [cell for cell in row.cells if _number(cell) is None or cell[-1] == ","] for row in data
        ]
        return sum(not re.search("[;,]", "".join(cells)) for cells in texts) / 2
    # "A 0,59" is a decimal comma between spaces, not a model called "A 0".
    split_number = [
        re.search(r"\s[+-]?\d+$", row.cells[0]) and re.fullmatch(r"\d[^.]*", row.cell(1))
        for row in data
    ]
    return 0 if delimiter == "," and sum(map(bool, split_number)) > len(data) / 2 else len(data)


def _header_and_body(rows: list[Row], column: str | None) -> tuple[Row | None, list[Row]]:
    """Whatever stands above the header is a title."""
    widths = [len(row.cells) for row in rows if _is_data(row)]
    if not widths:
        return None, []
    width = max(set(widths), key=widths.count)
    headings = _NAME_HEADINGS | ({names.key(column)} if column else set())
    labelled = [
        index
        for index, row in enumerate(rows[: len(rows) // 2 + 1])
        if len(row.cells) > 1 and headings & {names.key(cell) for cell in row.cells}
    ]
    for index in range(len(rows)):
        if (
            index > max(labelled, default=-1)
            and _is_data(rows[index])
            and len(rows[index].cells) >= width - 1
        ):
            break
    else:
        return None, []
    if labelled:
        return rows[labelled[-1]], rows[labelled[-1] + 1 :]
    header = rows[index - 1] if index and len(rows[index - 1].cells) > 1 else None
    return header, rows[index:]


def _columns(
    path: Path, header: Row | None, rows: list[Row], column: str | None
) -> tuple[int, int]:
    """Which column holds the names, and which holds Y."""
    titles = header.cells if header else []
    keys = [names.key(title) for title in titles]
    widths = [len(row.cells) for row in rows]
    width = len(titles) or max(set(widths), key=widths.count)
    for row in rows:
        if any(_number(cell) is not None for cell in row.cells[width:]):
            raise InputError(
                f"{path}, line {row.line}: {len(row.cells)} cells where {width} are expected. "
                "With decimal commas, put semicolons or tabs between the columns"
            )
    width = min(width, max(widths))
    filled = [c for c in range(width) if any(row.cell(c) for row in rows)]
    numeric = [c for c in filled if _mostly_numbers([row.cell(c) for row in rows])]
    candidates = [c for c in filled if c < len(keys) and keys[c] in _NAME_HEADINGS]
    name_column = (candidates or [c for c in filled if c not in numeric] or filled or [0])[0]
    if column is not None:
        exact = [c for c, title in enumerate(titles) if title == column]
        matches = exact or [c for c, key in enumerate(keys) if key == names.key(column)]
        if len(matches) != 1:
            hint = suggestion(column, titles) if titles else "It has no header row."
            raise InputError(f"{path} has {len(matches)} columns called '{column}'. {hint}")
        return name_column, matches[0]
    numeric = [c for c in numeric if c != name_column and not (c == 0 and keys[:1] == [""])]
    if len(numeric) != 1:
        found = listing(titles[c] if titles else f"column {c + 1}" for c in numeric)
        fix = "Name" if titles else "Give it a header row, and name"
        raise InputError(
            f"{path} has {len(numeric)} columns of numbers ({found}). "
            f"{fix} the one with Y in target.column"
        )
    return name_column, numeric[0]


def _mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell.casefold() not in _NO_VALUE]
    return sum(_number(cell) is not None for cell in filled) > len(filled) / 2


def _number(cell: str) -> float | None:
    """A number with either decimal mark. Thousands marks count only where they are plain."""
    if re.fullmatch(r"[^.,]{1,4}([ ']\d{3})+([.,]\d+)?", cell):
        cell = re.sub(r"[ ']", "", cell)
    elif re.fullmatch(r"[^.,]{1,4}((,\d{3})+\.\d+|(,\d{3}){2,})", cell):
        cell = cell.replace(",", "")
    elif re.fullmatch(r"[^.,]{1,4}((\.\d{3})+,\d+|(\.\d{3}){2,})", cell):
        cell = cell.replace(".", "")
    return None if "_" in cell else to_number(cell.replace(",", "."))


def _check_marks(path: Path, cells: list[str], delimiter: str) -> None:
    """Refuse 1,234 and 1.234 where the rest of the column leaves their meaning open."""
    comma = [c for c in cells if c.count(",") == 1 and c.rfind(",") > c.rfind(".")]
    point = [c for c in cells if c.count(".") == 1 and c.rfind(".") > c.rfind(",")]
    unclear = [c for c in comma if _MAYBE_THOUSANDS.fullmatch(c)]
    if not point and (delimiter == ";" or len(unclear) < len(comma)):
        return
    if comma:
        unclear += [c for c in point if _MAYBE_THOUSANDS.fullmatch(c.replace(".", ","))]
    if unclear:
        raise InputError(
            f"{path}: '{unclear[0]}' may have a decimal mark or a thousands mark. Write the "
            "numbers with a decimal point and no thousands mark"
        )
