"""A wheel, built from the source distribution, serves everything outside the checkout."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.support.requests import SMALL
from tests.support.stack import Stack

ROOT = Path(__file__).parents[2]


@pytest.mark.install
def test_an_installed_wheel_serves_fits_plots_examples_and_pages(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run([sys.executable, "-m", "build", "--outdir", "dist", ROOT], check=True)
    venv.create("environment", with_pip=True)
    programs = tmp_path / "environment" / "bin"
    (wheel,) = tmp_path.glob("dist/*.whl")
    subprocess.run([programs / "pip", "install", "-c", ROOT / "constraints.txt", wheel], check=True)

    class Installed(Stack):
        program = (str(programs / "mixsieve"),)

    with Installed(tmp_path) as stack:
        assert stack.child("worker").cmdline()[0].startswith(str(programs))
        links = stack.run(SMALL)["links"]
        pages = ["/", "/docs", "/v1/examples/iris.csv", links["rows"], *links["plots"].values()]
        assert [page for page in pages if not stack.http.get(page).is_success] == []
