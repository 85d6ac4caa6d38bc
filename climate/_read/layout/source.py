"""The layout of one variable in one store."""

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np

from ..._config.schema import Extent, FieldSpec
from ..._core import limits
from ..._core.errors import InputError
from ..._core.grid import SingleLevel, wrap
from ..._core.types import Floats
from ..formats import Dataset, Store, Variable
from . import measures, roles, values
from .dimensions import Dimensions, read_dimensions, select_advice
from .horizontal import Horizontal, read_horizontal, share_within
from .values import Columns
from .vertical import Vertical, read_single_level, read_vertical

_SAME_PLACE = 0.011  # degrees; some files round their positions to two decimals
_MOST_PROBED = 20_000_000  # values that are read to see whether a dimension's slices overlap


@dataclass(frozen=True, eq=False)
class Source:
    horizontal: Horizontal
    vertical: Vertical | None
    dimensions: Dimensions
    #: A dimension along which each time step has data at one index alone, as ERA5's `expver`.
    merged: str | None
    single: dict[str, int]  #: the other dimensions, all of length 1
    level: SingleLevel | None  #: that it was cut to, by `select` or before

    def same_grid(self, other: "Source") -> bool:
        a = self.horizontal
        b = other.horizontal
        if a.shape != b.shape or bool(self.vertical) != bool(other.vertical):
            return False
        if self.vertical and other.vertical:
            same_order = np.array_equal(self.vertical.order, other.vertical.order)
            if not (same_order and self.vertical.axis.matches(other.vertical.axis)):
                return False
        apart = np.fmax(np.abs(wrap(a.lon - b.lon)), np.abs(a.lat - b.lat))
        return not (apart > _SAME_PLACE).any()

    @property
    def spatial_dims(self) -> tuple[str, ...]:
        """The levels' dimension, if there is one, and then the columns'."""
        return ((self.vertical.dim,) if self.vertical else ()) + self.horizontal.dims


def read_source(
    field: Variable,
    spec: FieldSpec,
    model: str,
    grid_stores: Sequence[Store],
    notes: list[str],
    cells: bool = True,
) -> Source:
    """Without `cells`, it is good only for reading values and for `same_grid`."""
    dimensions = read_dimensions(field, spec, model)
    step = _one_step(field, dimensions)
    vertical = read_vertical(step, list(step.dims), spec, notes)
    dims = [dim for dim in step.dims if vertical is None or dim != vertical.dim]
    if spec.extent:
        _check_size(step, dims, vertical, spec.extent)
    with _opened(grid_stores) as grids:
        horizontal = read_horizontal(step, dims, grids, cells)
    rest = [dim for dim in dims if dim not in horizontal.dims]
    single = {dim: 0 for dim in rest if step.sizes[dim] == 1}
    unknown = [dim for dim in rest if dim not in single]
    merged = None
    if len(unknown) == 1 and dimensions.time and len(horizontal.dims) > 0:
        top = {vertical.dim: int(vertical.order[0])} if vertical else {}
        merged = unknown.pop() if _one_slice_has_data(step.at(top), unknown[0], spec) else None
    if unknown:
        raise InputError(_unknown_dimension(step, unknown[0], horizontal, vertical, spec))
    level = None if vertical else read_single_level(field, dimensions.fixed | single, spec)
    return Source(horizontal, vertical, dimensions, merged, single, level)


def _check_size(step: Variable, dims: list[str], vertical: Vertical | None, box: Extent) -> None:
    """Refuse a step that is too large while that is cheap. `Window` has the exact count."""
    if vertical is None or math.prod(step.shape) <= limits.MAX_SOURCE_VALUES:
        return  # with no levels, the limit on columns comes first
    top, bottom = box.depth or (-np.inf, np.inf)
    centres = vertical.axis.centres
    levels = np.count_nonzero((centres >= top) & (centres <= bottom))
    columns = math.prod(step.sizes[dim] for dim in dims)
    limits.check_step(levels * columns * share_within(step, dims, box.lon, box.lat), step.where)


def _one_step(field: Variable, dimensions: Dimensions) -> Variable:
    """The variable and its coordinates at one time of one member.

    Joining files often gives positions, bounds and areas a time dimension. This takes it away.
    """
    return field.at(dimensions.first() | ({dimensions.time: 0} if dimensions.time else {}))


@contextmanager
def _opened(stores: Sequence[Store]) -> Iterator[list[Dataset]]:
    """Grid files, each at its first time step."""
    with ExitStack() as stack:
        grids = [stack.enter_context(store.open()) for store in stores]
        yield [grid.at(dict.fromkeys(roles.time_dims(grid), 0)) for grid in grids]


def _one_slice_has_data(step: Variable, dim: str, spec: FieldSpec) -> bool:
    if math.prod(step.shape) > _MOST_PROBED:
        return False
    coding = values.coding_of(step, spec.missing)
    present = ~coding.is_gap(coding.raw(step.read()))
    slices = np.moveaxis(present, step.dims.index(dim), 0).reshape(step.sizes[dim], -1)
    return bool(slices.any(axis=1).sum() == 1)


def _unknown_dimension(
    field: Variable, dim: str, horizontal: Horizontal, vertical: Vertical | None, spec: FieldSpec
) -> str:
    message = (
        f"{field.where}: nothing says what the dimension '{dim}' ({field.sizes[dim]}) of "
        f"'{field.name}' is. "
    )
    if not horizontal.dims:
        message += (
            f"If its positions are in another file, set {spec.section}.grid. If it is a longitude "
            "or a latitude, give it the units degrees_east or degrees_north. "
        )
    if vertical is None:
        message += (
            f"If it counts layers, set {spec.section}.levels: {{dim: {dim}, thickness: METRES}}. "
        )
    return message + select_advice(field, dim, spec.section)


def read_filled(field: Variable, source: Source, grid_stores: Sequence[Store]) -> Floats | None:
    """For each (level, column), the share of the cell that its value stands for.

    None where the files do not say. A coastal cell may be partly land, and a deep one partly rock.
    """
    step = _one_step(field, source.dimensions)
    horizontal = source.horizontal
    with _opened(grid_stores) as grids:
        if source.vertical and not source.vertical.pressure and not source.vertical.amounts:
            cells = Columns(step, {dim: step.sizes[dim] for dim in source.spatial_dims})
            thickness = source.vertical.axis.widths[np.argsort(source.vertical.order)]
            area = horizontal.geometric_areas() if horizontal.area is None else horizontal.area
            water = measures.water_share(cells, grids, horizontal.places, thickness, area)
            if water is not None:
                return water
        columns = Columns(step, {dim: step.sizes[dim] for dim in horizontal.dims})
        share = measures.surface_share(columns, grids, horizontal.places)
    if share is None:
        return None
    return np.broadcast_to(
        share, (len(source.vertical.order) if source.vertical else 1, len(share))
    )
