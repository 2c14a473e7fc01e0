"""Summarizes each sensor's readings in a run: their mean, how much of the run they cover, and any dead stretch."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.evaluation.facts.summary import Summary
from pipeline.log.standing_readings import SensorRows
from pipeline.rules.thresholds import SKIPPED_TIME_MAX_PCT, SLOT_MIN, STAMP_JITTER_S, STUCK_HOURS

Column = NDArray[Any]
SpansS = list[tuple[int, int]]


def summarize(readings: dict[str, SensorRows], kinds: dict[str, str], spans_s: SpansS) -> dict[str, Summary]:
    """Return a summary for each sensor that has a valid reading in the spans of a run.

    The readings lie between the run's start and its end.
    """
    summaries = {}
    for sensor, rows in readings.items():
        if len(spans_s) > 1:
            rows = rows.only(np.any([rows.is_within(*span) for span in spans_s], axis=0))
        if not np.isnan(rows.values).all():
            summaries[sensor] = _summary(rows, kinds[sensor], spans_s)
    return summaries


def daily_pct(rows: SensorRows, kind: str, midnights_s: tuple[int, ...]) -> list[float]:
    """Return the share of each day's slots that hold a valid reading. A stamp at midnight ends the day before.

    A dead anemometer's zeros are no readings, as in a run.
    """
    slot_s = 60 * SLOT_MIN[kind]
    is_valid = ~np.isnan(rows.values)
    values = rows.values[is_valid]
    elapsed_s = rows.stamps_s[is_valid] - midnights_s[0]
    elapsed_s = elapsed_s[~_is_dead(values, _is_stuck(values, elapsed_s), kind)]
    slot_starts_s = midnights_s[0] + slot_s * np.unique((elapsed_s - 1) // slot_s)
    filled_by_day = np.diff(np.searchsorted(slot_starts_s, midnights_s))
    shares_pct: list[float] = np.minimum(100 * filled_by_day * slot_s / np.diff(midnights_s), 100).tolist()
    return shares_pct


def _summary(rows: SensorRows, kind: str, spans_s: SpansS) -> Summary:
    stamps_s = rows.stamps_s
    # A run's own clock counts only the time in its spans, and stands still between two sub-runs.
    elapsed_s = np.sum([stamps_s.clip(start_s, end_s) - start_s for start_s, end_s in spans_s], axis=0)
    is_valid = ~np.isnan(rows.values)
    values = rows.values[is_valid]

    is_stuck = _is_stuck(values, elapsed_s[is_valid])
    is_live = ~_is_dead(values, is_stuck, kind)
    valid_steps = _step_counts(stamps_s[is_valid], elapsed_s[is_valid])
    return Summary(
        readings=int(is_live.sum()),
        mean=_mean(values[is_live]),
        positive_mean=_mean(values[values > 0]),
        negatives=int((values < 0).sum()),
        filled_slots=_filled_slots(elapsed_s[is_valid][is_live], kind, spans_s),
        flat=bool((is_stuck & is_live).any()),
        uneven=_uneven(valid_steps, _step_counts(stamps_s, elapsed_s)),
        lines=_lines(rows.blocks[is_valid], rows.lines[is_valid]),
    )


def _is_stuck(values: Column, elapsed_s: Column) -> Column:
    if not len(values):
        return np.zeros(0, dtype=bool)
    return _streaks_s(values, elapsed_s) >= STUCK_HOURS * 3600


def _is_dead(values: Column, is_stuck: Column, kind: str) -> Column:
    is_dead: Column = is_stuck & (values == 0) & (kind == "anemometer")
    return is_dead


def _mean(values: Column) -> float | None:
    """Sums in another order differ in the last bits, so the mean is rounded to 13 digits."""
    return float(f"{math.fsum(values.tolist()) / len(values):.13g}") if len(values) else None


def _streaks_s(values: Column, elapsed_s: Column) -> Column:
    """Return, for each reading, the time from the first to the last of the successive equal readings around it."""
    changes = np.flatnonzero(values[1:] != values[:-1]) + 1
    firsts = np.concatenate([[0], changes])
    lasts = np.concatenate([changes, [len(values)]]) - 1
    return np.repeat(elapsed_s[lasts] - elapsed_s[firsts], lasts - firsts + 1)


def _filled_slots(elapsed_s: Column, kind: str, spans_s: SpansS) -> int:
    """Return how many of the run's whole slots hold a reading. A part of a slot at its end does not count."""
    slot_s = 60 * SLOT_MIN[kind]
    whole_slots = sum(end_s - start_s for start_s, end_s in spans_s) // slot_s
    slots = (elapsed_s - 1) // slot_s
    return len(np.unique(slots[slots < whole_slots]))


def _lines(blocks: Column, lines: Column) -> list[list[int]]:
    """Return each block with the first and the last line of its file that the readings come from."""
    spans = []
    for block in np.unique(blocks).tolist():
        of_the_block = lines[blocks == block]
        spans.append([block, int(of_the_block.min()), int(of_the_block.max())])
    return spans


def _step_counts(stamps_s: Column, elapsed_s: Column) -> dict[int, int]:
    """Return how often each interval between successive stamps occurs, but for those across a pause in the run."""
    steps_s = np.diff(stamps_s)
    is_within_a_span = steps_s == np.diff(elapsed_s)
    lengths_s, counts = np.unique(steps_s[is_within_a_span], return_counts=True)
    return dict(zip(lengths_s.tolist(), counts.tolist(), strict=True))


def _uneven(valid_steps: dict[int, int], all_steps: dict[int, int]) -> bool:
    """Uneven is a reading off the commonest interval, or so many short skips that slot coverage would not see them."""
    if not valid_steps:
        return False
    base_s = min(valid_steps, key=lambda step_s: (-valid_steps[step_s], step_s))
    slack_s = min(2 * STAMP_JITTER_S, base_s // 15)
    if abs(base_s - 30 * round(base_s / 30)) <= slack_s:
        base_s = 30 * round(base_s / 30)
    if any(abs(step_s - base_s * max(round(step_s / base_s), 1)) > slack_s for step_s in valid_steps):
        return True
    slot_s = 60 * SLOT_MIN["anemometer"]
    time_s = {step_s: step_s * count for step_s, count in all_steps.items() if step_s <= slot_s}
    skipped_s = sum(total_s for step_s, total_s in time_s.items() if step_s > 1.5 * base_s)
    return 100 * skipped_s > SKIPPED_TIME_MAX_PCT * sum(time_s.values())
