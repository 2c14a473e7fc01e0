"""The evidence archive: the report, the workbook, the settings, the results, the originals and their hashes."""

import hashlib
import json
import re
import zipfile
from pathlib import Path

from pipeline.base.errors import StoreError
from pipeline.base.periods import Month
from pipeline.evaluation.outcomes import MonthResult
from pipeline.log.archive import original_of, sha256_of
from pipeline.results.book import Book
from pipeline.results.serial import to_json_data


def write_evidence(path: Path, book: Book, month: Month, result: MonthResult, reports: list[Path]) -> None:
    """SHA256SUMS is in the form that `sha256sum -c` checks."""
    files = {report.name: (report, sha256_of(report)) for report in reports}
    wanted = {sha256 for source in result.sources for sha256 in source.detail.files} | _calibration_files(book, month)
    for event in {e.file_sha256: e for e in reversed(book.state.takings) if e.file_sha256 in wanted}.values():
        original, sha256 = original_of(book.log.plant, event), event.file_sha256 or ""
        if not original.is_file() or sha256_of(original) != sha256:
            raise StoreError(f"The archived copy of {event.data['name']} is missing or altered. Run `potwatch verify`.")
        name = re.sub(r'[<>:"/\\|?*]', "_", event.data["name"])
        files[f"originals/{sha256[:12]}-{name}"] = original, sha256
    texts = {
        "plant.toml": book.state.settings[-1].data["text"],
        "results.json": json.dumps(to_json_data(result), indent=2),
    }
    hashes = {name: sha256 for name, (_, sha256) in files.items()}
    hashes |= {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}
    texts["SHA256SUMS"] = "".join(f"{sha256}  {name}\n" for name, sha256 in hashes.items())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, (source, _) in files.items():
            archive.write(source, name)
        for name, text in texts.items():
            archive.writestr(name, text)


def _calibration_files(book: Book, month: Month) -> set[str]:
    """Those behind each instrument's standing at the month's start, and its checks in the month."""
    calibrations, found = book.context.calibrations, set()
    for instrument_id, entries in calibrations.entries.items():
        since = calibrations.standing(instrument_id, month.first_day).last_passed or month.first_day
        found |= {
            f.origin.file_sha256 or "" for e in entries if since <= e.record.day <= month.last_day for f in e.facts
        }
    return found
