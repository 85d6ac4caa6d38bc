"""The public function that ranks candidates."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ._config.parse import Source, load_config
from ._core.progress import Progress
from ._job import screen as job
from ._machinery.workers import Workers, default_workers


def screen(
    config: Source,
    *,
    output: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    quiet: bool = True,
) -> pd.DataFrame:
    """Rank the configuration's ``candidates`` by their evidence, as ``shga-climate screen`` does.

    No search is run. All candidates share the models, the families and the shuffles of Y.

    Parameters
    ----------
    config : path or dict
        As for `run`, with a section ``candidates``. Each candidate is the predictor with some of
        its keys changed.
    output : path, optional
        The folder for screen.csv, screen.png and screen_best.yaml, in place of the
        configuration's. A dict with no ``output`` writes nothing.
    overwrite : bool
        Replace the files of an earlier screening that gave other numbers.
    quiet : bool
        Print warnings alone.

    Returns
    -------
    DataFrame
        One row for each candidate, the strongest evidence first. ``name`` is its name. ``p``
        holds if it had been the only one, and ``p_adjusted`` allows for having tried them all.
        ``headline_skill`` is its skill on the families that were left out. In ``attrs`` are the
        ``verdict``, the ``warnings``, and the lines of ``configuration`` for the best candidate.

    Raises
    ------
    InputError
        If there are no candidates, or one cannot be read.

    Examples
    --------
    Ten synthetic models with two variables, of which one follows Y:

    >>> import climate, numpy as np, xarray as xr
    >>> rng = np.random.default_rng(0)
    >>> y = xr.DataArray(np.arange(10.0), {"model": list("ABCDEFGHIJ")})
    >>> axes = {"model": y.model, "lat": np.arange(5, 60, 5), "lon": np.arange(5, 60, 5)}
    >>> rain, heat = (xr.DataArray(rng.normal(size=(10, 11, 11)), axes) for _ in range(2))
    >>> data = xr.Dataset({"rain": rain, "heat": heat + y * (heat.lat > 40)})
    >>> table = climate.screen({
    ...     "predictor": {"files": data, "variable": "rain"},
    ...     "target": {"values": y.to_series().to_dict()},
    ...     "candidates": {"rain": {}, "heat": {"variable": "heat"}},
    ... })
    >>> table.name.tolist(), (table.p_adjusted < 0.05).tolist()
    (['heat', 'rain'], [True, False])
    """
    checked = load_config(config)
    if output is not None:
        checked = replace(checked, output=Path(output).expanduser())
    progress = Progress(quiet)
    return job.screen(checked, Workers(default_workers(), None, progress), overwrite, progress)
