"""The Jinja environment, with escaping always on, and the static files that every site carries."""

import re
import shutil
from contextlib import suppress
from datetime import date, datetime
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined, pass_context
from jinja2.bccache import Bucket, BytecodeCache
from jinja2.runtime import Context
from markupsafe import Markup, escape

from dashboards.browser_words import for_the_browser
from dashboards.pages.page import month_path, run_path
from pipeline.results.for_dashboards import (
    ENGLISH,
    LATE_AFTER,
    METRIC,
    __version__,
    causes_in_month,
    causes_of,
    counted,
    explain,
    figure,
    listed,
    short_name,
    signed_in_both_capacities,
    slug,
    tightest_limit,
    wording,
)

HERE = Path(__file__).parent


@pass_context
def _day(context: Context, day: date | None) -> str:
    """Return a day in words. An instant is first put in the plant's time."""
    settings = context.get("settings")
    if isinstance(day, datetime) and day.tzinfo and settings:
        day = day.astimezone(settings.zone)
    return f"{day.day} {day:%b %Y}" if day else "–"


@pass_context
def _advice(context: Context, text: str) -> Markup:
    """Return one of potwatch's messages for whoever is looking: reworded in the web app, or with commands as code."""
    if context.get("app"):
        return escape(for_the_browser(text))
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


class _CompiledTemplates(BytecodeCache):
    """Jinja's cache in this user's own temporary folder. Pages are drawn without it if it cannot be used.

    The folder is found anew each time, since the system may clear it away while a server runs.
    """

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, RuntimeError):
            self._folder().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError, RuntimeError):
            self._folder().dump_bytecode(bucket)

    def _folder(self) -> FileSystemBytecodeCache:
        return FileSystemBytecodeCache(pattern=f"potwatch-{__version__}-%s.cache")


@cache
def environment() -> Environment:
    """Return the one Jinja environment, with the filters and helpers that every template may use."""
    jinja = Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        bytecode_cache=_CompiledTemplates(),
    )
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    jinja.filters |= {"day": _day, "advice": _advice, "counted": counted, "listed": listed, "slug": slug}
    jinja.filters["figure"] = lambda value, digits=4: "–" if value is None else figure(value, digits)
    helpers = {
        "month_path": month_path,
        "run_path": run_path,
        "causes_of": causes_of,
        "causes_in_month": causes_in_month,
        "tightest_limit": tightest_limit,
        "short_name": short_name,
        "signed_in_both_capacities": signed_in_both_capacities,
    }
    jinja.globals |= helpers | {
        "wording": wording,
        "explain": explain,
        "version": __version__,
        "app": None,
        "path": "",
        "units": ENGLISH,
        "ENGLISH": ENGLISH,
        "METRIC": METRIC,
        "LATE_AFTER": LATE_AFTER,
    }
    return jinja


def static_files(*, charts: bool) -> dict[str, Path]:
    """Return the static files by their path in a site. plotly.js comes from the installed package, so that no page
    needs the internet.
    """
    found = {f"assets/{path.name}": path for path in (HERE / "static").iterdir()}
    if charts:
        package = find_spec("plotly")
        assert package and package.origin
        found["assets/plotly.min.js"] = Path(package.origin).parent / "package_data" / "plotly.min.js"
    return found


def copy_static(files: dict[str, Path], folder: Path) -> None:
    for name, source in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, folder / name)
