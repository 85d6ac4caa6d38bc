"""The picture of all input fields that `check` draws."""

import numpy as np
from matplotlib.figure import Figure

from .._core.grid import Grid
from .._core.types import Floats
from .maps import Layer, draw, flatten, views
from .style import plain


def model_maps(grid: Grid, fields: dict[str, Floats], units: str) -> Figure:
    """One small view of each model, on one colour scale."""
    columns = min(4, len(fields))
    rows = -(-len(fields) // columns)
    figure = Figure((3 * columns + 1, 2.3 * rows + 0.3), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    axes = next(iter(views(grid).values()))
    ranges = [
        np.quantile(flatten(f, axes, "mean").compressed(), [0.01, 0.99])
        for f in fields.values()
        if np.isfinite(f).any()
    ]
    low, high = np.median(ranges, axis=0)  # one wrong model does not set the scale
    for ax, (name, values) in zip(panels, fields.items(), strict=False):
        mesh = draw(
            Layer(grid, np.isfinite(values), values, "mean", "viridis", (low, high), "", ""), ax
        )
        ax.set_title("", loc="right")
        ax.set(title=plain(name, 30), xlabel="", ylabel="")
        ax.tick_params(labelsize=6)
    for ax in panels[len(fields) :]:
        ax.set_axis_off()
    label = ("Mean over the levels" if len(grid.axes) == 3 else "Value") + (
        f" ({units})" if units else ""
    )
    figure.colorbar(
        mesh, ax=list(panels), label=plain(label), extend="both", shrink=min(1, 2 / rows)
    )
    return figure
