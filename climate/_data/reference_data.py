"""Observations for the CMIP patterns, the models' published climate sensitivity, and regions."""

from pathlib import Path

from .._core.progress import Progress
from .download import DataSet, checksums

CREDIT = """\
The files are other people's work, and each product has its makers' own terms. Credit them:
  absolute.nc: temperature of 1961-1990, Climatic Research Unit; from NCAR/geocat-datafiles
  tas_*ERAINT*.nc: ERA-Interim temperature of 1989-2009, ECMWF; from PCMDI/pcmdi_metrics
  pr_gpcp_79_07_mseas.nc: rain of 1979-2007, GPCP 2.1; from PCMDI/pcmdi_metrics
  CMIP?_ECS_ERF_fbks.txt, cmip56_*.json: Zelinka et al. (2020); no licence is stated
  IPCC-WGI-reference-regions-v4.zip: Iturbide et al. (2020, CC BY 4.0), \
doi:10.5194/essd-12-2959-2020"""
_GITHUB = "https://raw.githubusercontent.com"
_GEOCAT = f"{_GITHUB}/NCAR/geocat-datafiles/c06ec3ec6d1c38711c6d4ac6c327c680a0a8aced"
_PCMDI = f"{_GITHUB}/PCMDI/pcmdi_metrics/37c0c1226149dd5432f48d89404b22ce53ce81cf/tests/deprecated"
_ZELINKA = (
    f"{_GITHUB}/mzelinka/cmip56_forcing_feedback_ecs/76635df9607c7d9606deadd570816043787fe98f"
)
_REGIONMASK = f"{_GITHUB}/regionmask/regionmask/05d389b53c6cf1a77cf5aaa2c489938c5eb4d230"
#: The folder of each file.
URLS = {
    "absolute.nc": f"{_GEOCAT}/netcdf_files/",
    "tas_pcmdi-metrics_Amon_ERAINT_198901-200911-clim.nc": (
        f"{_PCMDI}/pcmdi/obs/atmos/mon/tas/ERAINT/ac/"
    ),
    "pr_gpcp_79_07_mseas.nc": f"{_PCMDI}/monsoon/obs/",
    "CMIP5_ECS_ERF_fbks.txt": f"{_ZELINKA}/",
    "CMIP6_ECS_ERF_fbks.txt": f"{_ZELINKA}/",
    "cmip56_forcing_feedback_ecs.json": f"{_ZELINKA}/",
    "IPCC-WGI-reference-regions-v4.zip": f"{_REGIONMASK}/data/",
}


def registry() -> dict[str, str]:
    """Each file's SHA-256 sum, by its name."""
    return checksums("reference_data.sha256")


def data_set() -> DataSet:
    return DataSet("reference-data", registry(), lambda name: URLS[name] + name, "reference_data")


def default_folder() -> Path:
    return data_set().default_folder()


def fetch(folder: Path, source: Path | None, progress: Progress) -> list[Path]:
    """Complete `folder`. It holds no models' fields, and so no configuration to return."""
    data_set().complete(folder, source, progress)
    return []
