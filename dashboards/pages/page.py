"""A page, and the names of pages."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pipeline.results.door import digest, fold


@dataclass(frozen=True)
class Page:
    path: str
    template: str
    key: str
    content: Callable[[], dict[str, Any]]  # called only if the key has changed


def slug(identifier: str) -> str:
    """An id as a file name or an anchor that is safe on every system."""
    return f"{re.sub('[^a-z0-9]+', '-', fold(identifier))[:40].strip('-')}-{digest(fold(identifier))[:6]}"


def run_path(source_id: str, run_id: str) -> str:
    return f"runs/{slug(f'{source_id} {run_id}')}.html"


def month_path(month: object) -> str:
    return f"months/{month}.html"
