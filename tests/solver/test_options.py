import numpy as np
import pandas as pd
import pytest

import mixsieve as ms

UNIT = ms.Normal(sd=1)
VALUES = [1, 2, 4]


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("model.sd", lambda: ms.Normal(sd=0)),
        ("model.sd", lambda: ms.Normal(sd=1, covariance="sample")),
        ("model.covariance", lambda: ms.Normal(covariance=[[1, 2], [2, 1]])),
        ("model.covariance", lambda: ms.Normal(covariance=[[1, 0.5], [0, 1]])),
        ("model.covariance", lambda: ms.fit(VALUES, ms.Normal(covariance=np.eye(2)))),
        ("model.delta", lambda: ms.Normal(delta=np.nan)),
        ("model.df", lambda: ms.StudentT(df=True)),
        ("model", lambda: ms.fit(VALUES, "normal")),
        ("support.step", lambda: ms.Grid(0, 1, 0)),
        ("support.stop", lambda: ms.Grid(1, 0, 0.1)),
        ("support.step", lambda: ms.fit(VALUES, UNIT, support=ms.Grid(0, 1, 1e-300))),
        ("support", lambda: ms.fit(VALUES, ms.Poisson(), support=ms.Grid(-1, 1, 1))),
        (
            "support",
            lambda: ms.fit(ms.Data(VALUES, se=1), ms.NormalScale(), support=ms.Grid(1, 2, 1)),
        ),
        ("support", lambda: ms.fit(np.eye(2), ms.Likelihood(), support=ms.DataSupport())),
        ("support.points", lambda: ms.fit(VALUES, UNIT, support=ms.Points([[0, 1]]))),
        ("algorithm", lambda: ms.fit(VALUES, UNIT, algorithm="fast")),
        ("tolerance", lambda: ms.fit(VALUES, UNIT, tolerance=0)),
        ("refine", lambda: ms.fit(VALUES, ms.Poisson(), refine="atoms_and_covariance")),
        ("refine", lambda: ms.fit(ms.Data(VALUES, se=1), refine="atoms_and_covariance")),
        ("bootstrap", lambda: ms.fit(VALUES, UNIT, bootstrap=50, components=2)),
        ("kind", lambda: ms.path(VALUES, ms.Poisson())),
        ("model.delta", lambda: ms.path(VALUES, ms.Normal(delta=1))),
        ("columns.trials", lambda: ms.fit(VALUES, ms.Binomial())),
        ("columns.exposure", lambda: ms.fit(ms.Data(VALUES, exposure=1), UNIT)),
        ("columns.se", lambda: ms.Data(VALUES, se=[1, 1])),
        ("columns.value", lambda: ms.fit(np.eye(2), ms.Poisson())),
        ("columns.value", lambda: ms.fit(np.eye(101), UNIT)),
        ("columns.value", lambda: ms.Data(["a"])),
        ("columns.value", lambda: ms.Data([])),
    ],
)
def test_a_bad_option_is_named(field, call):
    with pytest.raises(ms.InputError) as refusal:
        call()
    assert refusal.value.faults[0].field == field


def test_a_grid_has_the_decimals_that_were_meant_and_includes_its_stop():
    points = ms.Grid(0, 0.3, 0.1).candidates(ms.Data(VALUES), UNIT)
    assert points.ravel().tolist() == [0, 0.1, 0.2, 0.3]


def test_a_grid_spans_every_dimension():
    points = ms.Grid([0, 10], [1, 12], 1).candidates(ms.Data(np.eye(2)), UNIT)
    assert points.tolist() == [[0, 10], [0, 11], [0, 12], [1, 10], [1, 11], [1, 12]]


def test_delta_alone_scales_the_sample_covariance():
    fit = ms.fit(ms.Data([1, 2, 4], weight=[1, 2, 1]), ms.Normal(delta=0.5))
    assert fit.model.common_covariance.item() == pytest.approx(0.5 * np.var([1, 2, 2, 4], ddof=1))


def test_a_data_frame_lends_its_column_names():
    frame = pd.DataFrame({"length": VALUES, "width": [3, 1, 2]})
    assert ms.fit(frame, UNIT).names == ("length", "width")


def test_the_public_names_are_these():
    assert set(ms.__all__) == {
        *("fit", "path", "Data", "Fit", "Path", "Prediction", "Progress", "__version__"),
        *("Normal", "StudentT", "Poisson", "Binomial", "Categorical", "NegativeBinomial", "Gamma"),
        *("NormalScale", "Likelihood", "Continuous", "DataSupport", "Grid", "Points"),
        *("cluster", "Clustering", "Categorical", "warm_up", "Truncation", "Weibull", "Unimodal"),
        *("MixsieveError", "InputError", "FitError"),
    }
