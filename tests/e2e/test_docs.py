"""The examples in the README and the manual run as printed, against a real service."""

import os
import re
import shlex
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

from mixsieve_service.cli import main
from mixsieve_service.examples import EXAMPLES
from tests.support.stack import PATIENCE_SECONDS, environment

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRINTED_URL = re.compile(r"(http://)?(127\.0\.0\.1|localhost):8000")
# Commands that install or start something, or run for minutes, have tests of their own.
NOT_A_CLIENT = re.compile(
    r"\s*(\w+=\S+\s+)*(\S*/)?"
    r"(git|cd|make|pip|docker|docker-compose|source|\.|export (PATH|MIXSIEVE_\w+)=\S+"
    r"|python3? -m (pip|venv|benchmarks\S*)|mixsieve (serve|api|worker|demo))(\s|$)"
)
# An error status fails the script, as an error in a pipe does.
STRICT_SHELL = 'set -euo pipefail\ncurl() { command curl --fail-with-body --noproxy "*" "$@"; }\n'


def code_of(page, *languages):
    pattern = rf"^```(?:{'|'.join(languages)})\n(.*?)^```$"
    return "\n".join(re.findall(pattern, page.read_text("utf-8"), re.MULTILINE | re.DOTALL))


def commands_of(page):
    lines = code_of(page, "sh", "bash").replace("\\\n", "").splitlines()
    kept = "\n".join(line for line in lines if not NOT_A_CLIENT.match(line))
    return kept if re.search(r"^[^#\n]*\b(curl|mixsieve) ", kept, re.MULTILINE) else ""


def pages_with(extract):
    found = {page.name: extract(page) for page in PAGES}
    return [pytest.param(code, id=name) for name, code in found.items() if code]


@pytest.fixture
def localized(service_url, tmp_path, monkeypatch):
    """Enters a folder with the bundled files, and gives what points code at this test's service."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MIXSIEVE_URL", service_url)
    monkeypatch.delenv("MIXSIEVE_API_KEY", raising=False)
    for name, example in EXAMPLES.items():
        (tmp_path / f"{name}.csv").write_bytes(example.read())

    def localize(code):
        assert "://" not in PRINTED_URL.sub("", code), "an example reaches for another host"
        return PRINTED_URL.sub(service_url, code).replace(".venv/bin/", "")

    return localize


def skip_without(tool):
    """CI installs every tool, so there a missing one is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")


def run(*command):
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    variables = environment(url=os.environ["MIXSIEVE_URL"]) | {"PATH": path}
    patience = 4 * PATIENCE_SECONDS  # A page has many commands.
    done = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=patience)
    assert done.returncode == 0, done.stdout + done.stderr
    assert not re.search(r'"status": ?"failed"', done.stdout), done.stdout


@pytest.mark.parametrize("code", pages_with(lambda page: code_of(page, "python")))
def test_python(code, localized):
    exec(compile(localized(code), "the page", "exec"), {"__name__": "__main__"})


@pytest.mark.parametrize("commands", pages_with(commands_of))
def test_shell(commands, localized):
    for tool in ("curl", "jq"):
        if re.search(rf"\b{tool} ", commands) and not shutil.which(tool):
            skip_without(tool)
    run("bash", "-c", STRICT_SHELL + localized(commands))


@pytest.mark.parametrize("session", pages_with(lambda page: code_of(page, "console")))
def test_commands_print_what_is_shown(session, localized, capsys):
    """In this process, which spares each of them the imports."""
    for entry in f"\n{localized(session)}".replace("\\\n", "").split("\n$ ")[1:]:
        line, *shown = entry.splitlines()
        command, _, target = line.partition(" > ")
        program, *arguments = shlex.split(command, comments=True)
        status = main(arguments)
        out, err = capsys.readouterr()
        assert (program, status) == ("mixsieve", int("error:" in entry)), err
        assert [each for each in shown if each.strip("… ") not in err + out] == [], err + out
        if target:
            Path(target).write_text(out, "utf-8")


@pytest.mark.parametrize("code", pages_with(lambda page: code_of(page, "r")))
def test_r(code, localized):
    probe = ["Rscript", "-e", "library(httr2); library(jsonlite)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        skip_without("R with httr2 and jsonlite")
    Path("example.R").write_text(localized(code), "utf-8")
    run("Rscript", "example.R")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
            assert anchor in anchors, f"{name}#{anchor}"
