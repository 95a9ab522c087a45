"""Plans over HTTP: checked against the data, with refusals in the form's words."""

import pytest

from mixsieve_service.questions import TASKS, merged


def upload(service, text):
    return service.http.post("/v1/datasets", content=text.encode()).json()["id"]


def planned(service, **body):
    reply = service.http.post("/v1/plans", json=body)
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_the_tasks_are_listed(service):
    listed = service.http.get("/v1/tasks").json()
    assert [task["name"] for task in listed["tasks"]] == list(TASKS)


def test_a_family_that_cannot_fit_the_cells_brings_one_that_can(service):
    dataset = upload(service, "cases,n\n3,2\n7,9\n1,4\n")
    objection = planned(service, task="rates", dataset=dataset)["objection"]
    assert (objection["fields"], objection["cells"][0]["row"]) == (["columns.value"], 1)
    (choice,) = objection["choices"]
    again = planned(
        service, task="rates", dataset=dataset, variant=choice["variant"], request=choice["change"]
    )
    assert again["request"]["columns"] == {"value": "cases", "exposure": "n"}
    assert service.run(merged(again["request"], {"dataset": dataset}))["status"] == "succeeded"


def test_a_field_at_fault_is_called_by_its_label(service):
    dataset = upload(service, "x,a,b\n1.5,u,v\n2.5,u,w\n")
    request = {"columns": {"group": ["a", "b"]}}
    objection = planned(service, task="tree", dataset=dataset, request=request)["objection"]
    assert objection["text"] == "“Separately for each”: Choose one column, not several."
    assert objection["fields"] == ["columns.group"]


@pytest.mark.parametrize(
    "request_",
    [{"columns": 3}, {"model": []}, {"columns": {"value": {"a": 1}}, "censored": 4, "kind": []}],
)
@pytest.mark.parametrize("task", [None, "custom", "score"])
def test_a_malformed_request_is_no_server_error(service, task, request_):
    body = {"task": task, "dataset": upload(service, "x\n1.5\n2.5\n"), "request": request_}
    assert service.http.post("/v1/plans", json=body).status_code in (200, 422)
