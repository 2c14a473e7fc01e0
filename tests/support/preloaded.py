"""What the fork server imports once, so that no process that it starts has to."""

import gc
from importlib import import_module

from potwatch.tuning import tune_this_process

tune_this_process()
for name in (
    "expectations.adapter",
    "dashboards.rendering",
    "dashboards.reports.month_pdf",
    "pipeline.recording.file_intake",
    "potwatch.cli.commands",
    "potwatch.job",
    "potwatch.web.server",
):
    import_module(name)
gc.freeze()
