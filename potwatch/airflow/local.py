"""Starts and stops a local Airflow for a plant: API server, DAG processor and scheduler, on loopback only."""

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock, Timeout

from pipeline.alerts.job_failures import report_failure
from pipeline.base.errors import PotwatchError, SettingsError, UsageError
from pipeline.log.store import storage_errors
from pipeline.settings.load import current_settings
from potwatch.airflow import tidying
from potwatch.airflow.dag_files import DAGS_FOLDER
from potwatch.fleet import find_plants

HOST = "127.0.0.1"
USER = "admin"
START_WAIT_S = 180
STOP_WAIT_S = 20
_TUNING = {
    "POTWATCH_POLL_SECONDS": "60",
    "AIRFLOW__LOGGING__LOGGING_LEVEL": "INFO",  # at which a task's log has what the task said
    "AIRFLOW__CORE__PARALLELISM": "4",
    "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
    "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
    "AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL": "300",
    "AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES": "1",
}

Process = subprocess.Popen[bytes]


def airflow_environment(places: str, home: Path, port: int) -> dict[str, str]:
    """Settings of another Airflow in this shell are left out, so that its database is never touched."""
    inherited = {
        name: value for name, value in os.environ.items() if name in _TUNING or not name.startswith("AIRFLOW_")
    }
    address = f"http://{HOST}:{port}"
    return (
        _TUNING
        | inherited
        | {
            "POTWATCH_PLANT": places,
            "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")]),
            "no_proxy": f"{HOST},{os.environ.get('no_proxy', os.environ.get('NO_PROXY', ''))}",
            "AIRFLOW_HOME": str(home),
            "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS_FOLDER),
            "AIRFLOW__CORE__EXECUTOR": "LocalExecutor",
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{address}/execution/",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": f"{USER}:admin",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(home / "passwords.json"),
            "AIRFLOW__API__HOST": HOST,
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API__BASE_URL": address,
        }
    )


def serve(folder: Path | None, home: Path | None, port: int) -> None:
    if os.name == "nt" or find_spec("airflow") is None:
        raise UsageError(
            "This needs Linux or macOS, and potwatch installed with its [airflow] extra. "
            "Elsewhere, have cron or Task Scheduler call `potwatch run`."
        )
    given = [str(folder)] if folder else (os.environ.get("POTWATCH_PLANT") or ".").split(os.pathsep)
    places = [Path(place).expanduser().resolve() for place in given if place]
    if len(plants := find_plants(places)) == 1:
        _require_usable_settings(plants[0])
    home = (home or places[0] / ".airflow").resolve()
    environment = airflow_environment(os.pathsep.join(map(str, places)), home, port)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda *_: stopping.set())
    with storage_errors(home), ExitStack() as stack:
        _claim(stack, home, port)
        print(f"Starting Airflow. Its files and logs are in {home}", flush=True)
        parts = _start_the_parts(stack, environment, port, stopping)
        if stopping.is_set():
            return
        print(f"Airflow is at http://{HOST}:{port}. Log in as {USER}, with the password in {home / 'passwords.json'}")
        print("Files dropped in the inbox are taken by themselves. Ctrl+C stops it.", flush=True)
        tidied_at = time.monotonic()
        while not stopping.wait(1) and _healthy(parts, home):
            if time.monotonic() - tidied_at > tidying.EVERY_S:
                tidying.tidy(environment)
                tidied_at = time.monotonic()
        print("Stopping Airflow.", flush=True)


def _start_the_parts(
    stack: ExitStack, environment: dict[str, str], port: int, stopping: threading.Event
) -> dict[str, Process]:
    """Bring Airflow's database up to date, start its API server, and start the other parts once that listens."""
    home = Path(environment["AIRFLOW_HOME"])
    migration = stack.enter_context(running(("db", "migrate"), environment))
    while migration.poll() is None and not stopping.wait(0.2):
        continue
    if stopping.is_set():
        return {}
    if migration.returncode:
        raise PotwatchError(f"Airflow's db stopped. See {home / 'db.log'}.")

    parts = {"api-server": stack.enter_context(running(("api-server",), environment))}
    deadline_s = time.monotonic() + START_WAIT_S
    while _healthy(parts, home) and not is_listening(port):
        if stopping.wait(0.5):
            return parts
        if time.monotonic() > deadline_s:
            raise PotwatchError(f"Airflow's API server did not start. See {home / 'api-server.log'}.")
    parts["dag-processor"] = stack.enter_context(running(("dag-processor",), environment))
    parts["scheduler"] = stack.enter_context(running(("scheduler", "--skip-serve-logs"), environment))
    return parts


def _require_usable_settings(plant: Path) -> None:
    """A service that cannot start would otherwise go quiet, so the fault is sent as an alert too."""
    try:
        current_settings(plant)
    except SettingsError as error:
        with suppress(PotwatchError):
            report_failure(plant, "ingest", str(error), "airflow")
        raise


def _claim(stack: ExitStack, home: Path, port: int) -> None:
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        stack.enter_context(FileLock(home / "running.lock", timeout=0))
    except Timeout:
        raise UsageError(f"An Airflow is already running from {home}. Stop that one first.") from None
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            raise UsageError(f"Port {port} cannot be used: {error.strerror}. Choose another with --port.") from None
    if not (passwords := home / "passwords.json").exists():
        passwords.touch(0o600)
        passwords.write_text(json.dumps({USER: secrets.token_urlsafe(16)}) + "\n")


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _healthy(parts: dict[str, Process], home: Path) -> bool:
    for name, process in parts.items():
        if process.poll() is not None:
            raise PotwatchError(f"Airflow's {name} stopped. See {home / f'{name}.log'}.")
    return True


@contextmanager
def running(command: tuple[str, ...], environment: dict[str, str]) -> Iterator[Process]:
    """Run one part of Airflow in a process group of its own, all of which is ended afterwards."""
    home = Path(environment["AIRFLOW_HOME"])
    with (home / f"{command[0]}.log").open("ab") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "airflow", *command],
            env=environment,
            cwd=home,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        if process.returncode != 0:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(STOP_WAIT_S)
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
