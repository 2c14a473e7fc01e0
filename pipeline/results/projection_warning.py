"""A note beside the store that its projections differ from the log. While it stands, no command uses them."""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from pipeline.base.errors import FileHeldError
from pipeline.base.files import replaced
from pipeline.log.store import store_folder


class ProjectionWarning(NamedTuple):
    """`fault` is empty if only the last digits differed. One with a fault is kept until the job has alerted on it."""

    fault: str = ""
    is_rebuilt: bool = True


def _path(plant: Path) -> Path:
    return store_folder(plant) / "projections-distrusted.json"


def read_projection_warning(plant: Path) -> ProjectionWarning:
    try:
        return ProjectionWarning(**json.loads(_path(plant).read_bytes()))
    except FileNotFoundError:
        return ProjectionWarning()
    except (OSError, ValueError, TypeError):
        return ProjectionWarning(is_rebuilt=False)


def write_projection_warning(plant: Path, warning: ProjectionWarning) -> None:
    """A user who may only read the plant can leave no note. The job's own check then finds the same."""
    with suppress(OSError, FileHeldError):
        if warning == ProjectionWarning():
            _path(plant).unlink(missing_ok=True)
            return
        with replaced(_path(plant)) as draft:
            draft.write_text(json.dumps(warning._asdict()), encoding="utf-8")


def distrust_projections(plant: Path, fault: str) -> None:
    write_projection_warning(plant, ProjectionWarning(fault or read_projection_warning(plant).fault, is_rebuilt=False))
