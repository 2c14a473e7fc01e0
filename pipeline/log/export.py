"""Writes the whole log in formats that need no potwatch to read."""

import json
from pathlib import Path

from pipeline.base.files import replaced
from pipeline.log.log import Log


def export_log(log: Log, folder: Path) -> list[Path]:
    """Write the events and the readings, each as Parquet and as JSON Lines, and return the four files."""
    folder.mkdir(parents=True, exist_ok=True)
    _copy(log, "FROM events ORDER BY seq", folder / "events.parquet", "parquet")
    with replaced(folder / "events.jsonl") as draft:
        draft.write_text("".join(_json_lines(log)), encoding="utf-8", newline="\n")
    _copy(log, "FROM readings", folder / "readings.parquet", "parquet")
    _copy(log, "FROM readings", folder / "readings.jsonl", "json")
    return [folder / name for name in ("events.parquet", "events.jsonl", "readings.parquet", "readings.jsonl")]


def _copy(log: Log, query: str, path: Path, file_format: str) -> None:
    with replaced(path) as draft:
        log.connection.execute(f"COPY ({query}) TO ? (FORMAT {file_format})", [str(draft)])


def _json_lines(log: Log) -> list[str]:
    """Return a line for each event. Its `data` stays text, since the hash is of that text."""
    result = log.connection.execute("FROM events ORDER BY seq")
    names = [column[0] for column in result.description]
    rows = (dict(zip(names, row, strict=True)) for row in result.fetchall())
    return [json.dumps(row, default=lambda moment: moment.isoformat(timespec="microseconds")) + "\n" for row in rows]
