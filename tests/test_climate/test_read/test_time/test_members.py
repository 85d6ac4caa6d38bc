"""Whose file it is. All input is synthetic."""

import numpy as np
import pytest

import climate
from synthetic_files import Y, column, field, level, months, read
from synthetic_times import yearly


@pytest.mark.parametrize("name", ["{run}.{member:03}.{years}.nc", "m{member}/{run}_{years}.nc"])
def test_numbered_members_of_unequal_length_each_keep_their_own_files(saved, name):
    """Each member has its own level, so a mixed-up join would have a trend."""
    spans = {1: [(1980, 1999), (2000, 2005)], 2: [(1990, 2005)], 3: [(1995, 2002), (2003, 2005)]}
    files = []
    for member, own in spans.items():
        for first, last in [*own, (2006, 2010 + member)]:
            run = "past" if last < 2006 else "future"
            path = name.format(run=run, member=member, years=f"{first}01-{last}12")
            files.append(saved(yearly([member**2] * (last - first + 1), first), path))
    found = read(files, period=[1996, 2010])
    assert level(found) == pytest.approx(14 / 3) and "repeated" not in found.warnings
    np.testing.assert_allclose(read(files, period=[1996, 2010], statistic="sd"), 0, atol=1e-6)


def test_two_downloads_of_one_run_are_one_member(saved):
    files = [saved(yearly(range(y, 10), 2000 + y), f"v_{2000 + y}-2009.nc") for y in (0, 2)]
    found = read(files)
    assert level(found) == pytest.approx(4.5) and "count once" in found.warnings


def test_a_file_for_each_month_of_the_year_is_one_member(saved):
    data = field(np.arange(36), time=months("2001", 36, "360_day"))
    files = [saved(data.isel(time=slice(m, None, 12)), f"v_{m + 1:02}.nc") for m in range(12)]
    assert level(read(files, period=[2002, 2003])) == pytest.approx(23.5)


def test_a_historical_run_goes_on_alike_in_one_file_and_in_several():
    scenario = yearly([3] * 5, 2015, experiment_id="ssp245")
    for spans in ([(2010, 7)], [(2010, 5), (2015, 1), (2016, 1)]):
        past = [yearly([1] * count, first, experiment_id="historical") for first, count in spans]
        assert level(read([scenario, *past], period=[2010, 2019])) == pytest.approx(1.6)


def test_different_variables_are_not_members(saved):
    low, high = field(1).v.rename("tasmin"), field(3).v.rename("tasmax")
    with pytest.raises(climate.InputError, match=r"different variables \(tasmin, tasmax\)"):
        read([low, high])
    for names in (("tas", "tas"), ("run1", "run2"), ("tas_r1i1p1f1", "tas_r2i1p1f1")):
        assert level(read([low.rename(names[0]), high.rename(names[1])])) == pytest.approx(2)
    kinds = "air_temperature", "surface_temperature"
    with pytest.raises(climate.InputError, match="different variables"):
        read([saved(field(1, attrs={"standard_name": kind})) for kind in kinds])


@pytest.mark.parametrize("as_array", [False, True])
def test_a_catalogues_keys_name_their_models(as_array):
    files = {}
    for k, name in enumerate(Y):
        for run, first in (("historical", 2014), ("ssp585", 2015)):
            data = yearly([k + first - 2014], first, source_id=name, experiment_id=run)
            files[f"CMIP.Centre.{name}.{run}.Amon.gn"] = data.v if as_array else data
    config = {"predictor": {"files": files, "variable": "v"}, "target": {"values": Y}}
    found = climate.load_ensemble(config)
    assert found.model.values.tolist() == list(Y)
    np.testing.assert_allclose(column(found.predictor), np.arange(4) + 0.5)


def test_a_key_that_matches_none_gives_way_to_the_source_id():
    files = {f"file {k}": field(k).assign_attrs(source_id=name) for k, name in enumerate("ABC")}
    files |= {"D": field(3), "D, retuned": field(50).assign_attrs(source_id="D")}
    config = {"predictor": {"files": files, "variable": "v"}, "target": {"values": Y}}
    np.testing.assert_allclose(column(climate.load_ensemble(config).predictor), range(4), atol=1e-9)
