"""The demo plant's readings: Campbell TOA5 downloads for one line, and historian exports for the others."""

from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from pipeline.base.periods import Month
from pipeline.methods.units import from_english
from potwatch.demo.story import Story

_TOA5_UNITS = {"ft/min": "ft/min", "degF": "Deg F"}
_STANDARD_TIME = timedelta(hours=-6)


def write_logger_files(story: Story, folder: Path) -> list[Path]:
    """Write one file of each kind for every half-year."""
    first, last = (datetime.combine(day, time(6)) for day in (story.months[0].first_day, story.today - timedelta(1)))
    frame = _readings(story, pl.datetime_range(first, last, "15m", eager=True))
    logged = [sensor for sensor in story.settings.sensors if sensor.source == "L1"]
    paths = []
    for (start,), part in frame.group_by(pl.col("utc").dt.truncate("6mo"), maintain_order=True):
        assert isinstance(start, datetime)
        paths += [folder / f"L1-roof-{Month.of(start)}.dat", folder / f"historian-{Month.of(start)}.csv"]
        header = (
            ("TOA5", "L1_roof", "CR1000X", "0", "made-up", "CPU:roof.CR1X", "0", "Roof15"),
            ("TIMESTAMP", "RECORD", *(sensor.column for sensor in logged)),
            ("TS", "RN", *(_TOA5_UNITS[sensor.unit or ""] for sensor in logged)),
            ("", "", *("Avg" for _ in logged)),
        )
        stamp = (pl.col("utc") + _STANDARD_TIME).dt.strftime("%Y-%m-%d %H:%M:%S")
        body = part.select(stamp, pl.int_range(pl.len()).alias("record"), *(sensor.id for sensor in logged))
        lines = "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in header)
        text = body.write_csv(include_header=False, quote_style="non_numeric", null_value='"NAN"')
        paths[-2].write_text(lines + text, encoding="utf-8", newline="\r\n")
        others = pl.exclude("utc", *(sensor.id for sensor in logged))
        part.select(pl.col("utc").dt.strftime("%Y-%m-%dT%H:%MZ").alias("timestamp"), others).write_csv(paths[-1])
    return paths


def _readings(story: Story, stamps: pl.Series) -> pl.DataFrame:
    generator = np.random.default_rng(14)
    count = len(stamps)
    daily = np.sin((stamps.dt.epoch("s").to_numpy() / 3600 - 15) * np.pi / 12)
    seasonal = np.cos((stamps.dt.ordinal_day().to_numpy() - 200) * 2 * np.pi / 365)
    columns = [stamps.alias("utc")]
    for sensor in story.settings.sensors:
        if sensor.kind == "anemometer":
            english = story.near(255, 0.05) - 8 * seasonal - 14 * daily + generator.normal(0, 9, count)
        else:
            english = 92 + 17 * seasonal + 6 * daily + generator.normal(0, 0.7, count)
        factor = from_english(1, sensor.unit or "") - from_english(0, sensor.unit or "")
        offset = from_english(0, sensor.unit or "")
        columns.append(pl.Series(sensor.id, np.round(english * factor + offset, 2 if sensor.unit == "m/s" else 1)))
    outage = datetime.combine(story.months[-1].days[12], time(9), UTC).replace(tzinfo=None)
    in_outage = pl.col("utc").is_between(outage, outage + timedelta(hours=4))
    return pl.DataFrame(columns).with_columns(pl.when(~in_outage).then("L1-A3").alias("L1-A3"))
