"""Keeps each report of a closed period as it was written, since it may be the one that the agency has."""

import shutil
from collections.abc import Iterable
from pathlib import Path

from pipeline.base.files import flush_file, replaced
from pipeline.events.files import ReportKept
from pipeline.log import archive
from pipeline.recording.session import Session

EARLIER = "earlier"  # the folder, beside a period's reports, of those that later ones have replaced
HASH_CHARACTERS_IN_A_NAME = 12


def record_reports(session: Session, paths: Iterable[Path], *, was_found: bool = False) -> None:
    """Put the hash of each file on the record, unless it is there already.

    The store gets a copy of each but the evidence archive, which only repeats files that the store has.
    """
    recorded = {(event.payload.name, event.file_sha256) for event in session.log.state.reports}
    hashes = {path: archive.sha256_of(path) for path in paths}
    with session.transaction() as transaction:
        for path, sha256 in hashes.items():
            is_archived = path.suffix != ".zip"
            if (path.name, sha256) in recorded:
                continue
            if is_archived:
                archive.keep_a_copy(session.log.plant, path, sha256)
            elif not was_found:
                flush_file(path)
            transaction.append(ReportKept(path.name, path.parent.name, is_archived, was_found), file_sha256=sha256)


def are_as_written(session: Session, paths: Iterable[Path]) -> bool:
    last_hashes = {event.payload.name: event.file_sha256 for event in session.log.state.reports}
    return all(path.name in last_hashes and archive.sha256_of(path) == last_hashes[path.name] for path in paths)


def set_aside(session: Session, paths: list[Path]) -> None:
    """Copy reports that are about to be replaced to the folder of earlier ones, each with its hash in its name."""
    record_reports(session, paths, was_found=True)
    for path in paths:
        mark = archive.sha256_of(path)[:HASH_CHARACTERS_IN_A_NAME]
        with replaced(path.parent / EARLIER / f"{path.stem}-{mark}{path.suffix}", durable=True) as draft:
            shutil.copyfile(path, draft)
