import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import climate

X, Y = np.array([1.0, 2, 3, 5, 8, 9]), np.array([2.0, 1, 4, 4, 7, 10])


def test_constrain_against_the_textbook_and_a_simulation():
    line, rng = stats.linregress(X, Y), np.random.default_rng(0)
    s = np.sqrt(((Y - line.intercept - line.slope * X) ** 2).sum() / 4)

    def error(x):
        return s * np.sqrt(1 + 1 / 6 + (x - X.mean()) ** 2 / (6 * X.var()))

    exact = climate.constrain(X, Y, 7, 0, level=0.9)
    assert exact.interval == pytest.approx(
        stats.t.interval(0.9, 4, line.intercept + 7 * line.slope, error(7))
    )
    assert (exact.r, exact.p) == pytest.approx((line.rvalue, line.pvalue))
    x = rng.normal(7, 2, 500_000)
    draws = line.intercept + line.slope * x + error(x) * rng.standard_normal(len(x))
    blurred = climate.constrain(X, Y, 7, 2, distribution="normal")
    assert (blurred.sd, *blurred.interval) == pytest.approx(
        (draws.std(), *np.quantile(draws, [0.17, 0.83])), abs=0.02
    )
    assert climate.constrain(X, 2 * X, 7, 1, level=0.9).interval == pytest.approx(
        stats.norm.interval(0.9, 14, 2), abs=0.01
    )
    labelled = pd.Series(X, list("abcdef")), pd.Series(Y, list("abcdef"))[::-1]
    assert climate.constrain(*labelled, 7, 0, level=0.9) == exact


@pytest.mark.parametrize(
    "arguments",
    [
        (X[:3], Y[:3], 1, 1),
        (X, Y[1:], 1, 1),
        (X * 0, Y, 1, 1),
        (X, Y * np.nan, 1, 1),
        (X, Y, 1, -1),
    ],
)
def test_constrain_refuses(arguments):
    with pytest.raises(climate.InputError):
        climate.constrain(*arguments)


def test_labels_that_differ_are_refused():
    x = xr.DataArray(X, {"model": list("abcdef")})
    shuffled = xr.DataArray(Y, {"model": list("abcdef")})[[3, 1, 0, 5, 4, 2]]
    assert climate.constrain(x, shuffled, 7, 1) == climate.constrain(X, Y, 7, 1)
    with pytest.raises(climate.InputError, match="different models"):
        climate.constrain(x, pd.Series(Y, list("abcdeg")), 7, 1)
