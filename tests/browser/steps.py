"""What a person does on the page."""

import csv
import io

import numpy as np
from playwright.sync_api import expect

LENGTHS = np.random.default_rng(0).normal(np.repeat([10, 25], [40, 20])).round(2)


def table_of(**columns):
    lines = [columns, *zip(*columns.values(), strict=True)]
    return "\n".join(",".join(map(str, line)) for line in lines).encode()


def ask(page, task):
    page.get_by_role("link", name="Questions", exact=True).click()
    page.get_by_role("link", name=task).click()


def choose_file(page, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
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


def field(page, label):
    return page.get_by_label(label, exact=True)


def sentence(page):
    return page.get_by_role("region", name="What will be fitted")


def headline(page):
    return page.locator(".finding h1")


def saved(page, name):
    with page.expect_download() as started:
        press(page, name)
    return started.value


def download(page, name):
    return saved(page, name).path().read_bytes()


def rows(page):
    return list(csv.DictReader(io.StringIO(download(page, "Rows as CSV").decode("utf-8-sig"))))


def job_of(page, service):
    """The job on show, once it has its finding."""
    expect(page.get_by_role("button", name="Download the report")).to_be_visible()
    return service.job(page.url.rsplit("/", 1)[1].split("?")[0])


def expect_picture(page, plot):
    image = page.get_by_role("img", name=f"{plot} plot").first
    expect(image).to_be_visible()
    assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 500
    return image


def fit_death_notices(page):
    ask(page, "The full form")
    press(page, "Death notices")
    press(page, "Fit")
