"""Brings a plant back: from a backup, or from its archived originals when there is none."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.base.errors import NotAllowedError
from pipeline.log.archive import copy_originals
from pipeline.log.backup import restore_backup
from pipeline.log.log import open_log
from pipeline.log.store import storage_errors
from pipeline.results import projections
from pipeline.results.verification import verify_store
from pipeline.settings.load import FILE_NAME, read_settings_text


def restore_into(folder: Path, backup: Path) -> None:
    """Unpack a backup. Projections that differ from its sound log are emptied, for the next writing command to fill."""
    with storage_errors(folder):
        restore_backup(backup, folder)
    with open_log(folder, write=True) as log:
        if verify_store(log, None, with_projections=False).ok and projections.projection_fault(log):
            projections.create(log)


@contextmanager
def originals_to_take_again(old_folder: Path, new_folder: Path) -> Iterator[list[Path]]:
    """Start a new folder with the old plant.toml, and give copies of the old originals in the order of their taking."""
    if new_folder.exists() and any(new_folder.iterdir()):
        raise NotAllowedError(f"{new_folder} is not empty. Recover into a new folder.")
    with storage_errors(new_folder), tempfile.TemporaryDirectory() as scratch:
        text = read_settings_text(old_folder)
        copies = copy_originals(old_folder, Path(scratch))
        if not copies:
            raise NotAllowedError(f"{old_folder} has no archived originals. Restore a backup instead.")
        new_folder.mkdir(parents=True, exist_ok=True)
        (new_folder / FILE_NAME).write_text(text, encoding="utf-8")
        yield copies
