"""The frame work on a run's readings: dead zeros, slots, means and spacing."""

import polars as pl

from pipeline.evaluation.windows import Summary
from pipeline.rules.thresholds import SKIPPED_TIME_MAX_PCT, SLOT_MIN, STAMP_JITTER_S, STUCK_HOURS

_VALUE, _T, _STEP = pl.col("value"), pl.col("t_s"), pl.col("step_s")


def summarize(readings: pl.DataFrame, kinds: dict[str, str], start_s: int, end_s: int) -> dict[str, Summary]:
    """`readings` is sorted by sensor and instant, and lies in the run."""
    slot_s = pl.col("sensor").replace_strict(
        {s: 60 * SLOT_MIN[kind] for s, kind in kinds.items()}, return_dtype=pl.Int64
    )
    anemometer = pl.col("sensor").is_in([sensor for sensor, kind in kinds.items() if kind == "anemometer"])
    stamped = readings.lazy().with_columns(t_s=pl.col("instant").dt.epoch("s") - start_s, slot_s=slot_s)
    valid = stamped.drop_nulls("value")
    stuck = _streak_s() >= STUCK_HOURS * 3600
    marked = valid.with_columns(stuck=stuck, dead=stuck & (_VALUE == 0) & anemometer)
    live, slot = ~pl.col("dead"), (_T - 1) // pl.col("slot_s")
    whole_slot = slot < (end_s - start_s) // pl.col("slot_s")
    statistics = marked.group_by("sensor").agg(
        readings=live.sum(),
        mean=_VALUE.filter(live).mean(),
        positive_mean=_VALUE.filter(_VALUE > 0).mean(),
        negatives=(_VALUE < 0).sum(),
        filled_slots=slot.filter(live & whole_slot).n_unique(),
        flat=(pl.col("stuck") & live).any(),
    )
    lines = valid.group_by("sensor", "block").agg(first=pl.col("line").min(), last=pl.col("line").max()).sort("block")
    queries = [statistics, lines, _steps(valid), _steps(stamped)]
    found, spans, valid_steps, all_steps = pl.collect_all(queries, engine="in-memory")  # quicker on a small frame
    summaries = {}
    for row in found.iter_rows(named=True):
        sensor = row.pop("sensor")
        steps = [{s: n for name, s, n in frame.iter_rows() if name == sensor} for frame in (valid_steps, all_steps)]
        # Sums in another order differ in the last bits, and the order of arrival must leave no trace.
        row |= {name: row[name] and float(f"{row[name]:.13g}") for name in ("mean", "positive_mean")}
        own_lines = [list(span[1:]) for span in spans.iter_rows() if span[0] == sensor]
        summaries[sensor] = Summary(**row, uneven=_uneven(*steps), lines=own_lines)
    return summaries


def _streak_s() -> pl.Expr:
    """For each reading, the time from the first to the last of the successive equal readings that it is among."""
    starts = _VALUE.ne_missing(_VALUE.shift()) | pl.col("sensor").ne_missing(pl.col("sensor").shift())
    ends = starts.shift(-1, fill_value=True)
    return pl.when(ends).then(_T).backward_fill() - pl.when(starts).then(_T).forward_fill()


def _steps(frame: pl.LazyFrame) -> pl.LazyFrame:
    """How often each interval between successive stamps occurs."""
    same_sensor = pl.col("sensor") == pl.col("sensor").shift()
    return (
        frame.select("sensor", step_s=pl.when(same_sensor).then(_T.diff())).drop_nulls().group_by("sensor", _STEP).len()
    )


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
