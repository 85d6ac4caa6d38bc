import itertools

import pytest

from climate._config.parse import load_config
from climate._core.progress import SILENT
from climate._read import read_ensemble
from helpers import save


@pytest.fixture
def saved(tmp_path):
    """Writes a Dataset as NetCDF, under a new name or the given one, and returns the path."""
    numbers = itertools.count()

    def write(data, name=None, **options):
        return str(save(data, tmp_path / (name or f"file{next(numbers)}.nc"), **options))

    return write


@pytest.fixture
def read_all():
    """Reads a configuration, its observations included, as far as the search's input."""
    return lambda config: read_ensemble(load_config(config), SILENT)[0]
