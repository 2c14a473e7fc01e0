import os


def seeds(count):
    """A few by default. SEEDS=200 runs that many."""
    return range(int(os.environ.get("SEEDS", count)))
