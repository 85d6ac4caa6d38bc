"""Y as it is given in Python. All input is synthetic."""

import pandas as pd

import climate
from synthetic_files import Y, field


def test_y_may_lack_a_model_in_any_of_pandas_ways():
    files = {name: field(10 + k) for k, name in enumerate("ABCDE")}
    y = pd.Series(Y | {"E": pd.NA}, dtype="Float64").iloc[::-1]
    y.index = [name.encode() for name in y.index]
    result = climate.search(files, y, budget=300, validation=False, workers=1)
    assert result.dataset.y.values.tolist() == list(Y.values())
