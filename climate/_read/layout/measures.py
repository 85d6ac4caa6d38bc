"""The true sizes of cells: their areas, and how much of each is land, sea or water."""

import re
from dataclasses import dataclass

import numpy as np

from ..._core import cf
from ..._core.errors import InputError
from ..._core.grid import EARTH_RADIUS
from ..._core.types import Floats
from ..formats import Dataset, Variable
from . import units
from .matching import Places, in_order
from .values import Columns


@dataclass(frozen=True)
class Measure:
    """How a variable that measures cells is known."""

    key: str  #: in `cell_measures`
    names: tuple[str, ...]
    standard_names: tuple[str, ...]


AREA = Measure("area", ("areacello", "areacella", "cell_area", "area", "tarea"), ("cell_area",))
VOLUME = Measure("volume", ("volcello",), ("ocean_volume",))
THICKNESS = Measure("thickness", ("thkcello",), ("cell_thickness",))
LAND = Measure("land", ("sftlf", "landfrac"), ("land_area_fraction",))
SEA = Measure("sea", ("sftof",), ("sea_area_fraction",))
_SOLID_ANGLE = re.compile(r"sr|steradians?|rad(ians?)?\s*(\^|\*\*)?2|square radians?", re.I)


def _named(field: Variable, measure: Measure) -> str:
    found = re.search(rf"\b{measure.key}:\s*(\S+)", field.text("cell_measures"))
    return found[1].rpartition("/")[2] if found else ""


def _within(dataset: Dataset, field: Variable, measure: Measure) -> Variable | None:
    items = [item for item in dataset.variables.values() if item is not field and item.is_numeric]
    named = [item for item in items if item.name == _named(field, measure)]
    usual = [item for name in measure.names for item in items if item.name.lower() == name]
    standard = [item for item in items if item.text("standard_name") in measure.standard_names]
    return next(iter(named + usual + standard), None)


def has_any(field: Variable, grid: Dataset) -> bool:
    return any(_within(grid, field, one) for one in (AREA, VOLUME, THICKNESS, LAND, SEA))


def _in_grids(field: Variable, grids: list[Dataset], measure: Measure) -> Variable | None:
    found = [item for grid in grids if (item := _within(grid, field, measure))]
    named = [item for item in found if item.name == _named(field, measure)]
    found = named or found
    if len(found) > 1:
        raise InputError(
            f"both {found[0].where} and {found[1].where} give the cells' {measure.key}. Narrow "
            "grid: to one of them"
        )
    return found[0] if found else None


def read_area(columns: Columns, grids: list[Dataset], places: Places) -> Floats | None:
    """The areas in a grid file, else those that the variable names in its own."""
    field = columns.field
    own = field.dataset.variables
    item = _in_grids(field, grids, AREA) or own.get(_named(field, AREA))
    if item is None and cf.CELL_AREA in [other.name for other in field.named("coordinates")]:
        item = own[cf.CELL_AREA]
    if item is None or item is field:
        return None
    unit = item.text("units")
    areas = in_order(item, columns, places)
    if _SOLID_ANGLE.fullmatch(unit):
        return areas * EARTH_RADIUS**2
    return areas * (units.conversion(unit, "m2") or (1.0, 0.0))[0]


def part_of_cell(field: Variable) -> str:
    """The part of each cell that the values are means of, such as "land"; "" for all of it."""
    found = re.search(r"\bwhere\s+(\w+)(?:\s+over\s+(\w+))?", field.text("cell_methods"))
    part = (found[2] or found[1]) if found else ""
    return "" if part == "all_area_types" else part


def names_volume(field: Variable) -> bool:
    return bool(_named(field, VOLUME))


def surface_share(columns: Columns, grids: list[Dataset], places: Places) -> Floats | None:
    """For each column, the share of its area that the values are means of, if that is given."""
    field = columns.field
    part = part_of_cell(field)
    if part not in ("land", "sea"):
        return None
    for measure in (LAND, SEA) if part == "land" else (SEA, LAND):
        if item := _in_grids(field, grids, measure) or _within(field.dataset, field, measure):
            share = np.nan_to_num(in_order(item, columns, places))
            # The label is often wrong, and the values leave no doubt.
            share = share / 100 if share.max() > 1.5 else share
            return (share if measure.key == part else 1 - share).clip(0, 1)
    return None


def water_share(
    cells: Columns, grids: list[Dataset], places: Places, thickness: Floats, area: Floats | None
) -> Floats | None:
    """For each (level, column), the share of its nominal volume that is water, if that is given.

    `cells` has the levels first. `thickness` is each level's, and `area` each column's.
    """
    field = cells.field
    for measure, unit, base in ((VOLUME, "m3", area), (THICKNESS, "m", np.ones(1))):
        item = _in_grids(field, grids, measure) or _within(field.dataset, field, measure)
        if item is not None and base is not None:
            factor = (units.conversion(item.text("units"), unit) or (1.0, 0.0))[0]
            true = in_order(item, cells, places).reshape(len(thickness), -1) * factor
            with np.errstate(divide="ignore", invalid="ignore"):
                return np.nan_to_num(true / (thickness[:, None] * base), posinf=0)
    return None
