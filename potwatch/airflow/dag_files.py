"""The DAGs as files that need nothing installed in the Airflow that runs them."""

import ast
import re
import sys
from pathlib import Path

from pipeline import __version__
from pipeline.base.files import replaced
from pipeline.log.store import storage_errors

DAGS_FOLDER = Path(__file__).parents[2] / "dags"
_DAGS = ("ingest", "monthly", "calibration_watch")


def _parts(name: str) -> tuple[str, str]:
    """Return a module's docstring, and the rest."""
    lines = (DAGS_FOLDER / f"{name}.py").read_text(encoding="utf-8").splitlines(keepends=True)
    end = ast.parse("".join(lines)).body[0].end_lineno
    return "".join(lines[:end]), "".join(lines[end:])


def export_dags(folder: Path) -> list[Path]:
    """Each is its DAG with the shared wiring written into it, and calls this very installation of potwatch."""
    command = [sys.executable, "-E", "-P", "-m", "potwatch"]  # deaf to the host's PYTHONPATH
    wiring = re.sub(r"(?m)^POTWATCH = .*", lambda _: f"POTWATCH = {command!r}", _parts("wiring")[1])
    written = []
    with storage_errors(folder):
        for name in _DAGS:
            docstring, body = _parts(name)
            body = body.replace("from dags import wiring\n", "").replace("wiring.", "")
            note = (
                f"\n# Written by `potwatch airflow --export`, version {__version__}. Write it again after an upgrade.\n"
            )
            written.append(folder / f"potwatch_{name}.py")
            with replaced(written[-1]) as draft:
                draft.write_text(docstring + note + wiring + body, encoding="utf-8")
    return written
