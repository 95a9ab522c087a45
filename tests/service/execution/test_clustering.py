"""The kind `cluster` as a job: results, rows, groups, prediction and plots."""

from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

from mixsieve_service import Client
from mixsieve_service.examples import EXAMPLES
from mixsieve_service.plots import render
from mixsieve_service.schemas import ClusterResult
from tests.support.jobs import refused, rows_of, run

RNG = np.random.default_rng(0)
SIDE = np.repeat([0, 1], 40)
WIDE = {name: (8 * SIDE + RNG.normal(size=80)).tolist() for name in "abc"}
ANSWERS = {name: np.where(SIDE ^ (RNG.random(80) < 0.05), "$y$", "n").tolist() for name in "pqrs"}
QUICK = {"kind": "cluster", "components": [1, 2]}


def words(outcome, name):
    image = ElementTree.fromstring(render(name, "svg", outcome.result, outcome.plot_data))
    return " ".join(text.strip() for text in image.itertext())


def test_the_penguins_species_are_found_with_no_options(service_url):
    penguins = EXAMPLES["penguins"].read()
    with Client(service_url) as client:
        result = client.cluster(penguins)
        found = client.rows(result)["cluster"].to_list()
        again = client.rows(client.predict(penguins, result.job_id))["cluster"].to_list()
        assert b"First separating direction" in client.plot(result, "clusters")
    species = [line.rsplit(",", 1)[1] for line in penguins.decode().splitlines()[1:]]
    table = stats.contingency.crosstab(found, species).count
    assert isinstance(result, ClusterResult)
    assert (table.shape, again) == ((3, 3), found)
    assert table.max(axis=1).sum() >= 0.97 * len(species)


def test_a_named_family_does_not_compete_with_another():
    families = [
        {own["family"] for own in run(WIDE, **QUICK, **model).result["comparison"]}
        for model in ({}, {"model": {"family": "normal"}})
    ]
    assert families == [{"normal", "student_t"}, {"normal"}]


@pytest.mark.parametrize("request_", [QUICK, {"model": {"sd": 1.5}, "proof_budget": 0}])
def test_memberships_come_last_and_sum_to_one(request_):
    rows = rows_of(run(WIDE, **request_, posterior={"memberships": True}))
    shares = np.array([rows[name] for name in list(rows)[-2:]])
    assert list(rows)[-2:] == ["cluster_probability_0", "cluster_probability_1"]
    assert shares.sum(axis=0) == pytest.approx(1)
    assert shares.argmax(axis=0).tolist() == rows["cluster"]


def test_groups_are_clustered_and_predicted_with_their_holes():
    data = WIDE | {"a": [None, *WIDE["a"][1:]], "site": ["x", "y"] * 40}
    outcome = run(data, **QUICK, columns={"group": "site"}, missing="keep")
    scored = run(data, kind="predict", fit=outcome.result, missing="keep")
    assert [own["result"]["n_components"] for own in outcome.result["groups"]] == [2, 2]
    assert set(rows_of(outcome)["status"]) == {"ok"}
    assert rows_of(scored) == rows_of(outcome)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("data", "request_", "plots", "word"),
    [
        (WIDE, {}, ["clusters", "profiles", "comparison"], "40 rows"),
        (
            {"a": np.exp(WIDE["a"]).tolist()},
            {"transform": "log"},
            ["clusters", "comparison"],
            "log(a)",
        ),
        (
            {"k": (9 * SIDE).tolist()},
            {"model": {"family": "poisson"}},
            ["clusters", "comparison"],
            "k",
        ),
        (
            {"a": WIDE["a"], "dose": list(range(10)) * 8},
            {"columns": {"value": "a", "slope": "dose"}},
            ["clusters", "comparison"],
            "dose",
        ),
        (ANSWERS, {"model": {"family": "categorical"}}, ["profiles", "comparison"], "p = $y$"),
    ],
)
def test_every_plot_is_drawn(data, request_, plots, word):
    outcome = run(data, **QUICK, **request_)
    drawn = [words(outcome, name) for name in outcome.plots]
    assert (outcome.result["n_components"], outcome.plots) == (2, plots)
    assert word in drawn[0]
    assert "Chosen" in drawn[-1]


def test_a_transformed_fit_is_plotted_in_its_own_units():
    outcome = run({"a": np.exp(WIDE["a"]).tolist()}, model={"sd": 1}, transform="log")
    assert all("log(a)" in words(outcome, name) for name in ("fit", "shrinkage", "gradient"))


def test_a_hole_is_refused_at_submission_with_keep_as_a_remedy():
    error = refused(WIDE | {"a": [None, *WIDE["a"][1:]]}, kind="cluster")
    assert (error.faults[0].row, '"keep"' in error.detail) == (1, True)
