"""How long a proposal takes: for each ordinary form, and for a lab's export as it grows."""

import random
import statistics
import time
from datetime import date

from benchmarks.timing import Cost, report
from potwatch import Plant
from tests.support.form_maker import FORMS, PLANT, Style, write_form

STYLES = 6


def _seconds(plant, path, times):
    taken = []
    for _ in range(times):
        start = time.perf_counter()
        proposal = plant.layout(path)
        taken.append(time.perf_counter() - start)
        assert proposal.tables, path
    return statistics.median(taken)


def _lab_export(path, row_count):
    chance = random.Random(0)
    lines = ["Client sample ID,Particulate fluoride (µg),Gaseous fluoride (µg)"]
    for row in range(row_count):
        run, position = divmod(row, 8)
        lines.append(f"L1-2610-R{run + 1}-C{position + 1},{chance.randrange(200, 900)},{chance.randrange(200, 900)}")
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def propose_layouts(folder, times):
    """Time proposals in a running program, as the web app makes them."""
    folder.mkdir()
    (folder / "plant.toml").write_text(PLANT)
    plant = Plant(folder)
    slowest = 0
    for form in FORMS:
        for seed in range(STYLES):
            path = folder / f"{form.__name__}-{seed}.xlsx"
            write_form(path, form, Style.of(seed), date(2026, 10, 1))
            slowest = max(slowest, _seconds(plant, path, times))
    report(f"Propose a layout: the slowest of {STYLES * len(FORMS)} generated forms", Cost(slowest, None))
    short, long = (Cost(_seconds(plant, _lab_export(folder / f"{n}.csv", n), times), None) for n in (400, 4000))
    report("Propose a layout for a lab's export of 4,000 rows", long, "one of 400 rows", short, 10)
