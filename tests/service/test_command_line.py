"""The `mixsieve` command, locally and against a running service."""

import io
import json
import os
import pty
import re
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from types import SimpleNamespace

import pytest

from mixsieve import __version__
from mixsieve.data.roles import ROLES
from mixsieve.problem.option_table import OPTIONS
from mixsieve_service.cli import main
from mixsieve_service.cli.arguments import build_parser
from mixsieve_service.client import connection
from tests.support.requests import ENDLESS, SMALL, SMALL_LOGLIK, as_csv
from tests.support.stack import COMMAND, environment, free_port, until

COUNTS = ("counts.csv", "--family", "poisson", "--value", "notices", "--weight", "days")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "counts.csv").write_bytes(as_csv(SMALL["data"]))
    (tmp_path / "endless.json").write_text(json.dumps(ENDLESS))

    def call(*arguments):
        try:
            status = main(list(arguments))
        except SystemExit as stopped:
            status = stopped.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return call


def test_here_and_on_a_service_give_the_same(cli, service_url, tmp_path):
    options = (*COUNTS, "--grid", "0", "9", "0.1", "--quantiles", "0.1,0.9", "--json")
    here = cli("fit", *options, "--rows", "here.csv", "--plots", "here")
    there = cli("fit", *options, "--rows", "there.csv", "--plots", "there", "--url", service_url)
    results = [json.loads(each.out) | {"seconds": 0} for each in (here, there)]
    assert results[0] == results[1]
    assert results[0]["loglik"] == pytest.approx(SMALL_LOGLIK, abs=0.005)
    assert (tmp_path / "here.csv").read_text() == (tmp_path / "there.csv").read_text()
    plots = [sorted(os.listdir(folder)) for folder in ("here", "there")]  # noqa: PTH208
    assert plots[0] == plots[1]
    assert "fit.svg" in plots[0]


def test_the_table_shows_the_fit_and_its_proof(cli):
    shown = cli("fit", *COUNTS)
    assert (shown.status, shown.err) == (0, "")
    assert shown.out.startswith("The true rates of 1,096 rows average 2.16")
    assert "Proved: no mixture of these components gains more than" in shown.out
    assert "NOT CONVERGED" in cli("fit", "--request", "endless.json", "--max-iterations", "2").out


def test_every_option_and_role_has_a_flag(cli):
    listed = cli("fit", "--help").out.replace(",", " ").split()
    assert {f"--{name.replace('_', '-')}" for name in (*OPTIONS, *ROLES)} <= set(listed)


def test_correlated_errors_and_a_proof_budget_reach_the_fit(cli, tmp_path):
    (tmp_path / "plane.csv").write_text("x,y,s,r\n0,0,1,0.5\n1,3,1,-0.2\n5,2,1,0\n")
    roles = ("--value", "x,y", "--se", "s,s", "--correlation", "r")
    result = json.loads(cli("fit", "plane.csv", *roles, "--proof-budget", "0", "--json").out)
    assert (result["columns"]["correlation"], result["certificate"]["scope"]) == ("r", "search")


def test_atoms_far_from_zero_can_be_told_apart(cli, tmp_path):
    (tmp_path / "far.csv").write_text("y\n1000000000\n1000000020\n")
    assert "1000000020" in cli("fit", "far.csv", "--sd", "1").out


def test_a_name_with_a_comma_can_be_quoted(cli, tmp_path):
    (tmp_path / "mass.csv").write_text("mass, g;age\n1,5;3\n7,5;9\n")
    shown = cli("fit", "mass.csv", "--sd", "1", "--value", '"mass, g",age', "--json")
    assert json.loads(shown.out)["columns"] == {"value": ["mass, g", "age"]}


def test_a_saved_result_predicts_standard_input(cli, tmp_path, monkeypatch):
    (tmp_path / "fit.json").write_text(cli("fit", *COUNTS, "--json").out)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(as_csv(SMALL["data"]))))
    assert "Log-likelihood -1989.9" in cli("fit", "-", "--fit", "fit.json").out


