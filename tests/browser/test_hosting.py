"""The page as an operator serves it: with keys, behind a proxy, and with no outside help."""

import shutil
import subprocess
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    ask,
    download,
    expect_picture,
    field,
    fit_death_notices,
    press,
    rows,
)
from tests.support.stack import Stack, free_port, until

pytestmark = pytest.mark.browser

PREFIX = "/tools/mixsieve"
KEYS = ("a-key-that-is-long-enough-to-be-taken", "another-key-that-is-long-enough-too")
NGINX = """
daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {{}}
http {{
  access_log off;
  client_body_temp_path body;
  proxy_temp_path proxy;
  fastcgi_temp_path fastcgi;
  uwsgi_temp_path uwsgi;
  scgi_temp_path scgi;
  server {{
    listen 127.0.0.1:{port};
    location / {{ return 404; }}
    location {prefix}/ {{
      proxy_pass {upstream}/;
      proxy_set_header Host $http_host;
    }}
  }}
}}
"""


@contextmanager
def nginx(folder, upstream):
    program = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    assert program, "This test needs nginx."
    port, settings = free_port(), folder / "nginx.conf"
    settings.write_text(NGINX.format(port=port, prefix=PREFIX, upstream=upstream))
    url = f"http://127.0.0.1:{port}{PREFIX}"
    with subprocess.Popen([program, "-p", folder, "-c", settings, "-e", "stderr"]) as proxy:
        try:
            until(lambda: httpx.get(f"{url}/health/ready", trust_env=False).is_success)
            yield url
        finally:
            proxy.terminate()


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    """The address of a service that needs keys, under a prefix that nginx strips."""
    folder = tmp_path_factory.mktemp("hosted")
    stack = Stack(folder, api_keys=",".join(KEYS), root_path=PREFIX, workers=1)
    with stack, nginx(folder, stack.url) as url:
        yield url


def enter_key(page, key):
    field(page, "Key").fill(key)
    press(page, "Use this key")


def test_behind_a_proxy_the_key_serves_plots_and_downloads(visit, hosted):
    page = visit(hosted)
    for reason, typed in (("needs an API key", "wrong"), ("did not accept", KEYS[0])):
        expect(page.get_by_role("dialog")).to_contain_text(reason)
        enter_key(page, typed)
    fit_death_notices(page)
    assert download(page, "Download the fit plot as PNG").startswith(b"\x89PNG")
    page.reload()
    expect_picture(page, "Fit")
    assert len(rows(page)) == 10
    assert b"death_notices.csv" in download(page, "Download the report")
    expect(page.locator(".snippet")).to_contain_text(f"{hosted}/v1/jobs")
    expect(page.locator(".snippet")).to_contain_text("$MIXSIEVE_API_KEY")
    assert KEYS[0] not in page.content()


def test_another_key_sees_nothing_of_the_last_and_a_key_can_be_forgotten(visit, hosted):
    page = visit(hosted)
    enter_key(page, KEYS[0])
    ask(page, "The full form")
    press(page, "Iris flowers")
    expect(page.get_by_role("cell", name="sepal_length")).to_be_visible()

    press(page, "API key")
    with page.expect_event("load"):
        enter_key(page, KEYS[1])
    expect(page.get_by_text("None yet.")).to_be_visible()
    ask(page, "The full form")
    expect(page.get_by_text("Drop a file here")).to_be_visible()
    assert "iris.csv" not in page.content() + page.evaluate("JSON.stringify(sessionStorage)")

    press(page, "API key")
    with page.expect_event("load"):
        press(page, "Forget the key")
    expect(page.get_by_role("dialog")).to_contain_text("needs an API key")
    assert page.evaluate("sessionStorage.length") == 0


def test_the_browser_refuses_to_make_markup_of_a_string(page):
    script = "() => { try { document.body.innerHTML = '<p>' } catch (e) { return e.name } }"
    with page.context.new_page() as unwatched:
        unwatched.goto(page.url)
        assert unwatched.evaluate(script) == "TypeError"


def test_the_api_docs_run_an_example_with_no_outside_help(visit, service_url):
    page = visit(service_url, "/docs")
    page.get_by_text("Submit Job").click()
    press(page, "Execute")
    expect(page.locator(".live-responses-table .response .response-col_status")).to_have_text("202")
