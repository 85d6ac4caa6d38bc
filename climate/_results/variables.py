"""Variables of result.nc, in the form that CF-1.8 allows."""

from typing import Any, TypeAlias

import numpy as np

from .._regions.domain import Domain

Variables: TypeAlias = dict[str, tuple[Any, ...]]


def variable(dims: Any, values: Any, long_name: str, **attrs: Any) -> tuple[Any, ...]:
    values = np.asarray(values)
    if values.dtype.kind in "iu":  # CF-1.8 has no 64-bit integers
        fits = np.abs(values).max(initial=0) < 2**31
        values = values.astype(np.int32 if fits else float)
    if values.dtype == bool:
        values = values.astype(np.int8)
    return dims, values, {"long_name": long_name, **attrs}


def on_grid(domain: Domain, by_cell: Any, fill: Any) -> Any:
    """Values by cell as an array with the axes that the grid has."""
    field = np.full(domain.grid.shape, fill, by_cell.dtype)
    field[domain.kept] = by_cell
    return field.reshape(domain.grid.dims_shape)
