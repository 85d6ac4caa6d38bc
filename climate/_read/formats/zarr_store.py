"""Zarr stores of versions 2 and 3: folders, zip files, and addresses that fsspec can open."""

import hashlib
import importlib.util
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from ..._core.errors import InputError
from ..._core.files import files_in, stamp
from .arrays import add_variables
from .lazy import Dataset, Store
from .zarr_chunks import watching_chunks

_MARKERS = (".zgroup", ".zmetadata", "zarr.json")


def is_zarr(path: Path) -> bool:
    if path.is_dir():
        return path.suffix == ".zarr" or any((path / name).is_file() for name in _MARKERS)
    return path.name.endswith(".zarr.zip") or (path.suffix == ".zip" and bool(_roots(path)))


def _roots(archive: Path) -> list[list[str]]:
    """The folders of the outermost stores in a zip file, as lists of names."""
    try:
        with zipfile.ZipFile(archive) as opened:
            paths = [name.split("/") for name in opened.namelist()]
    except (OSError, zipfile.BadZipFile):
        return []
    folders = {tuple(path[:-1]) for path in paths if path[-1] in _MARKERS}
    return sorted(list(folder) for folder in folders if len(folder) == min(map(len, folders)))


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
        root: list[str] = []
        if self.path is not None and self.path.is_file():
            root, *others = _roots(self.path) or [[]]
            if others:
                raise ValueError("it holds several stores. Unpack it first")
            store = stack.enter_context(zarr.storage.ZipStore(self.path, mode="r"))
        parents = variable.strip("/").split("/")[:-1]
        attrs: dict[str, Any] = {}
        dataset = Dataset(self.label, attrs)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about metadata that is not consolidated
            for depth in range(len(parents), -1, -1):
                group = "/".join(root + parents[:depth])
                # Consolidated metadata may be stale, and saves time only over a network.
                consolidated = None if self.path is None else False
                data = xr.open_dataset(
                    store, engine="zarr", group=group or None, consolidated=consolidated,
                    decode_cf=False, cache=False,
                )  # fmt: skip
                self._add(dataset, data, partial(zarr.open_array, store, mode="r"), group)
                attrs.update(data.attrs | attrs)
            if variable and variable.rpartition("/")[2] not in dataset.variables:
                members = zarr.open_group(store, mode="r", path="/".join(root)).members(None)
                dataset.elsewhere = [name for name, _ in members if "/" in name]
        return dataset

    def _add(self, dataset: Dataset, data: xr.Dataset, opener: Any, group: str) -> None:
        taken = set(dataset.variables)
        add_variables(dataset, data.variables, self._unreadable)
        for name in dataset.variables.keys() - taken:
            own = data.variables[name]
            # Version 2 has its fill value as _FillValue, or has none, which reads as 0.
            fill = own.encoding.get("fill_value", own.attrs.get("_FillValue", 0))
            array = partial(opener, path=f"{group}/{name}".strip("/"))
            dataset.variables[name] = watching_chunks(dataset.variables[name], fill, array)

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(f"{self} cannot be read as a Zarr store: {error or type(error).__name__}")

    def stamp(self) -> tuple[Any, ...] | None:
        if self.path is None:
            return None
        stamps = [stamp(path) for path in files_in(self.path)]
        return (hashlib.sha256(repr(stamps).encode()).hexdigest(),)
