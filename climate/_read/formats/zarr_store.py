"""Zarr stores of versions 2 and 3: folders, zip files, and addresses that fsspec can open."""

import hashlib
import importlib.util
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from ..._core.errors import InputError
from ..._core.files import files_in, stamp
from .arrays import add_variables
from .lazy import Dataset, Store

_MARKERS = (".zgroup", ".zmetadata", "zarr.json")


def is_zarr(path: Path) -> bool:
    if path.is_dir():
        return path.suffix == ".zarr" or any((path / name).is_file() for name in _MARKERS)
    return path.name.endswith(".zarr.zip")


class ZarrStore(Store):
    def __init__(self, place: Path | str) -> None:
        self.label = str(place)
        self.path = place if isinstance(place, Path) else None
        self.location = place.as_posix() if isinstance(place, Path) else place.rstrip("/")

    @contextmanager
    def open(self, variable: str = "") -> Iterator[Dataset]:
        if importlib.util.find_spec("zarr") is None:
            raise InputError(
                f"{self} is a Zarr store, which needs the extra `zarr`. In the project's folder, "
                "run: pip install '.[zarr]'"
            )
        with ExitStack() as stack:
            try:
                dataset = self._dataset(variable, stack)
            except ImportError as error:
                raise InputError(f"{self} needs another package: {error}") from None
            except Exception as error:  # each codec and file system has errors of its own
                raise self._unreadable(error) from None
            yield dataset

    def _dataset(self, variable: str, stack: ExitStack) -> Dataset:
        """The variable's own group, and what its parents add to it."""
        import zarr

        store: Any = self.label
        if self.path is not None and self.path.is_file():
            store = stack.enter_context(zarr.storage.ZipStore(self.path, mode="r"))
        parents = variable.strip("/").split("/")[:-1]
        attrs: dict[str, Any] = {}
        dataset = Dataset(self.label, attrs)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata that is not consolidated
            for depth in range(len(parents), -1, -1):
                group = "/".join(parents[:depth]) or None
                data = xr.open_dataset(
                    store, engine="zarr", group=group, decode_cf=False, cache=False
                )
                add_variables(dataset, data.variables, self._unreadable)
                attrs.update(data.attrs | attrs)
            if variable and variable.rpartition("/")[2] not in dataset.variables:
                members = zarr.open_group(store, mode="r").members(max_depth=None)
                dataset.elsewhere = [name for name, _ in members if "/" in name]
        return dataset

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(f"{self} cannot be read as a Zarr store: {error or type(error).__name__}")

    def stamp(self) -> tuple[Any, ...] | None:
        if self.path is None:
            return None
        stamps = [stamp(path) for path in files_in(self.path)]
        return (hashlib.sha256(repr(stamps).encode()).hexdigest(),)
