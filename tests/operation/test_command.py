"""The command as a person or a script calls it."""

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from pipeline.base.periods import Month
from tests.support.command import COMMAND, potwatch, potwatch_from_cold
from tests.support.example import LB_PER_TON, MONTH, raised
from tests.support.processes import environment

ROOT = Path(__file__).parents[2]


def test_from_init_to_a_restated_month(example):
    folder = example.folder
    assert "plant.toml" in potwatch(None, "init", folder)
    assert "Incomplete" in potwatch(None, "run", cwd=folder)
    example.drop(example.qc, batch_id="BR1")
    assert "Dry run" in potwatch(None, "--plant", folder, "ingest", "--dry-run", *example.files())
    potwatch(None, "ingest", *example.files(), "--plant", folder)
    (source,) = potwatch(folder, "month", MONTH, "--json")["sources"]
    assert (source["total_lb_per_ton"], source["runs"][0]["findings"][0]["check"]) == (
        approx(LB_PER_TON),
        "lab.qc_missing",
    )
    assert "detail" not in source
    assert "potwatch waive lab.qc_missing --month 2026-04" in potwatch(folder, "close", MONTH, exit=1)
    assert "by A. Manager" in potwatch(
        folder, "waive", "lab.qc_missing", "--run", "R1", "--reason", "[red]", "--by", "A. Manager"
    )
    potwatch(folder, "close", MONTH)
    fix = example.file("fix.csv", [{"date": "2026-04-10", "source": "L1", "aluminum_short_tons": 240}])
    assert "2026-04-10" in potwatch(folder, "ingest", fix, exit=1)
    (conflict,) = potwatch(folder, "conflicts", "--json")["conflicts"]
    potwatch(folder, "accept", conflict["id"], "--reason", "Ticket")
    assert "closed, and has moved since" in potwatch(folder, "month", MONTH)
    potwatch(folder, "restate", MONTH, "--reason", "Ticket")
    assert potwatch(folder, "month", MONTH, "--version", 1, "--json")["sources"][0]["total_lb_per_ton"] == approx(
        LB_PER_TON
    )
    assert "2026-04-v2.pdf" in potwatch(folder, "report", MONTH)
    assert "[red]" in potwatch(folder, "log", "--run", "R1")
    assert "Verified" in potwatch(folder, "verify")


@pytest.mark.parametrize(
    ("arguments", "mentions"),
    [
        ("month 2026-13", "YYYY-MM"),
        ("month 2026-04 --as-of 5", "log is empty"),
        ("calibrations --on tomorrow", "YYYY-MM-DD"),
        ("half-year 2026", "YYYY-H1"),
        ("ingest nowhere.csv", "no file nowhere.csv"),
        ("explain R9", "no run"),
        ("void R1", "--reason"),
        ("verify --head zz", "hexadecimal"),
        ("alerts test", "mail_to"),
        ("plan --hours nan", "above zero"),
        ("month 2026-04 --plant nowhere", "potwatch init"),
    ],
)
def test_a_wrong_call_exits_with_2(example, arguments, mentions):
    example.save_settings()
    assert mentions in potwatch(example.folder, *arguments.split(), exit=2)


def imports_of(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments],
        env=environment(folder),
        capture_output=True,
        text=True,
        check=True,
    )
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


READING_COMMANDS = [
    "month 2026-04",
    "month 2026-04 --as-of 9000",
    "calibrations",
    "readings",
    "verify",
    "half-year 2026-H1",
    "explain 2026-04",
    "log",
    "alerts",
    "deadlines",
    "plan",
]
IN_ONE_PROCESS = """
import sys
from potwatch.cli import main
for command in sys.argv[1:]:
    sys.argv = ["potwatch", *command.split()]
    try:
        main()
    except SystemExit as end:
        assert not end.code, command
    assert "duckdb" in sys.modules and not sys.modules.keys() & {"great_expectations", "airflow"}, command
"""


def test_reading_commands_import_neither_great_expectations_nor_airflow(demo):
    command = [sys.executable, "-c", IN_ONE_PROCESS, *READING_COMMANDS]
    done = subprocess.run(command, env=environment(demo.folder), capture_output=True, text=True)
    assert done.returncode == 0 and "complies" in done.stdout.lower(), done.stderr


def test_a_run_with_nothing_new_runs_no_suite_and_writes_no_page(example):
    example.take()
    example.plant.run()
    pages = {path: path.stat().st_mtime_ns for path in (example.folder / "site").rglob("*.html")}
    assert "great_expectations" not in imports_of(example.folder, "run")
    assert pages == {path: path.stat().st_mtime_ns for path in pages}
    example.send("june.csv", [{"date": "2026-06-01", "source": "L1", "aluminum_short_tons": 1}])
    example.plant.run()
    rewritten = {path.name for path, written in pages.items() if path.stat().st_mtime_ns != written}
    assert "index.html" in rewritten and not any(name.startswith(("l1-r", "2026-04")) for name in rewritten)


def test_progress_shows_on_a_terminal_and_not_in_a_log(example):
    path = example.file("roof.csv", example.readings)
    screen, terminal = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, "ingest", "--dry-run", path],
        env=environment(example.folder, TERM="xterm"),
        stderr=terminal,
        stdout=subprocess.DEVNULL,
    )
    assert b"\x1b[" in os.read(screen, 4096)
    process.kill()
    process.wait()
    assert "\x1b" not in potwatch(example.folder, "ingest", path)


def test_the_demo_holds_its_story(demo):
    printed = (demo.folder.parent / "demo.txt").read_text(encoding="utf-8")
    last = Month.of(demo.calibrations().on) - 1
    assert all(text in printed for text in ("made up", f"L1, {last}", "index.html"))
    months = [demo.month(str(month)).sources for month in (last - 23).through(last)]
    assert [
        sum(each.verdict == verdict for month in months for each in month) for verdict in ("exceeds", "incomplete")
    ] == [1, 0]
    checks = {check for month in months for run in month[0].runs for check in raised(run, notes=True)}
    assert {"leak.rate", "run.duration"} <= checks
    before_the_lab = demo.log(file="lab_results_late.csv")[0].seq - 1
    assert demo.month(str(last - 1), as_of=before_the_lab).sources[1].verdict == "incomplete"
    states = {each.id: (each.state, each.interval) for each in demo.calibrations().instruments}
    assert [name for name, (state, _) in states.items() if state == "overdue"] == ["L2-FM"] and states["L1-A1"][
        1
    ] == "3 months"
    assert demo.verify().ok


def test_the_demo_never_replaces_a_real_plant(example):
    example.save_settings()
    assert "new folder" in potwatch(None, "demo", example.folder, exit=1)


def test_the_wheel_holds_every_file_and_works_away_from_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT],
        check=True,
        capture_output=True,
    )
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "installed", "zip")
    for package in ("potwatch", "dags", "dashboards", "pipeline", "expectations"):
        files = [path for path in (ROOT / package).rglob("*") if path.is_file() and "__pycache__" not in path.parts]
        assert [path for path in files if not (tmp_path / "installed" / path.relative_to(ROOT)).exists()] == []
    away = {"env": {"PYTHONPATH": str(tmp_path / "installed")}, "cwd": tmp_path}
    assert str(tmp_path / "installed") in potwatch_from_cold(None, "airflow", "--dags-folder", **away)
    potwatch_from_cold(None, "init", "mine", **away)
    potwatch_from_cold("mine", "run", **away)
    assert (tmp_path / "mine/site/assets/plotly.min.js").exists()
