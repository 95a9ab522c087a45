"""A wheel and a git URL install the same files, which serve everything outside the checkout."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.support.requests import SMALL
from tests.support.stack import Stack, environment

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def repository_of_checkout(folder):
    """With what is not yet committed, as the wheel has that too."""
    run("git", "init", "--quiet", "--bare", folder)
    git = ("git", "--git-dir", folder, "--work-tree", ROOT)
    run(*git, "add", "--all", cwd=ROOT)
    run(*git, "-c", "user.name=test", "-c", "user.email=test@invalid", "commit", "-m", "Test")
    return f"git+{folder.as_uri()}"


def installed_files(folder):
    (record,) = folder.glob("lib/*/site-packages/mixsieve-*.dist-info/RECORD")
    lines = record.read_text("utf-8").splitlines()
    return {line for line in lines if ".dist-info/" not in line and ".pyc," not in line}


@pytest.mark.install
def test_a_wheel_serves_everything_and_a_git_url_runs_the_demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = repository_of_checkout(tmp_path / "repository.git")
    run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
    venv.create(folder := tmp_path / "environment", with_pip=True)
    pip, command = folder / "bin" / "pip", str(folder / "bin" / "mixsieve")
    (wheel,) = tmp_path.glob("dist/*.whl")
    run(pip, "install", "-c", ROOT / "constraints.txt", wheel)
    of_wheel = installed_files(folder)

    class Installed(Stack):
        program = (command,)

    with Installed(tmp_path) as stack:
        assert stack.child("worker").cmdline()[0].startswith(str(folder))
        links = stack.run(SMALL)["links"]
        outputs = [links[name] for name in ("finding", "report", "rows")]
        pages = ["/", "/docs", "/v1/examples/iris.csv", *outputs, *links["plots"].values()]
        assert [page for page in pages if not stack.http.get(page).is_success] == []

    # As the files are the same, one demo speaks for both, and the loops are compiled once.
    run(pip, "uninstall", "--yes", "mixsieve")
    run(pip, "install", "--no-deps", url)
    assert installed_files(folder) == of_wheel
    assert "3 groups, of" in run(command, "demo", env=environment())
