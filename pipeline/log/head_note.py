"""A note beside the store of how far its log had come, so that a store that is gone or cut short is noticed."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pipeline.base.errors import FileHeldError
from pipeline.base.files import replaced

WITNESS_FILE = ".potwatch-record"


class Witness(NamedTuple):
    seq: int = 0
    hash: str = ""
    verified_on: str = ""  # the day on which everything was last checked


def read_witness(plant: Path) -> Witness:
    try:
        note = json.loads((plant / WITNESS_FILE).read_text(encoding="utf-8"))
        return Witness(int(note["seq"]), str(note["hash"]), str(note["verified_on"]))
    except (OSError, ValueError, KeyError, TypeError):
        return Witness()


def write_witness(plant: Path, witness: Witness) -> None:
    """One that cannot be written stays behind the log, which does no harm."""
    if witness != read_witness(plant):
        with suppress(OSError, FileHeldError), replaced(plant / WITNESS_FILE) as draft:
            draft.write_text(json.dumps(witness._asdict()) + "\n", encoding="utf-8")


def sign_of_a_record(plant: Path) -> Path | None:
    """What shows that the plant has had a store. Release 1.0.0 left no witness, but its site shows it too."""
    return next((path for path in (plant / WITNESS_FILE, plant / "site/assets/site.json") if path.is_file()), None)
