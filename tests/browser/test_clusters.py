"""Finding groups on the web page."""

import csv
import io

import pytest
from playwright.sync_api import expect

from tests.browser.test_page import download, expect_picture, press

pytestmark = pytest.mark.browser


def test_the_penguins_give_their_species_with_the_case_for_them(page):
    page.get_by_role("button", name="Palmer penguins").click()
    press(page, "Fit")

    expect(page.get_by_role("heading", level=1)).to_have_text("Clustering of penguins.csv")
    expect(page.get_by_role("heading", name="3 clusters")).to_be_visible()
    expect(page.get_by_role("cell", name="(chosen)")).to_be_visible()
    expect_picture(page, "Clusters")
    rows = csv.DictReader(io.StringIO(download(page, "Rows as CSV").decode("utf-8-sig")))
    assert {row["cluster"] for row in rows if row["status"] == "ok"} == {"0", "1", "2"}
