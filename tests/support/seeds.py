import os


def seeds(count):
    """CI runs so many seeds, and `make test` by itself the first third of them. SEEDS=200 runs that many."""
    usual = count if os.environ.get("CI") else max(count // 3, 1)
    return range(int(os.environ.get("SEEDS", usual)))
