"""Gathers every subcommand, and runs the one that the command line asks for."""

import gc
import io
import logging
import sys

from pipeline.base.errors import PotwatchError, UsageError
from potwatch.cli import decision_commands, job_commands, record_commands, result_commands, web_commands
from potwatch.cli.app import app, pastable

__all__ = ["app", "run_a_command"]

_PANELS = [module.PANEL for module in (job_commands, web_commands, result_commands, decision_commands, record_commands)]
app.registered_commands.sort(key=lambda command: _PANELS.index(str(command.rich_help_panel)))


def run_a_command() -> None:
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
        gc.freeze()  # so that Python does not trace everything once more as it exits
