"""Findings, reports, and the rows and plots of one level or one group."""

import io

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from mixsieve_service.execution.browsing import stretch

VALUES = [0.1, 9.2, -0.4, None, 0.7, 8.8, 9.9, 0.2, 1.1, 8.1, 0.4, 9.5]
DATA = {"y": VALUES * 2, "id": [str(at) for at in range(24, 0, -1)], "g": ["a/é"] * 12 + ["b"] * 12}
TREE = {"kind": "path", "data": DATA, "deltas": [3, 0.05], "missing": "drop"}
INTERVALS = {"posterior": {"quantiles": [0.9]}}


@pytest.fixture(scope="module")
def tree(service):
    return service.run(TREE | INTERVALS | {"columns": {"value": "y", "id": "id"}})


@pytest.fixture(scope="module")
def trees(service):
    return service.run(TREE | {"columns": {"value": "y", "group": "g"}})


def rows(service, job, **query):
    return service.http.get(job["links"]["rows"], params={"format": "json"} | query)


def test_rows_at_a_level_are_its_prediction_and_name_their_file(service, tree):
    result = tree["result"]
    request = {"kind": "predict", "fit": result["levels"][0], "data": DATA, "missing": "drop"}
    scored = service.run(request | INTERVALS | {"columns": result["columns"]})
    coarse = rows(service, tree, level=0)
    assert coarse.json() == rows(service, scored).json() != rows(service, tree).json()
    assert coarse.headers["Content-Disposition"].endswith(f'{tree["id"]}-level-0.json"')
    assert rows(service, tree, level=result["selected"]).json() == rows(service, tree).json()


def test_a_sorted_page_of_rows_tells_the_total(service, tree):
    page = rows(service, tree, sort="id", offset=8, limit=3)
    assert [row["id"] for row in page.json()] == ["9", "10", "11"]
    assert page.headers["X-Total-Count"] == "24"
    assert rows(service, tree, offset=99).json() == []


def test_decimal_commas_hold_the_same_numbers(service, tree):
    text = rows(service, tree, format="csv", decimal=",").content
    plain = rows(service, tree, format="csv").content
    with_commas = pl.read_csv(io.BytesIO(text), separator=";", decimal_comma=True)
    assert_frame_equal(with_commas, pl.read_csv(io.BytesIO(plain)))


def test_a_group_has_its_own_finding_rows_and_tree(service, trees):
    get, links, part = service.http.get, trees["links"], {"group": "b", "level": 0}
    assert "<svg" in get(links["plots"]["groups"]).text
    finding = get(links["finding"], params=part).json()
    assert (finding["headline"], finding["plots"][0]["name"]) == (
        "One group, of all 11 rows",
        "tree",
    )
    assert "Shown δ = 3" in get(f"{links['self']}/plots/tree.svg", params=part).text
    assert [row["row"] for row in rows(service, trees, **part).json()] == list(range(13, 25))
    named = rows(service, trees, group="a/é").headers["Content-Disposition"]
    assert named.endswith('-group-a.json"')


def test_the_report_is_a_download_that_may_run_nothing(service, trees):
    reply = service.http.get(trees["links"]["report"])
    assert service.http.get(trees["links"]["finding"]).json()["headline"] in reply.text
    assert reply.headers["Content-Disposition"].endswith('.html"')
    assert "default-src 'none'" in reply.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"level": 0}, "Also give a group"),
        ({"level": 2, "group": "b"}, "from 0 to 1"),
        ({"group": "B"}, "Did you mean 'b'?"),
        ({"sort": "clustre"}, "Did you mean 'cluster'?"),
        ({"decimal": ","}, "Only CSV"),
        ({"descending": "true"}, "as sort"),
    ],
)
def test_what_cannot_be_selected_is_refused(service, trees, query, words):
    reply = rows(service, trees, **query)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


@pytest.mark.parametrize("sort", [None, "x"])
def test_a_stretch_across_blocks_is_that_of_the_whole_table(sort):
    rng = np.random.default_rng(0)
    whole = pl.DataFrame({"row": range(50), "x": rng.choice([1, 2, 3, np.nan], 50)}).fill_nan(None)
    for offset, limit, descending in [(0, 3, False), (5, 9, True), (45, 9, True), (8, None, False)]:
        expected = whole
        if sort:
            expected = whole.sort(sort, descending=descending, nulls_last=True, maintain_order=True)
        order = {"sort": sort, "descending": descending, "offset": offset, "limit": limit}
        found, total = stretch(whole.iter_slices(7), **order)
        assert (found.rows(), total) == (expected.slice(offset, limit).rows(), 50)
