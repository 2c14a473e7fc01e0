"""Many tests start from the same files. The store that potwatch makes of them is kept, and copied for the next."""

import hashlib
import shutil
from contextlib import contextmanager
from datetime import datetime


class Shelf:
    def __init__(self, folder):
        self._folder = folder
        self._seen = set()

    @contextmanager
    def reused(self, plant):
        """Give True if a plant's store was copied in. If not, the caller makes it, and a second of its kind is kept."""
        key = _digest_of(plant)
        kept = self._folder / key
        if kept.exists():
            shutil.copytree(kept, plant, dirs_exist_ok=True)
            yield True
            return
        yield False
        if key in self._seen:
            shutil.copytree(plant, kept, ignore=shutil.ignore_patterns("files", "plant.toml"))
        self._seen.add(key)


def _digest_of(plant):
    """The hour is a part of it, since a test may have set the clock."""
    digest = hashlib.sha256(f"{datetime.now():%Y-%m-%d %H}".encode())
    for path in (plant / "plant.toml", *sorted((plant / "files").iterdir())):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()
