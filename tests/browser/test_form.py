"""The form: what it asks, what it keeps, and how it objects."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser.steps import (
    LENGTHS,
    ask,
    choose_file,
    download,
    field,
    headline,
    job_of,
    press,
    sentence,
    table_of,
)

pytestmark = pytest.mark.browser


def test_nothing_is_fitted_while_a_column_is_in_doubt(page, service):
    ask(page, "Explore the mixture tree")
    choose_file(page, "plots.csv", table_of(length=LENGTHS, soil=[1, 2, 3] * 20))
    press(page, "Grow the tree")
    expect(page.get_by_role("group", name="'soil' may hold codes")).to_be_focused()
    press(page, "Leave it out")
    expect(sentence(page)).to_contain_text("by 'length', from")
    field(page, "soil").check()
    expect(sentence(page)).to_contain_text("by 'length' and 'soil'")
    expect(field(page, "soil")).to_be_focused()


def test_every_column_that_is_fitted_is_on_show_and_errors_are_paired_by_name(page):
    ask(page, "Find groups")
    choose_file(page, "wide.csv", table_of(**{f"c{i}": LENGTHS + i for i in range(130)}))
    expect(page.get_by_role("checkbox", checked=True)).to_have_count(130)
    choose_file(page, "xy.csv", table_of(x=LENGTHS, y=-LENGTHS, se_y=LENGTHS, se_x=LENGTHS))
    expect(field(page, "Standard error of x")).to_have_value("se_x")
    expect(sentence(page)).to_contain_text("'se_x' for 'x' and 'se_y' for 'y'")


def test_an_objection_marks_its_field_offers_another_family_and_goes_with_its_cause(page):
    page.set_viewport_size({"width": 360, "height": 640})
    ask(page, "Find groups")
    choose_file(page, "lengths.csv", table_of(length=LENGTHS))
    page.get_by_label("Counts").check()
    field(page, "Count").select_option("length")
    press(page, "Find groups")

    objection = page.get_by_role("alert").filter(has_text="not a count")
    expect(objection).to_be_in_viewport()
    expect(objection.get_by_role("cell").nth(1)).to_have_text("length")
    expect(field(page, "Count")).to_have_attribute("aria-invalid", "true")
    press(page, "Treat them as measurements (normal)")
    expect(objection).to_have_count(0)

    field(page, "Number of groups").fill("many")
    expect(page.get_by_role("alert")).to_contain_text("“Number of groups”: It must be")
    field(page, "Number of groups").fill("2")
    expect(page.get_by_role("alert")).to_have_count(0)
    assert page.evaluate("document.documentElement.scrollWidth - innerWidth") <= 0


def test_numbers_are_taken_as_people_type_them(page, service):
    ask(page, "The full form")
    choose_file(page, "lengths.csv", table_of(length=LENGTHS))
    page.get_by_text("More options").click()
    field(page, "sd").fill("1,500")
    expect(page.get_by_role("alert")).to_have_text("Write either 1500 or 1.5.")
    typed = {
        "sd": "0,5",
        "Quantiles": "0.025,0.975",
        "Thresholds": "0,5; −2",
        "Tolerance": "7.3e−5",
        "Max iterations": "1,000",
        "Name": "Spring, 2",
    }
    for label, text in typed.items():
        field(page, label).fill(text)
    press(page, "Fit")
    job = job_of(page, service)
    assert job["name"] == "Spring, 2"
    assert job["request"]["model"]["sd"] == 0.5
    assert job["request"]["posterior"] == {"quantiles": [0.025, 0.975], "thresholds": [0.5, -2]}
    assert (job["request"]["tolerance"], job["request"]["max_iterations"]) == (7.3e-5, 1000)


def test_the_form_outlives_reading_again_a_reload_and_going_back(page, visit, service):
    def expect_the_form(page):
        expect(field(page, "sd")).to_have_value("2")
        expect(field(page, "weight")).to_have_value("w")
        expect(sentence(page)).to_contain_text("empty cell are left out")

    ask(page, "The full form")
    cells = ["1.5", "not done", "-999", "7.5", "8.5", "2.5"]
    choose_file(page, "gaps.csv", table_of(**{"Sample ID": range(7, 13)}, y=cells, w=[2] * 6))
    field(page, "weight").select_option("w")
    field(page, "sd").fill("2")
    page.get_by_text("Change how the file is read").click()
    field(page, "Markers of a missing value").fill("not done, -999")
    press(page, "Read again")
    press(page, "Leave those rows out")
    expect_the_form(page)
    page.reload()
    expect_the_form(page)
    press(page, "Fit")
    first = job_of(page, service)
    statuses = [row["status"] for row in json.loads(download(page, "JSON"))]
    assert statuses == ["ok", "dropped", "dropped", "ok", "ok", "ok"]
    page.go_back()
    expect_the_form(page)

    elsewhere = visit(service.url, f"/#/jobs/{first['id']}")
    press(elsewhere, "Change and run again")
    expect_the_form(elsewhere)
    press(elsewhere, "Fit")
    again = job_of(elsewhere, service)
    assert again["id"] != first["id"]
    assert (again["request"], again["name"]) == (first["request"], "gaps.csv")


def test_the_full_form_takes_a_warm_start_and_marks_a_webhook_that_is_refused(page, service):
    earlier = service.run({"data": LENGTHS.tolist(), "model": {"sd": 1}})
    ask(page, "The full form")
    choose_file(page, "lengths.csv", table_of(length=LENGTHS))
    field(page, "sd").fill("1")
    page.get_by_text("More options").click()
    field(page, "Start").fill(earlier["id"])
    field(page, "Webhook URL").fill(f"{service.url}/unlisted")
    press(page, "Fit")
    expect(page.get_by_role("alert")).to_contain_text("hosts that the operator lists")
    expect(field(page, "Webhook URL")).to_have_attribute("aria-invalid", "true")
    field(page, "Webhook URL").clear()
    press(page, "Fit")
    assert job_of(page, service)["request"]["start"] == earlier["id"]


def test_a_reported_kernel_can_be_fitted_again(page, service):
    ask(page, "The full form")
    choose_file(page, "two.csv", table_of(a=LENGTHS, b=LENGTHS[::-1]))
    field(page, "Covariance").fill("pooled")
    field(page, "Delta").fill("1.5")
    press(page, "Fit")
    first = job_of(page, service)["result"]
    expect(page.locator(".finding")).to_contain_text("pooled")
    page.get_by_text("Details of the fit").click()
    press(page, "Fit again with this kernel")
    press(page, "Fit")
    expect(headline(page)).to_contain_text("group")
    assert job_of(page, service)["result"]["loglik"] == pytest.approx(first["loglik"], abs=0.01)
