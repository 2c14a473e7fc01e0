"""Prints a table of each piece of work against its target. Needs about 10 GB of disk, and 12 GB of memory."""

import argparse
import os
import platform
import shutil
import tempfile
from datetime import date, timedelta
from pathlib import Path

from benchmarks import data, proposals, waits
from benchmarks.timing import START_UP, Work, measure, report
from pipeline.base.periods import Month
from pipeline.log.head_note import HEAD_NOTE_FILE

HASH = "import hashlib, sys; hashlib.file_digest(open(sys.argv[1], 'rb'), 'sha256')"


def link_or_copy(source, target):
    return shutil.copy2(source, target) if source.endswith("duckdb") else os.link(source, target)


class History:
    """A plant with so many years of input files."""

    def __init__(self, folder, years, label):
        example, self.sheets = data.plant_with_sheets(folder / label, years)
        self.label, self.plant, self.runs = label, example.folder, len(example.runs)
        self.toa5, self.long = folder / f"{years}.dat", folder / f"{years}.csv"
        days = round(365.25 * years)
        data.write_toa5(self.toa5, data.LAST_DAY - timedelta(days - 1), days)
        data.write_long(self.long, data.LAST_DAY - timedelta(days - 1), days)

    def potwatch(self, *arguments):
        return Work(["-m", "potwatch", *arguments, "--plant", self.plant])

    def reference(self, which, path):
        database = self.plant / "reference.duckdb"
        return Work(["-m", "benchmarks.references", which, path, database], lambda: database.unlink(missing_ok=True))

    def first_ingest(self, path):
        ingest = self.potwatch("ingest", path)
        return ingest._replace(prepare=self.forget_the_store)

    def forget_the_store(self):
        shutil.rmtree(self.plant / "store", ignore_errors=True)
        (self.plant / HEAD_NOTE_FILE).unlink(missing_ok=True)

    def one_more_day(self):
        """Each time from the store and the site as they are now."""
        for name in ("store", "site"):
            shutil.copytree(self.plant / name, self.plant / "before" / name, copy_function=link_or_copy)
        (self.plant / "inbox").mkdir(exist_ok=True)

        head_note = (self.plant / HEAD_NOTE_FILE).read_bytes()

        def start_afresh():
            self.forget_the_store()
            shutil.rmtree(self.plant / "site")
            for name in ("store", "site"):
                shutil.copytree(self.plant / "before" / name, self.plant / name, copy_function=link_or_copy)
            (self.plant / HEAD_NOTE_FILE).write_bytes(head_note)
            data.write_long(self.plant / "inbox/day.csv", data.LAST_DAY + timedelta(1), 1)
            os.utime(self.plant / "inbox/day.csv", (0, 0))

        return self.potwatch("run")._replace(prepare=start_afresh)


def load_readings(history, targets, times, with_pandas):
    """Returns the long CSV's floor."""
    for form, path, target in zip(("TOA5", "one long CSV"), (history.toa5, history.long), targets, strict=True):
        floor, cost = measure(history.reference("floor", path), history.first_ingest(path), times=times)
        report(f"Ingest {history.label} as {form}", cost, "the floor", floor, target)
    if with_pandas:
        (cost,) = measure(history.reference("pandas", history.long))
        report("The same by pandas, Great Expectations and a keyed table", cost, "the floor", floor)
    return floor


def grow(small, large, floor, times):
    base, cost = measure(*(each.potwatch("ingest", *each.sheets) for each in (small, large)))
    report(f"Ingest ten years of sheets, and evaluate {large.runs} runs", cost, "one year's", base, 10)
    base, cost = measure(small.potwatch("run"), large.potwatch("run"))
    report("The first `run` on ten years: `verify`, pages, report and evidence", cost, "one year's", base, 10)
    (cost,) = measure(large.potwatch("run")._replace(prepare=lambda: shutil.rmtree(large.plant / "site")))
    report("Draw ten years of pages from nothing", cost, "the long CSV's floor", floor, 1)
    base, cost = measure(small.one_more_day(), large.one_more_day(), times=times)
    report("Add one day to ten years, with evaluation and pages", cost, "the same on one year", base, 1.5)


def use(large, times):
    works = Work(["-c", HASH, large.long]), large.potwatch("ingest"), large.potwatch("ingest", large.long)
    hashing, start_up, again = measure(*works, times=times)
    less = again._replace(seconds=again.seconds - start_up.seconds)
    report(f"Drop the ten-year file again, less {start_up.seconds:.2f} s of start-up", less, "hashing it", hashing, 1.5)
    for command in (("month", Month.of(date.today()) - 1), ("calibrations",)):
        imports, cost = measure(START_UP, large.potwatch(*command), times=3 * times)
        report(f"`{command[0]}`", cost, "start-up", imports, 2)
    report("`run` with nothing new, on ten years", *measure(large.potwatch("run"), times=times))
    floor, cost = measure(large.reference("floor", large.long), large.potwatch("rebuild"), times=times)
    report("`rebuild`", cost, "the long CSV's floor", floor, 1)
    report("`verify`", *measure(large.potwatch("verify")))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--times", type=int, default=3, help="how often each is measured")
    parser.add_argument("--no-pandas", action="store_true", help="leave out the slow reference")
    parser.add_argument("--keep", type=Path, help="work in this new folder, and leave it")
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Seconds | Peak GB | Against | Target |\n|---|--:|--:|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        small, large = History(folder, 1, "one year"), History(folder, 10, "ten years")
        waits.on_the_demo(folder, options.times)
        proposals.propose_layouts(folder / "forms", options.times)
        load_readings(small, (6, 3), options.times, not options.no_pandas)
        floor = load_readings(large, (3, 2), options.times, not options.no_pandas)
        grow(small, large, floor, options.times)
        use(large, options.times)
        waits.in_the_web_app(small.plant, large.plant, options.times)
        largest_bytes = max(path.stat().st_size for path in (large.plant / "site").rglob("*.html"))
        print(f"\nThe largest page is {largest_bytes / 1e6:.2f} MB.")


if __name__ == "__main__":
    main()
