"""Settings of the whole process that make potwatch quicker. The command makes them, and the Python API does not."""

import gc
import os

# At Python's defaults, a quarter of a short command goes to tracing what it has imported.
OBJECTS_BETWEEN_COLLECTIONS = 2_000_000
COLLECTIONS_BETWEEN_DEEPER_ONES = 50
# The other cores hash and store what Polars has read.
POLARS_THREADS = max((os.cpu_count() or 1) // 2, 1)


def tune_this_process() -> None:
    """Call this before Polars is imported."""
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS, COLLECTIONS_BETWEEN_DEEPER_ONES)
    os.environ.setdefault("POLARS_MAX_THREADS", str(POLARS_THREADS))
