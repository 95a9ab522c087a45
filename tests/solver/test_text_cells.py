"""Labels and bounds in `Data`."""

import numpy as np
import pandas as pd
import pytest

import mixsieve as ms

INF = np.inf


def test_text_is_coded_by_its_sorted_levels():
    frame = pd.DataFrame({"dose": [1.5, None, 3], "arm": ["b", None, " a"]})
    data = ms.Data([1, 2, 3], covariate=frame, unit=["x", "y", "x"])
    np.testing.assert_equal(data.covariate, [[1.5, 1], [np.nan, np.nan], [3, 0]])
    assert data.names("covariate") == ("dose", "arm")
    assert data.take(slice(1)).levels("covariate") == (None, ("a", "b"))
    assert data.unit.tolist() == [0, 1, 0]


def test_values_are_labels_only_if_asked():
    data = ms.Data([["yes", 2.0], ["no", 10]], text=["value"])
    assert data.levels() == (("no", "yes"), ("10", "2"))
    with pytest.raises(ms.InputError, match="these values are text"):
        ms.fit(data)


def test_long_unit_numbers_stay_apart():
    assert ms.Data([1, 2], unit=[2**60, 2**60 + 1]).unit.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("cell", "lower", "upper"),
    [
        ("<5", -INF, np.nextafter(5, 0)),
        ("≤ 5", -INF, 5),
        (">=1e-3", 1e-3, INF),
        ("6-8", 6, 8),
        ("-3 – -1.5", -3, -1.5),
        ("1e-3-2e-3", 1e-3, 2e-3),
        ("1e-3", 1e-3, 1e-3),
        ("-4", -4, -4),
        ("2 to 4", 2, 4),
        ("85+", 85, INF),
        ("undetermined", 40, INF),
        (7, 7, 7),
    ],
)
def test_cells_are_read_as_bounds(cell, lower, upper):
    data = ms.Data([cell], censored={"Undetermined": "≥40"})
    assert (data.lower[0], data.upper[0]) == (lower, upper)


def test_an_empty_end_is_open_and_two_are_a_missing_value():
    data = ms.Data(lower=[1, None, 2, None], upper=[3, 4, None, None])
    np.testing.assert_equal(data.value[:, 0], [2, 4, 2, np.nan])
    np.testing.assert_equal(data.upper, [3, 4, INF, INF])
