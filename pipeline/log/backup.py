"""Backup and restore of a plant: its settings, its store, and the folders that people use."""

import logging
import shutil
import zipfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.files import flush_file, flush_folder, replaced
from pipeline.log.accounts_file import ACCOUNTS_FILE
from pipeline.log.archive import index_path, originals_folder
from pipeline.log.head_note import HEAD_NOTE_FILE, read_head_note, sign_of_a_record
from pipeline.log.store import connected, database_path, store_folder
from pipeline.settings.load import FILE_NAME, folders_of

_DATABASE = "store/potwatch.duckdb"
_FOLDERS = ("inbox", "refused", "reports")  # as a backup calls them, wherever the plant has them
_LOGGER = logging.getLogger("potwatch")


def write_backup(plant: Path, target: Path, verify: Callable[[Path, str | None], None], *, with_accounts: bool) -> None:
    if target.exists():
        raise UsageError(f"{target} exists. Give the backup a new name.")
    if not database_path(plant).exists() and not sign_of_a_record(plant):
        raise NotAllowedError("The plant has no store yet, so there is nothing to back up but plant.toml.")
    with replaced(target, durable=True) as draft:
        draft.touch(0o600 if with_accounts else 0o666)
        head_hash = read_head_note(plant).hash
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
            _pack_a_folder(archive, plant, "inbox")  # first, so that a file that is taken meanwhile is in the store
            _pack_the_store(archive, plant)
            _pack_a_folder(archive, plant, "refused")
            _pack_a_folder(archive, plant, "reports")
            if with_accounts and (plant / ACCOUNTS_FILE).exists():
                archive.write(plant / ACCOUNTS_FILE, ACCOUNTS_FILE)
        verify(draft, head_hash or None)


def _pack_the_store(archive: zipfile.ZipFile, plant: Path) -> None:
    """The database is copied under the lock. Originals never change, so they are packed after it is released."""
    with connected(plant, write=False):
        for path in (plant / FILE_NAME, index_path(plant), *store_folder(plant).glob("potwatch.duckdb*")):
            if path.is_file():
                archive.write(path, path.relative_to(plant).as_posix(), zipfile.ZIP_STORED)
        originals = sorted(originals_folder(plant).glob("[!.]*"))
    for path in originals:
        archive.write(path, path.relative_to(plant).as_posix())


def _pack_a_folder(archive: zipfile.ZipFile, plant: Path, name: str) -> None:
    """A file that cannot be read is named and left out, since the record matters more."""
    folder = plant / getattr(folders_of(plant), name)
    if not folder.is_dir() and not folder.is_relative_to(plant):
        _LOGGER.warning("%s cannot be reached, so the backup lacks what is in it.", folder)
    for path in sorted(folder.rglob("*")):
        is_being_written = path.name.startswith(".") and path.suffix == ".tmp"
        if path.is_symlink() or not path.is_file() or is_being_written:
            continue
        try:
            with suppress(FileNotFoundError):
                archive.write(path, f"{name}/{path.relative_to(folder).as_posix()}")
        except PermissionError:
            _LOGGER.warning("%s is held by another program, so the backup lacks it.", path)


def unpack_the_store(backup: Path, folder: Path) -> None:
    _unpack(backup, folder, (FILE_NAME, "store/"))


def _unpack(backup: Path, folder: Path, beginnings: tuple[str, ...]) -> None:
    try:
        with zipfile.ZipFile(backup) as archive:
            archive.getinfo(_DATABASE)
            archive.extractall(folder, [name for name in archive.namelist() if name.startswith(beginnings)])
    except (KeyError, zipfile.BadZipFile, FileNotFoundError, IsADirectoryError) as error:
        raise UsageError(
            f"{backup} is not a whole potwatch backup: {error}. Copy it again, or use an earlier one."
        ) from None


def restore_backup(backup: Path, plant: Path) -> None:
    """Put a backup's files in a folder. None that is there already is replaced, and the store comes last."""
    if store_folder(plant).exists():
        raise NotAllowedError(f"{plant} already has a store. Restore into a new folder, or move its store aside.")
    plant.mkdir(parents=True, exist_ok=True)
    scratch = plant / ".restoring"  # a temporary folder would stay private to this user on Windows
    shutil.rmtree(scratch, ignore_errors=True)
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        _unpack(backup, scratch, (FILE_NAME, "store/", ACCOUNTS_FILE, *(f"{name}/" for name in _FOLDERS)))
        for path in filter(Path.is_file, scratch.rglob("*")):
            flush_file(path)
        _restore_the_settings(scratch / FILE_NAME, plant / FILE_NAME)
        if (scratch / ACCOUNTS_FILE).exists():
            (plant / ACCOUNTS_FILE).parent.mkdir(mode=0o700, exist_ok=True)
            _move_if_absent(scratch / ACCOUNTS_FILE, plant / ACCOUNTS_FILE)
        for name in _FOLDERS:
            _restore_a_folder(scratch / name, plant)
        store_folder(scratch).replace(store_folder(plant))
    (plant / HEAD_NOTE_FILE).unlink(missing_ok=True)
    flush_folder(plant)


def _restore_the_settings(unpacked: Path, present: Path) -> None:
    if present.exists() and present.read_bytes() != unpacked.read_bytes():
        beside = present.with_name(f"restored-{FILE_NAME}")
        unpacked.replace(beside)
        _LOGGER.warning("%s differs from the backup's, and stays in force. The backup's is %s.", present, beside)
    else:
        _move_if_absent(unpacked, present)


def _restore_a_folder(unpacked: Path, plant: Path) -> None:
    """A folder outside the plant may still be the real plant's, so its files are put beside the store instead."""
    files = [path for path in unpacked.rglob("*") if path.is_file()]
    folder = (plant / getattr(folders_of(plant), unpacked.name)).resolve()
    if not folder.is_relative_to(plant.resolve()):
        outside = folder
        folder = plant / f"restored-{unpacked.name}"
        if files:
            _LOGGER.warning(
                "Nothing was written to %s. Its files are in %s. Copy back any that it lacks.", outside, folder
            )
    elif unpacked.name == "inbox":
        folder.mkdir(parents=True, exist_ok=True)
    for path in files:
        _move_if_absent(path, folder / path.relative_to(unpacked))


def _move_if_absent(path: Path, target: Path) -> None:
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
