"""Imports run one way, through the stages of docs/architecture.md."""

import ast

from helpers import ROOT

#: What each part of `climate` may import, besides itself and `_core`.
ALLOWED = {
    "_core": set(),
    "_config": set(),
    "_data": {"_config", "_read"},
    "_read": {"_config"},
    "_regions": set(),
    "_search": {"_regions"},
    "_inference": {"_regions", "_search"},
    "_results": {"_regions", "_search", "_inference"},
    "public": {"_results", "_report", "_job"},
    "_report": {"_search", "_inference", "_results"},
    "_job": {"_config", "_read", "_regions", "_search", "_inference", "_results", "_report"},
    "_api": {
        "_config",
        "_read",
        "_regions",
        "_search",
        "_inference",
        "_results",
        "_report",
        "_job",
    },
    "_cli": {"_config", "_data", "_read", "_results", "_report", "_job", "_api", "_screen"},
    "_screen": {"_config", "_job"},
    "__init__": {"_inference", "_results", "_api", "_screen"},
}


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def test_climate_flows_one_way_and_uses_only_public_shga():
    for path in (ROOT / "climate").rglob("*.py"):
        part = path.relative_to(ROOT).parts[1].removesuffix(".py")
        part = "public" if path.name == "public.py" else part
        for name in imports(path):
            assert name[0] != "climate" or name[1] in {part, "_core", *ALLOWED[part]}, path
            assert name[0] != "shga" or len(name) == 1, path
            assert part not in ("_regions", "_search", "_inference") or name[0] not in (
                "xarray",
                "netCDF4",
                "pathlib",
            ), path


def test_shga_knows_nothing_of_climate():
    used = {name[0] for path in (ROOT / "shga").rglob("*.py") for name in imports(path)}
    assert not used & {"climate", "xarray", "matplotlib", "netCDF4", "ioh"}


def test_only_the_formats_know_what_is_being_read():
    """The rest of `_read` sees the lazy form alone: no format's library, no kind of store."""
    libraries = {"netCDF4", "h5py", "h5netcdf", "zarr", "fsspec", "xarray", "dask"}
    kinds = {"NetcdfFile", "ZarrStore", "Arrays", "is_zarr"}
    formats = ROOT / "climate/_read/formats"
    defined = {
        node.name
        for path in formats.glob("*.py")
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef | ast.FunctionDef)
    }
    assert kinds <= defined
    for path in (ROOT / "climate/_read").rglob("*.py"):
        if path.parent == formats:
            continue
        for name in imports(path):
            assert name[0] not in libraries, path
            assert "formats" not in name[:-2], path  # a module inside it, and not its interface
        nodes = ast.walk(ast.parse(path.read_text()))
        words = {getattr(node, key, "") for node in nodes for key in ("id", "attr", "name")}
        assert not words & kinds, path
