"""Records of a run's rows, made without a store, for the tests of the code that joins and adds them."""

from datetime import UTC, datetime, timedelta

from pipeline.evaluation.facts.records import Cassette, LabResult, RunSheet


def sheet(run_id, start, source="L1", label=None, hours=48):
    begins = datetime.fromisoformat(start).replace(hour=8, tzinfo=UTC)
    meter = ("DGM", 0, 600, 68, 0, 29.92)
    return RunSheet(None, run_id, source, None, begins, begins + timedelta(hours=hours), 0, *meter, 8, 6, label)


def cassette(name, run_id="R1", **more):
    return Cassette(None, run_id, None, name, 0, 10, None, **more)


def result(name, ug=100, fraction="total", pad=None, run_id="R1", **more):
    """`ug` may be "lost", or a non-detect such as "<5"."""
    qualifier = "lost" if ug == "lost" else "<" if str(ug).startswith("<") else None
    mass_ug = None if ug in ("lost", None) else float(str(ug).lstrip("<"))
    return LabResult(None, run_id, None, name, "B", fraction, pad, mass_ug, qualifier, **more)
