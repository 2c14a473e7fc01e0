"""Writes the whole log in formats that need no potwatch to read."""

import json
from pathlib import Path

from pipeline.base.files import replaced
from pipeline.log.log import Log


def export_log(log: Log, folder: Path) -> list[Path]:
    """Events and readings, each as Parquet and as JSON Lines. `data` stays text, since the hash is over that text."""
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for table, query in (("events", "FROM events ORDER BY seq"), ("readings", "FROM readings")):
        for suffix, form in (("parquet", "parquet"), ("jsonl", "json")):
            written.append(folder / f"{table}.{suffix}")
            with replaced(written[-1]) as draft:
                if (table, form) == ("events", "json"):
                    draft.write_text("".join(_json_lines(log)), encoding="utf-8", newline="\n")
                else:
                    log.connection.execute(f"COPY ({query}) TO ? (FORMAT {form})", [str(draft)])
    return written


def _json_lines(log: Log) -> list[str]:
    result = log.connection.execute("FROM events ORDER BY seq")
    names = [column[0] for column in result.description]
    rows = (dict(zip(names, row, strict=True)) for row in result.fetchall())
    return [json.dumps(row, default=lambda moment: moment.isoformat(timespec="microseconds")) + "\n" for row in rows]
