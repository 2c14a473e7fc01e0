"""The original files, kept under their SHA-256."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from pipeline.base.errors import FileHeldError
from pipeline.base.files import flush_folder, replaced, safe_name
from pipeline.base.threads import ahead
from pipeline.events.event import Event
from pipeline.events.files import FileEvent, FileRead
from pipeline.log.store import store_folder
from pipeline.settings.load import folders_of

NOTE_SUFFIX = ".why.txt"  # of the message that lies beside a refused file
_PIECE_BYTES = 2**22
_SUFFIXES = (".csv", ".tsv", ".dat", ".txt", ".xlsx")  # pages link to these files, so none may open as a program


def originals_folder(plant: Path) -> Path:
    return store_folder(plant) / "originals"


def refused_folder(plant: Path) -> Path:
    return plant / folders_of(plant).refused


def archived_name(sha256: str, name: str) -> str:
    suffix = Path(name).suffix.lower()
    if suffix == ".xlsm":
        suffix = ".xlsx"
    if suffix not in _SUFFIXES:
        suffix = ".txt"
    return sha256 + suffix


def original_of(plant: Path, taking: Event[FileEvent]) -> Path:
    return originals_folder(plant) / archived_name(taking.file_sha256 or "", taking.payload.name)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stage(plant: Path, source: BinaryIO) -> tuple[Path, str]:
    """Copy a file into the store, so that what is read is exactly what was hashed. Needs the store's lock."""
    staged = store_folder(plant) / "incoming"
    sha256 = hashlib.sha256()
    staged.unlink(missing_ok=True)
    try:
        with staged.open("wb") as copy, ahead(_copied(source, copy), 2) as pieces:
            for piece in pieces:
                sha256.update(piece)
    except OSError:
        staged.unlink(missing_ok=True)
        raise
    return staged, sha256.hexdigest()


def _copied(source: BinaryIO, copy: BinaryIO) -> Iterator[bytes]:
    while piece := source.read(_PIECE_BYTES):
        copy.write(piece)
        yield piece


@contextmanager
def flushing(staged: Path) -> Iterator[None]:
    """Have the disk take a staged file while it is being read."""
    with staged.open("r+b") as file, ThreadPoolExecutor(1) as pool:
        flushed = pool.submit(os.fsync, file.fileno())
        yield
        flushed.result()


def keep(plant: Path, staged: Path, sha256: str, name: str) -> None:
    """Give a flushed file its place for good. This comes before the commit that names it."""
    folder = originals_folder(plant)
    folder.mkdir(exist_ok=True)
    staged.replace(folder / archived_name(sha256, name))
    flush_folder(folder)


def keep_a_copy(plant: Path, path: Path, sha256: str) -> None:
    """Archive a file that potwatch has written itself."""
    with replaced(originals_folder(plant) / archived_name(sha256, path.name), durable=True) as draft:
        shutil.copyfile(path, draft)


def index_path(plant: Path) -> Path:
    return store_folder(plant) / "originals.json"


def write_index(plant: Path, standing: Iterable[Event[FileRead]]) -> None:
    """Write down the names and order of the originals that count, for the day on which the database is lost."""
    with suppress(OSError, FileHeldError), replaced(index_path(plant)) as draft:
        index = {original_of(plant, taking).name: taking.payload.name for taking in standing}
        draft.write_text(json.dumps(index, indent=0), encoding="utf-8")


def copy_originals(plant: Path, folder: Path) -> list[Path]:
    """Copy each original under its own name and in the order of its taking, as far as the index tells."""
    try:
        index = json.loads(index_path(plant).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        index = {path.name: path.name for path in sorted(originals_folder(plant).glob("*"), key=os.path.getmtime)}
    copies = []
    for number, (archived, name) in enumerate(index.items(), 1):
        if (original := originals_folder(plant) / safe_name(archived)).is_file():
            (folder / str(number)).mkdir(parents=True)
            copies.append(shutil.copyfile(original, folder / str(number) / safe_name(name)))
    return copies
