import os
from pathlib import Path

import pytest

import climate
from helpers import sample_config


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SHGA_CLIMATE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("SHGA_CLIMATE_DATA")
    if not folder or not Path(folder, "cmip_files").is_dir():
        pytest.skip("SHGA_CLIMATE_DATA does not name the folder of real data")
    return Path(folder).absolute()


@pytest.fixture(scope="session")
def sample_run(tmp_path_factory):
    """The result folder of the synthetic sample with a short validation, and its Result."""
    folder = tmp_path_factory.mktemp("sample") / "results"
    config = sample_config(validation={"permutations": 199, "budget": 3000})
    return folder, climate.run(config, output=folder, workers=1)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("climate._job.drawing.draw", lambda *_: [])
