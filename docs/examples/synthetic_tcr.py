"""Write synthetic runs of six models, whose transient climate response (TCR) is known.

Each model numbers its years differently, and has a control run that drifts.
"""

from pathlib import Path

import numpy as np
import xarray as xr

#: TCR in K, the first year of 1pctCO2, and the year of the control run in which it branches off.
MODELS = {
    "synthetic-A": (1.4, 1, 101),
    "synthetic-B": (1.7, 1850, 201),
    "synthetic-C": (1.9, 1850, 1),
    "synthetic-D": (2.1, 101, 101),
    "synthetic-E": (2.4, 3200, 51),
    "synthetic-F": (2.7, 1, 151),
}
UNITS = "days since 0001-01-01"
DRIFT = 0.002  # K a year
DOUBLING = 70  # years


def write(name: str, tas: xr.DataArray, first_year: int, **attrs: str | float) -> None:
    """Yearly means, in a calendar of 365 days."""
    days = 365 * (first_year - 1 + np.arange(tas.sizes["time"]) + 0.5)
    time = ("time", days, {"units": UNITS, "calendar": "noleap"})
    data = xr.Dataset({"tas": tas.assign_attrs(units="K")}, {"time": time}, attrs)
    data.to_netcdf(Path("cmip", name))


def years(count: int) -> xr.DataArray:
    """The time since the run began, in the middle of each year."""
    return xr.DataArray(np.arange(count) + 0.5, dims="time")


Path("cmip").mkdir(exist_ok=True)
rng = np.random.default_rng(1)
place = {"lat": np.arange(-75, 90, 30), "lon": np.arange(15, 360, 30)}
for model, (tcr, first_year, branch_year) in MODELS.items():
    write(f"global_{model}_piControl.nc", 287 + DRIFT * years(400), 1, experiment_id="piControl")
    control = 287 + DRIFT * (branch_year - 1 + years(140))
    write(
        f"global_{model}_1pctCO2.nc",
        control + tcr * years(140) / DOUBLING,
        first_year,
        experiment_id="1pctCO2",
        parent_experiment_id="piControl",
        parent_time_units=UNITS,
        branch_time_in_parent=365.0 * (branch_year - 1),
        branch_time_in_child=365.0 * (first_year - 1),
    )
    rate = xr.DataArray(rng.normal(tcr / 100, 0.004, (6, 12)), place)  # K a year
    write(f"tas_{model}_historical.nc", 287 + years(40) * rate, 1975, experiment_id="historical")
