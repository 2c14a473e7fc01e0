"""Several plants under one deployment, each with its own folder and store."""

import os
from collections.abc import Iterable
from pathlib import Path

from pipeline.base.errors import UsageError

SETTINGS_FILE = "plant.toml"


def find_plants(places: Iterable[str | os.PathLike[str]] | None = None) -> list[Path]:
    """Return the plants' folders. Each place is a plant, or a folder of plants.

    The places are by default those in `POTWATCH_PLANT`, parted as in `PATH`. One that holds no plant is
    returned as it is, so that a disk that is not mounted fails its tasks instead of being passed over.
    """
    given = (
        list(filter(None, os.environ.get("POTWATCH_PLANT", "").split(os.pathsep))) if places is None else list(places)
    )
    if not given:
        raise UsageError("Set POTWATCH_PLANT to a plant's folder, or to a folder of plants.")
    found: list[Path] = []
    for place in (Path(folder).expanduser().resolve() for folder in given):
        inside = [] if _is_plant(place) or not place.is_dir() else sorted(filter(_is_plant, place.iterdir()))
        found += inside or [place]
    return list(dict.fromkeys(found))


def _is_plant(folder: Path) -> bool:
    try:
        return (folder / SETTINGS_FILE).exists() or (folder / "store").is_dir()
    except PermissionError:
        return folder.name != "lost+found"


def publish_fleet(plants: Iterable[str | os.PathLike[str]], folder: str | os.PathLike[str]) -> Path:
    """Write one page across the plants, from what each last published. It opens no store."""
    from dashboards.fleet import write_fleet_page
    from pipeline.log.store import storage_errors

    with storage_errors(Path(folder)):
        return write_fleet_page([Path(plant).resolve() for plant in plants], Path(folder).resolve())
