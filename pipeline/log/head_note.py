"""A note beside the store of how far its log had come, so that a store that is gone or cut short is noticed."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pipeline.base.errors import FileHeldError
from pipeline.base.files import replaced

HEAD_NOTE_FILE = ".potwatch-record"


class HeadNote(NamedTuple):
    seq: int = 0
    hash: str = ""
    verified_on: str = ""  # the day on which everything was last checked


def read_head_note(plant: Path) -> HeadNote:
    try:
        note = json.loads((plant / HEAD_NOTE_FILE).read_text(encoding="utf-8"))
        return HeadNote(int(note["seq"]), str(note["hash"]), str(note["verified_on"]))
    except (OSError, ValueError, KeyError, TypeError):
        return HeadNote()


def write_head_note(plant: Path, head_note: HeadNote) -> None:
    """One that cannot be written stays behind the log, which does no harm."""
    if head_note != read_head_note(plant):
        with suppress(OSError, FileHeldError), replaced(plant / HEAD_NOTE_FILE) as draft:
            draft.write_text(json.dumps(head_note._asdict()) + "\n", encoding="utf-8")


def sign_of_a_record(plant: Path) -> Path | None:
    """Return a file that shows that the plant has had a store.

    Release 1.0.0 left no head note, but its site shows it too.
    """
    return next((path for path in (plant / HEAD_NOTE_FILE, plant / "site/assets/site.json") if path.is_file()), None)
