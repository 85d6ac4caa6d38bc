"""The tables of a result that are worked out from its arrays."""

import numpy as np
import pandas as pd

from .._inference.prediction.lines import Line
from .._inference.prediction.skill import half_width
from .._search.distances import CIRCLES
from .record import Record

_HELD_OUT = ("held_out_best", "held_out_consensus", "family", "held_out_headline")


def models(record: Record) -> pd.DataFrame:
    """models.csv"""
    columns = {"model": record.models, "y": record["y"], "x_best": record["x"][0]}
    return pd.DataFrame(columns | {name: record[name] for name in _HELD_OUT if name in record.data})


def distance_map(record: Record) -> pd.DataFrame:
    """distance_map.csv"""
    return pd.DataFrame(record["circle"], columns=["x", "y", "radius"]).reset_index(names="rank")


def cluster_map(record: Record) -> pd.DataFrame:
    """cluster_map.csv"""
    table = pd.DataFrame(record.cluster_circles, columns=["x", "y", "radius"])
    table.insert(0, "rank", record.leaders[: len(table)])
    return table.reset_index(names="cluster")


def clusters(record: Record) -> pd.DataFrame:
    """clusters.csv"""
    table = record.clusters.copy()
    if "observable_r" in record:
        of_leaders = projections(record).iloc[record.leaders].reset_index(drop=True)
        table = table.join(of_leaders)
        table["observable_r"] = record["observable_r"][record.leaders]
    return table


def projections(record: Record) -> pd.DataFrame:
    """Each solution's own projection, with its 90% interval.

    A region that was searched for fits the models too well. So its error is at least that of the
    best region on the models that were left out. The observation's error adds to it.
    """
    y = record["y"]
    lines = [Line.fit(x, y) for x in record["x"]]
    errors = np.array([line.error(x) for line, x in zip(lines, record["observed_x"], strict=True)])
    freedom = len(y) - 2
    if held := record.summary.get("cross_validation"):
        errors = np.maximum(errors, held["rmse"])
        freedom = min(freedom, held["folds"])
    blur = np.array([line.slope for line in lines]) * record["observed_x_sd"]
    reach = half_width(freedom) * np.hypot(errors, blur)
    centres = record["projected_y"]
    return pd.DataFrame(
        {
            "projected_y": centres,
            "projected_low": centres - reach,
            "projected_high": centres + reach,
        }
    )


def best_clusters(record: Record) -> pd.DataFrame:
    """The short table that a terminal or a notebook shows."""
    columns = ["cluster", "members", "best_rank", "best_r", *record.grid.axes]
    return record.clusters.head(CIRCLES)[columns].round(3)
