"""Choose the one grid that all models are brought to."""

import numpy as np

from ..._config.schema import Extent
from ..._core import limits
from ..._core.errors import InputError, listing
from ..._core.grid import AXES, Axis, Grid, wrap
from ..._core.types import Range
from .outline import Outline, cut

_ROUND_STEPS = np.array(
    [0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 10, 15, 20, 30]
)


def choose_grid(outlines: dict[str, Outline], extent: Extent, resolution: dict[str, float]) -> Grid:
    """Axis by axis: the given resolution, else the models' own axis, else the coarsest spacing."""
    kinds = {outline.describe_axes(): name for name, outline in outlines.items()}
    if len(kinds) > 1:
        raise InputError(
            "the models do not have the same axes: "
            f"{listing(f'{name} has ({kind})' for kind, name in kinds.items())}. Use models.exclude"
        )
    models = list(outlines.values())
    first = next(iter(outlines)) or "the field"
    axes: dict[str, Axis | None] = dict.fromkeys(AXES)
    for name in models[0].axes:
        axes[name] = _axis(name, models, getattr(extent, name), resolution.get(name))
        if not axes[name]:
            raise InputError(
                f"no cells are left: the models share no cell along {name} inside domain.{name}; "
                f"{first} covers {_spell(name, models[0])}"
            )
    if not any(axes.values()):
        raise InputError(f"{first} has no longitude, latitude or levels")
    points = "depth" not in resolution and all(m.vertical and m.vertical.points for m in models)
    grid = Grid(**axes, pressure=models[0].pressure, points=points)
    limits.check_values(float(np.prod(grid.shape, dtype=float)), len(models))
    return grid


def _spell(name: str, outline: Outline) -> str:
    low, high = outline.reach[name]
    levels = "hPa" if outline.pressure else "m"
    return f"{low:g} to {high:g} {levels if name == 'depth' else 'degrees'}"


def _axis(name: str, models: list[Outline], span: Range | None, step: float | None) -> Axis:
    if step is None:
        own = [cut(name, axis, span) for model in models if (axis := model.axes[name]) is not None]
        if len(own) == len(models) and all(axis.matches(own[0]) for axis in own):
            return own[0]
        if name == "depth":
            return min(own, key=lambda axis: len(axis) or np.inf)
        step = _default_step(name, models)
    reaches = [model.reach[name] for model in models]
    if span is not None:
        return _across_span(name, span, step)
    return _across_all(name, reaches, step)


def _default_step(name: str, models: list[Outline]) -> float:
    """The round step nearest to the coarsest model's, but at most half the narrowest field."""
    coarsest = max(model.spacing[name] for model in models)
    narrowest = min(np.ptp(model.reach[name]) for model in models)
    choices = _ROUND_STEPS[max(narrowest / 2, _ROUND_STEPS[0]) >= _ROUND_STEPS]
    return float(choices[np.abs(np.log(choices / coarsest)).argmin()])


def _count(span: Range, step: float, rounding: float) -> int:
    cells = (span[1] - span[0]) / step
    limits.check_values(100 * cells, 1)  # the other axes will have at least that many
    return max(1, int(cells + rounding))


def _across_span(name: str, span: Range, step: float) -> Axis:
    """Cells of one size from the start of `span`. The last may be narrow."""
    count = _count(span, step, 0.999)
    if span == {"lon": (-180, 180), "lat": (-90, 90)}.get(name):
        return Axis.from_edges(np.linspace(*span, count + 1))
    return Axis.from_edges(np.minimum(span[0] + step * np.arange(count + 1), span[1]))


def _across_all(name: str, reaches: list[Range], step: float) -> Axis:
    """Cells of one size, wherever all sources reach."""
    if name == "depth":
        top = np.floor(min(0, *(low for low, _ in reaches)) / step) * step
        bottom = max(high for _, high in reaches) + step
        edges = top + step * np.arange(_count((top, bottom), step, 0.5) + 1)
    else:
        whole = (-180, 180) if name == "lon" else (-90, 90)
        edges = np.linspace(*whole, _count(whole, step, 0.5) + 1)
    axis = Axis.from_edges(edges)
    keep = np.ones(len(axis), bool)
    for first, last in reaches:
        if name == "lon" and last - first > 360 - step:
            continue
        centres = wrap(axis.centres, first - step / 2) if name == "lon" else axis.centres
        keep &= (centres > first - step / 2 + 1e-6) & (centres < last + step / 2 - 1e-6)
    axis = axis.take(np.flatnonzero(keep))
    return cut(name, axis, None) if len(axis) else axis
