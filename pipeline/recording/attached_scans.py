"""Keeps a scan, such as that of a paper field sheet, with the file that was typed from it."""

from pathlib import Path

from pipeline.base.errors import NotAllowedError, UsageError
from pipeline.base.text import printable
from pipeline.events.event import AnyEvent
from pipeline.events.files import ScanAttached
from pipeline.log import archive
from pipeline.recording.session import Session
from pipeline.results.log_filters import find_files

MAX_SCAN_BYTES = 100 * 2**20
# How a PDF, a JPEG, a PNG and a TIFF begin. A phone's HEIF picture has its mark after four bytes.
_STARTS = (b"%PDF", b"\xff\xd8\xff", b"\x89PNG", b"II*\x00", b"MM\x00*")
_HEIF_MARK = b"ftyp"


def require_a_scan(path: Path) -> None:
    if not path.is_file():
        raise UsageError(f"There is no file {path}.")
    with path.open("rb") as file:
        start = file.read(8)
    if not (start.startswith(_STARTS) or start[4:] == _HEIF_MARK):
        raise NotAllowedError(
            f"{printable(path.name)} is no PDF and no picture, so it cannot be attached as a scan. "
            "Save it as PDF, JPEG or PNG."
        )
    if path.stat().st_size > MAX_SCAN_BYTES:
        raise NotAllowedError(f"A scan may have {MAX_SCAN_BYTES // 2**20} MB. Scan it at a lower resolution.")


def attach_scan(session: Session, path: Path, file: str) -> list[AnyEvent]:
    """Archive a scan, and record which file it goes with. Nothing is recorded if that has been done before."""
    require_a_scan(path)
    state = session.log.state
    found = find_files(state, file, standing=True)
    if len(found) > 1:
        raise UsageError(f"{len(found)} files have that name. Give the start of one's SHA-256.")
    attached = ScanAttached(printable(path.name), of=next(iter(found)))
    with path.open("rb") as source:
        staged, sha256 = archive.stage(session.log.plant, source)
    try:
        if any((event.file_sha256, event.payload.of) == (sha256, attached.of) for event in state.scans):
            return []
        with session.transaction() as transaction:
            with archive.flushing(staged):
                event = transaction.append(attached, file_sha256=sha256)
            archive.keep(session.log.plant, staged, sha256, attached.name)
        return [event]
    finally:
        staged.unlink(missing_ok=True)