def test_users_text_cannot_act_on_the_terminal(cli, tmp_path):
    names = ["[bold red]a[/]", "\x1b]0;title\x07", "\x9b2J:smile:"]
    rows = [
        f"{name},{value}"
        for name in names
        for value in ("1", "5", names[1])[: 2 + (name == names[2])]
    ]
    (tmp_path / "odd.csv").write_text("\n".join([f"g,y{names[1]}", *rows]), "utf-8")
    for arguments in (
        ("fit", "odd.csv", "--group", "g", "--sd", "1"),
        ("fit", "odd.csv", "--group", "g", "--sd", "1", "--json"),
        ("fit", "odd.csv"),
        ("describe", "odd.csv"),
    ):
        shown = cli(*arguments)
        assert (shown.out + shown.err).replace("\n", "").isprintable()
        assert names[0] in shown.out or shown.status == 1


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("fit", "absent.csv"), 1, "absent.csv: No such file"),
        (("fit", "counts.csv", "--value", "day"), 1, "Did you mean 'days'?"),
        (("fit", "counts.csv", "--family", "gama"), 1, "Did you mean 'gamma'?"),
        (("fit", "counts.csv", "--parameter", "df=4"), 1, "model.df: Unknown field"),
        (("fit", *COUNTS, "--rows", "rows.txt"), 1, ".csv, .json or .parquet"),
        (("fit", *COUNTS, "--rows", "./counts.csv"), 1, "also an input"),
        (("fit", *COUNTS, "--url", "localhost"), 1, "http://"),
        (("fit", *COUNTS, "--detach"), 2, "need --url"),
        (("fit", *COUNTS, "--webhook", "https://hooks.example"), 2, "need --url"),
        (("fit", *COUNTS, "--level", "1"), 2, "level of a tree"),
        (("fit", *COUNTS, "--report", "report.pdf"), 1, "end in .html"),
        (("score", "counts.csv"), 1, "Say so with --fit"),
        (("fit",), 2, "give the data"),
        ((), 2, "COMMAND"),
    ],
)
def test_failures_have_a_message_and_an_exit_code(cli, arguments, status, words):
    shown = cli(*arguments)
    assert (shown.status, shown.out) == (status, "")
    assert words in shown.err


def test_no_service_has_its_own_exit_code(cli, monkeypatch):
    monkeypatch.setattr(connection, "sleep", lambda _: None)
    assert cli("jobs", "--url", f"http://127.0.0.1:{free_port()}").status == 3


def test_status_jobs_and_cancel(cli, service_url, monkeypatch, tmp_path):
    monkeypatch.setenv("MIXSIEVE_URL", service_url)
    slow = cli("fit", "--request", "endless.json", "--url", service_url, "--detach").out.strip()
    assert slow in cli("jobs").out
    assert json.loads(cli("cancel", slow, "--json").out)["status"] == "cancelled"
    assert cli("status", slow).status == cli("status", "unknown").status == 1

    quick = cli("fit", *COUNTS, "--url", service_url, "--detach").out.strip()
    shown = cli("status", quick, "--wait", "--rows", "rows.json")
    assert (shown.status, "Proved" in shown.out) == (0, True)
    assert len(json.loads((tmp_path / "rows.json").read_text())) == 10
    assert len(json.loads(cli("jobs", "--limit", "1", "--json").out)) == 1


def test_a_terminal_shows_progress_and_ctrl_c_cancels_the_job(cli, service):
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    command = [*COMMAND, "fit", "--request", "endless.json", "--url", service.url]
    shown = bytearray()

    def shows(text):
        with suppress(OSError):
            shown.extend(os.read(screen, 2**16))
        return text in shown

    with subprocess.Popen(command, stderr=terminal, env=environment() | {"TERM": "xterm"}) as fit:
        try:
            until(lambda: shows(b"gap"))
        finally:
            fit.send_signal(signal.SIGINT)
        until(lambda: shows(b"is cancelled"))
    os.close(screen)
    os.close(terminal)
    assert fit.returncode == 130


@pytest.mark.parametrize("output", [(), ("--json",)])
def test_a_closed_pipe_is_no_error_and_the_files_are_written(cli, tmp_path, output):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*COMMAND, "fit", *COUNTS, "--rows", "rows.json", *output]
    with os.fdopen(writer) as closed:
        assert subprocess.run(command, stdout=closed, stderr=closed).returncode == 0
    assert len(json.loads((tmp_path / "rows.json").read_text())) == 10


