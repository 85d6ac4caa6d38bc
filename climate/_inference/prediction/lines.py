"""Regression lines of Y on single regions, and the distribution of what is predicted."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import optimize, special

from ..._core.types import Floats

# The observation's Gaussian error is integrated over these points, in standard deviations.
_NODES = np.linspace(-7, 7, 1401)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()
_NARROWEST = 1e-150  # a scale that can still be squared
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Line:
    """The least-squares line of y on x."""

    count: int
    x_mean: float
    y_mean: float
    x_squares: float  #: Σ(xᵢ - x̄)²
    slope: float
    scatter: float  #: s, with n - 2 degrees of freedom

    @classmethod
    def fit(cls, x: Floats, y: Floats) -> Self:
        dx = x - x.mean()
        dy = y - y.mean()
        squares = float((dx**2).sum()) or np.nan  # no line fits an X without spread
        slope = float((dx * dy).sum() / squares)
        scatter = float(np.sqrt(((dy - slope * dx) ** 2).sum() / (len(x) - 2)))
        return cls(len(x), float(x.mean()), float(y.mean()), squares, slope, scatter)

    def __call__(self, x: Any) -> Any:
        return self.y_mean + self.slope * (x - self.x_mean)

    def error(self, x: Any) -> Any:
        """The prediction error, s √(1 + 1/n + (x - x̄)² / Σ(xᵢ - x̄)²)."""
        return self.scatter * np.sqrt(1 + 1 / self.count + (x - self.x_mean) ** 2 / self.x_squares)

    def predict(self, observed: float, uncertainty: float, normal: bool = False) -> "Distribution":
        x = observed + uncertainty * _NODES
        return Distribution(self(x), self.error(x), np.inf if normal else self.count - 2)


@dataclass(frozen=True, eq=False)
class Distribution:
    """Student's t, or a Gaussian, integrated over the Gaussian error of an observation."""

    centres: Floats  #: one for each node of the observation's error
    scales: Floats
    freedom: float

    @classmethod
    def around(cls, mean: float, scale: float, freedom: float, blur: float = 0.0) -> Self:
        """`blur` is the standard deviation that the observation's error adds."""
        return cls(mean + blur * _NODES, np.full(len(_NODES), scale), freedom)

    @property
    def mean(self) -> float:
        return float(self.centres[len(_NODES) // 2])

    @property
    def sd(self) -> float:
        """Infinite for two degrees of freedom or fewer."""
        if self.freedom <= 2:
            return np.inf
        of_student = self.scales**2 / (1 - 2 / self.freedom)
        variances = of_student + (self.centres - self.mean) ** 2
        return float(np.sqrt(_WEIGHTS @ variances))

    def _standard(self, y: Any) -> tuple[Floats, Floats]:
        # Narrower than the nodes' spacing, the sum would be a comb.
        spacing = abs(self.centres[1] - self.centres[0])
        scales = np.maximum(self.scales, max(spacing, _NARROWEST))
        return (np.asarray(y)[..., None] - self.centres) / scales, scales

    def density(self, y: Floats) -> Floats:
        z, scales = self._standard(y)
        return np.asarray(_student_density(z, self.freedom) / scales @ _WEIGHTS)

    def interval(self, level: float) -> tuple[float, float]:
        """The central interval that holds `level` of the probability."""
        tail = (1 - level) / 2
        reach = np.ptp(self.centres) - 2 * self.scales.max() * special.stdtrit(self.freedom, tail)
        if reach <= _ROUNDING * abs(self.mean):
            return self.mean, self.mean

        def excess(step: float, share: float) -> float:
            """The probability below mean + step · reach, less `share`."""
            z = self._standard(self.mean + step * reach)[0]
            return float(special.stdtr(self.freedom, z) @ _WEIGHTS - share)

        low, high = (optimize.brentq(excess, -1, 1, (share,)) for share in (tail, 1 - tail))
        return float(self.mean + low * reach), float(self.mean + high * reach)


def _student_density(z: Floats, freedom: float) -> Floats:
    """As scipy.stats gives it, which is slow to import."""
    if np.isinf(freedom):
        return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
    peak = 1 / (np.sqrt(freedom) * special.beta(0.5, freedom / 2))
    return np.asarray(peak * (1 + z**2 / freedom) ** (-(freedom + 1) / 2))


def p_value(r: Any, count: int) -> Any:
    """The two-sided p of Pearson's r. By chance, (r + 1) / 2 is Beta(n/2 - 1, n/2 - 1)."""
    return 2 * special.betainc(count / 2 - 1, count / 2 - 1, (1 - np.minimum(np.abs(r), 1)) / 2)


class Consensus:
    """One least-squares line for each region, and the plain mean of their predictions."""

    def __init__(self, x: Floats, y: Floats) -> None:
        """`x` is (model, region)."""
        self.lines = [Line.fit(own, y) for own in x.T]

    def each(self, x: Floats) -> Floats:
        """What the single lines predict from (field, region) `x`."""
        return np.column_stack([line(own) for line, own in zip(self.lines, x.T, strict=True)])

    def __call__(self, x: Floats) -> Floats:
        """A region for which a field has no X is left out."""
        return np.asarray(np.nanmean(self.each(x), axis=1))

    def blur(self, uncertainty: Floats) -> float:
        """What errors of X that all move together add to the prediction, as a deviation."""
        return float(np.mean(np.abs([line.slope for line in self.lines]) * uncertainty))
