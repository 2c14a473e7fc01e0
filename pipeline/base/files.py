"""Writing a file so that a reader sees the old one or the new one, never a part."""

import errno
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.base.errors import FileHeldError

_RETRY_WAITS_S = (0.05, 0.2, 0.5)
_WINDOWS_DEVICE = re.compile(r"(?i)(con|conin\$|conout\$|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\.|$)")


@contextmanager
def replaced(target: Path, *, durable: bool = False) -> Iterator[Path]:
    """Give a hidden path to write to, which takes the target's place if all goes well.

    A `durable` file is on the disk, and not only in its cache, by the time this ends.
    """
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield draft
        if durable:
            flush_file(draft)
        with suppress(OSError):
            shutil.copymode(target, draft)
        _replace(draft, target)
        if durable:
            flush_folder(target.parent)
    finally:
        with suppress(PermissionError):
            draft.unlink(missing_ok=True)


def flush_file(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def flush_folder(folder: Path) -> None:
    """Have the disk keep the names in a folder. Windows cannot open one, and commits a rename by itself."""
    if os.name == "nt":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno != errno.EINVAL:  # with which some shares say that they cannot
            raise
    finally:
        os.close(descriptor)


def _replace(draft: Path, target: Path) -> None:
    """Windows replaces no file that is open. A virus scanner lets go in a moment, and a viewer does not."""
    for wait_s in (*_RETRY_WAITS_S, None):
        try:
            draft.replace(target)
            return
        except PermissionError:
            if wait_s is None:
                raise FileHeldError(f"{target} is open in another program, so it was not replaced. Close it.") from None
            time.sleep(wait_s)


def safe_name(name: str) -> str:
    """Return a file's name as every system can store it. Windows keeps some names for its devices."""
    name = "".join("_" if character in '<>:"/\\|?*' or not character.isprintable() else character for character in name)
    name = name.encode()[-200:].decode(errors="ignore").rstrip(". ") or "file"
    return f"_{name}" if _WINDOWS_DEVICE.match(name) else name
