"""The waits that people meet every day: the demo's commands, and the web app on a ten-year plant."""

import io
import shutil
import statistics
import time
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from benchmarks import data
from benchmarks.timing import START_UP, Cost, Work, measure, report
from pipeline.base.periods import Month
from potwatch.tuning import tune_for_a_long_life
from potwatch.web.accounts import Accounts
from potwatch.web.application import create_app
from potwatch.web.network_settings import NetworkSettings
from tests.support.example import Example, csv_text
from tests.support.web import PASSWORD, Person

START_UPS_IN_A_TURN = 5  # since one is so short that it varies by a third
LAST_MONTH = Month.of(date.today()) - 1


def on_the_demo(folder, times):
    demo, copy = folder / "demo", folder / "demo-copy"

    def afresh():
        shutil.rmtree(copy, ignore_errors=True)
        shutil.copytree(demo, copy)

    waive = ["waive", "lab.blank", "--month", LAST_MONTH, "--reason", "Benchmark", "--plant", copy]
    for name, work, target in (
        ("`potwatch demo`", Work(["-m", "potwatch", "demo", demo]), 70),
        ("`run` with nothing new, on the demo", Work(["-m", "potwatch", "run", "--plant", demo]), 2.5),
        ("`waive` with its pages, on the demo", Work(["-m", "potwatch", *waive], afresh), 7),
    ):
        *start_ups, cost = measure(*[START_UP] * START_UPS_IN_A_TURN, work, times=times)
        start_up = Cost(statistics.median(each.seconds for each in start_ups), None)
        report(name, cost, "start-up", start_up, target)


def _timed(request):
    start = time.perf_counter()
    response = request()
    assert response.status_code == 200, response.text
    return time.perf_counter() - start, response


def _median_s(request, times):
    return statistics.median(_timed(request)[0] for _ in range(times))


def web_waits_s(plant, times):
    """Return the median seconds of each wait, by requests to a running app, without the network."""
    tune_for_a_long_life()
    Accounts(plant).add_first("Benchmark", PASSWORD)
    person = Person(create_app(plant, NetworkSettings())[0], "Benchmark")
    run = next((plant / "site/runs").iterdir()).name
    pages = ["index", "trends", "months", "calibrations", "deadlines", "data", f"months/{LAST_MONTH}"]
    paths = [*(f"/{name}.html" for name in pages), f"/runs/{run}"]
    seconds = {"the slowest page": [max(_median_s(partial(person.get, path), 3) for path in paths)]}

    for number in range(times):
        preview_s, shown = _timed(partial(person.get, f"/decide/void?run=R-{LAST_MONTH - number}-11"))
        seconds.setdefault("what a decision would do", []).append(preview_s)
        decision_s, _ = _timed(partial(person.send, shown, reason="Benchmark"))
        seconds.setdefault("the decision, and the page after it", []).append(decision_s)

    for number in range(times):
        shown = person.send("/bring", "/bring", files=_sheets_of(Month.of(data.LAST_DAY + timedelta(40)) + number))
        taking_s, _ = _timed(partial(person.send, shown))
        seconds.setdefault("a month's sheets taken, and the page after it", []).append(taking_s)
    return {wait: statistics.median(each) for wait, each in seconds.items()}


def _sheets_of(month):
    example = Example(Path("unused"), str(month))
    example.runs, example.cassettes, example.lab, example.qc = [], [], [], []
    for day in (2, 11, 21):
        example.add_run(f"R-{month}-{day}", f"{month}-{day:02} 08:00")
    tables = {name: getattr(example, name) for name in ("runs", "cassettes", "lab", "qc")}
    return [(io.BytesIO(csv_text(rows).encode()), f"{month}-{name}.csv") for name, rows in tables.items()]


def in_the_web_app(one_year, ten_years, times):
    """The web app's peak memory is not measured."""
    (start_up,) = measure(START_UP, times=3 * times)
    young, old = (web_waits_s(plant, times) for plant in (one_year, ten_years))
    for (wait, seconds), target in zip(old.items(), (0.5, 1, 2, 4), strict=True):
        report(f"Web app: {wait}", Cost(seconds, None), "start-up", start_up, target)
        report("The same", Cost(seconds, None), "one year's", Cost(young[wait], None), 2)
