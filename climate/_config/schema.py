"""The checked configuration. docs/configuration.md describes each key."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._core.types import Range


@dataclass(frozen=True)
class Pattern:
    """A path that may hold wildcards and {model}, and the folder that it is relative to."""

    folder: Path
    text: str

    def __str__(self) -> str:
        return str(self.folder / self.text)


Files = tuple[Pattern, ...] | dict[str, tuple[Pattern, ...]]


@dataclass(frozen=True)
class Levels:
    dim: str
    thickness: tuple[float, ...]  #: one for all layers, or one each


@dataclass(frozen=True)
class FieldSpec:
    """How to get one time-mean field for each model."""

    section: str  #: where it stands in the configuration, for messages
    files: Files
    variable: str
    period: tuple[int, int] | None = None
    months: tuple[int, ...] | None = None
    minus: "FieldSpec | None" = None
    grid: Pattern | None = None
    levels: Levels | None = None
    missing: float | None = None
    scale: dict[str, float] = field(default_factory=dict)  #: "" stands for every model
    weight: str = "volume"
    reduce: str = "mean"
    share: bool = False
    time_inherited: bool = False  #: then a file without a time axis is fine


@dataclass(frozen=True)
class Extent:
    lon: Range | None = None
    lat: Range | None = None
    depth: Range | None = None


@dataclass(frozen=True)
class MaskSpec:
    file: Path
    variable: str
    values: tuple[float, ...] | None = None


@dataclass(frozen=True)
class DomainSpec:
    extent: Extent = Extent()
    mask: MaskSpec | None = None
    resolution: dict[str, float] = field(default_factory=dict)
    min_variance: float | None = None


@dataclass(frozen=True)
class TargetSpec:
    """Exactly one of `values`, `table` and `field` is set."""

    name: str = "Y"
    units: str = ""
    values: dict[str, float] | None = None
    table: Path | None = None
    column: str | None = None
    field: FieldSpec | None = None
    extent: Extent = Extent()


@dataclass(frozen=True)
class ObservationSpec:
    """One observational product."""

    name: str
    field: FieldSpec
    uncertainty: float | str | None


@dataclass(frozen=True)
class ObservationConfig:
    """A configuration with no models: observations for a stored result."""

    observations: tuple[ObservationSpec, ...]
    output: Path | None


@dataclass(frozen=True)
class RegionSpec:
    shape: str = "ellipsoid"
    size: Range = (0.01, 1.0)


@dataclass(frozen=True)
class SearchSpec:
    method: str = "adaptive"
    budget: int = 1_000_000
    seed: int = 1
    sign: str = "positive"


@dataclass(frozen=True)
class ValidationSpec:
    permutations: int = 9_999
    leave_out: str = "family"
    budget: int | None = None  #: of each fold's search; by default it follows search.budget


@dataclass(frozen=True)
class Config:
    predictor: FieldSpec
    target: TargetSpec
    exclude: tuple[str, ...]
    families: dict[str, tuple[str, ...]]  #: the members of each declared family
    family_rule: str  #: "auto", "none" or "declared"
    domain: DomainSpec
    region: RegionSpec
    search: SearchSpec
    observations: tuple[ObservationSpec, ...]
    validation: ValidationSpec | None
    cluster_cut: float
    output: Path | None
    folder: Path  #: that paths are relative to
    written: dict[str, Any]  #: as the user gave it, for the result's provenance