def test_help_and_version_load_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *COMMAND[1:]]
    for arguments in (["--version"], ["cluster", "--help"]):
        shown = subprocess.run(command + arguments, capture_output=True, text=True, check=True)
        loaded = {line.rpartition("|")[2].strip() for line in shown.stderr.splitlines()}
        assert "argparse" in loaded
        assert not loaded & {"numpy", "scipy", "polars", "celery", "pydantic"}
        assert __version__ in shown.stdout or "--family" in shown.stdout


def test_cluster_leads_with_the_finding(cli):
    done = cli("cluster", *COUNTS, "--criterion", "bic", "--components", "1,2,3")
    assert done.status == 0
    assert done.out.startswith("2 groups, of 667 and 429 rows")
    assert "no larger number of clusters can win" in " ".join(done.out.split())


@pytest.mark.parametrize(("given", "part", "value"), [("4", "model", 4), ("n", "columns", "n")])
def test_df_is_the_models_if_a_number_and_else_a_column(given, part, value):
    flags = vars(build_parser().parse_args(["fit", "a.csv", "--df", given]))
    assert {name: own for name, own in flags.items() if name.endswith(".df")} == {
        f"request.{part}.df": value
    }


def test_a_task_says_what_it_fits_and_answers_alike_on_a_service(cli, service_url, tmp_path):
    (tmp_path / "sites.csv").write_text(
        "site,cases,expected,p\nA,3,4.5,.5\nB,30,9.5,.1\nC,8,9.1,.7\n"
    )
    task = ("rates", "sites.csv", "--bootstrap", "0")
    here = cli(*task)
    assert "'cases', relative to 'expected'" in here.err
    assert re.search(r"posterior_mean.*\n2 +B ", here.out)
    there = cli(*task, "--url", service_url, "--name", "Three sites")
    assert there.out == here.out
    assert "Three sites" in cli("jobs", "--url", service_url, "--limit", "1").out


def test_an_unclear_file_is_refused_with_flags_that_settle_it(cli, tmp_path):
    (tmp_path / "odd.csv").write_text("cases;area, km\n3;1,5\n;2,5\n9;0,5\n4;3,5\n")
    flags, offers = ["rates", "odd.csv", "--dry-run"], 0
    while (shown := cli(*flags)).status and offers < 5:
        assert (shown.status, shown.out) == (1, "")
        flags += shlex.split(re.search(r"^  (--.*)", shown.err, re.MULTILINE)[1], comments=True)
        offers += 1
    request = json.loads(shown.out)
    assert offers == 2
    assert (request["columns"]["exposure"], request["missing"]) == ("area, km", "drop")
    without = cli("rates", "odd.csv", "--dry-run", "--exposure", "", "--missing", "drop")
    assert json.loads(without.out)["columns"] == {"value": "cases"}


def test_a_tree_gives_a_level_as_rows_and_as_a_report(cli, tmp_path):
    (tmp_path / "y.csv").write_text(
        "g,y\n" + "".join(f"a,{y}\n" for y in (0.1, 0.7, 9.2, 9.9, 0.4))
    )
    shown = cli("tree", "y.csv", "--deltas", "3,0.01", "--level", "0", "--rows", "rows.json")
    assert shown.out.startswith("One group, of all 5 rows")
    assert {row["cluster"] for row in json.loads((tmp_path / "rows.json").read_text())} == {0}
    cli("fit", "y.csv", "--sd", "1", "--group", "g", "--report", "r.html", "--plots", "plots")
    assert "a: 2 groups, with about 60% and 40%" in (tmp_path / "r.html").read_text("utf-8")
    assert {file.name for file in (tmp_path / "plots").iterdir()} == {"groups.svg", "1-a-fit.svg"}


def test_the_examples_overwrite_no_other_file(cli, tmp_path):
    (tmp_path / "iris.csv").write_text("mine")
    assert "Kept iris.csv" in cli("examples").err
    assert (tmp_path / "iris.csv").read_text() == "mine"
    assert (tmp_path / "galaxies.csv").read_text().startswith("velocity")
