"""Which models count as one."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from climate._inference.families import Families

import synthetic_ensembles as synthetic
from climate._cli.main import main
from climate._results.verdict import on_families
from helpers import sample_config, write_yaml
from linked_models import linked_models, quick_search, warned


def families(predictor, target, **options):
    return quick_search(predictor, target, validation=False, **options).summary["families"]


@pytest.mark.parametrize("seed", range(3))
def test_planted_families_are_found_whatever_y_is(seed):
    predictor, target, _, _ = linked_models((3, 2, 2, 1, 1, 1), signal=0, seed=seed)
    found = families(predictor, target)
    for related in ({"m00", "m01", "m02"}, {"m03", "m04"}, {"m05", "m06"}):
        assert any(related <= set(family) for family in found)
    assert len(found) >= 5  # joining two by chance costs power, but is safe
    assert families(predictor, dict(zip(target, range(10), strict=True))) == found


def test_one_dominant_pattern_does_not_merge_unrelated_models():
    predictor, target, _, _ = linked_models(signal=6, pattern=1 + synthetic.patch())
    assert len(families(predictor, target)) >= 11


@pytest.mark.parametrize("label", ["{}_r{}i1p1f1", "{}.r{}i1p1", "r{1}i1p1f2-{0}", "{}-run{}"])
def test_members_fall_together_by_name_though_their_fields_differ(label):
    predictor, target, _, _ = linked_models(signal=0)
    names = [label.format(model, member) for model in "ABCDEF" for member in (1, 2)]
    target = dict(zip(names, target.values(), strict=True))
    found = families(predictor.assign_coords(model=names), target)
    assert sorted(map(sorted, found)) == [sorted(names[k : k + 2]) for k in range(0, 12, 2)]


def test_members_under_other_names_fall_together_and_cannot_make_a_link():
    predictor, target, _, _ = linked_models((1,) * 4, signal=0)
    rng = np.random.default_rng(1)
    fields = np.repeat(predictor.values, 4, axis=0) + 0.05 * synthetic.noise(rng, 16)
    y = np.repeat(list(target.values()), 4) + 0.01 * rng.standard_normal(16)
    result = quick_search(*synthetic.as_models(fields, y))
    assert list(map(len, result.summary["families"])) == [4] * 4
    assert result.summary["significance"]["smallest_p"] == pytest.approx(1 / 24)


def test_members_of_one_model_count_once_in_their_family():
    predictor, target, _, _ = linked_models((4, 2, 1, 1, 1), signal=0)
    names = ["A_r1i1p1", "A_r2i1p1", "A_r3i1p1", *"BCDEFG"]
    target = dict(zip(names, target.values(), strict=True))
    result = quick_search(predictor.assign_coords(model=names), target, validation=False)
    assert result._record.families.distinct_models.tolist() == [2, 2, 1, 1, 1]


def test_joins_just_below_the_cut_are_close_calls():
    tree = np.array([[0, 1, 0.2, 2], [2, 3, 0.85, 2], [4, 5, 0.95, 4]])
    found = Families(np.array([0, 0, 1, 1]), "auto", tree, 0.9, ())
    assert "A + B, C + D. 1 join is a close call" in on_families(found, list("ABCD"))
    assert "close call" not in on_families(replace(found, rule="declared"), list("ABCD"))


def test_the_user_overrules_the_families():
    predictor, target, _, _ = linked_models((2, 2, 1, 1, 1, 1))
    assert families(predictor, target, families="none") == [[name] for name in target]
    result = quick_search(predictor, target, families={"mine": ["m00", "m07"]})
    assert result.summary["families"][:2] == [["m00", "m07"], ["m01"]]
    assert result.dataset.family.values.tolist() == [0, 1, 2, 3, 4, 5, 6, 0]
    assert "m00 + m07" in result.verdict and "models.families" in result.verdict


def test_members_that_are_kept_apart_get_a_warning():
    predictor, target, _, _ = linked_models((1,) * 6)
    names = ["A_r1i1p1", "A_r2i1p1", *"BCDE"]
    target = xr.DataArray(list(target.values()), {"model": names})
    result = quick_search(predictor.assign_coords(model=names), target, families="none")
    assert warned(result, "named like members")


def test_check_shows_the_families(tmp_path, capsys):
    path = write_yaml(tmp_path / "c.yaml", sample_config())
    assert main(["check", path]) == 0
    assert "family 0: SYNTH-A1, SYNTH-A2, SYNTH-A3" in capsys.readouterr().out
    assert (tmp_path / "results/check_families.png").stat().st_size
