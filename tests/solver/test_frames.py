"""Results as pandas frames, and as scikit-learn estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import mixsieve as ms
from mixsieve.estimators import MixtureClustering, NonparametricMixture

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    RNG.normal(size=(40, 2)) + np.repeat([[0, 0], [8, 8]], [25, 15], axis=0),
    columns=["a", "b"],
    index=pd.MultiIndex.from_product([list("yx"), range(20)]),
)


def test_a_frame_keeps_the_index_and_leaves_dropped_rows_empty():
    values = pd.Series([1.0, np.nan, 30.0], index=["c", "a", "b"])
    fit = ms.fit(values, ms.Normal(sd=0.1), missing="drop", transform="log")
    scored = fit.predict(ms.Data(values, weight=2), missing="drop")
    frame = scored.to_frame()
    assert frame["status"].to_dict() == {"c": "ok", "a": "dropped", "b": "ok"}
    assert frame.loc["a"].drop("status").isna().all()
    assert frame["component"].dropna().tolist() == [0, 1]
    plain = pd.DataFrame(scored).set_axis(values.index)
    pd.testing.assert_frame_equal(plain, frame, check_dtype=False)
    assert "cluster" in scored


def test_a_clustering_can_be_pickled_after_it_has_scored_rows():
    found = ms.cluster(FRAME["a"], ms.Normal(sd=1), components=2)
    frame = found.to_frame(FRAME["a"])
    assert frame.index.equals(FRAME.index)
    assert pickle.loads(pickle.dumps(found)).to_frame(FRAME["a"]).equals(frame)


# Small searches keep this quick. The defaults pass too, in minutes.
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator",
    [
        NonparametricMixture(ms.Normal(sd=3), tolerance=0.1, proof_budget=0),
        MixtureClustering(3, model=ms.Normal(), structures=["E", "EII"]),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_an_estimator_passes_scikit_learns_checks(estimator):
    check_estimator(estimator)


def test_the_estimators_give_the_librarys_numbers_in_a_pipeline():
    denoiser = NonparametricMixture(ms.Normal(sd=1)).set_output(transform="pandas")
    expected = ms.fit(FRAME, ms.Normal(sd=1)).to_frame(FRAME)
    np.testing.assert_allclose(denoiser.fit_transform(FRAME)["b"], expected["posterior_mean_b"])
    assert denoiser.score(FRAME) == pytest.approx(expected["log_density"].mean())
    pipeline = make_pipeline(denoiser, MixtureClustering(2, structures=["EII"])).fit(FRAME)
    assert pipeline.predict_proba(FRAME).argmax(axis=1).tolist() == [0] * 25 + [1] * 15
