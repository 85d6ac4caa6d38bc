"""Weighted sums over time steps, read in blocks of bounded size."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._config.schema import FieldSpec
from ..._core.errors import InputError
from ..._core.jit import compiled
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
        for tile, place in zip(self._window.tiles, self._window.places, strict=True):
            raw = read_tile(
                opened.field, opened.source, piece.position, coding, steps, tile, self._spec
            )
            for stretch in stretches:
                total = self._totals[int(groups[stretch.start])]
                self._watch.undeclared += _accumulate(
                    raw[stretch], factor * weights[stretch], coding.gaps,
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


@compiled
def _accumulate(
    raw: Any, weights: Floats, gaps: Floats, total: Floats, low: Any, high: Any, present: Ints
) -> int:
    """Add each step to `total`, and keep each cell's extremes and each step's count of values.

    Returns the count of huge values that `gaps` does not declare. Each loop is kept simple enough
    to be vectorized.
    """
    undeclared = 0
    buffer = np.empty(_STRIP, raw.dtype)
    for start in range(0, len(total), _STRIP):
        stop = min(start + _STRIP, len(total))
        values = buffer[: stop - start]
        sums = total[start:stop]
        lows = low[start:stop]
        highs = high[start:stop]
        for step in range(len(weights)):
            row = raw[step, start:stop]
            for cell in range(len(row)):
                values[cell] = row[cell]
            for gap in range(len(gaps)):
                least = gaps[gap, 0]
                most = gaps[gap, 1]
                for cell in range(len(row)):
                    lacking = (values[cell] >= least) & (values[cell] <= most)
                    values[cell] = np.nan if lacking else values[cell]
            count = 0
            for cell in range(len(row)):
                huge = abs(values[cell]) >= HUGE
                undeclared += huge
                count += abs(values[cell]) < HUGE
                values[cell] = np.nan if huge else values[cell]
            present[step] += count
            weight = weights[step]
            for cell in range(len(row)):
                sums[cell] += weight * values[cell]
            for cell in range(len(row)):
                lows[cell] = values[cell] if values[cell] < lows[cell] else lows[cell]
            for cell in range(len(row)):
                highs[cell] = values[cell] if values[cell] > highs[cell] else highs[cell]
    return undeclared
