"""A page, and the names of pages."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pipeline.results.for_dashboards import slug


@dataclass(frozen=True)
class Page:
    """The key changes whenever the page would. Neither it nor the content is worked out until it is needed."""

    path: str
    template: str
    key: Callable[[], str]
    content: Callable[[], dict[str, Any]]


def run_path(source_id: str, run_id: str) -> str:
    return f"runs/{slug(f'{source_id} {run_id}')}.html"


def month_path(month: object) -> str:
    return f"months/{month}.html"
