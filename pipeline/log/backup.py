"""Backup, restore and export of a store."""

import json
import shutil
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.files import replaced
from pipeline.log.archive import index_path, originals_folder
from pipeline.log.log import Log
from pipeline.log.store import connected, database_path, store_folder
from pipeline.log.witness import WITNESS_FILE, read_witness, sign_of_a_record
from pipeline.settings.load import FILE_NAME

_DATABASE = "store/potwatch.duckdb"


def write_backup(plant: Path, target: Path, verify: Callable[[Path, str | None], None]) -> None:
    """The database is copied under the lock. Originals never change, so they are packed after it is released."""
    if target.exists():
        raise UsageError(f"{target} exists. Give the backup a new name.")
    if not database_path(plant).exists() and not sign_of_a_record(plant):
        raise NotAllowedError("The plant has no store yet, so there is nothing to back up but plant.toml.")
    with replaced(target, durable=True) as draft:
        head_hash = read_witness(plant).hash
        _pack(plant, draft)
        verify(draft, head_hash or None)


def _pack(plant: Path, target: Path) -> None:
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with connected(plant, write=False):
            for path in (plant / FILE_NAME, index_path(plant), *store_folder(plant).glob("potwatch.duckdb*")):
                if path.is_file():
                    archive.write(path, path.relative_to(plant).as_posix(), zipfile.ZIP_STORED)
            originals = sorted(originals_folder(plant).glob("*"))
        for path in originals:
            archive.write(path, path.relative_to(plant).as_posix())


def restore_backup(backup: Path, plant: Path) -> None:
    if store_folder(plant).exists():
        raise NotAllowedError(f"{plant} already has a store. Restore into a new folder, or move its store aside.")
    plant.mkdir(parents=True, exist_ok=True)
    scratch = plant / ".restoring"  # a temporary folder would stay private to this user on Windows
    shutil.rmtree(scratch, ignore_errors=True)
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        try:
            with zipfile.ZipFile(backup) as archive:
                archive.getinfo(_DATABASE)
                archive.extractall(scratch, [n for n in archive.namelist() if n == FILE_NAME or n.startswith("store/")])
        except (KeyError, zipfile.BadZipFile, FileNotFoundError, IsADirectoryError) as error:
            raise UsageError(f"{backup} is not a whole potwatch backup: {error}.") from None
        if not (plant / FILE_NAME).exists():
            shutil.copyfile(scratch / FILE_NAME, plant / FILE_NAME)
        store_folder(scratch).replace(store_folder(plant))
    (plant / WITNESS_FILE).unlink(missing_ok=True)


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
