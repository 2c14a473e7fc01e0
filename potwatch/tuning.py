"""Settings of the whole process that make potwatch quicker. The command makes them, and the Python API does not."""

import gc
import os

# New objects between two searches for garbage. At Python's default, a quarter of a short command goes to those.
OBJECTS_IN_A_COMMAND = 5_000_000
OBJECTS_IN_A_SERVER = 500_000
# The other cores hash and store what Polars has read.
POLARS_THREADS = max((os.cpu_count() or 1) // 2, 1)


def tune_this_process() -> None:
    """Call this before Polars and pydantic are imported."""
    gc.set_threshold(OBJECTS_IN_A_COMMAND)
    os.environ.setdefault("POLARS_MAX_THREADS", str(POLARS_THREADS))
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # or it searches every installed package for one


def tune_for_a_long_life() -> None:
    """Have a server clear its garbage away in small portions."""
    gc.set_threshold(OBJECTS_IN_A_SERVER)
