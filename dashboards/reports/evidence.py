"""The evidence archive: the report, the workbook, the settings, the results, the originals and their hashes."""

import hashlib
import json
import zipfile
from pathlib import Path

from pipeline.results.for_dashboards import Month, MonthResult, Original, PlantView, safe_name, to_json_data


def write_evidence(
    path: Path,
    view: PlantView,
    month: Month,
    result: MonthResult,
    reports: list[Path],
    scans: dict[str, list[Original]],
) -> None:
    """`scans` may be newer than the closing. SHA256SUMS is in the form that `sha256sum -c` checks."""
    files = {report.name: (report, hashlib.sha256(report.read_bytes()).hexdigest()) for report in reports}
    for name, original, sha256 in view.record.evidence(month, result, scans):
        files[f"originals/{sha256[:12]}-{safe_name(name)}"] = original, sha256
    texts = {
        "plant.toml": view.record.settings_text,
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
