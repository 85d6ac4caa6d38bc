"""A `Record` as the files of a result folder, and back."""

import csv
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from .._core.errors import InputError
from . import exports, migrate, tables
from .methods import methods
from .record import FORMAT_VERSION, SOURCE, Record

_TABLES: dict[str, Callable[[Record], pd.DataFrame]] = {
    "iterations.csv": lambda record: record.iterations,
    "solutions.csv": lambda record: record.solutions,
    "clusters.csv": tables.clusters,
    "cluster_map.csv": tables.cluster_map,
    "distance_map.csv": tables.distance_map,
    "models.csv": tables.models,
}
DATA_FILES = (
    *_TABLES,
    "hypotheses.csv",
    "regions.geojson",
    "masks.nc",
    "methods.txt",
    "summary.json",
    "result.nc",
)
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_WITH_GAPS = ("cell_correlation", "best_so_far", "probability", "share_weight", "filled_share")
_INCOMPRESSIBLE = ("model_field", "member_noise", "bank")  # their digits look random
_NAMES = ("model_name", "axis_name", "hypothesis_name")
_WORTH_COMPRESSING = 1000  # values


def write_data(record: Record, folder: Path) -> None:
    for name, table_of in _TABLES.items():
        write_csv(folder / name, table_of(record))
    if record.hypothesis_names:
        write_csv(folder / "hypotheses.csv", tables.hypotheses(record))
    if "where" in record:
        (folder / "methods.txt").write_text(methods(record), encoding="utf-8")
    (folder / "regions.geojson").write_text(json.dumps(exports.geojson(record)), encoding="utf-8")
    write_json(folder / "summary.json", record.summary)
    try:
        exports.write_masks(record, folder / "masks.nc")
        _write_netcdf(record, folder / "result.nc")
    except RuntimeError as error:  # HDF5 does not pass on the system's reason
        raise OSError(f"cannot write the result ({error}); is the disk full?") from None


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def plain(row: Iterable[Any]) -> list[Any]:
        return [f"'{v}" if isinstance(v, str) and v.startswith(_FORMULA_STARTS) else v for v in row]

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows(
            map(
                plain,
                [
                    table.columns,
                    *table.astype(object).where(table.notna(), "").itertuples(index=False),
                ],
            )
        )


def write_json(path: Path, content: Any) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def _encoding(name: Any, item: xr.Variable) -> dict[str, Any]:
    has_gaps = name in _WITH_GAPS or ("hypothesis" in item.dims and item.dtype == float)
    encoding: dict[str, Any] = {"_FillValue": np.nan if has_gaps else None}
    if item.size > _WORTH_COMPRESSING and item.dtype != object and name not in _INCOMPRESSIBLE:
        encoding["zlib"] = True
    return encoding


def _write_netcdf(record: Record, path: Path) -> None:
    data = record.data.assign_attrs(summary=json.dumps(record.summary))
    shape = record.grid.dims_shape
    encoding = {name: _encoding(name, item) for name, item in data.variables.items()}
    # CDO reads a fourth dimension only if it is unlimited, and then as time.
    data.to_netcdf(path, engine="netcdf4", encoding=encoding, unlimited_dims=["solution"])
    with netCDF4.Dataset(path, "a") as file:  # one mask at a time: all at once may not fit
        mask = file.createVariable(
            "mask",
            "i1",
            ("solution", *record.grid.dims),
            zlib=True,
            complevel=1,
            chunksizes=(1, *shape),
            fill_value=False,
        )
        mask.long_name = "1 where the cell is in the region"
        for rank in range(len(record)):
            mask[rank] = record.on_grid(record.cells(rank), False).reshape(shape).view(np.int8)


def read_record(folder: Path) -> Record:
    """The result in a folder. It needs only result.nc."""
    path = folder if folder.suffix == ".nc" and folder.is_file() else folder / "result.nc"
    if not path.is_file():
        raise InputError(f"{folder} holds no result: there is no result.nc")
    try:
        with xr.open_dataset(
            path, engine="netcdf4", decode_times=False, decode_timedelta=False
        ) as file:
            _check_version(path, file.attrs)
            data = file.drop_vars("mask").load().drop_encoding()
            kept = data["domain"].values.astype(bool)
            packed = np.array([np.packbits(mask.values[kept]) for mask in file["mask"]])
        data = data.assign({name: data[name].astype(object) for name in _NAMES if name in data})
        return migrate.record(Record(data, packed, json.loads(data.attrs.pop("summary"))))
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, ValueError) as error:
        raise InputError(f"{path} is damaged, and cannot be read: {error}") from None


def _check_version(path: Path, attrs: dict[Any, Any]) -> None:
    if attrs.get("source") != SOURCE:
        raise InputError(f"{path} is not a result of {SOURCE}")
    if int(attrs["format_version"]) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {attrs['format_version']}; this release reads up to "
            f"{FORMAT_VERSION}. Upgrade {SOURCE}"
        )
