"""Published files at pinned commits: downloaded or copied, and verified by checksum."""

import os
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from .._core.errors import InputError, listing
from .._core.files import cache_folder, replacing
from .._core.progress import Progress
from .transfer import Failed, download, sha256


def checksums(list_name: str) -> dict[str, str]:
    """Each file's SHA-256 sum by its path, from a list in this package."""
    lines = (files(__package__) / list_name).read_text().splitlines()
    return {name: digest for digest, name in map(str.split, lines)}


@dataclass(frozen=True)
class DataSet:
    """Files that belong together."""

    name: str  #: in `shga-climate fetch NAME`
    sums: dict[str, str]
    url_of: Callable[[str], str]
    subfolder: str = ""  #: under which a folder of several data sets keeps this one

    def default_folder(self) -> Path:
        return cache_folder() / self.name

    def complete(self, folder: Path, source: Path | None, progress: Progress) -> None:
        """Get the files that `folder` lacks, and verify those that it has."""
        if source:
            inner = [source / name for name in (self.subfolder, self.name) if name]
            source = next(filter(Path.is_dir, inner), source)
        with progress.bar("Fetching", len(self.sums), "file") as bar:
            for name, digest in self.sums.items():
                path = folder / name
                if path.exists():
                    if sha256(path) != digest:
                        raise InputError(
                            f"{path} has the wrong checksum. Remove it, and fetch again"
                        )
                elif source:
                    self._copy(source / name, digest, path)
                else:
                    self._download(self.url_of(name), digest, path, progress)
                bar.update(1)

    def located(self, progress: Progress) -> Path:
        """The files in SHGA_CLIMATE_DATA, or else in the cache, to which they are downloaded."""
        if given := os.environ.get("SHGA_CLIMATE_DATA"):
            for folder in (Path(given, self.subfolder), Path(given)):
                if all((folder / name).exists() for name in self.sums):
                    return folder.absolute()
        folder = self.default_folder().absolute()
        if not all((folder / name).exists() for name in self.sums):
            self.complete(folder, None, progress)
        return folder

    def _copy(self, source: Path, digest: str, path: Path) -> None:
        if not source.is_file():
            parts = dict.fromkeys(name.partition("/")[0] for name in self.sums)
            raise InputError(
                f"{source} is missing. --from needs a folder that holds {listing(parts)}"
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as draft:
            shutil.copyfile(source, draft)
            if sha256(draft) != digest:
                raise InputError(f"{source} has the wrong checksum: it is not the published file")

    def _download(self, url: str, digest: str, path: Path, progress: Progress) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            download(url, digest, path, progress)
        except Failed as reason:
            command = f"shga-climate fetch {self.name}"
            raise InputError(
                f"cannot download {url} ({reason}). The files that have arrived are kept for the "
                f"next try. Or on a machine with internet, run `{command} --to DIR`; bring DIR "
                f"here, and run `{command} --from DIR`"
            ) from None


def write_missing(folder: Path, texts: dict[str, str]) -> None:
    """Write text files. One that is there already stays: the user may have edited it."""
    for name, text in texts.items():
        if not (folder / name).exists():
            with replacing(folder / name) as draft:
                draft.write_text(text, encoding="utf-8")
