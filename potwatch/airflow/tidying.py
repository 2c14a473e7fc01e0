"""Keeps the local Airflow's own files from growing: task logs, the logs of its parts, and its database."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

KEEP = timedelta(days=3)
MAX_LOG_BYTES = 2**21
EVERY_S = 3600
_TABLES = "asset_event,dag_run,job,log,task_instance,task_instance_history,task_reschedule,xcom"


def tidy(environment: dict[str, str], keep: timedelta = KEEP) -> None:
    home = Path(environment["AIRFLOW_HOME"])
    oldest_s = time.time() - keep.total_seconds()
    old = []
    for path in (home / "logs").rglob("*"):  # all are looked at first, since removing a file makes its folder new
        with suppress(OSError):
            if path.lstat().st_mtime < oldest_s:
                old.append(path)
    for path in sorted(old, reverse=True):
        with suppress(OSError):
            path.rmdir() if path.is_dir() and not path.is_symlink() else path.unlink()
    for path in home.glob("*.log"):  # its writer appends, so it can be emptied in place
        if path.stat().st_size > MAX_LOG_BYTES:
            with path.open("r+b") as log:
                log.seek(-MAX_LOG_BYTES, os.SEEK_END)
                path.with_suffix(".log.old").write_bytes(log.read())
                log.truncate(0)
    before = (datetime.now(UTC) - keep).isoformat()
    command = [
        sys.executable,
        "-m",
        "airflow",
        "db",
        "clean",
        "--yes",
        "--skip-archive",
        "--clean-before-timestamp",
        before,
    ]
    with (home / "tidying.log").open("wb") as log:
        subprocess.run([*command, "--tables", _TABLES], env=environment, cwd=home, stdout=log, stderr=log, check=False)
