"""Each task, from a file to a stated finding."""

import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from mixsieve_service.examples import EXAMPLES
from tests.browser.steps import (
    LENGTHS,
    ask,
    choose_file,
    download,
    drop_file,
    expect_picture,
    field,
    headline,
    job_of,
    press,
    rows,
    saved,
    sentence,
    table_of,
)

pytestmark = pytest.mark.browser

# Simulated lengths, as formulas, on the second sheet and under a title. Saved by LibreOffice 7.4.
WORKBOOK = Path(__file__).with_name("data") / "libreoffice.xlsx"
# As a German Excel saves it: a title line, semicolons, decimal commas, Windows' encoding.
EXPORT = "\r\n".join(
    ["Messung März;", "Probe;Länge"]
    + [f"P{row:03};{length}".replace(".", ",") for row, length in enumerate(LENGTHS)]
).encode("cp1252")


def bring(page, task, example):
    ask(page, task)
    choose_file(page, f"{example}.csv", EXAMPLES[example].read())


def test_groups_are_found_in_a_workbook_and_new_rows_are_scored_under_them(page):
    ask(page, "Find groups")
    choose_file(page, "study.xlsx", WORKBOOK.read_bytes())
    field(page, "Sheet").select_option("Main study")
    expect(page.get_by_text("Not used:")).to_contain_text("Zone (looks like a code)")
    expect(sentence(page)).to_contain_text("60 rows into normal or heavy-tailed groups by 'Length")
    press(page, "Find groups")

    expect(headline(page)).to_have_text("2 groups, of 40 and 20 rows")
    expect(page.get_by_role("term").filter(has_text="mass")).to_be_visible()
    found = [(row["id"], row["cluster"]) for row in rows(page)]
    assert found == [(f"S{row:03}", "0" if row < 40 else "1") for row in range(60)]
    assert b"2 groups, of 40 and 20 rows" in download(page, "Download the report")
    width = expect_picture(page, "Clusters").bounding_box()["width"]
    press(page, "Enlarge the clusters plot")
    assert page.get_by_role("dialog").get_by_role("img").bounding_box()["width"] > width
    page.keyboard.press("Escape")

    press(page, "Score new rows")
    choose_file(page, "new.csv", b"tag,size\nu,24.5\nv,10.5\nw,9.9\n")
    expect(page.get_by_text("which this file lacks")).to_be_visible()
    press(page, "'size'")
    press(page, "Score the rows")
    expect(headline(page)).to_contain_text("3 new rows")
    assert [(row["id"], row["cluster"]) for row in rows(page)] == [
        ("u", "1"),
        ("v", "0"),
        ("w", "0"),
    ]


def test_real_effects_are_called_and_the_rows_can_be_sorted(page):
    bring(page, "Find real effects", "genes")
    expect(sentence(page)).to_contain_text("by 'log2FoldChange', with standard errors in 'lfcSE'")
    press(page, "Find the effects")

    expect(headline(page)).to_contain_text(re.compile(r"(7[5-9]|8[0-5])% have no effect"))
    table = rows(page)
    called = sum(float(row["lfsr"]) < 0.05 for row in table)
    expect(headline(page)).to_contain_text(f"{called} rows")
    by_effect = sorted(table, key=lambda row: float(row["posterior_mean"]))
    first_row = page.get_by_role("region", name="Rows", exact=True).locator("tbody tr").first
    for extreme in (by_effect[0], by_effect[-1]):
        page.get_by_role("button", name="posterior_mean", exact=True).press("Enter")
        expect(first_row).to_contain_text(extreme["id"])
    press(page, "Next")
    expect(first_row).to_contain_text(by_effect[-11]["id"])


def test_rates_are_compared_relative_to_what_was_expected(page):
    bring(page, "Compare rates", "clinics")
    expect(field(page, "Exposure")).to_have_value("expected")
    field(page, "Resamples").fill("19")
    press(page, "Compare")

    expect(headline(page)).to_contain_text("rates")
    expect(page.locator(".statements")).to_contain_text("≤ 0.05")
    ratios = np.array([float(row["posterior_mean"]) for row in rows(page)])
    assert np.median(ratios) == pytest.approx(0.9, abs=0.1)
    assert 8 <= (ratios > 1.4).sum() <= 24


def test_a_regression_states_its_odds_ratio(page, service):
    bring(page, "Regression with repeated", "trial")
    expect(page.get_by_label("Successes out of trials")).to_be_checked()
    press(page, "Fit the regression")

    (effect,) = job_of(page, service)["result"]["coefficients"]
    assert effect["lower"] < np.log(0.7) < effect["upper"] < 0
    expect(headline(page)).to_contain_text(f"odds ratio {np.exp(effect['estimate']):.3f}")
    expect_picture(page, "Coefficients")


def test_censored_times_give_their_median_and_curve(page, service):
    bring(page, "Times and detection limits", "relapses")
    expect(sentence(page)).to_contain_text("censored where 'relapsed' is 0")
    press(page, "Fit the distribution")

    expect(headline(page)).to_contain_text(re.compile(r"median.* 1[2-9]\b"))
    assert job_of(page, service)["result"]["n_components"] == 2
    expect_picture(page, "Survival")


def test_a_word_for_a_detection_limit_is_asked_about_and_counts_as_a_bound(page, service):
    levels = ["ND" if length < 9.5 else length for length in LENGTHS]
    ask(page, "Times and detection limits")
    choose_file(page, "assay.csv", table_of(sample=range(101, 161), level=levels))
    press(page, "Fit the distribution")
    expect(page.get_by_role("group", name="What does 'ND' stand for")).to_be_focused()
    field(page, "Words for limits").fill('{"ND": "<9.5"}')
    press(page, "Fit the distribution")
    assert job_of(page, service)["result"]["censored"] == levels.count("ND")


def test_the_level_of_a_tree_is_in_the_link_and_in_the_rows(page, visit, service):
    ask(page, "Explore the mixture tree")
    drop_file(page, "messung.csv", EXPORT)
    expect(page.get_by_text("60 rows in 2 columns")).to_contain_text("decimal commas")
    press(page, "Grow the tree")
    expect(headline(page)).to_contain_text("2 groups")
    assert [row["cluster"] for row in rows(page)] == ["0"] * 40 + ["1"] * 20

    tree = expect_picture(page, "Tree")
    chosen = tree.get_attribute("src")
    page.get_by_role("slider").press("Home")
    expect(tree).not_to_have_attribute("src", chosen)
    assert "Länge" in download(page, "Download the tree plot as SVG").decode()

    linked = visit(service.url, page.url.removeprefix(service.url))
    expect(linked.get_by_role("slider")).to_have_value("0")
    assert saved(linked, "Rows as CSV").suggested_filename.endswith("-level-0.csv")
    assert {row["cluster"] for row in rows(linked)} == {"0"}
    press(linked, "Back to the chosen level")
    expect(headline(linked)).to_contain_text("2 groups")
