"""Each task in the Firefox on PATH. Playwright drives only its own build, so Marionette does."""

import re
import shutil

import pytest
from marionette_driver import By, Wait
from marionette_driver.errors import NoSuchElementException, StaleElementException
from marionette_driver.marionette import Marionette

from mixsieve_service.examples import EXAMPLES
from mixsieve_service.questions import TASKS
from tests.support.stack import PATIENCE_SECONDS, free_port

pytestmark = pytest.mark.browser

HEADLINES = {
    "groups": "3 groups",
    "effects": r"\d\d% have no effect",
    "rates": "rates",
    "regression": r"odds ratio 0\.[67]",
    "times": "median",
    "tree": "3 groups",
    "score": "30 new rows",
}


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    assert program, "These tests need Firefox on PATH."
    folder = tmp_path_factory.mktemp("firefox")
    driver = Marionette(
        port=free_port(), bin=program, headless=True, workspace=str(folder), gecko_log=str(folder)
    )
    driver.start_session()
    yield driver
    driver.quit(in_app=False)
    driver.cleanup()


def until(firefox, look):
    passing = (NoSuchElementException, StaleElementException)
    return Wait(firefox, PATIENCE_SECONDS, ignored_exceptions=passing).until(lambda _: look())


def shown(firefox, selector, by=By.CSS_SELECTOR):
    return until(
        firefox, lambda: (found := firefox.find_element(by, selector)).is_displayed() and found
    )


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_a_task_leads_to_its_finding_plot_and_rows(firefox, service_url, tmp_path, task):
    firefox.navigate(f"{service_url}/#/")
    shown(firefox, task.title, By.PARTIAL_LINK_TEXT).click()
    example = EXAMPLES[task.example]
    if task.earlier_example:
        shown(firefox, f"//button[.='{example.title}']", By.XPATH).click()
    else:
        file = tmp_path / f"{example.name}.csv"
        file.write_bytes(example.read())
        shown(firefox, ".drop")
        firefox.find_element(By.CSS_SELECTOR, "[type=file]").send_keys(str(file))
    rows = len(example.read().splitlines()) - 1
    until(firefox, lambda: f"{rows:,} rows" in shown(firefox, ".sentence").text)
    firefox.execute_script(
        "document.querySelector('button.large').scrollIntoView({behavior: 'instant'})"
    )
    shown(firefox, "button.large").click()

    shown(firefox, "[aria-label=Rows] tbody tr")
    assert re.search(HEADLINES[task.name], shown(firefox, ".finding h1").text)
    if not task.earlier_example:
        until(firefox, lambda: shown(firefox, "figure img").get_property("naturalWidth") > 500)
    assert firefox.find_elements(By.CSS_SELECTOR, ".message.bad") == []
