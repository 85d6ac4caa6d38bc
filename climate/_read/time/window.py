"""The part of a source that the domain needs, cut into tiles that follow its stored chunks."""

import itertools
import math

import numpy as np

from ..._core import limits
from ..._core.errors import InputError
from ..._core.types import Floats, Ints
from ..formats import Variable
from ..layout.source import Source

_USUAL_VALUES = 2_000_000  # in one read: enough to be fast, and few enough to stay in the cache
_MOST_VALUES = 25_000_000  # in one read, where chunks are large: cloud stores have about 100 MB
_LEAST_JUMP = 8  # a shorter stretch of unwanted indices is read along


class Window:
    """Values are kept in one flat array, tile after tile."""

    def __init__(self, field: Variable, source: Source, levels: Ints, columns: Ints) -> None:
        places = np.unravel_index(columns, source.horizontal.shape or (1,))
        needed: list[Ints] = list(places[: len(source.horizontal.dims)])
        if source.vertical:
            needed.insert(0, levels[:, None])
        runs = [_runs(index.ravel()) for index in needed]
        self._kept = [np.r_[tuple(parts)] for parts in runs]
        self.shape = len(levels), len(columns)  #: of what `pick` returns
        self.size = math.prod(map(len, self._kept))
        if self.size > limits.MAX_SOURCE_VALUES:
            raise InputError(
                f"one step of {field.where} has {self.size:,} values in the domain, past the "
                f"limit of {limits.MAX_SOURCE_VALUES:,}. Narrow domain.lon, lat or depth"
            )
        self._index: Ints | None = None  # of each wanted value in the box, unless that is all
        in_order = (np.diff(levels) > 0).all() and (np.diff(columns) > 0).all()
        if not (in_order and self.size == math.prod(self.shape)):
            index = tuple(map(np.searchsorted, self._kept, needed))
            self._index = np.ravel_multi_index(index, tuple(map(len, self._kept)))
        self.time_chunk = field.chunks.get(source.dimensions.time or "", 1)
        for k, dim in enumerate(source.spatial_dims):
            excess = self.time_chunk * _largest(runs) / _USUAL_VALUES
            if excess > 1 and dim in field.chunks:
                runs[k] = _split(runs[k], field.chunks[dim], excess)
        self.tiles: list[tuple[slice, ...]] = list(itertools.product(*runs))
        ends = np.cumsum([0, *(math.prod(_shape(tile)) for tile in self.tiles)]).tolist()
        self.places = [slice(*pair) for pair in itertools.pairwise(ends)]  #: in the flat array
        chunks = max(1, _USUAL_VALUES // (_largest(runs) * self.time_chunk))
        self._steps = min(chunks * self.time_chunk, max(1, _MOST_VALUES // _largest(runs)))

    def blocks(self, weights: Floats, groups: Ints) -> list[Ints]:
        """The steps that have weight, in blocks that are each read at once."""
        steps = np.flatnonzero(weights)
        # The sums of all groups in a block are held together, so a block has few groups.
        in_a_group = len(steps) // len(np.unique(groups[steps]))
        length = min(self._steps, in_a_group * max(1, _MOST_VALUES // 2 // self.size))
        apart = np.diff(steps // length) > 0
        apart |= (np.diff(steps) > 1) & (np.diff(steps // self.time_chunk) > 0)
        return np.split(steps, np.flatnonzero(apart) + 1)

    def pick(self, flat: Floats) -> Floats:
        """The (level, column) values that are wanted. They may share the memory of `flat`."""
        box_shape = tuple(map(len, self._kept))
        if len(self.tiles) == 1:
            box = flat.reshape(box_shape)
        else:
            box = np.empty(box_shape, flat.dtype)
            for tile, place in zip(self.tiles, self.places, strict=True):
                starts = map(np.searchsorted, self._kept, (part.start for part in tile))
                into = tuple(slice(at, at + n) for at, n in zip(starts, _shape(tile), strict=True))
                box[into] = flat[place].reshape(_shape(tile))
        return np.reshape(box if self._index is None else box.take(self._index), self.shape)


def _shape(tile: tuple[slice, ...]) -> list[int]:
    return [part.stop - part.start for part in tile]


def _largest(runs: list[list[slice]]) -> int:
    return math.prod(max(_shape(tuple(parts))) for parts in runs)


def _runs(index: Ints) -> list[slice]:
    """One slice that holds the indices, or two where a domain lies across the file's seam."""
    ordered = np.flatnonzero(np.bincount(index)).tolist()
    jumps = np.diff(ordered)
    if len(jumps) and jumps.max() > max(_LEAST_JUMP, (ordered[-1] - ordered[0]) / 4):
        cut = int(jumps.argmax())
        return [slice(ordered[0], ordered[cut] + 1), slice(ordered[cut + 1], ordered[-1] + 1)]
    return [slice(ordered[0], ordered[-1] + 1)]


def _split(runs: list[slice], chunk: int, excess: float) -> list[slice]:
    """Slices that are `excess` times shorter, if that can be done at the edges of chunks."""
    length = chunk * max(1, int(max(_shape(tuple(runs))) / excess // chunk))
    parts = []
    for run in runs:
        inner = range((run.start // length + 1) * length, run.stop, length)
        parts += [slice(*pair) for pair in itertools.pairwise([run.start, *inner, run.stop])]
    return parts
