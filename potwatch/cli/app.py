"""The command's root, and the options and printing that its subcommands share."""

import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import potwatch

if TYPE_CHECKING:
    from pipeline.methods.display import Units
    from pipeline.settings.plant import Settings

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown"
)

Folder = Annotated[
    Path | None,
    typer.Option("--plant", metavar="DIR", help="The plant's folder. Default: POTWATCH_PLANT, or this folder."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone, unrounded.")]
By = Annotated[
    str | None, typer.Option(metavar="NAME", help="Who is doing this. Default: POTWATCH_USER, or the login name.")
]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why. It goes on the record.")]
AsOf = Annotated[str | None, typer.Option(metavar="WHEN", help="As it was known at a sequence number or a time.")]
Source = Annotated[str | None, typer.Option(metavar="ID", help="One source only.")]
MonthArgument = Annotated[str, typer.Argument(metavar="YYYY-MM")]

_root: dict[str, Path | None] = {"folder": None}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"potwatch {potwatch.__version__}")
        raise typer.Exit


@app.callback()
def root(
    folder: Folder = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Fluoride compliance for aluminum smelters. Start with `potwatch demo`, or `potwatch init DIR`."""
    _root["folder"] = folder


def chosen(folder: Path | None) -> Path | None:
    """`--plant` may stand before or after the subcommand."""
    _root["folder"] = folder or _root["folder"]
    return _root["folder"]


def pastable(text: str) -> str:
    """Each command that the text suggests names the plant, if the one that is running had to."""
    folder = _root["folder"]
    return re.sub(r"`potwatch (?!init|restore)", lambda _: f'`potwatch --plant "{folder}" ', text) if folder else text


def say(text: str = "") -> None:
    print(pastable(text))


def settings_of(plant: "potwatch.Plant") -> "Settings":
    from pipeline.settings.load import current_settings

    return current_settings(plant.folder)[1]


def units_of(plant: "potwatch.Plant") -> "Units":
    return settings_of(plant).units


def plant_at(folder: Path | None, by: str | None = None) -> "potwatch.Plant":
    return potwatch.Plant(chosen(folder), by=by)


@contextmanager
def plant_with_progress(folder: Path | None, by: str | None = None) -> Iterator["potwatch.Plant"]:
    """Give the plant, with a bar of progress on a terminal and none in a log."""
    if not sys.stderr.isatty():
        yield plant_at(folder, by)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Working", total=None)

        def show(what: str, share: float) -> None:
            bar.update(task, description=what, total=1, completed=min(share, 0.99))

        yield potwatch.Plant(chosen(folder), by=by, progress=show)


def print_json(result: Any) -> None:
    print(json.dumps(potwatch.to_json_data(result), indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Plain columns that are never cut or wrapped, so that a log or a pipe gets every character."""
    lines = [list(header), *(["–" if cell is None else str(cell) for cell in row] for row in rows)]
    widths = [max(len(line[column]) for line in lines) for column in range(len(header))]
    if len(lines) > 1:
        for line in lines:
            print((indent + "  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True))).rstrip())
