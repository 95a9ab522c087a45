"""Each task in the Firefox on PATH. Playwright drives only its own build, so Marionette does."""

import re
import shutil

import pytest

from mixsieve_service.examples import EXAMPLES
from mixsieve_service.questions import TASKS
from tests.support.stack import free_port, until

pytestmark = pytest.mark.browser

FIND = """
const [selector, text] = arguments;
const matches = (each) => each.checkVisibility() && each.textContent.includes(text);
return [...document.querySelectorAll(selector)].find(matches);
"""
HEADLINES = {
    "groups": "3 groups",
    "effects": r"\d\d% have no effect",
    "rates": "rates",
    "regression": r"odds ratio 0\.[67]",
    "times": "median",
    "tree": "3 groups",
    "score": r"30 new rows.* (9|1[01]) in cluster 2",
}


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    from marionette_driver.marionette import Marionette  # Spares the other tests its import.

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


def shown(firefox, selector, text=""):
    """The first element on show that has this text, once there is one."""
    return until(lambda: firefox.execute_script(FIND, [selector, text]))


def click(firefox, selector, text):
    element = shown(firefox, selector, text)
    firefox.execute_script("arguments[0].scrollIntoView({behavior: 'instant'})", [element])
    element.click()


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_a_task_leads_to_its_finding_plot_and_rows(firefox, service_url, tmp_path, task):
    firefox.navigate(f"{service_url}/#/")
    click(firefox, "a.task", task.title)
    example = EXAMPLES[task.example]
    if task.earlier_example:
        click(firefox, "button", example.title)
    else:
        file = tmp_path / f"{example.name}.csv"
        file.write_bytes(example.read())
        shown(firefox, "[type=file]").send_keys(str(file))
    shown(firefox, ".sentence", f"{len(example.read().splitlines()) - 1:,} rows")
    click(firefox, "button.large", task.action)

    shown(firefox, "[aria-label=Rows] tbody tr")
    assert re.search(HEADLINES[task.name], shown(firefox, ".finding h1").text)
    if not task.earlier_example:
        until(lambda: shown(firefox, "figure img").get_property("naturalWidth") > 500)
    assert firefox.execute_script(FIND, [".message.bad", ""]) is None
