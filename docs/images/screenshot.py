"""Takes the picture of the page: `python docs/images/screenshot.py http://127.0.0.1:8000`."""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1280, "height": 1000}, reduced_motion="reduce")
        page.goto(f"{sys.argv[1]}/#/ask/groups")
        page.get_by_role("button", name="Palmer penguins").click()
        page.get_by_role("button", name="Find groups").click()
        expect(page.locator("figure img")).to_have_count(2, timeout=120_000)
        plots = page.get_by_role("region", name="Plots").bounding_box()
        area = {"x": 0, "y": 0, "width": 1280, "height": plots["y"] + plots["height"] + 12}
        page.screenshot(path=Path(__file__).with_name("page.png"), clip=area, full_page=True)
