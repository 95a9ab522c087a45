"""The OpenAPI document tells the truth: its examples work, and generated requests break nothing."""

import subprocess
import sys

import jsonschema_rs
import pytest

from mixsieve_service.schemas import REQUEST_EXAMPLES
from tests.support.stack import Stack

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "unsupported_method",
    "use_after_free",
    "ensure_resource_availability",
)


@pytest.fixture(scope="module")
def document(service):
    return service.http.get("/openapi.json").json()


def conform(document, name, value):
    schema = {"$ref": f"#/components/schemas/{name}", "components": document["components"]}
    jsonschema_rs.validate(schema, value)


@pytest.mark.parametrize("name", REQUEST_EXAMPLES)
def test_a_documented_request_succeeds_with_a_documented_reply(service, document, name):
    body = document["paths"]["/v1/jobs"]["post"]["requestBody"]["content"]["application/json"]
    request = body["examples"][name]["value"]
    conform(document, "JobRequest", request)
    job = service.run(request)
    assert job["status"] == "succeeded", job["error"]
    conform(document, "Job", job)


def test_the_documented_upload_works(service, document):
    body = document["paths"]["/v1/datasets"]["post"]["requestBody"]["content"]["text/csv"]
    assert service.run({"dataset": service.upload(body["example"].encode())})["result"]["n"] == 2


def test_schemathesis_finds_no_server_error_and_no_undocumented_reply(tmp_path):
    # A stack of its own, since a generated request may be a long job.
    with Stack(tmp_path, workers=1, shutdown_grace_seconds=0) as stack:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{stack.url}/openapi.json"]
        options = ["--checks", ",".join(CHECKS), "--max-examples", "15", "--seed", "0"]
        options += ["--phases", "examples,fuzzing", "--suppress-health-check", "all"]
        run = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True)
        assert run.returncode == 0, run.stdout + run.stderr
        assert stack.metrics()["mixsieve_jobs_submitted_total",] > 0
        assert stack.events("job_crashed") == []
