"""From files to results: intake, validation, the log, evaluation, results and alerts. Internal."""

__version__ = "1.2.0"
