"""From one unit to another. All input is synthetic."""

import numpy as np
import pytest

import climate
from synthetic_files import DAYS, ensemble, field, months

SALT = {"standard_name": "sea_water_salinity"}
GAS = {"standard_name": "mole_fraction_of_cfc11_in_air"}
ANOMALY = {"standard_name": "surface_temperature_anomaly"}
DIFFERENCE = {"units_metadata": "temperature: difference"}
RAIN = {"long_name": "Total precipitation"}


@pytest.mark.parametrize(
    ("theirs", "own", "attrs", "value", "right"),
    [
        ("0.001", "1", SALT, 35, 35),
        ("1", "psu", SALT, 35, 35),
        ("1", "g/kg", SALT, 35, 35),
        ("1e-3", "PSS-78", {}, 35, 35),
        ("0.001", "ppt", SALT, 35, 35),
        ("1e-9", "ppt", GAS, 250, 0.25),
        ("1", "g/kg", {}, 12, 0.012),
        ("%", "1", {"standard_name": "sea_ice_area_fraction"}, 0.5, 50),
        ("%", "(0 - 1)", {}, 0.5, 50),
        ("K", "degC", ANOMALY, 0.5, 0.5),
        ("degC", "K", DIFFERENCE, 0.5, 0.5),
        ("degC", "kelvin", {}, 283.15, 10),
        ("kg m-2 s-1", "mm/day", {}, 8.64, 1e-4),
        ("kg m-2 s-1", "m day**-1", RAIN, 0.00864, 1e-4),
        ("mol kg-1", "micro-mol kg-1", {}, 2000, 0.002),
        ("mol kg-1", "micromoles_per_kilogram", {}, 2000, 0.002),
        ("kg m-2 s-1", "mm 3h-1", {}, 1.08, 1e-4),
        ("kg m-2 s-1", "mm/3hr", {}, 1.08, 1e-4),
        ("kg m-2 s-1", "mm per 6 hours", {}, 2.16, 1e-4),
        ("kg m-2 s-1", "kg m-2 (3 h)^-1", {}, 1.08, 1e-4),
        ("kg m-2 s-1", "kg/m2/30min", {}, 0.18, 1e-4),
        ("mm/yr", "mm a-1", {}, 700, 700),
        ("Kg/m^2/s", "mm/day", {}, 8.64, 1e-4),
        ("mm/day", "mm/pentad", {}, 10, 2),
        ("m2 s-1", "m2 d-1", {}, 86400, 1),
        ("s-1", "1e-3 d-1", {}, 86400, 1e-3),
        ("m", "gpm", {}, 5500, 5500),
        ("Pa", "uatm", {}, 400, 40.53),
    ],
)
def test_an_observation_reaches_the_models_units(read_all, theirs, own, attrs, value, right):
    config = ensemble(lambda k: field(right * (1 + k / 10), theirs, attrs))
    config["observation"] = {"files": field(value, own, attrs), "uncertainty": 0.1}
    assert read_all(config).observations[0].values.mean() == pytest.approx(right)


def test_units_replace_what_the_files_say():
    labels = ["kelvins per kelvin of warming", "degC", "K", "n/a"]
    data = climate.load_ensemble(ensemble(lambda k: field(1 + k / 9, labels[k]), units="1"))
    np.testing.assert_allclose(data.predictor.mean(["lat", "lon"]), 1 + np.arange(4) / 9)
    assert data.predictor.units == "1" and not data.warnings


RATES = 1.0 + np.arange(12) % 5  # mm a day
YEAR = months("2001", 12)


@pytest.mark.parametrize("chosen", [[2], [1, 2, 3], list(range(1, 13))])
@pytest.mark.parametrize(
    ("unit", "attrs"), [("mm/month", {}), ("mm mon-1", {}), ("mm", {"cell_methods": "time: sum"})]
)
def test_a_monthly_total_counts_by_its_months_length(read_all, chosen, unit, attrs):
    config = ensemble(lambda k: field(RATES + k, "mm/day", time=YEAR), months=chosen)
    totals = field(RATES * DAYS, unit, attrs, time=YEAR)
    found = read_all(config | {"observation": {"files": totals, "uncertainty": 0.1}})
    index = np.array(chosen) - 1
    right = (RATES * DAYS)[index].sum() / DAYS[index].sum()
    assert found.observations[0].values.mean() == pytest.approx(right)


@pytest.mark.parametrize("chosen", [[2], [1, 2]])
def test_a_rate_becomes_the_mean_total_of_its_months(read_all, chosen):
    config = ensemble(lambda k: field(50 + k, "mm/month"))
    rates = {"files": field(RATES, "mm/day", time=YEAR), "uncertainty": 0.1, "months": chosen}
    found = read_all(config | {"observation": rates})
    right = (RATES * DAYS)[np.array(chosen) - 1].mean()
    assert found.observations[0].values.mean() == pytest.approx(right)
