"""Moves this process's clock."""

from datetime import UTC, date, datetime, time

import time_machine


def on(day):
    """At noon in Chicago, or near it."""
    return time_machine.travel(datetime.combine(date.fromisoformat(str(day)), time(18), UTC))


def run_on(plant, day):
    with on(day):
        return plant.run()
