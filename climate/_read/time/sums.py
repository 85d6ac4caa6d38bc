"""Weighted sums over time steps, read in blocks of bounded size."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._config.schema import FieldSpec
from ..._core.errors import InputError
from ..._core.jit import compiled, lean
from ..._core.types import Floats, Ints
from ..formats import Variable
from ..layout.dimensions import select_advice
from ..layout.gaps import Watch
from ..layout.source import Source
from ..layout.units import Change
from ..layout.values import HUGE, Coding, coding_of
from .calendars import spell
from .pieces import Piece
from .weights import Run
from .window import Window

_STRIP = 2048  # cells that are summed over all steps at once, so that they stay in the CPU's cache


class EmptyStep(Exception):
    """A time step has no data in the domain. The message says which."""


@dataclass(frozen=True, eq=False)
class Opened:
    """A piece, ready to be read."""

    piece: Piece
    field: Variable
    source: Source
    change: Change  #: to the units of the model's first file


class Sums:
    """The means of one member's groups of steps. Each is handed on as soon as it is complete.

    A cell that lacks data at any step is NaN: a mean over the other steps would be seasonal.
    """

    def __init__(self, run: Run, window: Window, spec: FieldSpec, watch: Watch) -> None:
        self._window = window
        self._spec = spec
        self._watch = watch
        # Freed before the next is read, a block's memory would go back to the system each time.
        self._latest: Any = None
        self._totals: dict[int, Floats] = {}
        self._offsets: dict[int, float] = defaultdict(float)
        self._steps_left: Counter[int] = Counter()
        for piece in run.pieces:
            self._steps_left.update(piece.groups[piece.weights > 0].tolist())

    def add(self, opened: Opened, advance: Callable[[int], Any]) -> Iterator[tuple[int, Floats]]:
        """Read one piece. Yield the groups that it completes, with their (level, column) means."""
        piece = opened.piece
        coding = coding_of(opened.field, self._spec.missing, flags=True)
        kind = coding.raw(np.empty(0, opened.field.dtype)).dtype
        low = np.full(self._window.size, np.inf, kind)
        high = np.full(self._window.size, -np.inf, kind)
        blocks = self._window.blocks(piece.weights, piece.groups)
        for steps in blocks:
            self._add_block(opened, coding, steps, low, high)
            advance(len(steps))
            if steps is blocks[-1]:
                self._watch.see(self._window.pick(low), self._window.pick(high), coding)
            self._steps_left.subtract(piece.groups[steps].tolist())
            for group in [group for group in self._totals if not self._steps_left[group]]:
                mean = self._window.pick(self._totals.pop(group))
                mean += self._offsets.pop(group, 0)
                yield group, mean

    def _add_block(self, opened: Opened, coding: Coding, steps: Ints, low: Any, high: Any) -> None:
        piece = opened.piece
        factor = coding.factor * opened.change[0]
        offset = coding.offset * opened.change[0] + opened.change[1]
        weights = piece.weights[steps]
        groups = piece.groups[steps]
        cuts = [0, *(np.flatnonzero(np.diff(groups)) + 1), len(steps)]
        stretches = list(map(slice, cuts[:-1], cuts[1:]))
        for stretch in stretches:
            group = int(groups[stretch.start])
            self._offsets[group] += offset * weights[stretch].sum()
            if group not in self._totals:
                self._totals[group] = np.zeros(self._window.size)
        present = np.zeros(len(steps), np.int64)
        limits = _limits(coding, low.dtype)
        for tile, place in zip(self._window.tiles, self._window.places, strict=True):
            raw = read_tile(
                opened.field, opened.source, piece.position, coding, steps, tile, self._spec
            )
            self._latest = raw
            for stretch in stretches:
                total = self._totals[int(groups[stretch.start])]
                self._watch.undeclared += _accumulate(
                    raw[stretch], factor * weights[stretch], limits,
                    total[place], low[place], high[place], present[stretch],
                )  # fmt: skip
        if not present.all():
            step = steps[present.argmin()]
            when = f" in {spell(piece.bounds[step].mean())}" if piece.steps else ""
            raise EmptyStep(
                f"'{self._spec.variable}' in {piece.store} is empty{when}: no cell in the domain "
                f"has data{'. If it is a product with gaps, average it first' * bool(when)}"
            )


def read_tile(
    field: Variable,
    source: Source,
    member: int | None,
    coding: Coding,
    steps: Ints,
    tile: tuple[slice, ...],
    spec: FieldSpec,
) -> Any:
    """Raw (step, cell) values. `member` is the index along the dimension of members."""
    dimensions = source.dimensions
    index: dict[str, int | slice] = {**dimensions.fixed, **source.single}
    index |= dict(zip(source.spatial_dims, tile, strict=True))
    if dimensions.member:
        index[dimensions.member] = member or 0
    if dimensions.time:
        index[dimensions.time] = slice(int(steps[0]), int(steps[-1]) + 1)
    order = [dim for dim in (source.merged, dimensions.time, *source.spatial_dims) if dim]
    stored = [dim for dim in field.dims if dim in order]
    values = field.read(index).transpose([stored.index(dim) for dim in order])
    slices = field.sizes[source.merged] if source.merged else 1
    raw = coding.raw(values).reshape(slices, steps[-1] - steps[0] + 1, -1)
    if raw.shape[1] > len(steps):
        raw = raw.take(steps - steps[0], axis=1)
    if source.merged is None:
        return raw[0]
    has_data = ~coding.is_gap(raw).all(axis=2)
    chosen = raw[has_data.argmax(axis=0), np.arange(len(steps))]
    differs = ((raw != chosen) & ~coding.is_gap(raw)).any(axis=2)
    if differs.any():
        raise InputError(
            f"{field.where}: some time steps have data at several indices of '{source.merged}'. "
            f"{select_advice(field, source.merged, spec.section)}"
        )
    return chosen


def _limits(coding: Coding, kind: np.dtype[Any]) -> Any:
    """HUGE and then the ends of each gap, in the precision of the raw values, which is faster."""
    gaps = coding.gaps if len(coding.gaps) else np.full((1, 2), np.nan)
    with np.errstate(over="ignore"):
        return np.append(HUGE, gaps).astype(kind)


@compiled
def _accumulate(
    raw: Any, weights: Floats, limits: Any, total: Floats, low: Any, high: Any, present: Ints
) -> int:
    """Add each step to `total`, and keep each cell's extremes and each step's count of values.

    Returns the count of huge values that no gap declares. Most files have one gap, which `_add_row`
    deals with itself. Any others are blanked in a copy first.
    """
    undeclared = 0
    buffer = np.empty(_STRIP, raw.dtype)
    for start in range(0, len(total), _STRIP):
        stop = min(start + _STRIP, len(total))
        sums = total[start:stop]
        lows = low[start:stop]
        highs = high[start:stop]
        for step in range(len(weights)):
            row = raw[step][start:stop]
            if len(limits) > 3:
                for cell in range(len(row)):
                    buffer[cell] = row[cell]
                row = buffer[: len(row)]
            for gap in range(3, len(limits), 2):
                _blank(row, limits[gap], limits[gap + 1])
            count, huge = _add_row(row, weights[step], limits, sums, lows, highs)
            present[step] += count
            undeclared += huge
    return undeclared


@compiled
def _blank(row: Any, least: float, most: float) -> None:
    for cell in range(len(row)):
        row[cell] = np.nan if (row[cell] >= least) & (row[cell] <= most) else row[cell]


@lean
def _add_row(
    row: Any, weight: float, limits: Any, total: Floats, low: Any, high: Any
) -> tuple[Any, Any]:
    """The counts of values and of undeclared huge ones. It has no branch, so it is vectorized."""
    huge = limits[0]
    least = limits[1]
    most = limits[2]
    blank = row.dtype.type(np.nan)
    zero = row.dtype.type(0)
    count = np.int32(0)
    undeclared = np.int32(0)
    for cell in range(len(row)):
        value = row[cell]
        value = blank if (value >= least) & (value <= most) else value
        undeclared = np.int32(undeclared + (abs(value) >= huge))
        count = np.int32(count + (abs(value) < huge))
        value = value if abs(value) < huge else blank
        total[cell] += weight * value
        # Adding 0 makes the stores unconditional. Conditional ones double the time on some CPUs.
        low[cell] = (value if value < low[cell] else low[cell]) + zero
        high[cell] = (value if value > high[cell] else high[cell]) + zero
    return count, undeclared
