"""A job's view: while it runs, with groups, and as commands for a shell."""

import json
import re
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    LENGTHS,
    ask,
    choose_file,
    expect_picture,
    field,
    fit_death_notices,
    headline,
    job_of,
    press,
    rows,
)

pytestmark = pytest.mark.browser


def run_the_commands(page, folder):
    page.get_by_text("The same with curl").click()
    subprocess.run(["sh", "-ec", page.locator(".snippet").text_content()], cwd=folder, check=True)
    return json.loads((folder / "job.json").read_text())


def test_a_running_job_shows_its_time_and_can_be_cancelled_and_deleted(page, service):
    ask(page, "The full form")
    press(page, "Death notices")
    page.get_by_text("More options").click()
    field(page, "Algorithm").select_option("em")
    field(page, "Tolerance").fill("1e-12")
    field(page, "Max iterations").fill("1e12")
    field(page, "Support").fill('{"type": "grid", "start": 0, "stop": 9, "step": 0.001}')
    press(page, "Fit")
    expect(page.get_by_text("Fitting: step")).to_contain_text("log-likelihood −1,9")
    expect(page.get_by_role("timer")).to_have_text(re.compile(r"[1-9]\d* s so far"))
    press(page, "Cancel the job")
    expect(headline(page)).to_have_text("This job was cancelled")

    job_id = page.url.rsplit("/", 1)[1]
    page.on("dialog", lambda question: question.accept())
    press(page, "Delete")
    expect(page.get_by_text("What do you want to find out?")).to_be_visible()
    assert service.http.get(f"/v1/jobs/{job_id}").status_code == 404


def test_groups_are_compared_and_each_has_its_own_tree_and_rows(visit, service):
    data = {"site": ["a & b", "c"] * 30, "value": LENGTHS.tolist()}
    columns = {"value": "value", "group": "site"}
    job = service.run({"data": data, "columns": columns, "kind": "path", "deltas": [2, 0.05]})
    page = visit(service.url, f"/#/jobs/{job['id']}")
    expect_picture(page, "Groups")
    page.get_by_role("link", name="a & b").click()
    expect_picture(page, "Tree")
    expect(page.get_by_role("slider")).to_be_visible()
    assert [row["group"] for row in rows(page)] == ["a & b"] * 30


def test_a_job_whose_groups_all_failed_says_so(visit, service):
    data, columns = {"site": ["a", "b"], "n": [-1, 0.5]}, {"value": "n", "group": "site"}
    job = service.run({"data": data, "columns": columns, "model": {"family": "poisson"}})
    assert job["status"] == "succeeded"
    page = visit(service.url, f"/#/jobs/{job['id']}")
    expect(page.locator(".finding .badge.bad")).to_have_text("nothing could be fitted")
    expect(page.get_by_role("main")).to_contain_text("not a count")
    expect(page.locator(".badge.good")).to_have_count(0)


def test_the_commands_for_an_example_run_a_new_job_from_any_browser(page, visit, service, tmp_path):
    fit_death_notices(page)
    first = job_of(page, service)
    elsewhere = visit(service.url, f"/#/jobs/{first['id']}")
    expect(elsewhere.locator(".finding")).to_contain_text("death_notices.csv")
    again = run_the_commands(elsewhere, tmp_path)
    assert again["id"] != first["id"]
    assert again["result"]["loglik"] == first["result"]["loglik"]
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 11


def test_hostile_names_stay_text_in_the_page_and_in_the_shell(page, visit, service, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "$(touch planted) '$\\frac{$"]
    file = tmp_path / "<b>it's;a,`touch planted`.csv"
    table = [names, *np.c_[LENGTHS, LENGTHS[::-1]]]
    file.write_text("\n".join(",".join(map(str, row)) for row in table))
    ask(page, "The full form")
    choose_file(page, file.name, file.read_bytes())
    field(page, "sd").fill("2")
    press(page, "Fit")

    expect(page.locator(".finding")).to_contain_text(file.name)
    expect(page.get_by_role("columnheader", name=names[0]).first).to_be_visible()
    both = expect_picture(page, "Fit").get_attribute("src")
    page.get_by_label("Plot along").select_option(label=names[1])
    expect(page.get_by_role("img", name="Fit plot")).not_to_have_attribute("src", both)
    assert page.locator("b, img[onerror]").count() == 0

    # A job that came with its file has no data set, so its commands send the file.
    request = json.dumps({"columns": {"value": names}, "model": {"sd": 2}})
    files = {"file": (file.name, file.read_bytes())}
    sent = service.http.post("/v1/jobs", files=files, data={"request": request}).json()
    for view in (page, visit(service.url, f"/#/jobs/{sent['id']}")):
        assert run_the_commands(view, tmp_path)["result"]["names"] == names
    assert not (tmp_path / "planted").exists()


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 740})
    overflow = "document.documentElement.scrollWidth - innerWidth"
    expect(page.get_by_role("link", name="The full form")).to_be_visible()
    assert page.evaluate(overflow) <= 0
    ask(page, "The full form")
    press(page, "Iris flowers")
    field(page, "Delta").fill("1")
    assert page.evaluate(overflow) <= 0
    press(page, "Fit")
    expect_picture(page, "Fit")
    assert page.evaluate(overflow) <= 0
