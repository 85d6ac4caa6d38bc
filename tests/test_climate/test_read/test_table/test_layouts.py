"""One table in many layouts gives its numbers, or a message that names the line."""

import random
import re

from climate import InputError
from climate._core import names
from climate._read.table import read_table

MODELS = ["CanESM5", "A", "GISS E2 R", "IPSL-CM6A-LR-INCA", "CESM 2", "MIROC6", "NorESM2-LM", "inm"]
TITLES = ["ECS", "TCR", "F2x", "Cloud feedback", "Warming (K)", "2100", "dT 2050"]


def numbers(rng, models, titles):
    """By model and title. No two are the same, and a blank one is None."""
    digits = rng.choice([0, 1, 2, 4])
    pool = iter(rng.sample(range(-300, 999), len(models) * len(titles)))
    blanks = rng.choice([0, 0, 0.15])
    return digits, {
        model: {t: None if rng.random() < blanks else next(pool) / 10**digits for t in titles}
        for model in models
    }


def lines_of(rng, grid):
    """The lines, and whether they leave no doubt about any cell."""
    kind = rng.choice([",", ";", "\t", "|", "latex", "spaces", "spaces", *["aligned"] * 4, "tabs"])
    quoting = rng.choice(["none", "none", "spaced", "all"]) if kind != "latex" else "none"
    if kind in ("aligned", "spaces", "tabs") and rng.random() < 0.5:
        grid = [[cell or "NA" for cell in row] if row[0] else row for row in grid]

    def quoted(cell, is_text):
        wanted = (quoting == "all" and is_text and cell) or (quoting == "spaced" and " " in cell)
        return f'"{cell}"' if wanted else cell

    grid = [[quoted(c, not i or not k) for k, c in enumerate(row)] for i, row in enumerate(grid)]
    widths = [max(map(len, column)) for column in zip(*grid, strict=True)]
    plain = all(all(row) for row in grid[1:] if row[0]) and quoting != "none"
    if kind == "aligned":
        gap = rng.choice([1, 2, 2, 4])
        pad = rng.choice([str.ljust, str.rjust, str.center])
        rows = [[row[0].ljust(widths[0]), *map(pad, row[1:], widths[1:])] for row in grid]
        return [(" " * gap).join(row) for row in rows], plain or gap > 1
    if kind == "tabs":
        stops = [
            [w // 8 + 1 - len(c) // 8 for c, w in zip(row, widths, strict=True)] for row in grid
        ]
        padded = [map(lambda c, n: c + "\t" * n, *pair) for pair in zip(grid, stops, strict=True)]
        return ["".join(row).rstrip() for row in padded], plain
    if kind == "spaces":
        gap = " " * rng.choice([1, 1, 2, 3])
        return [gap.join(row) for row in grid], plain
    if kind == "latex":
        return [" & ".join(row) + r" \\" for row in grid], True
    return [("|{}|" if kind == "|" else "{}").format(kind.join(row)) for row in grid], True


def layout(seed):
    rng = random.Random(seed)
    models = rng.sample(MODELS, rng.randint(5, 8))
    titles = rng.sample(TITLES, rng.randint(1, 4))
    digits, truth = numbers(rng, models, titles)
    grid = [[rng.choice(["Model", "Model name", "source_id", "Simulation"]), *titles]]
    if rng.random() < 0.25:
        grid.append(["", *["K"] * len(titles)])
    for model, own in truth.items():
        grid.append([model, *("" if y is None else f"{y:.{digits}f}" for y in own.values())])
    if rng.random() < 0.25:
        grid.append(["Multi-model mean", *[rng.choice(["3.3", "3.3 ± 0.7"])] * len(titles)])
    if rng.random() < 0.25:
        extra = ["Centre", *(rng.choice(["NCAR", "MOHC"]) if row[0] else "" for row in grid[1:])]
        place = rng.randint(1, len(titles) + 1)
        grid = [[*row[:place], cell, *row[place:]] for row, cell in zip(grid, extra, strict=True)]
    lines, plain = lines_of(rng, grid)
    if rng.random() < 0.2:
        lines.insert(1, "-" * 30)
    elif rng.random() < 0.15:
        lines = ["# " + lines[0], *("  " * ("\t" not in line) + line for line in lines[1:])]
    lines = rng.choice([[], [], ["Table 2. Sensitivity of 8 models", ""], ["# v 1.2"]]) + lines
    lines += rng.choice([[], [], ["", "From Smith et al. 2020"]])
    column = rng.choice(titles)
    right = {model: own[column] for model, own in truth.items() if own[column] is not None}
    return "\n".join(lines), column, right, plain


def outcome(seed, path):
    text, column, right, plain = layout(seed)
    path.write_text(text, encoding="utf-8")
    try:
        found = read_table(path, column, models=lambda known: set(map(names.key, MODELS))).values
    except InputError as error:
        return "refused" if re.search(r"line \d", str(error)) and not plain else f"{error}\n{text}"
    own = {name: y for name, y in found.items() if name in MODELS}
    return "right" if own == right else f"WRONG {column}: {found}\n{text}"


def test_no_layout_gives_other_numbers(tmp_path):
    outcomes = [outcome(seed, tmp_path / "y.txt") for seed in range(500)]
    assert set(outcomes) == {"right", "refused"} and outcomes.count("right") > 400
