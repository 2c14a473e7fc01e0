"""One page across several plants, from the summary that each one's site carries."""

from datetime import UTC, datetime
from pathlib import Path

from dashboards.rendering import copy_static, environment, static_files
from dashboards.site import link, read_manifest, site_folder
from pipeline.results.for_dashboards import replaced

_GRAVEST_FIRST = ("exceeds", "unpublished", "exemplary_band", "incomplete", "hold", "complies", "not_due")


def write_fleet_page(plants: list[Path], folder: Path) -> Path:
    rows = []
    for plant in plants:
        manifest = read_manifest(plant)
        summary = manifest.get("summary")
        status = summary["headline"]["status"] if summary else "unpublished"
        page = link(site_folder(plant) / "index.html", folder)
        rows.append(
            {"folder": plant.name, "summary": summary, "status": status, "built": manifest.get("built"), "link": page}
        )
    rows.sort(key=lambda row: _GRAVEST_FIRST.index(row["status"]))
    copy_static(static_files(charts=False), folder)
    content = {"title": "All plants", "plants": rows, "built": datetime.now(UTC), "root": "", "settings": None}
    with replaced(folder / "index.html") as draft:
        draft.write_text(environment().get_template("fleet.html").render(content), encoding="utf-8")
    return folder / "index.html"
