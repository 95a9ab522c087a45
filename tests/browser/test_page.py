"""The web page, used in Chromium as a person would, against the real service."""

import csv
import io
import json
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from mixsieve.families import FAMILIES
from tests.support.stack import Stack

pytestmark = pytest.mark.browser

LENGTHS = np.random.default_rng(0).normal(np.repeat([10, 25], [40, 20])).round(2)
# As a German Excel saves it: a title line, semicolons, decimal commas, Windows' encoding.
EXPORT = "\r\n".join(
    ["Messung März;", "Probe;Länge"]
    + [f"P{row:03};{length}".replace(".", ",") for row, length in enumerate(LENGTHS)]
).encode("cp1252")


def choose_file(page, name, content):
    file = {"name": name, "mimeType": "text/csv", "buffer": content}
    page.get_by_label("Drop a file here").set_input_files(file)


def drop_file(page, name, content):
    transfer = page.evaluate_handle(
        """([name, bytes]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [name, list(content)],
    )
    page.get_by_text("Drop a file here").dispatch_event("drop", {"dataTransfer": transfer})


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return started.value.path().read_bytes()


def tile(page, label):
    return page.locator(".tiles div", has=page.get_by_text(label, exact=True)).locator("dd")


def expect_picture(page, plot):
    image = page.get_by_role("img", name=f"{plot} plot")
    expect(image).to_be_visible()
    assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
    return image


def fit_death_notices(page):
    page.get_by_role("button", name="Death notices").click()
    press(page, "Fit")


def test_a_spreadsheet_export_leads_to_a_tree_and_its_rows(page):
    drop_file(page, "messung.csv", EXPORT)
    expect(page.get_by_text("60 rows in 2 columns")).to_contain_text("decimal commas")
    expect(page.get_by_label("Role of Länge")).to_have_value("value")
    page.get_by_label("Role of Probe").select_option("id")
    page.get_by_label("Mixture tree").check()
    press(page, "Fit")

    expect(page.get_by_text("Proved optimal", exact=True)).to_be_visible()
    expect(tile(page, "Clusters")).to_have_text("2")
    tree = expect_picture(page, "Tree")
    rows = list(csv.DictReader(io.StringIO(download(page, "Rows as CSV").decode("utf-8-sig"))))
    assert [row["id"] for row in rows] == [f"P{row:03}" for row in range(60)]
    assert [row["cluster"] for row in rows] == ["0"] * 40 + ["1"] * 20

    chosen = tree.get_attribute("src")
    page.get_by_role("slider").press("Home")
    expect(tile(page, "Components")).to_have_text("1")
    expect(tree).not_to_have_attribute("src", chosen)
    svg = download(page, "Download the tree plot as SVG").decode()
    assert "Shown δ" in svg
    assert "Länge" in svg
    press(page, "Back to the chosen δ")
    expect(tile(page, "Clusters")).to_have_text("2")


def test_hostile_names_stay_text_in_the_page_and_in_the_shell(page, service, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "$(touch planted) '$\\frac{$"]
    file = tmp_path / "<b>it's;a,`touch planted`.csv"
    table = [names, *np.c_[LENGTHS, LENGTHS[::-1]]]
    file.write_text("\n".join(",".join(map(str, row)) for row in table))
    choose_file(page, file.name, file.read_bytes())
    expect(page.get_by_role("cell", name=names[0], exact=True)).to_be_visible()
    page.get_by_label("sd", exact=True).fill("2")
    press(page, "Fit")

    expect(page.get_by_role("heading", level=1)).to_have_text(f"Fit of {file.name}")
    expect(page.get_by_role("columnheader", name=names[0])).to_have_count(2)
    both = expect_picture(page, "Fit").get_attribute("src")
    page.get_by_label("Plot along").select_option(label=names[1])
    expect(page.get_by_role("img", name="Fit plot")).not_to_have_attribute("src", both)
    assert page.locator("b, img[onerror]").count() == 0

    command = page.locator(".snippet code").first.text_content()
    reply = subprocess.run(
        command, shell=True, cwd=tmp_path, capture_output=True, check=True
    ).stdout
    again = service.outcome(json.loads(reply)["id"])["result"]
    shown = json.loads(download(page, "Result as JSON"))
    assert (again["loglik"], again["names"]) == (shown["loglik"], names)
    assert not (tmp_path / "planted").exists()


def test_a_bad_cell_is_named_by_row_and_column(page):
    choose_file(page, "counts.csv", b"site,cases\na,3\nb,7\nc,<5\nd,2\ne,9\nf,4\n")
    expect(page.get_by_role("region", name="Columns")).to_contain_text("row 3: “<5”")
    page.get_by_label("Family").select_option("Poisson")
    press(page, "Fit")
    cells = page.get_by_role("alert").get_by_role("cell")
    expect(cells).to_contain_text(["3", "cases", "<5"])


def test_a_file_can_be_read_again_in_another_way(page):
    choose_file(page, "codes.csv", b"value\n1.5\n-999\n2.5\n")
    page.get_by_text("Change how the file is read").click()
    page.get_by_label("na", exact=True).fill("-999")
    press(page, "Read again")
    expect(page.get_by_text("1 cell missing")).to_be_visible()


def test_a_missing_cell_brings_its_remedy_into_view(page):
    choose_file(page, "gap.csv", b"Sample ID,y\n007,1.5\n008,\n009,7.5\n")
    page.get_by_label("sd", exact=True).fill("1")
    page.get_by_label("Missing", exact=True).select_option("drop")
    press(page, "Fit")
    rows = json.loads(download(page, "Rows as JSON"))
    assert (rows[1]["id"], rows[1]["status"]) == ("008", "dropped")


def test_the_form_offers_each_family_with_its_own_roles(page):
    page.get_by_role("button", name="Galaxy velocities").click()
    menu = page.get_by_label("Family")
    expect(menu.get_by_role("option")).to_have_count(len(FAMILIES))
    for index, family in enumerate(FAMILIES.values()):
        menu.select_option(index=index)
        offered = page.get_by_label("Role of velocity").get_by_role("option").all_text_contents()
        assert set(offered) == {"not used", "value", "weight", "id", "group", *family.roles}
        assert page.get_by_label("Mixture tree").is_enabled() == hasattr(family, "delta")


def test_a_running_job_shows_progress_and_can_be_cancelled_and_deleted(page, service):
    page.get_by_role("button", name="Death notices").click()
    page.get_by_text("More options").click()
    page.get_by_label("Algorithm").select_option("em")
    page.get_by_label("Tolerance", exact=True).fill("1e-12")
    page.get_by_label("Max iterations").fill("1e12")
    page.get_by_label("Support").fill('{"type": "grid", "start": 0, "stop": 9, "step": 0.001}')
    press(page, "Fit")
    expect(page.get_by_text("Fitting: step")).to_contain_text("log-likelihood −1,9")
    press(page, "Cancel the job")
    expect(page.get_by_text("This job was cancelled.")).to_be_visible()

    job_id = page.url.rsplit("/", 1)[1]
    page.on("dialog", lambda question: question.accept())
    press(page, "Delete")
    expect(page.get_by_text("Drop a file here")).to_be_visible()
    assert service.http.get(f"/v1/jobs/{job_id}").status_code == 404


def test_groups_and_predictions_from_elsewhere_have_links_and_reports(visit, service):
    data = {"site": ["a", "a", "a", "b"], "value": [1, 2, 9, -1]}
    columns = {"value": "value", "group": "site"}
    grouped = service.run({"data": data, "columns": columns, "model": {"family": "poisson"}})
    fit = service.run({"data": [1, 2, 9], "model": {"sd": 1}, "bootstrap": {"replicates": 5}})
    scored = service.run({"kind": "predict", "fit": fit["id"], "data": [1.5, 9]})

    page = visit(service.url, f"/#/jobs/{grouped['id']}")
    expect(tile(page, "Failed")).to_have_text("1")
    press(page, "b")
    expect(page.get_by_role("alert")).to_contain_text("not a count")
    press(page, "a")
    expect(tile(page, "Observations")).to_have_text("3")

    recent = page.get_by_role("complementary", name="Recent jobs")
    recent.locator(f"[href$='{scored['id']}']").click()
    loglik = f"{scored['result']['loglik']:.2f}".replace("-", "−")
    expect(tile(page, "Log-likelihood")).to_have_text(loglik)
    recent.locator(f"[href$='{fit['id']}']").click()
    expect(page.get_by_text("5 refits")).to_be_visible()


def test_the_page_asks_for_a_key_and_uses_it_for_plots_and_downloads(visit, tmp_path):
    key = "a-key-that-is-long-enough-to-be-taken"
    with Stack(tmp_path, api_keys=key, workers=1) as keyed:
        page = visit(keyed.url)
        for reason, typed in (("needs an API key", "wrong"), ("did not accept", key)):
            expect(page.get_by_role("dialog")).to_contain_text(reason)
            page.get_by_label("Key", exact=True).fill(typed)
            press(page, "Use this key")
        fit_death_notices(page)
        expect(tile(page, "Log-likelihood")).to_have_text("−1,989.93")
        assert download(page, "Download the fit plot as PNG").startswith(b"\x89PNG")
        page.reload()
        expect_picture(page, "Fit")
        assert len(json.loads(download(page, "Rows as JSON"))) == 10
        expect(page.locator(".snippet").first).to_contain_text("$MIXSIEVE_API_KEY")
        assert key not in page.content()


def test_a_phone_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 360, "height": 740})
    overflow = "document.documentElement.scrollWidth - innerWidth"
    page.get_by_role("button", name="Iris flowers").click()
    page.get_by_label("Delta", exact=True).fill("1")
    assert page.evaluate(overflow) <= 0
    press(page, "Fit")
    expect_picture(page, "Fit")
    assert page.evaluate(overflow) <= 0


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
