"""The one region that the evidence supports, and how far each cluster can be trusted."""

import itertools
import json
import re

import numpy as np
import pytest

import synthetic_ensembles as synthetic
from climate._inference.where import best_overlap
from helpers import linked_to, random_field
from linked_models import linked_models, quick_search


def test_no_set_of_cells_has_a_better_expected_overlap():
    probability, volumes = np.random.default_rng(0).random((2, 8))

    def overlap(cells):
        shared = (probability * volumes) @ cells
        return shared / (volumes @ cells + probability @ volumes - shared)

    best = max(map(overlap, np.array(list(itertools.product([0, 1], repeat=8)))))
    assert overlap(best_overlap(probability, volumes)) == pytest.approx(best)


def test_a_box_across_the_date_line_is_found_and_named():
    field, _ = random_field(40, lat=np.arange(-85.0, 90, 10), lon=np.arange(5.0, 360, 10))
    box = (abs(field.lat) < 20) & (abs(field.lon - 180) < 40)
    result = quick_search(field, linked_to(field, box))
    found = result.where.assign_coords(lon=result.where.lon % 360).sortby("lon")
    assert (found & box).sum() / (found | box).sum() > 0.75

    about = result.summary["where"]
    assert re.search("20°S to 20°N, 1[45]0°E to 1[45]0°W across the date line", about["text"])
    assert about["text"].startswith("The evidence points to") and about["text"] in result.verdict
    x = field.weighted(found * np.cos(np.radians(field.lat))).mean(("lat", "lon"))
    assert about["r"] == pytest.approx(np.corrcoef(x, result.dataset.y)[0, 1])
    assert about["stability"] == 1 and about["skill"] > 0.6


def test_weak_evidence_is_called_weak_and_its_clusters_stand_apart():
    result = quick_search(*linked_models(signal=0, seed=1)[:2])
    assert result.summary["significance"]["p"] > 0.05
    assert "too weak to name a place" in result.summary["where"]["text"]
    assert (result.clusters.p_adjusted > 0.05).all()


def test_a_link_in_two_places_is_said_to_be():
    both = synthetic.patch(lon=6) + synthetic.patch(lon=42)
    predictor, target, _, _ = linked_models((1,) * 20, signal=4, pattern=both)
    result = quick_search(predictor, target, budget=5000, size=(0.02, 0.1))
    assert "several places" in result.summary["where"]["text"]


def test_the_samples_clusters_are_trusted_where_a_region_was_planted(sample_run):
    folder, result = sample_run
    trusted = result.clusters.query("p_adjusted <= 0.05")
    assert len(trusted) == 3 and (trusted.stability > 0.5).all()
    assert result.verdict.splitlines()[1].startswith("Where: ")
    stored = json.loads((folder / "summary.json").read_text())["where"]["text"]
    assert " ".join(stored.split()) in " ".join((folder / "methods.txt").read_text().split())
