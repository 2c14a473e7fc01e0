"""Writing a file so that a reader sees the old one or the new one, never a part."""

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replaced(target: Path) -> Iterator[Path]:
    """A hidden path to write to, which takes the target's place if all goes well."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def safe_name(name: str) -> str:
    """A file's name as every system can store it."""
    name = "".join("_" if character in '<>:"/\\|?*' or not character.isprintable() else character for character in name)
    return name.encode()[-200:].decode(errors="ignore")
