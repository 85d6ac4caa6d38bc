"""The tables of a result that are worked out from its arrays."""

import numpy as np
import pandas as pd

from .._inference.observation.projection import ByRegion, line_intervals
from .._search.distances import CIRCLES
from .places import in_words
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
    if "where" in record:
        for name in ("p_adjusted", "stability"):
            table[name] = record[name][record.leaders] if name in record else np.nan
        table["description"] = [in_words(record.domain, record.cells(k)) for k in record.leaders]
    return table


def hypotheses(record: Record, observed: ByRegion | None = None) -> pd.DataFrame:
    """hypotheses.csv, with the stored observation or another. Without any it has no rows."""
    names = record.hypothesis_names
    table = pd.DataFrame({"name": names})
    table["cells"] = [int(record.hypothesis(index).sum()) for index in range(len(names))]
    for name in ("r", "p", "p_adjusted", "skill"):
        table[name] = record[f"hypothesis_{name}"] if names else np.empty(0)
    if observed:
        x, sd = observed.observed, observed.uncertainty
    elif "hypothesis_observed_x" in record:
        x, sd = record["hypothesis_observed_x"], record["hypothesis_observed_x_sd"]
    else:
        return table
    held_out = (record["hypothesis_rmse"], record.folds.count)
    found = line_intervals(record.by_model("hypothesis_x"), record.folds.y, x, sd, held_out)
    return table.assign(observed_x=x, projected_y=found[0], low=found[1], high=found[2])


def projections(record: Record) -> pd.DataFrame:
    """Each solution's own projection, with its 90% interval.

    A region that was searched for fits the models too well. So its error is at least that of the
    best region on the models that were left out. The observation's error adds to it.
    """
    held = record.summary.get("cross_validation")
    found = line_intervals(
        record.by_model("x"),
        record.folds.y,
        record["observed_x"],
        record["observed_x_sd"],
        (held["rmse"], held["folds"]) if held else (0.0, np.inf),
    )
    return pd.DataFrame(found.T, columns=["projected_y", "projected_low", "projected_high"])


def best_clusters(record: Record) -> str:
    """The best clusters as a terminal shows them. Those that chance explains stand apart."""
    leaders = record.leaders[:CIRCLES]
    table = pd.DataFrame({"cluster": range(len(leaders)), "r": record["r"][leaders].round(3)})
    for name, form in (("p_adjusted", "{:.2g}"), ("stability", "{:.0%}")):
        if name in record:
            table[name] = list(map(form.format, record[name][leaders]))
    heading, *rows = table.to_string(index=False).splitlines()
    rows = [
        f"{row}  {in_words(record.domain, record.cells(k))}"
        for row, k in zip(rows, leaders, strict=True)
    ]
    is_trusted = np.array([record.is_trusted(rank) for rank in leaders])
    tested = "significance" in record.summary
    groups = {
        "Clusters that are stronger than chance:"
        if tested
        else "Clusters, not tested:": is_trusted,
        "Clusters that chance could explain:": ~is_trusted,
    }
    return "\n\n".join(
        "\n".join([title, f"{heading}  its best region", *np.array(rows)[chosen]])
        for title, chosen in groups.items()
        if chosen.any()
    )
