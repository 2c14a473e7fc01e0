"""Files that have come from a browser, and wait on the server until a person confirms or discards them."""

import re
import secrets
import shutil
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from flask import abort
from werkzeug.datastructures import FileStorage

from pipeline.base.files import replaced, safe_name
from pipeline.intake.problems import RefusedError
from pipeline.intake.tables.opening import is_a_zip_of_files, unpacked
from pipeline.log.archive import sha256_of
from potwatch.web.app_state import app_state

KEPT_S = 86_400


@dataclass(frozen=True)
class UploadBatch:
    """Each file has a numbered folder of its own, since two may have one name."""

    folder: Path

    @classmethod
    def new(cls) -> "UploadBatch":
        """Start a batch. Those that no one confirmed, or that a stopped server left, are cleared after a day."""
        for old in _uploads().glob("*"):
            if time.time() - old.stat().st_mtime > KEPT_S:
                shutil.rmtree(old, ignore_errors=True)
        folder = _uploads() / secrets.token_hex(16)
        folder.mkdir(parents=True)
        return cls(folder)

    @classmethod
    def named(cls, name: str) -> "UploadBatch":
        batch = cls(_uploads() / name)
        return batch if re.fullmatch("[0-9a-f]{32}", name) and batch.files else abort(404)

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def files(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]*/[!.]*"))

    @property
    def scans(self) -> list[Path]:
        """Return the scans that go with the batch's one typed sheet."""
        return sorted(self.folder.glob("scans/[!.]*"))

    def file(self, number: int) -> Path:
        return self.files[number] if number < len(self.files) else abort(404)

    def place_for(self, name: str) -> Path:
        """Return the path for one more file."""
        folder = self.folder / f"{len(list(self.folder.glob('[0-9]*'))):04}"
        folder.mkdir()
        return folder / _file_name(name)

    def add(self, sent: FileStorage) -> None:
        """Keep a file that was sent. A zip's files each stand alone, as if they had been sent so."""
        path = self.place_for(sent.filename or "")
        with replaced(path) as draft:
            sent.save(draft)
        if is_a_zip_of_files(path):
            self._unpack(path)

    def add_scan(self, sent: FileStorage) -> Path:
        path = self.folder / "scans" / _file_name(sent.filename or "")
        with replaced(path) as draft:
            sent.save(draft)
        return path

    def _unpack(self, path: Path) -> None:
        """Put a zip's files in its place. One that cannot be unpacked stays, and is refused with its cause."""
        members = []
        try:
            with tempfile.TemporaryDirectory(dir=self.folder, prefix="unpacking") as scratch:
                for member in unpacked(path, Path(scratch)):
                    members.append(member.replace(self.place_for(member.name)))
        except RefusedError:
            for member in members:
                member.unlink()
        else:
            if members:
                path.unlink()

    def drop_repeats(self) -> None:
        """Keep only the first of the files that have the same content."""
        seen = set()
        for path in self.files:
            sha256 = sha256_of(path)
            if sha256 in seen:
                path.unlink()
            seen.add(sha256)

    def discard(self) -> None:
        with suppress(OSError):
            shutil.rmtree(self.folder)


def _uploads() -> Path:
    return app_state().folder / ".uploads"


def _file_name(sent_name: str) -> str:
    return safe_name(re.split(r"[/\\]", sent_name)[-1].lstrip(". "))
