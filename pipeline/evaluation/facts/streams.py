"""The frame work on a run's readings: dead zeros, slots, means and spacing."""

from collections import Counter

import polars as pl

from pipeline.evaluation.facts.summary import Summary
from pipeline.rules.thresholds import SKIPPED_TIME_MAX_PCT, SLOT_MIN, STAMP_JITTER_S, STUCK_HOURS

_VALUE, _T = pl.col("value"), pl.col("t_s")


def summarize(readings: pl.DataFrame, kinds: dict[str, str], spans_s: list[tuple[int, int]]) -> dict[str, Summary]:
    """`readings` is sorted by sensor and instant, and lies in the run. `t_s` counts only the time in its spans."""
    stamp_s, sampled_s = pl.col("instant").dt.epoch("s"), sum(end - start for start, end in spans_s)
    if len(spans_s) > 1:
        readings = readings.filter(pl.any_horizontal(stamp_s.is_between(*span, "right") for span in spans_s))
    numbers = readings["sensor"].rle_id().set_sorted()  # these group several times faster than names
    names = readings["sensor"].gather(numbers.arg_unique()).to_list()
    stamped = readings.lazy().with_columns(
        sensor=numbers,
        t_s=pl.sum_horizontal(stamp_s.clip(start, end) - start for start, end in spans_s),
        slot_s=pl.Series([60 * SLOT_MIN[kinds[name]] for name in names], dtype=pl.Int64).gather(numbers),
        anemometer=pl.Series([kinds[name] == "anemometer" for name in names], dtype=pl.Boolean).gather(numbers),
    )
    valid = stamped.drop_nulls("value")
    stuck, slot = _streak_s() >= STUCK_HOURS * 3600, (_T - 1) // pl.col("slot_s")
    marked = valid.with_columns(
        stuck=stuck,
        live=~(stuck & (_VALUE == 0) & pl.col("anemometer")),
        whole_slot=pl.when(slot < sampled_s // pl.col("slot_s")).then(slot),
    )
    live, steps = pl.col("live"), _steps_s(stamp_s, len(spans_s)).rle()
    statistics = marked.group_by("sensor").agg(
        readings=live.sum(),
        mean=_VALUE.filter(live).mean(),
        positive_mean=_VALUE.filter(_VALUE > 0).mean(),
        negatives=(_VALUE < 0).sum(),
        filled_slots=pl.col("whole_slot").filter(live).drop_nulls().n_unique(),
        flat=(pl.col("stuck") & live).any(),
        steps=steps,
    )
    lines = valid.group_by("block").agg(pl.first("sensor"), first=pl.min("line"), last=pl.max("line")).sort("block")
    queries = [statistics, lines, stamped.group_by("sensor").agg(steps)]
    found, spans, with_invalid = pl.collect_all(queries, engine="in-memory")  # quicker on a small frame
    all_steps, summaries = dict(with_invalid.rows()), {}
    for row in found.iter_rows(named=True):
        number = row.pop("sensor")
        uneven = _uneven(_counted(row.pop("steps")), _counted(all_steps[number]))
        # Sums in another order differ in the last bits, and the order of arrival must leave no trace.
        row |= {name: row[name] and float(f"{row[name]:.13g}") for name in ("mean", "positive_mean")}
        own_lines = [[block, first, last] for block, sensor, first, last in spans.rows() if sensor == number]
        summaries[names[number]] = Summary(**row, uneven=uneven, lines=own_lines)
    return summaries


def _steps_s(stamp_s: pl.Expr, span_count: int) -> pl.Expr:
    """The intervals between successive stamps, but for those across the pause between two sub-runs."""
    steps = stamp_s.diff(null_behavior="drop")
    return steps if span_count == 1 else steps.filter(steps == _T.diff(null_behavior="drop"))


def _streak_s() -> pl.Expr:
    """For each reading, the time from the first to the last of the successive equal readings that it is among."""
    starts = _VALUE.ne_missing(_VALUE.shift()) | pl.col("sensor").ne_missing(pl.col("sensor").shift())
    ends = starts.shift(-1, fill_value=True)
    return pl.when(ends).then(_T).backward_fill() - pl.when(starts).then(_T).forward_fill()


def _counted(stretches: list[dict[str, int]]) -> Counter[int]:
    """How often each interval between successive stamps occurs, from the stretches that have one interval."""
    counts: Counter[int] = Counter()
    for stretch in stretches:
        counts[stretch["value"]] += stretch["len"]
    return counts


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
