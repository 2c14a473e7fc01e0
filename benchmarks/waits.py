"""The waits that people meet every day: the demo's commands, and the web app on a ten-year plant."""

import gc
import io
import shutil
import statistics
import time
from datetime import date, timedelta

from benchmarks import data
from benchmarks.timing import START_UP, Cost, Work, measure, report
from pipeline.base.periods import Month
from potwatch.cli import GC_THRESHOLD
from potwatch.web.accounts import Accounts
from potwatch.web.application import create_app
from potwatch.web.exposure import Exposure
from tests.support.example import Example, csv_text
from tests.support.web import PASSWORD, Person

LAST_MONTH = Month.of(date.today()) - 1


def on_the_demo(folder, times):
    demo, copy = folder / "demo", folder / "demo-copy"

    def afresh():
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(demo, copy)

    waive = ["waive", "lab.blank", "--month", LAST_MONTH, "--reason", "Benchmark", "--plant", copy]
    for name, work, target in (
        ("`potwatch demo`", Work(["-m", "potwatch", "demo", demo]), 35),
        ("`run` with nothing new, on the demo", Work(["-m", "potwatch", "run", "--plant", demo]), 2.5),
        ("`waive` with its pages, on the demo", Work(["-m", "potwatch", *waive], afresh), 5),
    ):
        start_up, cost = measure(START_UP, work, times=times)
        report(name, cost, "start-up", start_up, target)


def _timed(request):
    start = time.perf_counter()
    response = request()
    assert response.status_code == 200, response.text
    return time.perf_counter() - start, response


def in_the_web_app(plant, times):
    """Requests to a running app, without the network. Its peak memory is not measured."""
    (start_up,) = measure(START_UP, times=3 * times)
    gc.set_threshold(GC_THRESHOLD)
    Accounts(plant).add_first("Benchmark", PASSWORD)
    person = Person(create_app(plant, Exposure())[0], "Benchmark")
    run = next((plant / "site/runs").iterdir()).name
    pages = ["index", "trends", "months", "calibrations", "deadlines", "data", f"months/{LAST_MONTH}"]
    paths = [*(f"/{name}.html" for name in pages), f"/runs/{run}"]
    slowest = max(statistics.median(_timed(lambda p=path: person.get(p))[0] for _ in range(3)) for path in paths)
    report("Web app: the slowest page", Cost(slowest, None), "start-up", start_up, 0.5)

    seconds, shown = _timed(lambda: person.get(f"/decide/void?run=R-{LAST_MONTH}-11"))
    report("Web app: what a decision would do", Cost(seconds, None), "start-up", start_up, 2)
    seconds, _ = _timed(lambda: person.send(shown, reason="Benchmark"))
    report("Web app: the decision, and the page after it", Cost(seconds, None), "start-up", start_up, 2)

    month = Example(plant / "unused", str(Month.of(data.LAST_DAY + timedelta(40))))
    sheets = [
        (io.BytesIO(csv_text(rows).encode()), f"next-{name}.csv")
        for name, rows in month.tables().items()
        if name in ("runs", "cassettes", "lab", "qc")
    ]
    shown = person.send("/bring", "/bring", files=sheets)
    seconds, _ = _timed(lambda: person.send(shown))
    report("Web app: a month's sheets taken, and the page after it", Cost(seconds, None), "start-up", start_up, 4)
