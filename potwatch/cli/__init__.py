"""The `potwatch` command. Each subcommand is one call of the public API, and the printing of its result."""

import gc
import io
import logging
import sys

from pipeline.base.errors import PotwatchError, UsageError
from potwatch.cli import decisions, job, record, results, web
from potwatch.cli.app import app, pastable
from potwatch.tuning import tune_this_process

_PANELS = [module.PANEL for module in (job, web, results, decisions, record)]
app.registered_commands.sort(key=lambda command: _PANELS.index(str(command.rich_help_panel)))


def main() -> None:
    tune_this_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe has no θ or Δ
            stream.reconfigure(errors="replace", encoding=stream.encoding if stream.isatty() else "utf-8")
    logging.getLogger("potwatch").addHandler(logging.StreamHandler())
    try:
        app(prog_name="potwatch")
    except PotwatchError as error:
        print(pastable(str(error)), file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)
    finally:
        gc.freeze()
