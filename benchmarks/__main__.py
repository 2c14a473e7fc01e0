"""Prints a table of each piece of work against its target. Needs about 10 GB of disk, and 12 GB of memory."""

import argparse
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from benchmarks import data
from pipeline.periods import Month

PYTHON = [sys.executable]
POTWATCH = [*PYTHON, "-m", "potwatch"]
HASH = "import hashlib, sys; hashlib.file_digest(open(sys.argv[1], 'rb'), 'sha256')"
# Run by a small parent of its own, since a child's peak memory starts from its parent's.
TIMER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - start, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6))
sys.exit(bool(status))
"""


class Cost(NamedTuple):
    seconds: float
    peak_gb: float


def measure(*command, times=1, before=lambda: None):
    """The median of the times, and the highest of the peaks."""
    costs = []
    for _ in range(times):
        before()
        os.sync()
        done = subprocess.run([*PYTHON, "-c", TIMER, *map(str, command)], capture_output=True, text=True)
        assert done.returncode == 0, (command, done.stderr)
        costs.append(Cost(*map(float, done.stdout.split())))
    return Cost(statistics.median(cost.seconds for cost in costs), max(cost.peak_gb for cost in costs))


def report(work, cost, against="", reference=None, target=None):
    ratio = cost.seconds / reference if reference else None
    compared = f"{ratio:.2f} × {against} ({reference:.2f} s)" if ratio else ""
    verdict = f"{target:g} ×: {'met' if ratio <= target else 'missed'}" if target else ""
    print(f"| {work} | {cost.seconds:.2f} | {cost.peak_gb:.2f} | {compared} | {verdict} |", flush=True)


class Bench:
    def __init__(self, folder, times, with_pandas):
        self.folder, self.times, self.with_pandas = folder, times, with_pandas

    def reference(self, which, path, times):
        database = self.folder / "reference.duckdb"
        command = [*PYTHON, "-m", "benchmarks.references", which, path, database]
        return measure(*command, times=times, before=lambda: database.unlink(missing_ok=True))

    def ingest(self, name, plant, path, target):
        floor = self.reference("floor", path, self.times)
        cost = measure(
            *POTWATCH,
            "ingest",
            path,
            "--plant",
            plant,
            times=self.times,
            before=lambda: shutil.rmtree(plant / "store", ignore_errors=True),
        )
        report(f"Ingest {name}", cost, "the floor", floor.seconds, target)
        if self.with_pandas and path.suffix == ".csv":
            report(
                "The same by pandas, Great Expectations and a keyed table",
                self.reference("pandas", path, 1),
                "the floor",
                floor.seconds,
            )
        return floor

    def store_of(self, years, label):
        """Measures the loading of a plant's history. Returns the plant, and the costs that others are held against."""
        example, sheets = data.plant_with_sheets(self.folder / label, years)
        days = round(365.25 * years)
        first_day, plant = data.LAST_DAY - timedelta(days - 1), example.folder
        toa5, long = self.folder / f"{years}.dat", self.folder / f"{years}.csv"
        data.write_toa5(toa5, first_day, days)
        data.write_long(long, first_day, days)
        self.ingest(f"{label} as TOA5", plant, toa5, 3 if years > 1 else None)
        floor = self.ingest(f"{label} as one long CSV", plant, long, 3 if years > 1 else 6)
        costs = {"floor": floor, "sheets": measure(*POTWATCH, "ingest", *sheets, "--plant", plant)}
        costs["site"] = measure(*POTWATCH, "run", "--plant", plant)
        (plant / "inbox").mkdir()

        def copy_afresh():
            for name in ("store", "site"):
                shutil.rmtree(plant / name)
                shutil.copytree(self.folder / f"{label} {name}", plant / name, copy_function=link_or_copy)
            data.write_long(plant / "inbox/day.csv", data.LAST_DAY + timedelta(1), 1)
            os.utime(plant / "inbox/day.csv", (0, 0))

        for name in ("store", "site"):
            shutil.copytree(plant / name, self.folder / f"{label} {name}", copy_function=link_or_copy)
        costs["day"] = measure(*POTWATCH, "run", "--plant", plant, times=self.times, before=copy_afresh)
        return plant, long, len(example.runs), costs

    def run(self):
        _, _, _, small = self.store_of(1, "one year")
        plant, long, runs, large = self.store_of(10, "ten years")
        report(
            f"Ingest ten years of sheets, and evaluate {runs} runs",
            large["sheets"],
            "one year's",
            small["sheets"].seconds,
            10,
        )
        report("Draw ten years of pages for the first time", large["site"], "one year's", small["site"].seconds, 10)
        report(
            "Add one day to ten years, with evaluation and pages",
            large["day"],
            "the same on one year",
            small["day"].seconds,
            1.5,
        )
        times, at = 3 * self.times, ("--plant", plant)
        hashing, start_up = (
            measure(*PYTHON, "-c", HASH, long, times=self.times),
            measure(*POTWATCH, "ingest", *at, times=times),
        )
        again = measure(*POTWATCH, "ingest", long, *at, times=self.times)
        less = Cost(again.seconds - start_up.seconds, again.peak_gb)
        report(
            f"Drop the ten-year file again, less {start_up.seconds:.2f} s of start-up",
            less,
            "hashing it",
            hashing.seconds,
            1.5,
        )
        imports = measure(*PYTHON, "-c", "import duckdb, polars", times=times).seconds
        for command in (("month", Month.of(date.today()) - 1), ("calibrations",)):
            report(
                f"`{command[0]}`",
                measure(*POTWATCH, *command, *at, times=times),
                "importing DuckDB and Polars",
                imports,
                2,
            )
        report("`run` with nothing new", measure(*POTWATCH, "run", *at, times=self.times))
        report(
            "`rebuild`",
            measure(*POTWATCH, "rebuild", *at, times=self.times),
            "the long CSV's floor",
            large["floor"].seconds,
            1,
        )
        report("`verify`", measure(*POTWATCH, "verify", *at))
        largest = max(path.stat().st_size for path in (plant / "site").rglob("*.html"))
        print(f"\nThe largest page is {largest / 1e6:.2f} MB.")


def link_or_copy(source, target):
    return shutil.copy2(source, target) if source.endswith("duckdb") else os.link(source, target)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=3, help="how often each is measured")
    parser.add_argument("--no-pandas", action="store_true", help="leave out the slow reference")
    parser.add_argument("--keep", type=Path, help="work in this new folder, and leave it")
    options = parser.parse_args()
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, median of {options.times}\n"
    )
    print("| Work | Seconds | Peak GB | Against | Target |\n|---|--:|--:|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        Bench(options.keep or Path(scratch), options.times, not options.no_pandas).run()


main()
