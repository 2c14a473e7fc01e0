"""Which files of the inbox are ready to be taken."""

import os
import time
from pathlib import Path

SETTLE_S = 2
RECENT_S = 3600
_UNFINISHED = (".tmp", ".part", ".partial", ".filepart", ".crdownload", ".download", ".swp", "~")
_CLUTTER = ("thumbs.db", "desktop.ini")
_WINDOWS_HIDDEN = 2
_WINDOWS_SHARING_VIOLATION = 32

Signature = tuple[int, int]


def signature(path: Path) -> Signature | None:
    """Changes when the file does. None once it is gone."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def is_clutter(path: Path) -> bool:
    """Return whether a file is hidden, is Excel's lock file, or is a download under its temporary name."""
    name = path.name.lower()
    return name.startswith((".", "~$")) or name.endswith(_UNFINISHED) or name in _CLUTTER


def files_under(folder: Path) -> list[Path]:
    found = []
    for path in sorted(folder.iterdir()) if folder.is_dir() else []:
        try:
            hidden = getattr(path.stat(), "st_file_attributes", 0) & _WINDOWS_HIDDEN
        except OSError:
            continue
        if not (hidden or is_clutter(path)):
            if path.is_dir() and not path.is_symlink():
                found += files_under(path)
            elif path.is_file():
                found.append(path)
    return found


def ready_files(inbox: Path) -> tuple[dict[Path, Signature], list[Path]]:
    """Return the files at rest, and those still being written.

    A file changed in the last two seconds is watched that long.
    """
    before = {path: found for path in files_under(inbox) if (found := signature(path))}
    age_s = min((abs(time.time() - modified_ns / 1e9) for _, modified_ns in before.values()), default=RECENT_S)
    if age_s < SETTLE_S:
        time.sleep(SETTLE_S - age_s)
    writing = _open_for_writing(inbox) if before else set()
    busy = [path for path in before if signature(path) not in (before[path], None) or _is_held(path, writing)]
    return {path: found for path, found in before.items() if path not in busy}, busy


def stuck_files(inbox: Path) -> list[Path]:
    old = [
        path for path in files_under(inbox) if (found := signature(path)) and time.time() - found[1] / 1e9 > RECENT_S
    ]
    writing = _open_for_writing(inbox) if old else set()
    return [path for path in old if _is_held(path, writing)]


def _is_held(path: Path, writing: set[Path]) -> bool:
    try:
        path.open("rb").close()
    except PermissionError as error:
        return os.name == "nt" or getattr(error, "winerror", None) == _WINDOWS_SHARING_VIOLATION
    except OSError:
        return False
    return path.resolve() in writing


def _open_for_writing(folder: Path) -> set[Path]:
    """Return the files that a local program has open to write, where the system shows that, as Linux does."""
    folder = folder.resolve()
    found = set()
    processes = Path("/proc")
    for process in processes.iterdir() if processes.is_dir() else []:
        try:
            for handle in (process / "fd").iterdir() if process.name.isdigit() else []:
                target = handle.readlink()
                if target.is_relative_to(folder) and handle.lstat().st_mode & 0o200:
                    found.add(target)
        except OSError:
            continue
    return found
